"""What production pays beyond the copy is no reason to rebuild."""

import contextlib

import pytest

from populate import connect
from support.binary import INFEASIBLE, hnswtune
from support.interference import steady_upserts
from support.shapes import Shape, notices
from support.vectors import clusters, save_npy

ROWS, QUERIES = clusters(4000, seed=51, dim=32), clusters(600, seed=52, dim=32)
TODAY = {"M": 12, "efConstruction": 48}
# One that is as good as today's, and so has to be built and timed beside it.
NEXT_DOOR = ("--m-range", 12, "--efc-range", 49)
ONLY_TODAY = ("--m-range", 12, "--efc-range", 48)
COSTLY_FILTER = ("--filter", 'json_contains(tags["all"], "wanted")')


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    path = save_npy(tmp_path_factory.mktemp("queries"), QUERIES)
    return ("--queries", path, "--min-recall", 0.9, "--timing", "500ms", "--json")


@pytest.fixture(scope="module")
def tagged(sources):
    tags = {"all": [f"tag number {n}" for n in range(150)] + ["wanted"]}
    shape = Shape(ROWS, columns={"tags": [tags] * len(ROWS)})
    return shape.create(sources).insert().serve(params=TODAY)


def assert_no_rebuild(result):
    assert result["action"] != "rebuild"
    assert result["gain_low"] <= result["gain"] <= result["gain_high"]
    assert abs(result["gain"]) <= 0.15


@pytest.mark.parametrize("space", [ONLY_TODAY, NEXT_DOOR], ids=["today's", "next door"])
def test_a_costly_filter(tagged, asked, space):
    result = hnswtune("tune", tagged.name, *asked, *COSTLY_FILTER, *space).result()
    assert_no_rebuild(result)
    assert result["cost"]["builds"] == (1 if space is ONLY_TODAY else 2)
    assert "filter-cost" in notices(result)
    today, promised = result["current"]["at_best_ef"], result["recommended"]
    assert promised["speed_basis"] == "predicted"
    assert promised["p50_ms"] == pytest.approx(today["p50_ms"], rel=0.2)


def test_a_limit_that_the_filter_alone_breaks(tagged, asked):
    audited = hnswtune("audit", tagged.name, *asked, *COSTLY_FILTER).result()
    limit = ("--min-qps", 3 * audited["current"]["qps"])
    outcome = hnswtune("tune", tagged.name, *asked, *COSTLY_FILTER, *NEXT_DOOR, *limit)
    assert outcome.result(INFEASIBLE)["nearest"]["broken"] == "min-qps"


def test_many_small_segments(sources, asked):
    shape = Shape(ROWS).create(sources).insert(slice(2000), flush=False)
    for first in range(2000, 4000, 100):
        connect().create_partition(shape.name, f"from_{first}")
        shape.insert(slice(first, first + 100), flush=False, partition_name=f"from_{first}")
    connect().flush(shape.name)
    result = hnswtune("tune", shape.serve(params=TODAY).name, *asked, *NEXT_DOOR).result()
    assert_no_rebuild(result)
    assert notices(result)["small-segments"].startswith("20 small segments")


@pytest.mark.parametrize(
    "writes", [steady_upserts, contextlib.nullcontext], ids=["writes", "quiet"]
)
def test_a_plain_collection(sources, asked, writes):
    shape = Shape(ROWS.copy()).create(sources).insert().serve(params=TODAY)
    with writes(shape):
        result = hnswtune("tune", shape.name, *asked, *NEXT_DOOR).result()
    assert_no_rebuild(result)
    assert ("changed-during-run" in notices(result)) == (writes is steady_upserts)


def test_the_default_search_mends_a_poor_index(sources):
    source, unseen = sources.make(clusters(5000, seed=53), index=(4, 8)), clusters(3000, seed=54)
    result = hnswtune("tune", source.name, "--batch", 50, "--timing", "500ms", "--json").result()
    best = result["recommended"]
    assert (result["action"], result["provisional"]) == ("rebuild", True)
    assert 3 <= len(result["trials"]) <= 10
    for index in (result["alternatives"]["smallest"], best):
        source.rebuild(index["M"], index["efConstruction"])
        assert source.recall(unseen, index["ef"]) == pytest.approx(index["recall"], abs=0.015)
    assert source.recall(unseen, best["ef"]) >= 0.945
