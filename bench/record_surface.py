"""Records bench/surfaces/milvus/ on a real Milvus, in some minutes. The machine must be idle.

scripts/with-milvus --full python bench/record_surface.py
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from fashion_mnist import read_images
from live import BINARY, ROOT

SURFACE = ROOT / "bench" / "surfaces" / "milvus" / "fashion.csv"
OPTIONS = {
    "--metric": "L2",
    "--m-values": "4,8,16,32,64",
    "--efc-values": "8,16,48,128,256",
    "--ef-values": "10,14,20,28,40,64,128",
    # With single queries, the cost of a request would hide the graph's at this size.
    "--batch": "25",
    "--timing": "600ms",
    "--output": str(SURFACE),
}


def main() -> None:
    SURFACE.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        data, queries = Path(folder, "data.npy"), Path(folder, "queries.npy")
        np.save(data, read_images("train", 10_000))
        np.save(queries, read_images("t10k", 4_000))
        options = [word for pair in OPTIONS.items() for word in pair]
        subprocess.run(
            [BINARY, "sweep", "--data", data, "--queries", queries, *options], check=True
        )
    problems = subprocess.check_output([ROOT / "bench" / "strategies" / "run", "problems", SURFACE])
    SURFACE.with_name("problems.csv").write_bytes(problems)


if __name__ == "__main__":
    main()
