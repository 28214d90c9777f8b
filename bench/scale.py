"""How memory and time grow with the collection, and the two heavy steps beside their peers.

Usage: scripts/with-milvus python bench/scale.py
"""

import statistics
import tempfile
import time
from pathlib import Path

import faiss
import numpy as np

import populate
from exact import Vectors
from live import Collection, K, timed_run

DIM, SEGMENT, PAIRS = 128, 50_000, 5
ONE_TRIAL = ("--trial-rows", SEGMENT, "--m-range", 8, "--efc-range", 32, "--min-recall", 0.9)


def draw(count: int, seed: int) -> Vectors:
    """Rows near a subspace of 12 dimensions, which a weak index serves well."""
    random = np.random.default_rng(seed)
    mixing = np.random.default_rng(0).standard_normal((12, DIM), np.float32)
    noise = random.standard_normal((count, DIM), np.float32)
    return np.asarray(random.standard_normal((count, 12), np.float32) @ mixing + noise / 4)


def exact_step_against_faiss(folder: Path) -> None:
    rows, queries, ratios = draw(200_000, 1), draw(4_000, 2), []
    np.save(folder / "rows.npy", rows)
    np.save(folder / "queries.npy", queries)
    files = ("--data", folder / "rows.npy", "--queries", folder / "queries.npy")
    flat = faiss.IndexFlatL2(DIM)
    flat.add(rows)
    for _ in range(PAIRS):
        alone = ("--metric", "L2", "--engine", "hnswlib")  # on Milvus the step overlaps the copying
        ours = timed_run("tune", *files, *alone, stop_at="Building").seconds("Finding")
        started = time.monotonic()
        flat.search(queries, K)
        ratios.append(ours / (time.monotonic() - started))
    print(f"exact neighbours take {statistics.median(ratios):.2f} times Faiss's time", ratios)


def reading_s(source: Collection, folder: Path) -> float:
    np.save(path := folder / "few.npy", draw(10, 3))
    return timed_run("audit", source.name, "--queries", path, stop_at="Probing").seconds("Read")


def scan_growth(small: Collection, large: Collection, folder: Path) -> None:
    before, between, after = (reading_s(source, folder) for source in (small, large, small))
    print(f"ten times the rows take {2 * between / (before + after):.1f} times as long to read")


def reading_against_pymilvus(source: Collection, folder: Path) -> None:
    ratios = []
    for _ in range(3):
        ours = reading_s(source, folder)
        started = time.monotonic()
        pages = source.client.query_iterator(source.name, 16_384, output_fields=[populate.FIELD])
        while page := pages.next():
            assert all(len(row[populate.FIELD]) == DIM for row in page)
        ratios.append(ours / (time.monotonic() - started))
    print(f"reading takes {statistics.median(ratios):.2f} times pymilvus's time", ratios)


def tune(source: Collection, rows: int) -> None:
    run = timed_run("tune", source.name, *ONE_TRIAL)
    [trial] = run.result["trials"]
    print(
        f"{rows:>9,} rows: peak memory {run.peak_bytes / 2**20:.0f} MiB, a trial build of "
        f"{run.result['copy']['rows']:,} rows {trial['build_s'] * SEGMENT / rows:.2f} s",
        flush=True,
    )


def load(rows: int) -> Collection:
    segments = [draw(SEGMENT, 10 + i) for i in range(rows // SEGMENT)]
    return Collection.load(f"scale_{rows}", segments, "L2", 8, 32)


def main() -> None:
    sources = {rows: load(rows) for rows in (100_000, 1_000_000)}
    for rows, source in sources.items():
        tune(source, rows)
    with tempfile.TemporaryDirectory() as folder:
        scan_growth(sources[100_000], sources[1_000_000], Path(folder))
        reading_against_pymilvus(sources[100_000], Path(folder))
        exact_step_against_faiss(Path(folder))


if __name__ == "__main__":
    main()
