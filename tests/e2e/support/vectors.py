"""Test vectors, their files, and exact recall computed without any of the product's code."""

import numpy as np


def clusters(count, seed, dim=48):
    """Overlapping Gaussian clusters. Each seed draws other rows from the same distribution."""
    centres = np.random.default_rng(0).normal(scale=0.6, size=(20, dim))
    draw = np.random.default_rng([1, seed])
    rows = centres[draw.integers(len(centres), size=count)] + draw.normal(size=(count, dim))
    return rows.astype(np.float32)


def save_npy(folder, vectors):
    np.save(folder / "queries.npy", vectors)
    return folder / "queries.npy"


def save_fvecs(folder, vectors):
    dims = np.full((len(vectors), 1), vectors.shape[1], dtype="<i4")
    np.hstack([dims, vectors.astype("<f4").view("<i4")]).tofile(folder / "queries.fvecs")
    return folder / "queries.fvecs"


def distances(rows, queries, metric):
    """One row for each query; smaller is nearer, whatever the metric."""
    rows, queries = rows.astype(np.float64), queries.astype(np.float64)
    products = queries @ rows.T
    row_squares, query_squares = (rows**2).sum(1), (queries**2).sum(1, keepdims=True)
    if metric == "L2":
        return query_squares + row_squares - 2 * products
    if metric == "COSINE":
        return -products / np.sqrt(query_squares * row_squares)
    assert metric == "IP"
    return -products


def recall(rows, queries, found, metric, k):
    """Mean recall of `found`, the row numbers for each query. A tie with the k-th is a hit."""
    hits = 0
    for start in range(0, len(queries), 500):
        block = distances(rows, queries[start : start + 500], metric)
        for to_rows, numbers in zip(block, found[start : start + 500], strict=True):
            kth = np.partition(to_rows, k - 1)[k - 1]
            hits += int((to_rows[list(set(numbers[:k]))] <= kth + 1e-9 * abs(kth)).sum())
    return hits / (k * len(queries))
