"""Loads the demo's collection, and saves queries that are not in it.

Usage: load_demo.py COLLECTION QUERIES.npy
"""

import sys

import numpy as np

import populate
from fashion_mnist import read_images

ROWS = 30_000
QUERIES = 4_000
# What people often choose without measuring.
M, EF_CONSTRUCTION = 16, 200


def main(name: str, queries_path: str) -> None:
    print(f"Loading {ROWS:,} images into {name}: HNSW, M {M}, efConstruction {EF_CONSTRUCTION}")
    images = read_images("train", ROWS)
    client = populate.connect()
    populate.create_collection(client, name, images.shape[1])
    populate.insert(client, name, range(ROWS), images)
    client.flush(name)
    populate.index_and_load(client, name, "L2", M, EF_CONSTRUCTION)
    np.save(queries_path, read_images("t10k", QUERIES))


if __name__ == "__main__":
    main(*sys.argv[1:])
