"""The parts of bench/claims that its figures rest on: recipes, smoothing, oracles and peaks."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest

from support.binary import ROOT

sys.path.append(str(ROOT / "bench"))

from claims import trends
from claims.goals import Recording
from claims.recipes import RECIPES, generate
from strategies.surface import Problem, find_oracle

M, EFC, EF = np.array(
    list(itertools.product((4, 6, 8, 12, 16, 24, 32), (32, 48, 64, 96, 128), (10, 20, 40, 80))),
    dtype=float,
).T
BY_NAME = {recipe.name: recipe for recipe in RECIPES}


def true_qps(second_peak):
    peaks = np.exp(-(np.log(M / 6) ** 2) / 0.2) + second_peak * np.exp(-(np.log(M / 24) ** 2) / 0.2)
    return 1e5 * EF**-0.7 * M**-0.05 * EFC**-0.1 * (1 + 0.3 * peaks)


@pytest.fixture
def record(tmp_path):
    def write(qps):
        draw = np.random.default_rng(1)
        noise = draw.normal(0, 0.06, len(M)) + draw.normal(0, 0.02, len(M) // 4).repeat(4)
        noise[::17] += 0.7
        timed = qps * np.exp(noise)
        columns = {"m": M, "ef_construction": EFC, "ef": EF, "recall": 1 - 1.5 / EF, "qps": timed}
        columns |= {"hard_recall": 1 - 3 / EF, "p95_ms": 2e3 / timed, "p99_ms": 3e3 / timed}
        columns |= {"build_s": EFC / 10, "index_bytes": 1000 * M}
        path = tmp_path / "raw.csv"
        table = np.stack(list(columns.values()), axis=1)
        np.savetxt(path, table, "%.7g", ",", header=",".join(columns), comments="")
        # Stores the copy. On a busy machine, BLAS's threads would spin for a minute.
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(ROOT / "bench")}
        subprocess.run([sys.executable, "-m", "strategies.smoothing", path], env=env, check=True)
        return Recording(path, "hnswlib", RECIPES[0])

    return write


@pytest.mark.parametrize("second_peak", [False, True])
def test_smoothing_removes_luck_and_keeps_a_second_peak(record, second_peak):
    truth = true_qps(second_peak)
    recording = record(truth)
    errors = np.abs(np.log(recording.fitted["qps"].ravel() / truth))
    assert errors.max() < 0.1
    assert errors.mean() < 0.03
    for column in ("m", "ef_construction", "ef", "recall", "hard_recall", "index_bytes"):
        assert (recording.fitted[column] == recording.measured[column]).all()
    depth = trends.dips(recording.goal("recall"))[0]
    assert depth == pytest.approx(trends.dip(truth[::20]), abs=0.05)
    assert (depth > trends.PEAK_DIP) == second_peak


def test_oracles(record):
    recording = record(true_qps(second_peak=True))
    free = recording.goal("recall")
    best = free.search_all()
    assert best == find_oracle(Problem(recording.path, "min-recall", 0.95), {})[1]
    hard = free.within("hard_recall", 0.95)
    assert (best.ef, hard.search_all().ef) == pytest.approx((1.5 / 0.05, 3 / 0.05), abs=1)
    assert not hard.is_met(best)
    assert free.within("index_bytes", 5000).search_all().m == 5
    assert free.within("index_bytes", 3000).search_all() is None


def clusters_of(rows):
    """Eight that lie far apart: the row farthest from those chosen is of another."""
    distances = [np.linalg.norm(rows - rows[0], axis=1)]
    while len(distances) < 8:
        distances.append(np.linalg.norm(rows - rows[np.min(distances, axis=0).argmax()], axis=1))
    return [rows[np.argmin(distances, axis=0) == label] for label in range(8)]


def test_recipes():
    rows = {name: generate(recipe._replace(queries=5))[0] for name, recipe in BY_NAME.items()}
    assert rows["high-dimensional"].shape == (2000, 4096)
    assert rows["uniform"].std() == pytest.approx(20 / 12**0.5, rel=0.01)
    for group in clusters_of(rows["separated"][:1600]):
        assert 150 < len(group) < 250
        assert group.std(0).mean() == pytest.approx(0.5, rel=0.03)
    for group in clusters_of(rows["anisotropic"][:1600]):
        assert group.var(0).min() < 0.5 < 4 < group.var(0).max()
    # Centres that are only 5 apart add little to a deviation of 2.
    assert 2 < rows["overlapping"].std(0).mean() < 2.05
    # Half of the rows share a cluster, whose centre is therefore near their median.
    distances = np.linalg.norm(rows["imbalanced"] - np.median(rows["imbalanced"], axis=0), axis=1)
    assert np.mean(distances < 10) == pytest.approx(0.5, abs=0.1)
