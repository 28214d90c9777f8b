"""The role of docs/safety.md, and what `check` says of lesser ones."""

import os

import grpc
import pytest
from pymilvus import MilvusClient, MilvusException

from populate import connect
from support.binary import ONE_BUILD, UNAVAILABLE, hnswtune
from support.privileges import once_granted
from support.shapes import documented_python, warns

PASSWORD = "n0t-a-real-secret"
QUICK_TUNE = (*ONE_BUILD, "--query-count", 100, "--json")


def as_user(name):
    return {"HNSWTUNE_TOKEN": f"{name}:{PASSWORD}"}


def make_user(name, grants):
    admin = connect()
    admin.create_user(name, PASSWORD)
    admin.create_role(name)
    admin.grant_role(name, name)
    for database, kind, target, privilege in grants:
        admin.grant_privilege(name, kind, privilege, target, db_name=database)
    return as_user(name)


def missing_of(result):
    keys = ("database", "object_type", "object_name", "privilege")
    return {tuple(entry[key] for key in keys) for entry in result["missing"]}


@pytest.fixture(scope="module")
def documented(source):
    """The environment of the user that the manual's own lines make."""
    if "hnswtune" in connect().list_databases():
        connect().drop_database("hnswtune")
    given = {"DATABASE": "default", "COLLECTION": source.name, "PASSWORD": PASSWORD}
    exec(documented_python("safety.md"), {"client": connect(), **given})
    once_granted(source.name, env=as_user("hnswtune"))
    return as_user("hnswtune")


def test_the_documented_role_is_enough(sources, source, documented):
    before = source.snapshot()
    assert hnswtune("check", source.name, "--json", env=documented).result()["missing"] == []
    result = hnswtune("tune", source.name, *QUICK_TUNE, env=documented).result()
    assert result["recommended"]["recall"] >= 0.95
    assert not warns(result, "Trials ran in")
    assert hnswtune("clean", "--json", env=documented).result()["dropped"] == []
    assert not sources.scratch_collections()
    assert source.snapshot() == before  # by now a compaction that `check` had set off would show


def test_the_documented_role_cannot_harm_the_source(source, documented):
    client = MilvusClient(os.environ["HNSWTUNE_URI"], token=documented["HNSWTUNE_TOKEN"])
    for harm in (client.drop_collection, client.release_collection, client.flush):
        with pytest.raises((MilvusException, grpc.RpcError), match="permission deny"):
            harm(source.name)


def test_check_names_all_that_is_missing_and_granting_it_suffices(source, documented):
    nobody = make_user("nobody", [])
    missing = missing_of(hnswtune("check", source.name, "--json", env=nobody).result(UNAVAILABLE))
    assert {(name, what) for database, _, name, what in missing if database == "default"} == {
        (source.name, "Query"),
        (source.name, "Search"),
    }
    on_scratch = {what for database, _, _, what in missing if database == "hnswtune"}
    assert on_scratch == {
        *("CreateCollection", "DropCollection", "Insert", "Flush", "GetFlushState", "Compaction"),
        *("CreateIndex", "DropIndex", "Load", "Release", "Search"),
    }
    assert "Query, Search" in hnswtune("check", source.name, env=nobody).expect(UNAVAILABLE).stdout
    once_granted(source.name, env=make_user("somebody", missing))


def test_trials_fall_back_on_the_sources_database(sources, source):
    options = [source.name, "--scratch-database", "forbidden"]
    asked = hnswtune("check", *options, "--json", env=make_user("asking", [])).result(UNAVAILABLE)
    assert {database for database, *_ in missing_of(asked)} == {"default"}
    confined = make_user("confined", missing_of(asked))
    assert "would run in default" in once_granted(*options, env=confined).stdout
    result = hnswtune("tune", *options, *QUICK_TUNE, env=confined).result()
    assert warns(result, "Trials ran in the database default")
    assert not sources.scratch_collections()


def test_check_tests_the_trial_server_with_its_own_token(source, documented):
    def states(*options, status):
        trials = ["--trial-uri", os.environ["HNSWTUNE_URI"], *options, "--json"]
        outcome = hnswtune("check", source.name, *trials)
        assert PASSWORD not in outcome.stdout + outcome.stderr
        return {check["name"]: check["state"] for check in outcome.result(status)["checks"]}

    refused = {"connection": "ok", "source": "ok", "trial-connection": "failed"}
    assert states(status=UNAVAILABLE) == refused
    assert states("--trial-token", documented["HNSWTUNE_TOKEN"], status=0)["scratch"] == "ok"
