"""Scratch collections: whose they are, who drops them, and where they are loaded."""

import signal
import time

import pytest
from pymilvus import DataType

from populate import connect, wait_until
from support.binary import BAD_INPUT, ONE_BUILD, UNAVAILABLE, finish, hnswtune, started

QUICK_TUNE = (*ONE_BUILD, "--query-count", 100, "--json")


def wait_for_scratch(sources, process):
    wait_until(lambda: len(sources.scratch_collections()) > 1 or process.poll(), "scratch data")
    assert process.poll() is None, finish(process).stderr
    process.send_signal(signal.SIGSTOP)
    return sources.scratch_collections()


def names(collections):
    return sorted(f"{database}.{name}" for database, name in collections)


def test_a_live_run_is_waited_for_and_a_killed_one_cleared(sources, source):
    with started("tune", source.name, *QUICK_TUNE) as first:
        held = wait_for_scratch(sources, first)
        cleaned = hnswtune("clean", "--json").result()
        assert cleaned["dropped"] == []
        assert set(names(held)) <= set(cleaned["in_use"])
        with started("tune", source.name, *QUICK_TUNE) as second:
            assert "Waiting for another run" in second.stderr.readline()
            assert held <= sources.scratch_collections()
            first.kill()
            first.wait()
            assert "a dead run had left" in finish(second).expect(0).stderr
    assert not sources.scratch_collections()


def test_clean_after_a_kill(sources, source):
    with started("tune", source.name, *QUICK_TUNE) as process:
        left = wait_for_scratch(sources, process)
    assert set(names(left)) <= set(hnswtune("clean", "--json").result()["dropped"])
    assert not sources.scratch_collections()


def test_a_paused_run_keeps_its_data_however_old_its_heartbeat(sources, source):
    with started("tune", source.name, *QUICK_TUNE) as process:
        held = wait_for_scratch(sources, process)
        for database, name in held:
            paused_since = {"hnswtune-heartbeat": str(int(time.time() - 195))}
            connect(database).alter_collection_properties(name, paused_since)
        assert hnswtune("clean", "--json").result()["dropped"] == []
        process.send_signal(signal.SIGCONT)
        finish(process).expect(0)
    assert not sources.scratch_collections()


@pytest.mark.parametrize("step", ["audit", "Building", "Confirming"])
def test_scratch_data_that_vanishes_is_named_as_the_cause(sources, source, step):
    with started("tune", source.name, *QUICK_TUNE) as process:
        if step != "audit":
            next(line for line in process.stderr if line.startswith(step))
        for database, name in wait_for_scratch(sources, process):
            connect(database).drop_collection(name)
        process.send_signal(signal.SIGCONT)
        told = finish(process).expect(UNAVAILABLE).stderr
    assert "was dropped while this run was using it" in told
    assert "--database" not in told
    assert not sources.scratch_collections()


@pytest.fixture
def planted(sources):
    """Makes collections by hand in the default database, and removes those that are left."""
    client, made = connect(), []

    def plant(name, owner=None, age_s=0):
        mark = {
            "hnswtune-owner": owner,
            "hnswtune-heartbeat": str(int(time.time() - age_s)),
            "hnswtune-process": "0123456789abcdef/4194303",
        }
        schema = client.create_schema().add_field("id", DataType.INT64, is_primary=True)
        schema.add_field("vector", DataType.FLOAT_VECTOR, dim=4)
        client.create_collection(name, schema=schema, properties=mark if owner else {})
        made.append(name)

    yield plant
    for name in made:
        client.drop_collection(name)


def test_only_an_expired_mark_of_its_own_name_is_dropped(sources, planted):
    planted("hnswtune_trial_dead_0", "dead/hnswtune_trial_dead_0", age_s=200)
    planted("hnswtune_trial_busy_0", "busy/hnswtune_trial_busy_0", age_s=10)
    planted("hnswtune_trial_unmarked_0")
    planted("hnswtune_trial_restored_0", "dead/hnswtune_trial_dead_0", age_s=200)
    planted("behind_alias", "dead/hnswtune_trial_alias_0", age_s=200)
    connect().create_alias("behind_alias", "hnswtune_trial_alias_0")
    before = sources.scratch_collections()
    cleaned = hnswtune("clean", "--json").result()
    connect().drop_alias("hnswtune_trial_alias_0")
    assert cleaned == {
        "dropped": ["default.hnswtune_trial_dead_0"],
        "in_use": ["default.hnswtune_trial_busy_0"],
    }
    assert before - sources.scratch_collections() == {("default", "hnswtune_trial_dead_0")}


def test_trials_are_loaded_into_the_resource_group(sources, source):
    # A standalone server has one query node, so a second group stays empty and refuses the load.
    connect().create_resource_group("trials")
    outcome = hnswtune("tune", source.name, *QUICK_TUNE, "--resource-group", "trials", "--quiet")
    outcome.expect_error(UNAVAILABLE, "LoadCollection")
    outcome = hnswtune("tune", source.name, *QUICK_TUNE, "--resource-group", "trails", "--quiet")
    # The call that is refused comes before the first build.
    assert "--resource-group" in outcome.expect_error(BAD_INPUT, "Describe", "trails").stderr
    assert not sources.scratch_collections()
