"""Other metrics and targets than L2 with a recall floor."""

import numpy as np
import pytest

import populate
from support.binary import INFEASIBLE, ONE_BUILD, hnswtune
from support.vectors import clusters, save_fvecs


@pytest.mark.parametrize("metric", ["IP", "COSINE"])
def test_advice_holds_for_the_metric_in_another_database(sources, tmp_path, metric):
    lengths = np.random.default_rng(3).uniform(0.7, 1.4, (4000, 1)).astype(np.float32)
    rows = clusters(4000, seed=3) * lengths
    source = sources.make(rows, metric=metric, index=(4, 8), database="shop")
    queries = save_fvecs(tmp_path, clusters(2000, seed=2))
    options = ["--database", "shop", "--queries", queries, "--min-recall", 0.95]
    best = hnswtune("tune", source.name, *options, *ONE_BUILD, "--json").result()["recommended"]
    assert best["metric_type"] == metric
    assert not sources.scratch_collections()
    source.rebuild(best["M"], best["efConstruction"])
    # Wider than for the mean of three rebuilds.
    assert 0.942 <= source.recall(clusters(2000, seed=8), best["ef"]) <= 0.98


def test_an_audit_ranks_the_hard_queries_as_tuning_did(sources, tmp_path):
    source = sources.make(clusters(2000, seed=3), index=(4, 8))
    options = ["--queries", save_fvecs(tmp_path, clusters(1000, seed=2)), "--json"]
    options += ["--min-hard-recall", 0.9, "--hardness", "steiner"]
    best = hnswtune("tune", source.name, *options, *ONE_BUILD).result()["recommended"]
    source.rebuild(best["M"], best["efConstruction"])
    audit = hnswtune("audit", source.name, *options, "--ef", best["ef"]).result()
    assert audit["hardness"]["measure"] == "steiner"
    assert audit["current"]["hard_recall"] == pytest.approx(best["hard_recall"], abs=0.025)


def test_a_limit_on_latency_is_judged_on_enough_requests_or_says_so(source):
    def audit(*options):
        limits = ["--min-recall", 0.5, "--max-p95", "30s", "--query-count", 100, "--ef", 64]
        return hnswtune("audit", source.name, *limits, "--ef-range", "64-64", *options, "--json")

    result = audit("--batch", 2, "--timing", "3s").result()
    point = result["current"]
    assert point["enough_requests"]
    assert point["requests"] >= 86
    assert point["p95_upper_ms"] >= point["p95_ms"]
    assert "too-few-requests" not in [notice["code"] for notice in result["notices"]]

    result = audit("--batch", 100, "--timing", "1ms").result()
    point = result["current"]
    assert (point["requests"], point["enough_requests"]) == (16, False)
    assert "p95_upper_ms" not in point
    assert "too-few-requests" in [notice["code"] for notice in result["notices"]]


def test_too_few_queries_do_not_vouch_for_a_high_floor(source, tmp_path):
    options = ["--queries", save_fvecs(tmp_path, clusters(100, seed=2)), "--min-recall", 0.995]
    result = hnswtune("audit", source.name, *options, "--json").result(INFEASIBLE)
    assert max(point["recall_lower"] for point in result["current"]["curve"]) < 0.971
    assert any("That takes at least 598" in warning for warning in result["warnings"])


def test_an_easy_qps_floor_is_spent_on_recall(sources, source):
    options = ["--min-qps", 5, "--ef-range", "10-200", *ONE_BUILD]
    best = hnswtune("tune", source.name, *options, "--json").result()["recommended"]
    assert best["qps"] >= 5
    assert best["recall"] > 0.98
    assert not sources.scratch_collections()


@pytest.mark.parametrize(
    ("target", "figure", "floor"),
    [
        (["--min-recall", 0.999, "--ef-range", "10-12"], "recall", 0.999),
        (["--min-qps", 5_000_000], "qps", 5_000_000),
    ],
    ids=["recall", "qps"],
)
def test_infeasible_target_gets_the_nearest_miss(sources, source, target, figure, floor):
    result = hnswtune("tune", source.name, *target, *ONE_BUILD, "--json").result(INFEASIBLE)
    assert result["status"] == "infeasible"
    assert "recommended" not in result
    assert 0 < result["nearest"][figure] < floor
    assert figure in result["reason"].lower()
    assert not sources.scratch_collections()


def test_a_better_index_in_service_stays_and_is_not_flushed(sources):
    source = sources.make(clusters(4000, seed=10), index=(16, 100))
    populate.insert(source.client, source.name, range(10**6, 10**6 + 50), clusters(50, seed=11))
    before = source.snapshot()
    worse = ["--m-range", "4-4", "--efc-range", "8-8"]
    result = hnswtune("tune", source.name, "--ef", 10, *worse, "--json").result()
    assert result["action"] == "set-ef"
    assert source.snapshot() == before
