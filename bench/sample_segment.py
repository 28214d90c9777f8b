"""What a recommendation from a sample segment gives once it is applied to the whole collection.

Usage: scripts/with-milvus python bench/sample_segment.py
"""

import tempfile
from pathlib import Path

import numpy as np

import exact
from exact import Vectors
from live import Collection, K, glosses, hnswtune

SEGMENTS, SEGMENT_ROWS, TODAY = 8, 3_500, (8, 48)
# Unlike today's index, so that the calibration has to carry over to other parameters.
SEARCH = ("--trial-rows", SEGMENT_ROWS, "--m-range", 5, "--efc-range", 32, "--timing", "300ms")


def by_topic(rows: Vectors, parts: int) -> list[Vectors]:
    """Equal parts, by halving again and again across the direction of greatest spread."""
    if parts == 1:
        return [rows]
    direction = np.linalg.eigh(np.cov(rows.T))[1][:, -1]
    halves = np.split(rows[np.argsort(rows @ direction)], 2)
    return [part for half in halves for part in by_topic(half, parts // 2)]


def main() -> None:
    definitions, sentences = glosses()
    rows, unseen_rows = np.split(definitions, [SEGMENTS * SEGMENT_ROWS])
    layouts = {"random": np.split(rows, SEGMENTS), "by topic": by_topic(rows, SEGMENTS)}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "queries.npy", sentences[:4_000])
        cases = [("real", ("--queries", path), sentences[4_000:]), ("no", (), unseen_rows[:2_000])]
        for layout, segments in layouts.items():
            source = Collection.load("sample_segment", segments, "COSINE", *TODAY)
            results = [hnswtune("tune", source.name, *SEARCH, *case[1]) for case in cases]
            for (kind, _, unseen), result in zip(cases, results, strict=True):
                best = result["recommended"]
                source.rebuild(best["M"], best["efConstruction"])
                truth = exact.true_neighbours(np.vstack(segments), unseen, "COSINE", K)
                print(
                    f"{layout}, {kind} queries: ef {best['ef']}, {best['basis']} "
                    f"{best['recall']:.4f}, applied {source.recall(unseen, truth, best['ef']):.4f}",
                    result["copy"],
                    flush=True,
                )
            source.drop()


if __name__ == "__main__":
    main()
