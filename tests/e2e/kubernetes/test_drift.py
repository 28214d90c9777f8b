"""The published ef follows the data. numpy checks it, on queries that the operator never saw."""

import json
import os
import time

import numpy as np
import pytest

import populate
from support.binary import OK
from support.gateway import Fault, Gateway, real_backend
from support.operator import (
    ENDED,
    QUICK_OPTIONS,
    check_with_promtool,
    condition,
    details,
    events,
    metric,
    published_name,
    set_key,
    wait_for,
    wait_for_state,
)
from support.vectors import clusters

TARGET = 0.9
# Five standard errors of the difference between the operator's queries and ours, less its margin.
SLACK = 0.02
OPTIONS = QUICK_OPTIONS | {"m-range": "8-8", "efc-range": "32-32", "query-count": "1000"}
UNSEEN = clusters(2000, seed=2)


def ef_of(data, name):
    return int(data[f"{name}.ef"])


def staleness(data, name):
    stale = condition(data, name, "Stale")
    return stale["status"], stale["reason"]


def assert_on_target(source, ef, queries=UNSEEN):
    assert TARGET - SLACK <= source.recall(queries, ef) <= TARGET + 0.06


def notes(release, reason):
    return " ".join(note for _, why, note in events(release) if why == reason)


def insert(source, rows):
    first = max(source.keys) + 1
    keys = list(range(first, first + len(rows)))
    populate.insert(source.client, source.name, keys, rows)
    source.rows, source.keys = np.vstack([source.rows, rows]), source.keys + keys


def delete(source, doomed):
    keys = np.array(source.keys)
    source.client.delete(source.name, ids=keys[doomed].tolist())
    source.rows, source.keys = source.rows[~doomed], keys[~doomed].tolist()


def compact(source):
    client, name = source.client, source.name

    def merged():
        if len(client.list_persistent_segments(name)) > 1:
            job = client.compact(name)
            populate.wait_until(lambda: client.get_compaction_state(job) == "Completed", "merging")
        return [segment.num_rows for segment in client.list_loaded_segments(name)] == [
            len(source.rows)
        ]

    populate.wait_until(merged, "one segment to be served")


@pytest.fixture(scope="module")
def query_log(sources):
    return sources.make(clusters(1000, seed=3))


@pytest.fixture
def serve(install):
    """Installs one request, and gives the release and a function that runs `--once` on it."""

    def serve(name, request):
        release = install({"options": OPTIONS, "requests": {name: request}})
        pod = release.pod()

        def once(*flags):
            pod.once(*flags).expect(OK)
            return release.recommendations()

        return release, once

    return serve


def test_fourfold_growth_with_a_rebuild(serve, sources, query_log):
    source = sources.make(clusters(2000, seed=1))
    name = published_name(source)
    release, once = serve(name, f"min-recall={TARGET},query-collection={query_log.name}")
    before = once()

    source.client.release_collection(source.name)
    unloaded = once()
    assert staleness(unloaded, name) == ("True", "CannotBeRead")
    assert (unloaded[f"{name}.state"], ef_of(unloaded, name)) == ("Ready", ef_of(before, name))

    insert(source, clusters(6000, seed=4))
    source.client.flush(source.name)
    source.rebuild(8, 32)
    compact(source)
    assert source.recall(UNSEEN, ef_of(before, name)) < TARGET - SLACK
    after = once("--retune-tolerance=0.05")
    assert_on_target(source, ef_of(after, name))
    result = details(after, name)
    assert result["source"]["rows"] == 8000
    assert result["run"] != details(before, name)["run"]
    assert "retune-tolerance" in notes(release, "Stale")
    assert (after[f"{name}.state"], staleness(after, name)) == ("Ready", ("False", "UpToDate"))


def test_compaction_and_then_deletion_of_half_the_rows(serve, sources, query_log):
    source = sources.make(clusters(7200, seed=1), segments=[1200] * 6)
    name = published_name(source)
    request = f"min-recall={TARGET},query-collection={query_log.name},retune-tolerance=1"
    release, once = serve(name, request)
    before = once()

    compact(source)
    assert source.recall(UNSEEN, ef_of(before, name)) < TARGET - SLACK
    merged = once()
    assert_on_target(source, ef_of(merged, name))
    # Within the tolerance only ef is found again, and the rest says how old it is.
    result, tuned = details(merged, name), details(before, name)
    assert (result["run"], result["recommended"]) == (tuned["run"], tuned["recommended"])
    assert (result["audit"]["moved"], result["source"]["segments"]) == (["segments"], 1)
    assert result["outdated"]
    assert staleness(merged, name) == ("False", "OldRecommendation")
    assert merged[f"{name}.recommended.ef"] == merged[f"{name}.ef"]
    assert "segments" in notes(release, "Stale")

    delete(source, np.arange(7200) % 2 == 0)
    after = once()
    assert_on_target(source, ef_of(after, name))
    result = details(after, name)
    assert (result["source"]["rows"], result["source"]["stored_rows"]) == (3600, 7200)
    assert result["run"] != tuned["run"]
    assert "outdated" not in result
    assert "deleted" in notes(release, "Stale")


def test_audits_go_on_while_a_retune_fails(serve, sources, query_log):
    source = sources.make(clusters(3000, seed=1), index=(16, 64))
    name = published_name(source)
    _, once = serve(name, f"min-recall={TARGET},query-collection={query_log.name}")
    once()

    no_scratch = Fault("error", "CreateCollection scratch", lasting=True)
    with real_backend(os.environ["HNSWTUNE_URI"]) as milvus, Gateway(milvus, no_scratch) as gateway:
        # With so short a pause a retry is due at each start, and goes before any reading.
        flags = ("--uri", gateway.uri, "--poll-interval=100ms")
        source.rebuild(12, 48)
        failed = once(*flags)
        assert (failed[f"{name}.state"], staleness(failed, name)[1]) == ("Failed", "Retuning")

        source.rebuild(6, 24)
        assert source.recall(UNSEEN, ef_of(failed, name)) < TARGET - SLACK
        after = once(*flags)
    assert_on_target(source, ef_of(after, name))
    assert (after[f"{name}.state"], staleness(after, name)[1]) == ("Failed", "Retuning")
    assert "scratch" in condition(after, name, "Ready")["message"]
    assert condition(after, name, "Progressing")["reason"] == "BackingOff"
    assert details(after, name)["request"]["failures"] == 2


def test_a_scalar_index_and_an_upgrade_move_no_signal(serve, sources, query_log):
    # The small segment gets no index, yet DescribeIndex counts its rows as indexed.
    source = sources.make(clusters(3100, seed=1), segments=[1100, 1100, 900], index=None)
    scalar = source.client.prepare_index_params()
    scalar.add_index("id", index_type="STL_SORT", index_name="by_id")
    source.client.create_index(source.name, scalar)
    populate.index_and_load(source.client, source.name, source.metric, 8, 32)
    name = published_name(source)
    release, once = serve(name, f"min-recall={TARGET},query-collection={query_log.name}")
    before = once()
    tuned = details(before, name)

    def audit():
        data = once("--audit-interval=1ms")
        result = details(data, name)
        assert (result["run"], result["audit"]["moved"]) == (tuned["run"], [])
        assert (ef_of(data, name), staleness(data, name)[1]) == (ef_of(before, name), "UpToDate")
        assert result["signals"] | {"audited_unix_s": 0} == tuned["signals"] | {"audited_unix_s": 0}
        return result["current"]["neighbours"]

    assert [audit() for _ in range(3)] == ["reused"] * 3

    # The first release hashed index ids too, and counted only segments that named an index.
    signals = tuned["signals"] | {"state": "abc1", "indexed_rows": 2200}
    del signals["version"]
    set_key(release, f"{name}.json", json.dumps(tuned | {"signals": signals}))
    audit()


def test_an_index_without_an_ef_takes_the_published_one_away(install, sources):
    source = sources.make(clusters(2000, seed=1))
    client, name = source.client, published_name(source)
    release = install({"options": QUICK_OPTIONS, "requests": {name: f"min-recall={TARGET}"}})
    pod = release.pod()
    pod.once().expect(OK)
    before = release.recommendations()
    assert ef_of(before, name) >= 10

    client.release_collection(source.name)
    client.drop_index(source.name, populate.FIELD)
    flat = client.prepare_index_params()
    flat.add_index(populate.FIELD, index_type="FLAT", metric_type=source.metric)
    client.create_index(source.name, flat)
    client.load_collection(source.name)

    def retuned(data):
        return details(data, name)["run"] != details(before, name)["run"]

    with pod.started() as operator:
        data = wait_for(operator, release, retuned)
        series = f'{{request="{name}"}}'
        operator.wait_until(lambda: metric(operator, f"recall{series}") == 1)
        assert metric(operator, f"ef{series}") is None
        operator.wait_until(lambda: name in notes(release, "EfRemoved"))
    assert f"{name}.ef" not in data
    assert "ef" not in details(data, name)["published"]
    assert data[f"{name}.state"] == "Ready"
    met = condition(data, name, "TargetMet")
    assert (met["status"], "has no ef" in met["message"]) == ("True", True)


def test_a_running_operator_notices_a_shift_of_the_queries(install, sources, source):
    # Near a stored row a search is easy, and far from every cluster it is hard.
    draw = np.random.default_rng(5)
    easy = source.rows[:1000] + draw.normal(scale=0.3, size=(1000, 48)).astype(np.float32)
    hard = draw.normal(scale=2, size=(3000, 48)).astype(np.float32)
    log, name = sources.make(easy), published_name(source)
    request = f"min-recall={TARGET},query-collection={log.name},retune-tolerance=1"
    release = install({"options": OPTIONS, "requests": {name: request}})

    with release.pod().started() as operator:
        before = wait_for_state(operator, release, name, *ENDED)
        assert source.recall(hard[1000:], ef_of(before, name)) < TARGET - SLACK
        # The same count under the same name: only their content tells.
        rows = zip(log.keys, hard[:1000].tolist(), strict=True)
        log.client.upsert(log.name, [{"id": key, populate.FIELD: row} for key, row in rows])

        def caught_up(data):
            audit = details(data, name).get("audit", {})
            return "queries" in audit.get("moved", []) and staleness(data, name)[0] == "False"

        after = wait_for(operator, release, caught_up)
        series = f'{{request="{name}"}}'
        operator.wait_until(lambda: metric(operator, f"ef{series}") == ef_of(after, name))
        assert metric(operator, f"stale{series}") == 0
        assert metric(operator, f"provisional{series}") == 0
        assert condition(after, name, "Provisional")["status"] == "False"
        assert not notes(release, "Provisional")
        assert metric(operator, f"recommendation_outdated{series}") == 1
        assert metric(operator, 'audits_total{outcome="read"}') >= 1
        audited_s = details(after, name)["signals"]["audited_unix_s"]
        assert metric(operator, f"last_audit_timestamp_seconds{series}") == audited_s

        log.client.release_collection(log.name)
        operator.wait_until(lambda: metric(operator, f"stale{series}") == 1)
        check_with_promtool(operator.get("/metrics"))
    assert_on_target(source, ef_of(after, name), hard[1000:])
    assert details(after, name)["run"] == details(before, name)["run"]


def test_nothing_changes_and_nothing_is_read_while_the_data_stays(install, sources):
    source = sources.make(clusters(3500, seed=1), index=(12, 48))
    name = published_name(source)
    release = install({"options": QUICK_OPTIONS, "requests": {name: f"min-recall={TARGET}"}})
    pod = release.pod()

    def plain(data):
        return {key: value for key, value in data.items() if not key.endswith("json")}

    def audit(env=None):
        pod.once("--audit-interval=1ms", env=env).expect(OK)
        data = release.recommendations()
        assert staleness(data, name) == ("False", "UpToDate")
        return data, details(data, name)["current"]["neighbours"]

    pod.once().expect(OK)
    before = release.recommendations()
    data, neighbours = audit()
    assert (neighbours, plain(data)) == ("reused", plain(before))
    assert details(data, name)["run"] == details(before, name)["run"]

    (cached,) = pod.folder.rglob("neighbours/*")
    cached.write_bytes(cached.read_bytes()[:-100])
    # One has lain for too long, and the other leaves no room.
    for file, size, age_days in ("old", 1, 31), ("large", 256 << 20, 1):
        with cached.with_name(file).open("wb") as other:
            other.truncate(size)
        os.utime(cached.with_name(file), (time.time() - age_days * 86400,) * 2)
    assert [audit()[1], audit()[1]] == ["read", "reused"]
    assert list(cached.parent.iterdir()) == [cached]

    # An upsert moves no count, and leaves the cached neighbours wrong.
    rows = zip(source.keys[:1000], clusters(1000, seed=6).tolist(), strict=True)
    source.client.upsert(source.name, [{"id": key, populate.FIELD: row} for key, row in rows])
    assert audit()[1] == "read"
    assert audit({"XDG_STATE_HOME": str(cached)})[1] == "read"  # no folder can be made in a file


def test_the_recommended_index_is_built_and_then_an_alias_moves(serve, sources, query_log):
    rows = clusters(4000, seed=1)
    weak = sources.make(rows, index=(4, 8))
    alias = f"{weak.name}_alias"
    weak.client.create_alias(weak.name, alias)
    name = f"default.{alias}"
    request = f"min-recall={TARGET},query-collection={query_log.name},ef-range=10-100"
    release, once = serve(name, f"{request},m-range=16-16,efc-range=64-64")
    before = once()
    assert condition(before, name, "TargetMet")["reason"] == "RebuildNeeded"

    weak.rebuild(16, 64)
    after = once()
    result = details(after, name)
    assert_on_target(weak, ef_of(after, name))
    assert ef_of(after, name) == result["current"]["ef_for_target"] < ef_of(before, name)
    assert result["action"] in ("keep", "set-ef")
    assert condition(after, name, "TargetMet")["status"] == "True"
    assert result["run"] == details(before, name)["run"]
    prediction = result["prediction"]
    assert prediction["ef"] == int(before[f"{name}.recommended.ef"])
    truly = weak.recall(query_log.rows, prediction["ef"])
    assert prediction["recall_error"] == pytest.approx(truly - prediction["recall"], abs=0.002)
    assert name in notes(release, "RecommendationBuilt")

    other = sources.make(rows, index=(8, 32))
    weak.client.alter_alias(other.name, alias)
    moved = once()
    assert_on_target(other, ef_of(moved, name))
    assert details(moved, name)["source"]["collection"] == other.name
    assert "another index" in notes(release, "Stale")
