"""Checks audit and tune against pymilvus and numpy, and measures the allowances in the bound.

Usage: scripts/with-milvus python bench/accuracy.py
"""

import math
import statistics
import tempfile
from pathlib import Path

import numpy as np

import exact
from fashion_mnist import read_images
from live import Collection, K, hnswtune

ROWS, UNSEEN = 30_000, 4_000
TODAY = (6, 32)
SMALL_SEARCH = ("--m-range", "8-8", "--efc-range", "32-33")


def main() -> None:
    rows, unseen = read_images("train", ROWS), read_images("t10k", UNSEEN)
    truth = exact.true_neighbours(rows, unseen, "L2", K)
    source = Collection.load("accuracy", [rows], "L2", *TODAY)

    ef = hnswtune("audit", source.name)["current"]["ef_for_target"]
    true = source.recall(unseen, truth, ef)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "queries.npy", unseen)
        given = hnswtune("audit", source.name, "--ef", ef, "--queries", path)["current"]["recall"]
    made = hnswtune("audit", source.name, "--ef", ef)["current"]["recall"]
    print(f"audit at ef {ef}: true {true:.4f}, with --queries {given:.4f}, without {made:.4f}")

    result = hnswtune("tune", source.name, *SMALL_SEARCH)
    best, recalls = result["recommended"], []
    for _ in range(3):
        source.rebuild(best["M"], best["efConstruction"])
        recalls.append(source.recall(unseen, truth, best["ef"]))
    missed = 1 - statistics.mean(recalls)
    print(
        f"M {best['M']}, efConstruction {best['efConstruction']}, ef {best['ef']}: promised at "
        f"least {best['recall_lower']:.4f}; three rebuilds give {np.round(recalls, 4)}"
    )
    print(f"builds differ by {statistics.stdev(recalls) / missed:.1%} of their misses")

    fewer = rows[: ROWS // 3]
    third = Collection.load("third", [fewer], "L2", best["M"], best["efConstruction"])
    recall = third.recall(unseen, exact.true_neighbours(fewer, unseen, "L2", K), best["ef"])
    print(f"misses grow with rows to the power {math.log(missed / (1 - recall), 3):.2f}")


if __name__ == "__main__":
    main()
