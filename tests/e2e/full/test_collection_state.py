"""Collections that are not quiet, flushed and whole: what is said and advised."""

import numpy as np
import pytest

from populate import connect
from support.binary import INFEASIBLE, OK, ONE_BUILD, hnswtune
from support.interference import at_call, steady_upserts, through
from support.shapes import Shape, notices
from support.vectors import clusters, save_npy

ROWS, QUERIES = clusters(3000, seed=41, dim=32), clusters(400, seed=42, dim=32)
GOOD = {"M": 12, "efConstruction": 48}


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    return ("--queries", save_npy(tmp_path_factory.mktemp("queries"), QUERIES), "--json")


def make(sources, rows=ROWS, metric="L2", **options):
    return Shape(rows, metric).create(sources, **options).insert().serve(params=GOOD)


def test_upserted_rows_are_counted_and_lower_no_ef(sources, asked):
    shape = make(sources)
    connect().upsert(
        shape.name, [{"id": n, "embedding": row} for n, row in enumerate(ROWS.tolist())]
    )
    result = hnswtune("audit", shape.name, *asked, "--ef", 40).result()
    assert (result["source"]["unindexed_rows"], result["source"]["deleted_rows"]) == (3000, 3000)
    assert notices(result)["unindexed-rows"].startswith("3,000 rows")
    assert (result["action"], result["current"]["ef_for_target"]) == ("keep", 40)


def test_rows_that_were_never_flushed_are_the_reason(sources, asked):
    shape = Shape(clusters(10000, seed=43, dim=32)).create(sources).serve(params=GOOD)
    shape.insert(flush=False)
    strict = (*asked[:2], "--min-recall", 0.9999)
    result = hnswtune("audit", shape.name, *strict, "--json").result(INFEASIBLE)
    assert result["reason"].startswith("10,000 of the 10,000 rows are not indexed yet")
    assert "index_bytes" not in result["current"]
    text = " ".join(hnswtune("audit", shape.name, *strict).stdout.split())
    assert "flush the collection" in text
    assert "hnswtune tune" not in text


def test_a_released_partition_is_named_and_not_called_deleted(sources, asked):
    shape = Shape(ROWS).create(sources)
    connect().create_partition(shape.name, "archive")
    shape.insert(slice(1500)).insert(slice(1500, None), partition_name="archive").serve()
    connect().release_partitions(shape.name, ["archive"])
    result = shape.audit(*asked)
    assert "not loaded: archive." in notices(result)["partly-loaded"]
    assert "deleted-rows" not in notices(result)
    assert (result["source"]["rows"], result["source"]["stored_rows"]) == (1500, 1500)


def test_recall_holds_while_rows_are_being_replaced(sources, asked):
    shape = make(sources, ROWS.copy())
    quiet = shape.recall(QUERIES, 40)
    with steady_upserts(shape, per_second=100):
        result = hnswtune("audit", shape.name, *asked, "--ef", 40, "--min-recall", 0.9).result()
    assert "changed-during-run" in notices(result)
    assert result["current"]["basis"] == "estimated"
    # Replaced rows are scanned, so the truth rises from there.
    assert quiet - 0.01 < result["current"]["recall"] < 0.999
    assert result["action"] == "keep"


def test_an_index_replaced_during_tune_is_audited(sources, asked):
    shape = make(sources)
    poor = at_call(
        "CreateIndex scratch", lambda: shape.reindex("HNSW", {"M": 4, "efConstruction": 8})
    )
    result = through(poor, "tune", shape.name, *asked, *ONE_BUILD, "--min-recall", 0.8).result()
    assert "index was replaced" in notices(result)["changed-during-run"]
    assert (result["current"]["M"], "gain" in result) == (4, False)
    assert shape.recall(QUERIES, result["current"]["ef_for_target"]) >= 0.8


def test_a_collection_filled_again_during_audit_is_measured_again(sources, asked):
    shape, other = make(sources), Shape(clusters(3000, seed=44, dim=32))

    def refill():
        connect().drop_collection(shape.name)
        other.name = shape.name
        other.make(sources)

    result = through(at_call("Search batch", refill), "audit", shape.name, *asked).result()
    assert "collection was replaced" in notices(result)["changed-during-run"]
    assert result["current"]["recall"] == pytest.approx(other.recall(QUERIES, 16), abs=0.003)


def test_a_release_during_tune_costs_only_the_gain(sources, asked):
    shape = make(sources)
    release = at_call("CreateIndex scratch", lambda: connect().release_collection(shape.name))
    result = through(release, "tune", shape.name, *asked, *ONE_BUILD).result()
    assert result["recommended"]["confirmed"]
    assert "not loaded" in notices(result)["not-compared"]
    assert "gain" not in result


def test_latency_is_judged_at_the_collections_consistency(sources, asked):
    shape = make(sources, consistency_level="Strong")
    levels = set()

    def watch(call, request):
        if call == "Search single":
            levels.add(request.consistency_level)

    result = through(watch, "audit", shape.name, *asked).result()
    assert (result["workload"]["consistency"], levels) == ("Strong", {0})
    # Strong waits for a tick of Milvus's clock, which the test server has every 50 ms.
    assert result["current"]["p50_ms"] > 25
    missed = hnswtune("audit", shape.name, *asked, "--min-recall", 0.9, "--min-qps", 60)
    assert missed.result(INFEASIBLE)["nearest"]["broken"] == "min-qps"
    levels.clear()
    through(watch, "audit", shape.name, *asked, "--consistency", "bounded").expect(OK)
    assert levels == {2}


def test_zero_rows_under_cosine_are_named(sources, asked):
    rows = ROWS.copy()
    rows[::60] = 0
    assert notices(make(sources, rows, "COSINE").audit(*asked))["zero-rows"].startswith("50 rows")


def test_uneven_norms_under_ip_are_named(sources, asked):
    lengths = 10 ** np.random.default_rng(45).uniform(-2, 2, (len(ROWS), 1))
    shape = make(sources, (ROWS * lengths).astype(np.float32), "IP")
    options = ("--min-recall", 0.99, "--m-range", 2, "--efc-range", 4, "--ef-range", "10-12")
    result = hnswtune("tune", shape.name, *asked, *options).result(INFEASIBLE)
    assert "uneven-norms" in notices(result)
    assert "norms" in result["reason"]
    assert "widen" not in result["reason"]
