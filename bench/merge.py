"""Checks the gain and the ef that tune predicts for merging segments, by merging them.

Usage: scripts/with-milvus python bench/merge.py
"""

import tempfile
from pathlib import Path

import numpy as np

import exact
import populate
from live import Collection, K, glosses, hnswtune, true_gain

SEGMENTS, ROWS, INDEX = 8, 16_000, (16, 100)


def main() -> None:
    definitions, sentences = glosses()
    rows, asked, unseen = definitions[:ROWS], sentences[:4000], sentences[4000:]
    # This one comes first: through a recent pymilvus, Milvus 2.3 compacts every collection.
    new = Collection.load("new", np.split(rows, SEGMENTS), "COSINE", *INDEX)
    new.client.compact(new.name)
    populate.wait_until(lambda: len(new.client.list_loaded_segments(new.name)) == 1, "the merge")
    old = Collection.load("old", np.split(rows, SEGMENTS), "COSINE", *INDEX)
    truth = exact.true_neighbours(rows, unseen, "COSINE", K)
    print("| Batch | ef before | ef after | Its recall | Predicted gain | True gain |")
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "queries.npy", asked)
        for batch in (1, 20):
            options = ("--m-range", INDEX[0], "--efc-range", INDEX[1], "--batch", batch)
            result = hnswtune("tune", old.name, "--queries", path, *options)
            if "merge" not in result:
                print(f"| {batch} | No merge is advised |", flush=True)
                continue
            before, merge = result["current"]["ef_for_target"], result["merge"]
            after = merge["search_params"]["ef"]
            true = true_gain(old, before, new, after, unseen, batch)
            print(
                f"| {batch} | {before} | {after} | {new.recall(unseen, truth, after):.3f} "
                f"| {merge['gain']:+.0%} | {true:+.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
