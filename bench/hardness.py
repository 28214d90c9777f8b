"""How well effort and Steiner-hardness agree on which queries are hard.

Usage: python bench/hardness.py
"""

import tempfile
from pathlib import Path

import numpy as np

from fashion_mnist import read_images
from live import glosses, timed_run

ROWS, QUERIES = 10_000, 4_000
ONE_INDEX = ("--engine", "hnswlib", "--m-range", "8-8", "--efc-range", "64-64")


def main() -> None:
    data = {
        "Fashion-MNIST": (read_images("train", ROWS), read_images("t10k", QUERIES), "L2"),
        "WordNet embeddings": (*glosses(), "COSINE"),
    }
    print("| Data | Rank correlation | Shared part of the fifth |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        rows_file, queries_file = Path(folder, "rows.npy"), Path(folder, "queries.npy")
        for name, (rows, queries, metric) in data.items():
            np.save(rows_file, rows[:ROWS])
            np.save(queries_file, queries[:QUERIES])
            files = ("--data", rows_file, "--queries", queries_file, "--metric", metric)
            target = ("--min-hard-recall", 0.95, "--hardness", "steiner")
            found = timed_run("tune", *files, *target, *ONE_INDEX).result["hardness"]
            print(f"| {name} | {found['agreement']:.2f} | {found['overlap']:.0%} |", flush=True)


if __name__ == "__main__":
    main()
