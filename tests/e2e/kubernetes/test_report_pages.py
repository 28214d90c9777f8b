"""The report pages that an operator serves."""

import contextlib
import http.client
import re

import pytest

from support.binary import BAD_INPUT, OK
from support.history import SqliteStore, postgres_server
from support.kubernetes import free_port
from support.operator import ENDED, QUICK_OPTIONS, published_name, wait_for_log, wait_for_state


def fetch(port, path, method="GET"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=300)) as client:
        client.request(method, path)
        answer = client.getresponse()
        return answer.status, answer.headers, answer.read().decode()


def links(port):
    status, _, page = fetch(port, "/")
    assert status == 200
    return re.findall(r'href="\.([^"]*)"', page)


@contextlib.contextmanager
def serving(release, store):
    port = free_port()
    flags = ("--listen-reports", f"127.0.0.1:{port}", "--history", store.location)
    with release.pod().started(*flags) as operator:
        wait_for_log(operator, "Serving reports")
        yield operator, port


def add_run(store, number, request, command="tune", state="finished"):
    result = f'{{"command": "{command}", "status": "infeasible", "reason": "reason {number}"}}'
    store.execute(
        f"INSERT INTO hnswtune_runs VALUES ('{number:016}', '{command}', '{request}', 'default', "
        f"'docs', '', '', '', '{state}', '', {number}, {number}, '{result}')"
    )


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, tmp_path):
    """An empty history."""
    if request.param == "sqlite":
        (tmp_path / "history.db").touch()
        yield SqliteStore(str(tmp_path / "history.db"))
    else:
        with postgres_server() as server:
            yield server


def test_a_request_gets_the_page_that_the_command_writes(install, source, tmp_path):
    name, store = published_name(source), SqliteStore(str(tmp_path / "history.db"))
    release = install({"options": QUICK_OPTIONS})
    with serving(release, store) as (operator, port):
        release.annotate(name, "min-recall=0.9")
        wait_for_state(operator, release, name, *ENDED)
        assert f"/tune/{name}" in links(port)
        status, headers, page = fetch(port, f"/tune/{name}")
        tuned = next(run for run in store.runs() if run["request"] == name)
        store.run("report", tuned["run"], "--report", tmp_path / "page.html").expect(OK)
        assert (status, page) == (200, (tmp_path / "page.html").read_text())
        assert headers["Content-Type"] == "text/html; charset=utf-8"
        policy = re.search(r"content=\"(default-src 'none';[^\"]*)", page)[1]
        assert headers["Content-Security-Policy"] == f"{policy}; frame-ancestors 'none'"

        metrics_port = int(operator.url.rpartition(":")[2])
        assert fetch(metrics_port, f"/tune/{name}")[0] == fetch(port, "/metrics")[0] == 404


def test_only_the_latest_finished_runs_of_requests_are_served(install, store):
    assert store.runs() == []
    with serving(install(), store) as (operator, port):
        assert links(port) == []
        add_run(store, 1, "default.b")
        add_run(store, 2, "default.b")
        add_run(store, 3, "default.b", state="failed")
        add_run(store, 4, "default.b", command="audit")
        add_run(store, 5, "default.a")
        add_run(store, 6, "")  # from the command line
        assert links(port) == ["/tune/default.a", "/audit/default.b", "/tune/default.b"]
        assert "reason 2" in fetch(port, "/tune/default.b")[2]
        assert "reason 4" in fetch(port, "/audit/default.b")[2]
        for path in "/tune/", "/tune", "/audit/default.a", "/tune/default", "/tune/%ff", "/x":
            assert fetch(port, path)[0] == 404, path
        assert fetch(port, "/", "POST")[0] == 405

        add_run(store, 7, '"><i>&')
        index = fetch(port, "/")[2]
        assert "<h2>&quot;&gt;&lt;i&gt;&amp;</h2>" in index
        assert "<i>" not in index

        store.execute("UPDATE hnswtune_schema SET version = 999")
        status, _, words = fetch(port, "/")
        assert (status, "999" in words) == (503, False)
        wait_for_log(operator, "version 999")
        assert operator.get("/healthz") == "ok\n"


def test_reports_need_a_history_and_an_address(install):
    pod = install().pod()
    no_history = pod.once("--listen-reports", f"127.0.0.1:{free_port()}", "--history", "none")
    assert "--history none" in no_history.expect(BAD_INPUT).stderr
    no_address = pod.once("--listen-reports", "9465").expect(BAD_INPUT)
    assert '--listen-reports: "9465" is no address' in no_address.stderr
