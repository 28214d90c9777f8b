"""Asking, and reading the answer."""

import json
import signal
import time

import pytest

from support.binary import BAD_INPUT, OK, TIMEOUT_S, hnswtune
from support.operator import (
    ENDED,
    QUICK_OPTIONS,
    check_with_promtool,
    condition,
    details,
    events,
    keys_of,
    metric,
    published_name,
    wait_for,
    wait_for_state,
)
from support.vectors import clusters

ALL_KEYS = {"state", "json", "ef", "recommended.M", "recommended.efConstruction", "recommended.ef"}
ALL_KEYS |= {"params", "recommended.index"}


@pytest.fixture
def annotate():
    """Runs `annotate`, and withdraws afterwards what another test's operator would find."""
    written = []

    def write(source, request, *flags):
        where = (source.name, "--database", source.database, *flags)
        written.append(where)
        return hnswtune("annotate", *where, request)

    yield write
    for where in written:
        hnswtune("annotate", *where, "--remove")


def test_three_ways_to_ask_their_precedence_a_restart_and_withdrawal(install, sources, annotate):
    source = sources.make(clusters(4000, seed=1), index=(12, 48), database="shop")
    queries = clusters(1000, seed=2)
    by_property, by_data, by_annotation = (published_name(source, *n) for n in ([], "d", "a"))
    targets = {by_property: 0.9, by_data: 0.95, by_annotation: 0.98}
    annotate(source, "min-recall=0.9,ef=10,query-count=2000").expect(OK)
    annotate(source, "min-recall=0.5", "--name", "d").expect(OK)
    annotate(source, "min-recall=0.5", "--name", "a").expect(OK)
    requests = {by_data: '{"min-recall": 0.95}', by_annotation: "min-recall=0.6"}
    release = install({"options": QUICK_OPTIONS, "requests": requests})
    release.annotate(by_annotation, "min-recall=0.98")
    before = source.snapshot()

    with release.pod().started("--log-format", "json") as operator:
        for name in targets:
            wait_for_state(operator, release, name, *ENDED)
        path = "{.data." + by_property.replace(".", r"\.") + r"\.state}"
        release.kubectl("wait", "cm/hnswtune-recommendations", f"--for=jsonpath={path}=Ready")
        data = release.recommendations()
        series = f'{{request="{by_property}"}}'
        operator.wait_until(lambda: metric(operator, 'requests{state="Ready"}') == 3)
        check_with_promtool(operator.get("/metrics"))
        assert metric(operator, f"recall_target{series}") == 0.9
        assert metric(operator, f"provisional{series}") == 1
        assert metric(operator, f"recall{series}") == pytest.approx(
            source.recall(queries, 10), abs=0.035
        )
        assert metric(operator, "builds_total") >= 3
        assert operator.get("/healthz") == "ok\n"
        operator.process.send_signal(signal.SIGTERM)
        assert operator.process.wait(TIMEOUT_S) == OK
        assert all(json.loads(line)["message"] for line in operator.log().splitlines())

    for (name, target), origin in zip(
        targets.items(), ["property", "data", "annotation"], strict=True
    ):
        result = details(data, name)
        assert (result["request"]["origin"], result["target"]["min_recall"]) == (origin, target)
        assert result["request_hash"] == result["request"]["hash"]
        assert "trials" not in result
        assert int(data[f"{name}.recommended.M"]) == 12
        assert target - 0.025 <= source.recall(queries, int(data[f"{name}.ef"])) <= target + 0.05
    assert keys_of(data, by_data) == ALL_KEYS
    reasons = [reason for _, reason, note in events(release) if note.startswith(f"{by_data}:")]
    assert sorted(set(reasons)) == ["EfPublished", "Provisional", "Ready", "Tuning"]
    assert reasons.count("Provisional") == 1
    provisional = condition(data, by_data, "Provisional")
    assert (provisional["status"], provisional["reason"]) == ("True", "NoRealQueries")
    assert "query-collection" in provisional["message"]
    assert ("Warning", "Provisional", f"{by_data}: {provisional['message']}") in events(release)
    assert source.snapshot() == before
    assert not sources.scratch_collections()

    # Another Pod, with a history of its own, finds nothing due; nor if a request only moves.
    release.pod().once().expect(OK)
    assert release.recommendations() == data
    release.annotate(by_data, " min-recall = 0.95 ")
    hnswtune("annotate", source.name, "--database", "shop", "--remove").expect(OK)
    release.pod().once().expect(OK)
    after = release.recommendations()
    assert details(after, by_data)["run"] == details(data, by_data)["run"]
    assert details(after, by_data)["request"]["origin"] == "annotation"
    assert set(data) - set(after) == {f"{by_property}.{key}" for key in ALL_KEYS}


def test_a_change_cancels_the_job_and_bad_requests_hold_up_nobody(install, sources, source):
    name, missing = published_name(source), "default.a_missing"
    refused = {
        "queries=/etc/hostname": "may not set queries",
        "uri=http://127.0.0.1:1": "may not set uri",
        "token=root:hunter2": "may not set token",
        "database=other": "another database",
        "query-collection=other.queries": "not a Milvus name",
        "ef=5000": "max-ef",
        "budget=5h": "max-budget",
        "batch=16384,concurrency=256": "max-in-flight",
        "timing=2m": "max-timing",
    }
    requests = {f"{name}.bad{i}": text for i, text in enumerate(refused)}
    options = QUICK_OPTIONS | {"max-timing": "1m"}
    release = install({"options": options, "requests": requests | {missing: "k=10"}})
    release.annotate(name, "min-recall=0.8,m-range=4-64,efc-range=8-1024")

    with release.pod().started() as operator:
        data = wait_for(operator, release, lambda data: f"{name}.ef" in data)
        assert data[f"{name}.state"] == "Tuning"
        assert f"{name}.recommended.M" not in data
        for bad, cause in zip(requests, refused.values(), strict=True):
            assert data[f"{bad}.state"] == "Failed"
            assert cause in condition(data, bad, "Ready")["message"]
        assert "hunter2" not in json.dumps([data, events(release), operator.log()])

        # No ef in this range is enough for the weak index in service, but a better index is.
        release.annotate(name, "min-recall=0.9,ef-range=10-32,m-range=32-32,efc-range=128-128")
        data = wait_for_state(operator, release, name, *ENDED)
        assert (data[f"{name}.state"], details(data, name)["action"]) == ("Ready", "rebuild")
        assert condition(data, name, "TargetMet")["reason"] == "RebuildNeeded"
        assert 28 <= int(data[f"{name}.ef"]) <= 32
        assert metric(operator, 'jobs_total{outcome="cancelled"}') == 1

        data = wait_for(operator, release, lambda d: details(d, missing)["request"]["failures"] > 1)
        assert data[f"{missing}.state"] == "Failed"
        assert "a_missing" in condition(data, missing, "Ready")["message"]

        # The last good values stay through a failure, but for an ef that searches would refuse.
        release.annotate(name, "k=100,min-recall=2")
        failed = wait_for_state(operator, release, name, "Failed")
        assert f"{name}.ef" not in failed
        assert failed[f"{name}.recommended.M"] == "32"

        release.annotate(name, None)
        data = wait_for(operator, release, lambda data: f"{name}.state" not in data)
        assert not {f"{name}.{key}" for key in ALL_KEYS} & set(data)
    assert ("Warning", "Failed") in {event[:2] for event in events(release)}
    assert not sources.scratch_collections()


def test_nothing_runs_outside_the_window(install, source):
    name, hour = published_name(source), time.gmtime().tm_hour
    release = install({"options": QUICK_OPTIONS, "requests": {name: "k=10"}})
    release.pod().once("--window", f"{(hour + 6) % 24:02}:00-{(hour + 7) % 24:02}:00").expect(OK)
    data = release.recommendations()
    assert data[f"{name}.state"] == "Pending"
    assert condition(data, name, "Progressing")["reason"] == "OutsideWindow"


def test_annotate_checks_before_it_writes(source, annotate):
    def properties():
        return source.client.describe_collection(source.name)["properties"]

    before = properties()
    annotate(source, "min-recal=0.9").expect_error(BAD_INPUT, "min-recal")
    annotate(source, "database=other").expect_error(BAD_INPUT, "another database")
    annotate(source, "k=5", "--name", "recommended").expect_error(BAD_INPUT, "recommended")
    annotate(source, "k=5", "--min-recall", "0.9").expect_error(BAD_INPUT, "--min-recall")
    assert properties() == before
    # The operator's caps may have been raised, so here they only warn.
    wide = annotate(source, "batch=16384,concurrency=256,k=4096,timing=1h", "--name", "top5")
    assert "max-in-flight" in wide.expect(OK).stderr
    annotate(source, "k=5", "--name", "top5").expect(OK)
    assert properties() == before | {"hnswtune.top5": "k=5"}
    hnswtune("annotate", source.name, "--name", "top5", "--remove").expect(OK)
    assert not properties().get("hnswtune.top5")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--queries", "q.npy"), "--queries"),
        (("--data", "d.npy"), "--data"),
        (("--window", "9-17"), "HH:MM"),
        (("--lease", "a/b"), "--lease"),
        (("--k", "5000"), "max-ef"),
        ((), "not a Pod"),
    ],
)
def test_bad_settings_are_refused_at_the_start(flags, cause):
    outcome = hnswtune("operator", *flags, env={"KUBERNETES_SERVICE_HOST": None})
    outcome.expect_error(BAD_INPUT, cause)
