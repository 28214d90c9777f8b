"""One whole search for recall 0.95, and what happens when its advice is taken."""

from statistics import mean
from types import SimpleNamespace

import pytest

from support.binary import FEW_BUILDS, ONE_BUILD, hnswtune
from support.server import is_full
from support.vectors import clusters


@pytest.fixture(scope="module")
def tuned(sources):
    # Milvus Lite does not tell its segments, so there they cannot be mirrored.
    segments = [5000, 3000] if is_full() else [8000]
    source = sources.make(clusters(8000, seed=7), index=(4, 8), segments=segments)
    before = source.snapshot()
    # Today's index cannot meet the target within this range, so no timing decides the action.
    options = ("--query-count", 800, "--ef-range", "10-160", *FEW_BUILDS, "--json")
    outcome = hnswtune("tune", source.name, *options)
    return SimpleNamespace(
        source=source,
        before=before,
        after=source.snapshot(),
        left=sources.scratch_collections(),
        result=outcome.result(),
        stderr=outcome.stderr,
    )


def test_result_keeps_its_contract(tuned):
    result, best = tuned.result, tuned.result["recommended"]
    assert (result["schema"], result["status"], result["stopped"]) == (1, "ok", "converged")
    assert (result["current"]["M"], result["current"]["efConstruction"]) == (4, 8)
    assert result["action"] == "rebuild"
    assert result["queries"]["source"] == "held-out"
    assert (best["index_type"], best["metric_type"], best["k"]) == ("HNSW", "L2", 10)
    assert best["basis"] == "measured"
    assert best["M"] in (12, 13)
    assert best["efConstruction"] == 48
    assert best["recall"] >= best["recall_lower"] >= 0.95
    assert min(best["qps"], best["p99_ms"], best["build_s"]) > 0
    assert result["cost"]["probes"] >= result["cost"]["builds"] >= len(result["trials"]) >= 1
    assert (best["M"], best["efConstruction"]) in {
        (trial["M"], trial["efConstruction"]) for trial in result["trials"]
    }


def test_costs_say_where_they_come_from(tuned):
    best = tuned.result["recommended"]
    assert best["build_s_source"] == ("metrics" if is_full() else "clock")
    assert best["index_bytes_source"] == "formula"
    vectors_and_links = tuned.source.rows.nbytes + len(tuned.source.rows) * 8 * best["M"]
    assert vectors_and_links < best["index_bytes"] < 1.1 * vectors_and_links


def test_source_is_unchanged_and_no_scratch_is_left(tuned):
    assert tuned.after == tuned.before
    assert not tuned.left


def test_progress_off_a_terminal_is_plain_lines(tuned):
    assert len(tuned.stderr.splitlines()) >= 2
    assert "\x1b" not in tuned.stderr
    assert "\r" not in tuned.stderr


def test_applied_recommendation_meets_the_target_without_waste(tuned):
    best, unseen, recalls = tuned.result["recommended"], clusters(3000, seed=8), []
    for _ in range(3):
        tuned.source.rebuild(best["M"], best["efConstruction"])
        recalls.append(tuned.source.recall(unseen, best["ef"]))
    assert best["ef"] > best["k"], "the upper limit would not apply"
    assert 0.945 <= mean(recalls) <= 0.97


def test_todays_point_lies_on_its_curve_after_the_comparison(source):
    options = ("--min-recall", 0.8, "--query-count", 200, "--ef", 64, *ONE_BUILD, "--json")
    current = hnswtune("tune", source.name, *options).result()["current"]
    curve = {point["ef"]: point for point in current["curve"]}
    for point in (current, current["at_best_ef"]):
        assert curve[point["ef"]]["qps"] == pytest.approx(point["qps"], abs=0.02)
