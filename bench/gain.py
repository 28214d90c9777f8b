"""Checks the gain that tune predicts against what a rebuild really gives.

Usage: scripts/with-milvus python bench/gain.py [RUNS]

Where the index is fine and something else is slow, the gain should be near zero. For a poor index
it should match that of the recommended one, timed in turns with a copy of the old collection.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymilvus import DataType

import populate
from fashion_mnist import read_images
from live import Collection, hnswtune, true_gain

ROWS, QUERIES = (
    read_images("train", 10_000)[:, ::4].copy(),
    read_images("t10k", 2000)[:, ::4].copy(),
)
TODAY = (16, 100)
# Load that comes and goes upsets timing more than a steady one, and lets Milvus's builds, which
# have the lowest priority, go on.
BURSTS = """
import random, time
while True:
    until = time.monotonic() + random.uniform(0, 2)
    while time.monotonic() < until: pass
    time.sleep(random.uniform(0, 2))
"""
SPACES = {"today's": ("16", "100"), "next door": ("16", "101")}


def tagged(client: Any, name: str, partitions: int) -> None:
    """Each row has 3 kB of JSON. Half of the rows lie in that many small partitions, if any."""
    schema = client.create_schema()
    schema.add_field("id", DataType.INT64, is_primary=True)
    schema.add_field("tags", DataType.JSON)
    schema.add_field(populate.FIELD, DataType.FLOAT_VECTOR, dim=ROWS.shape[1])
    client.create_collection(name, schema=schema)
    tags = {"all": [f"tag number {n}" for n in range(200)] + ["wanted"]}
    numbers = np.arange(len(ROWS))
    parts = [numbers[:5000], *np.array_split(numbers[5000:], max(partitions, 1))]
    for at, part in enumerate(parts):
        partition = f"part_{at}" if at and partitions else "_default"
        if partition != "_default":
            client.create_partition(name, partition)
        rows = [{"id": int(n), "tags": tags, populate.FIELD: ROWS[n].tolist()} for n in part]
        client.insert(name, rows, partition_name=partition)
    client.flush(name)
    populate.index_and_load(client, name, "L2", *TODAY)


@contextlib.contextmanager
def upserts(name: str) -> Iterator[None]:
    done = threading.Event()

    def write() -> None:
        client, draw = populate.connect(), np.random.default_rng(0)
        while not done.wait(0.1):
            numbers = draw.choice(len(ROWS), 10, replace=False)
            rows = ROWS[numbers] + draw.normal(size=(10, ROWS.shape[1]))
            pairs = zip(numbers.tolist(), rows.tolist(), strict=True)
            client.upsert(name, [{"id": n, populate.FIELD: row} for n, row in pairs])

    writer = threading.Thread(target=write)
    writer.start()
    try:
        yield
    finally:
        done.set()
        writer.join()


@contextlib.contextmanager
def busy_machine() -> Iterator[None]:
    spin = [sys.executable, "-c", BURSTS]
    spinners = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def tune_fine_index(label: str, runs: int, *options: object) -> None:
    for space, (m, efc) in SPACES.items():
        results = [
            hnswtune("tune", *options, "--m-range", m, "--efc-range", efc) for _ in range(runs)
        ]
        gains = " ".join(f"{result.get('gain', float('nan')):+.0%}" for result in results)
        rebuilds = sum(result.get("action") == "rebuild" for result in results)
        overhead = np.median([result["copy"]["time_factor"] for result in results])
        print(f"| {label} | {space} | {overhead:.1f} | {gains} | {rebuilds} |", flush=True)


def tune_poor_index(batch: int, *options: object) -> None:
    old, new = (Collection.load(name, [ROWS], "L2", 4, 8) for name in ("old", "new"))
    result = hnswtune("tune", old.name, "--batch", batch, *options)
    best = result["recommended"]
    new.rebuild(best["M"], best["efConstruction"])
    true = true_gain(old, result["current"]["at_best_ef"]["ef"], new, best["ef"], QUERIES, batch)
    print(
        f"4/8 at batch {batch}: {result['action']}, predicted {result['gain']:+.0%} "
        f"({result['gain_low']:+.0%} to {result['gain_high']:+.0%}), true {true:+.0%}",
        flush=True,
    )
    old.drop()
    new.drop()


def main() -> None:
    runs, client = int(sys.argv[1]) if len(sys.argv) > 1 else 3, populate.connect()
    with tempfile.TemporaryDirectory() as folder, busy_machine():
        np.save(path := Path(folder) / "queries.npy", QUERIES)
        asked = ("--queries", path, "--query-count", 1000)
        print("| Cause | Allowed | Production over copy | Gains | Rebuilds |")
        tagged(client, "tagged", 0)
        costly = ("--filter", 'json_contains(tags["all"], "wanted")')
        tune_fine_index("A filter on JSON", runs, "tagged", *asked, *costly)
        tagged(client, "scattered", 31)
        tune_fine_index("32 segments", runs, "scattered", *asked)
        with upserts(Collection.load("written", [ROWS], "L2", *TODAY).name):
            tune_fine_index("100 upserts a second", runs, "written", *asked)
        for batch in (1, 20):
            tune_poor_index(batch, *asked)


if __name__ == "__main__":
    main()
