"""A tune starts from the one before it."""

import json

import pytest

from support.binary import BAD_INPUT, OK, ROOT, hnswtune
from support.history import SqliteStore
from support.vectors import clusters, save_npy

SURFACES = ROOT / "bench" / "surfaces"


def replay(surface, *args):
    return hnswtune("tune", "--replay", SURFACES / f"{surface}.csv", "--timing", "2s", *args)


def params(index):
    return index["M"], index["efConstruction"]


@pytest.mark.parametrize("strategy", ["guided", "chat"])
def test_a_saved_result_steers_the_search(tmp_path, strategy):
    job = ("--strategy", strategy, "--json")
    first, saved = replay("sift", *job).result(), tmp_path / "first.json"
    saved.write_text(json.dumps(first))
    retuned = replay("overlap", *job, "--earlier", saved).result()
    fresh = replay("overlap", *job, "--earlier", saved, "--fresh").result()
    assert "retuned" not in fresh
    assert retuned["retuned"]["run"] == first["run"]
    assert params(retuned["trials"][0]) == params(first["recommended"])
    assert retuned["recommended"]["recall"] >= 0.95
    assert retuned["recommended"]["qps"] > 0.95 * fresh["recommended"]["qps"]
    assert retuned["cost"]["builds"] < fresh["cost"]["builds"]


def test_a_published_result_without_trials_steers_too(tmp_path):
    first, saved = replay("sift", "--json").result(), tmp_path / "first.json"
    del first["trials"]
    saved.write_text(json.dumps(first))
    said = " ".join(replay("sift", "--earlier", saved).expect(OK).stdout.split())
    assert "1 build, and stopped because the earlier answer still holds" in said


def test_a_file_that_is_no_such_result_is_refused(tmp_path):
    saved = tmp_path / "first.json"
    replay("sift", "--earlier", saved).expect_error(BAD_INPUT, "--earlier", "first.json")
    saved.write_text("M=16")
    replay("sift", "--earlier", saved).expect_error(BAD_INPUT, "not JSON")
    saved.write_text(replay("sift", "--min-recall", "0.9", "--json").expect(OK).stdout)
    replay("sift", "--earlier", saved).expect_error(BAD_INPUT, "this target")


def test_the_history_steers_from_the_last_run_that_searched(tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    data = save_npy(tmp_path, clusters(1500, seed=1, dim=8))

    def tune(*args):
        job = ("--data", data, "--metric", "L2", "--engine", "hnswlib", "--threads", "1")
        space = ("--m-range", "8-16", "--efc-range", "32-64", "--query-count", "100")
        return store.run("tune", *job, *space, "--min-recall", "0.8", "--json", *args).result()

    first = tune()
    for again in (tune(), tune("--retune-tolerance", "0.3")):
        assert (again["stopped"], again["cost"]["builds"]) == ("unchanged", 1)
        assert again["retuned"] == {"run": first["run"], "trials": len(first["trials"])}
    assert "retuned" not in tune("--fresh")
    assert "retuned" not in tune("--k", "5")

    save_npy(tmp_path, clusters(6000, seed=2, dim=256))
    changed = tune("--retune-tolerance", "0.05")
    assert "retuned" in changed
    assert changed["stopped"] != "unchanged"
