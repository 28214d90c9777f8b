"""Compares an audit without queries with the recall of rows that were never inserted.

Usage: scripts/with-milvus python bench/synthetic.py [--beside BINARY] [--only WORD] [FILE.npy...]

Each further file is measured under COSINE. --beside also times an audit by another hnswtune.
"""

import argparse
from pathlib import Path

import numpy as np

import exact
from exact import Vectors
from fashion_mnist import read_images
from live import Collection, K, embeddings, timed_run

UNSEEN = 3000
LARGEST_EF = 500  # on some data, recall levels off below the aim
DEFAULT_INDEX, SPARSE_INDEX = (18, 240), (8, 48)


def compare(
    label: str,
    data: Vectors,
    metric: str,
    index: tuple[int, int],
    segments: int,
    beside: Path | None,
) -> None:
    rows, unseen = data[:-UNSEEN], data[-UNSEEN:]
    source = Collection.load("synthetic", np.array_split(rows, segments), metric, *index)
    truth = exact.true_neighbours(rows, unseen, metric, K)
    ef = K
    while (true := source.recall(unseen, truth, ef)) < 0.94 and ef < LARGEST_EF:
        ef = round(1.25 * ef)
    result = timed_run("audit", source.name, "--ef", ef).result
    current, seconds = result["current"], result["cost"]["seconds"]
    factor = current["queries"]["miss_correction"]
    line = (
        f"| {label} | {len(rows):,} | {segments} | {index[0]}/{index[1]} | {ef} | {true:.3f} "
        f"| {current['recall']:.3f} | {current['recall_lower']:.3f} | {factor:.2f} |"
    )
    if beside:
        other = timed_run("audit", source.name, "--ef", ef, binary=beside).result
        line += f" {other['current']['recall']:.3f} | {seconds / other['cost']['seconds']:.1f} |"
    print(line, flush=True)
    source.drop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--only", default="")
    parser.add_argument("files", nargs="*", type=Path)
    given = parser.parse_args()
    text = embeddings("definitions")
    images = np.vstack([read_images("train", 60_000), read_images("t10k", UNSEEN)])
    cases = [
        ("Definitions", text[: 10_000 + UNSEEN], "COSINE", DEFAULT_INDEX, 1),
        ("Definitions", text, "COSINE", DEFAULT_INDEX, 1),
        ("Definitions", text, "COSINE", SPARSE_INDEX, 4),
        ("Fashion-MNIST", images, "L2", DEFAULT_INDEX, 1),
        ("Fashion-MNIST", images[30_000:], "L2", SPARSE_INDEX, 1),
        ("SIFT", embeddings("sift"), "L2", DEFAULT_INDEX, 1),
        ("SIFT", embeddings("sift"), "L2", SPARSE_INDEX, 4),
        ("DistilGPT2's tokens", embeddings("gpt2"), "COSINE", DEFAULT_INDEX, 1),
        *((path.stem, np.load(path), "COSINE", DEFAULT_INDEX, 1) for path in given.files),
    ]
    print("| Data | Rows | Segments | Index | ef | True | Audit | Its bound | Correction |")
    for label, data, metric, index, segments in cases:
        if given.only in label:
            compare(label, data, metric, index, segments, given.beside)


if __name__ == "__main__":
    main()
