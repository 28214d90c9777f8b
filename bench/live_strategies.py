"""Both strategies on a real Milvus: their wall time, and their answers timed in alternation.

Usage: scripts/with-milvus python bench/live_strategies.py fashion|glosses [ROWS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import exact
import populate
from exact import Vectors
from fashion_mnist import read_images
from live import Collection, K, Run, glosses, timed_run

PAIRS, BATCH = 150, 100


def load_data(name: str, count: int) -> tuple[Vectors, Vectors, str, float]:
    """Rows, 6,000 queries, the metric and the floor on recall."""
    if name == "fashion":
        return read_images("train", count), read_images("t10k", 6_000), "L2", 0.99
    definitions, sentences = glosses()
    return definitions[:count], sentences, "COSINE", 0.95


def describe(strategy: str, run: Run) -> None:
    result, best = run.result, run.result["recommended"]
    building = sum(trial["build_s"] for trial in result["trials"])
    trials_s = run.seconds("Building")
    print(
        f"{strategy}: M {best['M']}, efConstruction {best['efConstruction']}, ef {best['ef']}; "
        f"{result['cost']['builds']} builds, {result['cost']['seconds']:.0f} s, of which "
        f"{trials_s:.0f} s in trials and {building:.0f} s building graphs",
        flush=True,
    )


def speed_ratio(first: tuple[Collection, int], second: tuple[Collection, int], asked: Any) -> float:
    """The first's QPS over the second's."""
    ratios = []
    for pair in range(PAIRS):
        start = pair * BATCH % len(asked)
        seconds = [0.0, 0.0]
        for side in (pair % 2, 1 - pair % 2):
            index, ef = (first, second)[side]
            started = time.monotonic()
            populate.search(index.client, index.name, index.metric, asked[start:][:BATCH], ef, K)
            seconds[side] = time.monotonic() - started
        ratios.append(seconds[1] / seconds[0])
    return statistics.median(ratios)


def main(name: str, count: str = "3000") -> None:
    rows, queries, metric, floor = load_data(name, int(count))
    given, unseen = np.split(queries, [4_000])
    source = Collection.load("source", [rows], metric, 16, 64)
    runs, seconds = {}, {"guided": 0.0, "chat": 0.0}
    order = ("guided", "chat", "guided")  # so that a trend in the machine's speed cancels
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "queries.npy", given)
        for strategy in order:
            options = ("--queries", path, "--min-recall", floor, "--strategy", strategy)
            runs[strategy] = timed_run("tune", source.name, *options)
            describe(strategy, runs[strategy])
            seconds[strategy] += runs[strategy].result["cost"]["seconds"] / order.count(strategy)

    truth, built = exact.true_neighbours(rows, unseen, metric, K), {}
    for strategy, run in runs.items():
        best = run.result["recommended"]
        index = Collection.load(strategy, [rows], metric, best["M"], best["efConstruction"])
        built[strategy] = (index, best["ef"])
        print(f"{strategy}, applied: recall {index.recall(unseen, truth, best['ef']):.4f}")
    print(
        f"guided takes {seconds['guided'] / seconds['chat']:.2f} of chat's time; its answer has "
        f"{speed_ratio(built['guided'], built['chat'], unseen):.3f} of the QPS"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
