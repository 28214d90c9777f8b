"""Records a surface of each recipe on one engine, unless it exists.

Usage: python -m claims.record hnswlib|faiss|milvus, for Milvus under scripts/with-milvus
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from claims.recipes import RECIPES, Recipe, generate
from strategies.ours import BINARY
from strategies.surface import ROOT

ENGINES = ("hnswlib", "faiss", "milvus")
FINE_GRID = {"m-values": "4,8,16,24,32,48,64", "efc-values": "8,32,64,128,256,512,1024"}
COARSE_GRID = {"m-values": "4,8,16,32,64", "efc-values": "8,32,128,384,1024"}
SMALL_GRID = {"m-values": "4,8,16,32", "efc-values": "8,32,128,384"}
LIBRARY_LOAD = {"threads": "1", "timing": "60ms"}
# With single queries, the cost of a request would hide the graph's.
MILVUS_LOAD = {"batch": "25", "timing": "300ms"}
EF_VALUES = "10,16,28,48,90,200,1024"


def raw_path(engine: str, recipe: Recipe) -> Path:
    return ROOT / "bench" / "surfaces" / engine / f"{recipe.name}.csv"


def grid_for(engine: str, recipe: Recipe) -> dict[str, str]:
    """The slower the builds, the fewer."""
    if engine == "hnswlib" or (engine, recipe.name) == ("faiss", "separated"):
        return FINE_GRID
    return SMALL_GRID if (engine, recipe.name) == ("milvus", "high-dimensional") else COARSE_GRID


def record(engine: str, recipe: Recipe) -> None:
    print(f"Recording {recipe.name} on {engine}", file=sys.stderr)
    raw_path(engine, recipe).parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        files = {"data": Path(folder, "rows.npy"), "queries": Path(folder, "queries.npy")}
        for path, vectors in zip(files.values(), generate(recipe), strict=True):
            np.save(path, vectors)
        options = {"engine": engine, "metric": "L2", "ef-values": EF_VALUES, "budget": "4h"}
        options |= MILVUS_LOAD if engine == "milvus" else LIBRARY_LOAD
        options |= grid_for(engine, recipe)
        flags = [f"--{name}={value}" for name, value in [*options.items(), *files.items()]]
        # Not --output: an interrupted sweep would leave a part of the grid there.
        surface = subprocess.check_output([BINARY, "sweep", *flags])
    raw_path(engine, recipe).write_bytes(surface)


if __name__ == "__main__":
    for wanted in RECIPES:
        if not raw_path(sys.argv[1], wanted).exists():
            record(sys.argv[1], wanted)
