"""Compares hnswtune's build and search times with those of the same library called from Python.

Usage: /usr/bin/python3 bench/libraries/overhead.py [ROUNDS]

Debian's python3-hnswlib and python3-faiss are the builds that hnswtune links. The two sides take
turns. Each cell is our time over Python's: the median of the rounds, and its 95% interval.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import faiss  # type: ignore[import-not-found, import-untyped, unused-ignore]
import hnswlib  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]
Search = Callable[[Vectors], object]

BINARY = Path(__file__).resolve().parents[2] / "build" / "hnswtune"
ROWS, QUERIES, DIM = 5000, 1000, 64
M, EFC, EF, K, BATCH, TIMING_S = 16, 64, 48, 10, 100, 0.1


def build_hnswlib(rows: Vectors, threads: int) -> Search:
    index = hnswlib.Index(space="l2", dim=DIM)
    index.set_num_threads(threads)
    index.init_index(max_elements=len(rows), M=M, ef_construction=EFC)
    index.add_items(rows)
    index.set_ef(EF)
    return lambda queries: index.knn_query(queries, k=K)


def build_faiss(rows: Vectors, threads: int) -> Search:
    faiss.omp_set_num_threads(threads)
    index = faiss.IndexHNSWFlat(DIM, M)
    index.hnsw.efConstruction = EFC
    index.add(rows)
    index.hnsw.efSearch = EF
    return lambda queries: index.search(queries, K)


def time_python(folder: Path, engine: str, threads: int) -> tuple[float, float]:
    """Seconds for the build and for a query."""
    rows, queries = np.load(folder / "rows.npy"), np.load(folder / "queries.npy")
    start = time.perf_counter()
    search = (build_faiss if engine == "faiss" else build_hnswlib)(rows, threads)
    build_s = time.perf_counter() - start
    search(queries)  # hnswtune too has searched the index before it times it
    asked, start = 0, time.perf_counter()
    while (spent_s := time.perf_counter() - start) < TIMING_S:
        search(queries[asked % QUERIES :][:BATCH])
        asked += BATCH
    return build_s, spent_s / asked


def time_ours(folder: Path, engine: str, threads: int, simd: str) -> tuple[float, float]:
    options = {
        "data": folder / "rows.npy",
        "queries": folder / "queries.npy",
        "metric": "L2",
        "engine": engine,
        "threads": threads,
        "simd": simd,
        "m-range": f"{M}-{M}",
        "efc-range": f"{EFC}-{EFC}",
        "ef-range": f"{EF}-{EF}",
        "min-recall": 0.1,
        "batch": BATCH,
        "timing": f"{TIMING_S}s",
        "history": "none",
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    output = subprocess.check_output([str(BINARY), "tune", "--json", "--quiet", *flags])
    best = json.loads(output)["recommended"]
    return best["build_s"], 1 / best["qps"]


def median_with_interval(ratios: Vectors) -> str:
    # The median's rank among n draws has a deviation of sqrt(n) / 2.
    reach = min(0.5, 0.98 / len(ratios) ** 0.5)
    low, median, high = np.quantile(ratios, [0.5 - reach, 0.5, 0.5 + reach])
    return f"{median:.2f} ({low:.2f}-{high:.2f})"


def compare(folder: Path, engine: str, threads: int, simd: str, rounds: int) -> None:
    ratios = []
    for turn in range(rounds):
        if turn % 2:
            theirs = time_python(folder, engine, threads)
        ours = time_ours(folder, engine, threads, simd)
        if not turn % 2:
            theirs = time_python(folder, engine, threads)
        ratios.append(np.divide(ours, theirs))
    cells = " | ".join(map(median_with_interval, np.array(ratios).T))
    name = f"hnswlib, `--simd {simd}`" if engine == "hnswlib" else "Faiss"
    print(f"| {name} | {threads} | {cells} |", flush=True)


def main() -> None:
    rounds = int(sys.argv[1]) if sys.argv[1:] else 21
    draw = np.random.default_rng(0)
    centres = draw.normal(scale=0.6, size=(20, DIM))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, count in [("rows.npy", ROWS), ("queries.npy", QUERIES)]:
            vectors = centres[draw.integers(20, size=count)] + draw.normal(size=(count, DIM))
            np.save(folder / file, vectors.astype(np.float32))
        print("| Engine | Threads | Build | Search |\n|---|--:|--:|--:|")
        for engine, simd in [("hnswlib", "baseline"), ("hnswlib", "best"), ("faiss", "best")]:
            for threads in (1, 2):
                compare(folder, engine, threads, simd, rounds)


if __name__ == "__main__":
    main()
