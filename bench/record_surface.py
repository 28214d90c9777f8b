"""Records bench/surfaces/ENGINE/fashion.csv, in some minutes.

Usage: scripts/with-milvus --full python bench/record_surface.py milvus|hnswlib
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from fashion_mnist import read_images
from live import BINARY, ROOT

OPTIONS = {
    "milvus": {
        "m-values": "4,8,16,32,64",
        "efc-values": "8,16,48,128,256",
        "ef-values": "10,14,20,28,40,64,128",
        # With single queries, the cost of a request would hide the graph's at this size.
        "batch": "25",
        "timing": "600ms",
    },
    "hnswlib": {
        "m-values": "4,6,8,12,16,32,64",
        "efc-values": "8,16,32,64,128,384,1024",
        "ef-values": "10,14,20,28,48,128,400",
        "query-count": "1000",
        "threads": "1",
        "timing": "100ms",
    },
}


def main(engine: str) -> None:
    surface = ROOT / "bench" / "surfaces" / engine / "fashion.csv"
    with tempfile.TemporaryDirectory() as folder:
        data, queries = Path(folder, "data.npy"), Path(folder, "queries.npy")
        np.save(data, read_images("train", 10_000))
        np.save(queries, read_images("t10k", 4_000))
        files = {"data": data, "queries": queries, "output": surface}
        options = [*OPTIONS[engine].items(), *files.items(), ("engine", engine), ("metric", "L2")]
        flags = [f"--{name}={value}" for name, value in options]
        subprocess.run([BINARY, "sweep", *flags], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
