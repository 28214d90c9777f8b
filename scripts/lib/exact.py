"""Exact recall with numpy alone: the independent check of tests and benchmarks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]
BLOCK_DISTANCES = 1 << 24


def distances(rows: Vectors, queries: Vectors, metric: str) -> NDArray[np.float64]:
    """One row for each query; smaller is nearer, whatever the metric."""
    stored, asked = rows.astype(np.float64), queries.astype(np.float64)
    products = asked @ stored.T
    row_squares, query_squares = (stored**2).sum(1), (asked**2).sum(1, keepdims=True)
    if metric == "L2":
        return np.asarray(query_squares + row_squares - 2 * products)
    if metric == "COSINE":
        return np.asarray(-products / np.sqrt(query_squares * row_squares))
    assert metric == "IP"
    return -products


def true_neighbours(rows: Vectors, queries: Vectors, metric: str, k: int) -> list[set[int]]:
    """For each query, the numbers of its k nearest rows and of any that tie with the k-th."""
    neighbours = []
    step = max(1, BLOCK_DISTANCES // len(rows))
    for start in range(0, len(queries), step):
        for to_rows in distances(rows, queries[start : start + step], metric):
            kth = np.partition(to_rows, k - 1)[k - 1]
            neighbours.append(set(np.flatnonzero(to_rows <= kth + 1e-9 * abs(kth)).tolist()))
    return neighbours


def share_found(truth: Sequence[set[int]], found: Sequence[Sequence[int]], k: int) -> float:
    hits = sum(len(true & set(got[:k])) for true, got in zip(truth, found, strict=True))
    return hits / (k * len(truth))


def recall(
    rows: Vectors, queries: Vectors, found: Sequence[Sequence[int]], metric: str, k: int
) -> float:
    """Mean recall of `found`, the row numbers for each query."""
    return share_found(true_neighbours(rows, queries, metric, k), found, k)
