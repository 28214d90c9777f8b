"""Test vectors and their files."""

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


def embedding_like(count, dim, seed=1):
    """Unit vectors that spread unevenly over many directions, as text embeddings do."""
    draw = np.random.default_rng(seed)
    spread = draw.normal(size=(count, dim)) * np.arange(3, dim + 3) ** -0.6
    rows = spread @ np.linalg.qr(draw.normal(size=(dim, dim)))[0]
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)
