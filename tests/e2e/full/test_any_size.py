"""Collections that are too large to copy, or to read; and trials on another server."""

import json
import os
import subprocess

import numpy as np
import pytest

from support.binary import BINARY, ONE_BUILD, QUICK, ROOT, hnswtune
from support.server import builds_so_far
from support.vectors import clusters, save_npy

SEGMENTS = [2000] * 8
SAMPLED = ("--trial-rows", 2000, *ONE_BUILD, "--json")


@pytest.fixture(scope="module")
def queries(tmp_path_factory):
    return save_npy(tmp_path_factory.mktemp("queries"), clusters(2000, seed=2))


@pytest.fixture(scope="module")
def spread(sources):
    return sources.make(clusters(16000, seed=21), segments=SEGMENTS)


def test_an_estimate_is_labelled_and_near_the_truth(spread, tmp_path):
    asked = clusters(300, seed=2)
    options = ["--queries", save_npy(tmp_path, asked), "--ef", 12, "--min-recall", 0.5]
    result = hnswtune("audit", spread.name, *options, "--max-read-size", "1MB", "--json").result()
    current = result["current"]
    assert current["basis"] == "estimated"
    assert current["reference"]["checked_queries"] >= 24
    assert current["recall"] == pytest.approx(spread.recall(asked, 12), abs=0.015)


def test_a_weak_reference_is_found_out(spread, tmp_path):
    asked = clusters(100, seed=2)
    options = ["--queries", save_npy(tmp_path, asked), "--ef", 10, "--ef-range", "10-40"]
    options += ["--min-recall", 0.5, "--max-read-size", "1MB", "--json"]
    current = hnswtune("audit", spread.name, *options).result()["current"]
    reference = current["reference"]
    assert reference["recall"] == pytest.approx(spread.recall(asked, 40), abs=0.03)
    assert reference["recall"] < 0.995
    assert current["recall_lower"] <= spread.recall(asked, 10)


def test_the_bound_allows_for_an_estimate_that_few_queries_checked(spread, queries):
    def audit(floor, *options):
        options = ["--queries", queries, "--ef", 64, "--ef-range", "10-200", *options]
        return hnswtune("audit", spread.name, "--min-recall", floor, *options, "--json").result()

    exact = audit(0.5)["current"]
    for floor, checked in [(0.5, 48), (0.95, 239)]:
        current = audit(floor, "--max-read-size", "1MB")["current"]
        assert current["reference"]["checked_queries"] == checked
        assert current["recall"] == pytest.approx(exact["recall"], abs=0.003)
        # The check cannot rule out that the reference loses 3 in so many queries.
        assert current["recall"] - current["recall_lower"] == pytest.approx(3 / checked, rel=0.15)


@pytest.mark.parametrize("layout", ["random", "by topic"])
def test_advice_from_a_sample_holds_for_the_whole_collection(sources, spread, queries, layout):
    source, options = spread, []
    if layout == "by topic":
        rows = spread.rows[np.argmax(spread.rows @ clusters(8, seed=22).T, axis=1).argsort()]
        source = sources.make(rows, segments=SEGMENTS)
    else:  # sampled by key too, as if it were too large to read
        options = ["--max-read-size", "1MB", "--ef-range", "10-400"]
    result = hnswtune("tune", source.name, "--queries", queries, *SAMPLED, *options).result()
    best = result["recommended"]
    assert (best["basis"], result["copy"]["rows"]) == ("predicted", 2000)
    assert best["index_bytes"] > source.rows.nbytes
    source.rebuild(best["M"], best["efConstruction"])
    assert 0.935 <= source.recall(clusters(2000, seed=8), best["ef"]) <= 0.97
    assert not sources.scratch_collections()


def test_trials_on_another_server_leave_the_sources_server_alone(sources, source, queries):
    builds = builds_so_far()
    tune = [BINARY, "tune", source.name, "--uri", os.environ["HNSWTUNE_URI"], *ONE_BUILD]
    tune += ["--queries", queries, "--query-count", "200", "--history", "none", "--json"]
    on_lite = ["sh", "-c", 'exec "$@" --trial-uri "$HNSWTUNE_URI"', "-"]
    command = [ROOT / "scripts" / "with-milvus", "--lite", *on_lite, *tune]
    done = subprocess.run(command, env=os.environ | QUICK, stdout=subprocess.PIPE, check=True)
    result = json.loads(done.stdout)
    assert result["recommended"]["M"] == 12
    assert result["copy"]["time_factor"] > 0
    assert builds_so_far() == builds
    assert not sources.scratch_collections()
