"""The strategies on recorded surfaces. The clock is simulated, so costs are repeatable."""

import csv
import statistics

import pytest

from support.binary import BAD_INPUT, INFEASIBLE, ONE_BUILD, ROOT, hnswtune

SURFACES = ROOT / "bench" / "surfaces"
SIFT = SURFACES / "sift.csv"


def replay(surface, *args):
    return hnswtune("tune", "--replay", surface, "--json", "--timing", "2s", *args)


def test_guided_nears_the_oracle_at_an_eighth_of_chats_cost():
    shares, savings = [], []
    with (SURFACES / "problems.csv").open() as problems:
        for problem in csv.DictReader(problems):
            limit = problem["constraint"]
            surface = SURFACES / f"{problem['surface']}.csv"
            result = replay(surface, f"--{limit}", problem["floor"]).result()
            bounded, best = ("recall", "qps") if limit == "min-recall" else ("qps", "recall")
            assert result["recommended"][bounded] >= float(problem["floor"])
            shares.append(result["recommended"][best] / float(problem["oracle"]))
            savings.append(float(problem["chat_seconds"]) / result["cost"]["seconds"])
    assert statistics.mean(shares) > 0.985
    assert statistics.geometric_mean(savings) > 8


@pytest.mark.parametrize("strategy", ["chat", "guided"])
def test_limits_combine_under_noise(strategy):
    limits = ("--max-p99", "0.15ms", "--max-build-time", "12s", "--max-index-size", "38MB")
    result = replay(SIFT, "--strategy", strategy, "--replay-noise", "quiet", *limits).result()
    answer, others = result["recommended"], result["alternatives"]
    assert 0.13 < answer["p99_ms"] <= 0.15
    assert others["quickest_built"]["build_s"] <= answer["build_s"] <= 12
    assert others["smallest"]["index_bytes"] <= answer["index_bytes"] <= 38e6
    assert result["qps_range"]["min"] <= answer["qps"] <= result["qps_range"]["max"]


@pytest.mark.parametrize("strategy", ["chat", "guided"])
def test_an_impossible_floor_ends_the_search(strategy):
    result = replay(SIFT, "--strategy", strategy, "--min-qps", "1000000").result(INFEASIBLE)
    assert result["stopped"] == "plateau"
    assert result["nearest"]["broken"] == "min-qps"
    assert result["cost"]["builds"] <= 2


def test_hard_recall_is_the_surfaces_column(tmp_path):
    replay(SIFT, "--min-hard-recall", "0.9").expect_error(BAD_INPUT, "hard_recall")
    header, *rows = SIFT.read_text().splitlines()
    rows = [f"{row},{float(row.split(',')[3]) ** 3}" for row in rows]
    surface = tmp_path / "hard.csv"
    surface.write_text("\n".join([f"{header},hard_recall", *rows, ""]))
    answer = replay(surface, "--min-hard-recall", "0.9").result()["recommended"]
    assert 0.9 <= answer["hard_recall"] < 0.92
    assert answer["recall"] > 0.96


def test_an_unknown_part_is_refused():
    replay(SIFT, "--without", "luck").expect_error(BAD_INPUT, "luck")


def test_an_alternatives_speed_is_a_share_of_the_winners_trial():
    replay = ("tune", "--replay", ROOT / "bench/surfaces/sift.csv", "--replay-noise", "drifting")
    result = hnswtune(*replay, "--json").result()
    speeds = {(t["M"], t["efConstruction"]): t.get("ranking_qps") for t in result["trials"]}
    best, smallest = result["recommended"], result["alternatives"]["smallest"]
    share = smallest["ranking_qps"] / speeds[best["M"], best["efConstruction"]]
    assert f"{share:.0%} of the best one's" in " ".join(hnswtune(*replay).stdout.split())


def test_every_recorded_surface_can_be_replayed():
    recorded = [path for path in SURFACES.rglob("*.csv") if path.name != "problems.csv"]
    assert len(recorded) > 4
    for path in recorded:
        assert replay(path, "--min-recall", "0.5", *ONE_BUILD).result()["cost"]["builds"] == 1
