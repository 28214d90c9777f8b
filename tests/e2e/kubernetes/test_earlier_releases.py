"""What was written against an earlier release works, and what it stored opens whole."""

import json
import re

import pytest

from support import releases
from support.binary import OK, hnswtune
from support.history import SqliteStore
from support.kubernetes import CHART
from support.operator import details, events, metric, published_name, set_key


@pytest.fixture(
    params=sorted(filter(lambda path: path.is_dir(), releases.RELEASES.iterdir())),
    ids=lambda folder: folder.name,
)
def old(request):
    """Reads one of the release's files."""

    def read(name):
        text = (request.param / name).read_text()
        return json.loads(text) if name.endswith(".json") else text

    return read


@pytest.fixture(scope="module")
def source(sources):
    return releases.make_source(sources)


def members(value, path=""):
    """The path of every member, with the JSON type of each leaf."""
    if isinstance(value, dict):
        return {path}.union(*(members(inner, f"{path}.{key}") for key, inner in value.items()))
    if isinstance(value, list):
        return {path}.union(*(members(inner, f"{path}[]") for inner in value))
    return {f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"}


def lost_members(was, now):
    """Warnings come and go with the machine's load."""
    return {path for path in members(was) - members(now) if "warnings[]" not in path}


def series(metrics):
    lines = re.sub(r'\b(request|version)="[^"]*"', r"\1", metrics).splitlines()
    return {line.rpartition(" ")[0] for line in lines if not line.startswith("#")} | {
        line for line in lines if line.startswith("# TYPE")
    }


def test_flags_and_request_keys_keep_their_values_and_defaults(old):
    now = releases.flags()
    for command, flags in old("flags.json").items():
        for flag, was in flags.items():
            (values, default), (new_values, new_default) = (
                text.split(" ") for text in (was, now[command][flag])
            )
            assert set(values.split("|")) <= set(new_values.split("|")), flag
            assert default == new_default, flag


def test_results_keep_their_members(old, source, tmp_path):
    now = releases.audit_and_tune(source, SqliteStore(str(tmp_path / "history.db")))
    for command, result in now.items():
        assert not lost_members(old("results.json")[command], result)


def test_a_history_opens_whole(old, tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    store.execute(old("history.sql"))
    assert [run["state"] for run in store.runs()] == ["finished"] * 2
    for run, command in zip(store.runs(), ("tune", "audit"), strict=True):
        stored, page = old("results.json")[command], tmp_path / f"{command}.html"
        assert store.run("report", run["run"], "--json").result() == stored
        text = store.run("report", run["run"], "--report", page).expect(OK).stdout
        recall = str(stored["current"]["recall"])[:4]
        for shown in (text, page.read_text()):
            assert stored["source"]["collection"] in shown
            assert recall in shown


def test_a_surface_replays_and_a_result_steers_it(old, tmp_path):
    surface, earlier, was = tmp_path / "s.csv", tmp_path / "r.json", old("results.json")["replay"]
    surface.write_text(old("surface.csv"))
    earlier.write_text(json.dumps(was))
    now = hnswtune("tune", "--replay", surface, "--strategy", "chat", "--json").result()
    assert not lost_members(was, now)
    for key in ("M", "efConstruction", "ef", "recall", "qps"):
        assert now["recommended"][key] == was["recommended"][key]
    steered = hnswtune("tune", "--replay", surface, "--earlier", earlier, "--json").result()
    assert steered["retuned"]["trials"] > 0


def test_the_configmap_and_the_metrics_keep_their_keys(old, namespace, source):
    name, was = published_name(source), old("configmap.json")
    (old_name,) = (key.removesuffix(".state") for key in was if key.endswith(".state"))
    data, metrics = releases.serve(releases.install(namespace, name), name)
    assert {key.replace(old_name, name) for key in was} <= data.keys()
    assert not lost_members(details(was, old_name), details(data, name))
    assert series(old("metrics.txt")) <= series(metrics)


def test_a_new_operator_takes_over_the_configmap_without_tuning_again(old, namespace):
    was = old("configmap.json")
    (name,) = (key.removesuffix(".state") for key in was if key.endswith(".state"))
    release = releases.install(namespace, name)
    for key, value in was.items():
        set_key(release, key, value)
    with release.pod().started() as operator:
        # Its collection is not on this server, which the operator adds to what it took over.
        operator.wait_until(lambda: metric(operator, f'stale{{request="{name}"}}') == 1)
        operator.wait_until(lambda: release.recommendations() != was)
        assert metric(operator, f'ef{{request="{name}"}}') == int(was[f"{name}.ef"])
    data = release.recommendations()
    assert {key: data[key] for key in was if not key.endswith(".json")}.items() <= was.items()
    before, after = details(was, name), details(data, name)
    assert not lost_members(before, after)
    for member in ("current", "recommended", "request_hash", "signals"):
        assert after[member] == before[member]
    assert "Tuning" not in (reason for _, reason, _ in events(release))


def test_chart_values_keep_their_effect(old):
    def lines(manifests):
        return {line for line in manifests.splitlines() if not re.search("version|chart|#", line)}

    assert not lines(old("manifests.yaml")) - lines(releases.rendered(CHART))
