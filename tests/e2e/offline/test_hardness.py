"""Both measures of hardness, on queries of which some are hard by construction."""

import numpy as np
import pytest

from support.binary import ONE_BUILD, hnswtune


@pytest.mark.parametrize("measure", ["effort", "steiner"])
def test_the_hard_fifth_is_found(tmp_path, measure):
    draw = np.random.default_rng(1)

    def mixture(easy, hard):
        """A plane is easy to search, and a cloud that fills all 48 dimensions is not."""
        plane = np.pad(draw.normal(size=(easy, 2)) * 3, ((0, 0), (0, 46))) + 2
        return draw.permutation(np.vstack([plane, draw.normal(size=(hard, 48))])).astype("f")

    np.save(tmp_path / "rows.npy", mixture(1500, 1500))
    np.save(tmp_path / "queries.npy", mixture(640, 160))
    files = ("--data", tmp_path / "rows.npy", "--queries", tmp_path / "queries.npy")
    job = ("--metric", "L2", "--engine", "hnswlib", "--threads", "1", "--query-count", "400")
    target = ("--min-hard-recall", "0.9", "--hardness", measure)
    result = hnswtune("tune", *files, *job, *target, *ONE_BUILD, "--json").result()
    best = result["recommended"]
    assert result["hardness"]["measure"] == measure
    assert best["hard_recall"] >= 0.9
    assert 1 - best["hard_recall"] > 3 * (1 - best["recall"])
    if measure == "steiner":
        assert result["hardness"]["agreement"] > 0.4
        assert result["hardness"]["overlap"] > 0.7
