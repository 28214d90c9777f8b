"""Measures what an audit and a tune do to the latency of another client of the same collection.

Usage: scripts/with-milvus --full python bench/other_client.py [ROUNDS]

The client sends single searches at a steady rate, whether or not the earlier ones were answered, so
that a stall counts for every search that it delays. Each job is compared with the idle spells just
before and after it, since a machine's speed drifts.
"""

import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np

import populate
from exact import Vectors
from live import Collection, K, hnswtune

ROWS, DIM, EF = 20_000, 128, 64
SEARCHES_PER_S, IDLE_S = 40, 20
PERCENTILES = (50, 99)


def latencies_during(
    job: Callable[[], object], source: Collection, queries: Vectors
) -> list[float]:
    def search(number: int, due_s: float) -> float:
        query = queries[number % len(queries)][None]
        populate.search(source.client, source.name, source.metric, query, EF, K)
        return (time.monotonic() - due_s) * 1000

    with ThreadPoolExecutor(32) as pool:
        running, started_s = pool.submit(job), time.monotonic()
        sent: list[Future[float]] = []
        while not running.done():
            due_s = started_s + len(sent) / SEARCHES_PER_S
            time.sleep(max(due_s - time.monotonic(), 0))
            sent.append(pool.submit(search, len(sent), due_s))
        running.result()
        return [each.result() for each in sent]


def main() -> None:
    rounds = int(sys.argv[1]) if sys.argv[1:] else 5
    chance = np.random.default_rng(1)
    basis = chance.normal(size=(16, DIM))
    vectors = (chance.normal(size=(ROWS + 1000, 16)) @ basis).astype(np.float32)
    source = Collection.load("served", [vectors[:ROWS]], "L2", 16, 100)
    during = partial(latencies_during, source=source, queries=vectors[ROWS:])
    rest = partial(time.sleep, IDLE_S)
    jobs = {
        "audit": partial(hnswtune, "audit", source.name),
        "tune": partial(hnswtune, "tune", source.name, "--budget=90s"),
        "idle": rest,  # what the ratio comes to with no job at all
    }
    ratios: dict[tuple[str, int], list[float]] = {}
    before = during(rest)
    for _ in range(rounds):
        for name, job in jobs.items():
            busy, after = during(job), during(rest)
            for rank in PERCENTILES:
                busy_ms, idle_ms = np.percentile(busy, rank), np.percentile(before + after, rank)
                ratios.setdefault((name, rank), []).append(float(busy_ms / idle_ms))
                print(
                    f"{name}: p{rank} of {len(busy)} searches {busy_ms:.1f} ms, "
                    f"idle {idle_ms:.1f} ms",
                    flush=True,
                )
            before = after
    for (name, rank), found in ratios.items():
        spread = f"{min(found):.1f} to {max(found):.1f}"
        print(f"{name}: p{rank} is {statistics.median(found):.1f} times the idle one ({spread})")


if __name__ == "__main__":
    main()
