"""The six synthetic data sets of the CHAT paper, with fewer rows than its 100,000."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SEED = 42
CLUSTERS = 8
CUBE = 10.0
EQUAL = (1,) * CLUSTERS


class Recipe(NamedTuple):
    name: str
    sigma: float | None  # None for no clusters; 0 for a variance drawn for each axis and cluster
    nearest_centres: float | None = None  # None leaves them where they fall in the cube
    weights: tuple[int, ...] = EQUAL
    dim: int = 128
    rows: int = 5000
    queries: int = 1000
    second_peak: bool = False  # by the paper


RECIPES = (
    Recipe("separated", 0.5),
    Recipe("overlapping", 2.0, nearest_centres=5),
    Recipe("imbalanced", 0.8, nearest_centres=8, weights=(50, 25, 10, 5, 4, 3, 2, 1)),
    Recipe("anisotropic", 0),
    Recipe("high-dimensional", 1.0, dim=4096, rows=2000, queries=300, second_peak=True),
    Recipe("uniform", None, second_peak=True),
)


def generate(recipe: Recipe) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Rows, and twice the recipe's queries: a sweep uses half of those that it is given."""
    draw = np.random.default_rng(SEED)
    shape = (recipe.rows + 2 * recipe.queries, recipe.dim)
    if recipe.sigma is None:
        vectors = draw.uniform(-CUBE, CUBE, shape)
    else:
        centres = draw.uniform(-CUBE, CUBE, (CLUSTERS, recipe.dim))
        if recipe.nearest_centres:
            gaps = np.linalg.norm(centres[:, None] - centres, axis=-1)
            centres *= recipe.nearest_centres / gaps[gaps > 0].min()
        sigmas = np.sqrt(draw.uniform(0.2, 5.0, centres.shape))
        weights = np.array(recipe.weights) / sum(recipe.weights)
        cluster = draw.choice(CLUSTERS, size=shape[0], p=weights)
        vectors = centres[cluster] + draw.normal(size=shape) * (recipe.sigma or sigmas[cluster])
    single = vectors.astype(np.float32)
    return single[: recipe.rows], single[recipe.rows :]
