"""The operator outlives its servers, and its work outlives it."""

import contextlib
import os
import re
import signal
import socket
import urllib.request
from collections import Counter
from pathlib import Path

from support.api_proxy import api_proxy
from support.binary import OK, TIMEOUT_S, UNAVAILABLE
from support.gateway import Gateway, parse_request, real_backend, spoil
from support.history import postgres_server
from support.kubernetes import api_server, free_port
from support.operator import (
    ENDED,
    QUICK_OPTIONS,
    condition,
    details,
    events,
    metric,
    published_name,
    set_key,
    wait_for,
    wait_for_log,
    wait_for_state,
)
from support.server import control
from support.vectors import clusters

RESULTS = "hnswtune-recommendations"
MIB = 1 << 20


def ask_and_see_answer(operator, release, name):
    """A refusal goes the whole way from the watch to the ConfigMap, and costs no job."""
    release.annotate(name, "k=0")
    wait_for_state(operator, release, name, "Failed")


def test_the_standby_of_a_killed_leader_finishes_its_job(namespace, install, sources, source):
    name = published_name(source)
    with postgres_server() as postgres:
        namespace.create_secret("pg", {"uri": postgres.location})
        history = {"postgresqlSecret": {"name": "pg"}}
        release = install({"options": QUICK_OPTIONS, "replicas": 2, "history": history})
        with release.pod().started() as leader:
            wait_for_log(leader, "Leading")
            with release.pod().started() as standby:
                release.annotate(name, "min-recall=0.9,m-range=12-13")
                leader.wait_until(sources.scratch_collections)
                assert metric(standby, "leader") == 0
                leader.process.kill()
                leader.process.wait()
                assert release.recommendations()[f"{name}.state"] == "Tuning"
                assert sources.scratch_collections()

                data = wait_for_state(standby, release, name, *ENDED)
                assert data[f"{name}.state"] == "Ready"
                assert source.recall(clusters(1000, seed=2), int(data[f"{name}.ef"])) >= 0.885
                assert not sources.scratch_collections()

                # SIGTERM in a job: it cleans up, leaves the request due, and frees the Lease.
                release.annotate(name, "min-recall=0.91,m-range=4-64,efc-range=8-1024")
                standby.wait_until(sources.scratch_collections)
                standby.process.send_signal(signal.SIGTERM)
                assert standby.process.wait(TIMEOUT_S) == OK
    after = release.recommendations()
    assert after[f"{name}.state"] == "Pending"
    assert after[f"{name}.recommended.M"] == data[f"{name}.recommended.M"]
    assert not sources.scratch_collections()
    assert not namespace.get("lease", "hnswtune")["spec"].get("holderIdentity")


def test_a_new_token_a_lost_lease_and_an_absent_api_server(install):
    release = install({"options": QUICK_OPTIONS})
    pod = release.pod()
    with pod.started() as operator:
        ask_and_see_answer(operator, release, "default.first")

        release.kubectl("delete", "serviceaccount", "hnswtune")
        release.kubectl("create", "serviceaccount", "hnswtune")
        wait_for_log(operator, "answered 401")
        wait_for_log(operator, "Lost the Lease")
        operator.wait_until(lambda: metric(operator, "leader") == 0)
        pod.renew_token()
        ask_and_see_answer(operator, release, "default.second")

        api_server("stop")
        try:
            wait_for_log(operator, "cannot reach")
            assert operator.get("/healthz") == "ok\n"
        finally:
            api_server("start")
        ask_and_see_answer(operator, release, "default.third")

        release.kubectl("delete", "configmap", RESULTS)
        operator.wait_until(lambda: release.kubectl("get", "cm", RESULTS, check=False).status == 0)
        wait_for_state(operator, release, "default.first", "Failed")
        assert pod.token_file.read_text().strip() not in operator.log()


def test_conflicts_expired_watches_and_throttling(install):
    release = install({"options": QUICK_OPTIONS})
    for number in range(3):  # so that version 1 has left the server's memory
        bodies = [
            {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": f"old-{number}-{i}"}}
            for i in range(50)
        ]
        release.kubectl(
            "create", "-f", "-", stdin={"apiVersion": "v1", "kind": "List", "items": bodies}
        )
    seen = Counter()

    def interfere(method, path):
        kind = "WATCH" if "watch=1" in path else method
        seen[kind] += 1
        if seen[kind] == 1:
            return None
        if seen[kind] == 2 and kind == "PATCH":
            set_key(release, "theirs", "kept")
        if seen[kind] == 2 and kind == "WATCH":
            return re.sub("resourceVersion=[0-9]+", "resourceVersion=1", path)
        return path

    with api_proxy(interfere) as proxy, release.pod().started("--kube-url", proxy.url) as operator:
        operator.wait_until(lambda: seen["WATCH"] >= 3)
        ask_and_see_answer(operator, release, "default.first")
        assert release.recommendations()["theirs"] == "kept"
        assert any(status == 409 for status, _ in proxy.answers)
        assert any(b'"code":410' in line for _, line in proxy.answers)
        operator.wait_until(lambda: events(release))


class SilentOnOne(Gateway):
    """Never describes the collection named in `silent`."""

    silent = None

    def handle(self, method, data, context):
        if (
            method == "DescribeCollection"
            and parse_request(method, data).collection_name == self.silent
        ):
            return spoil("time-out", b"", context)
        return super().handle(method, data, context)


def test_a_collection_that_is_never_described_holds_up_only_its_request(install, sources, source):
    other = sources.make(clusters(1500, seed=4))
    name, stuck = published_name(source), published_name(other)
    requests = {stuck: "min-recall=0.8", name: "min-recall=0.8"}
    release = install({"options": QUICK_OPTIONS | {"call-timeout": "30s"}, "requests": requests})
    with real_backend(os.environ["HNSWTUNE_URI"]) as milvus, SilentOnOne(milvus) as gateway:
        gateway.silent = other.name
        with release.pod().started("--uri", gateway.uri) as operator:
            data = wait_for_state(operator, release, name, *ENDED)
            assert (data[f"{name}.state"], data[f"{stuck}.state"]) == ("Ready", "Pending")
            waiting = condition(data, stuck, "Progressing")
            assert waiting["reason"] == "MilvusUnavailable"
            assert "its collection" in waiting["message"]
            assert other.name in operator.log()

            gateway.silent = None
            data = wait_for_state(operator, release, stuck, *ENDED)
            assert data[f"{stuck}.state"] == "Ready"


def test_slow_clients_keep_nobody_out(install):
    release, reports_port = install(), free_port()
    pod = release.pod()
    Path(pod.host_path("/var/lib/hnswtune/history.db")).touch()
    allowed_s = pod.container["livenessProbe"]["timeoutSeconds"]
    with (
        pod.started("--listen-reports", f"127.0.0.1:{reports_port}") as operator,
        contextlib.ExitStack() as clients,
    ):
        wait_for_log(operator, "Serving reports")
        pages = {int(operator.url.rpartition(":")[2]): "/healthz", reports_port: "/"}
        for more in 130, 200:  # the second lot takes them past what a server holds
            for port, path in pages.items():
                for _ in range(more):
                    client = socket.create_connection(("127.0.0.1", port), allowed_s)
                    clients.enter_context(client).sendall(b"GET /healthz HTTP/1.1\r\nHost: ")
                url = f"http://127.0.0.1:{port}{path}"
                with urllib.request.urlopen(url, timeout=allowed_s) as answer:
                    assert answer.status == 200


def test_a_full_configmap_and_an_absent_milvus(install, source):
    name = published_name(source)
    release = install({"options": QUICK_OPTIONS, "requests": {name: "min-recall=0.9"}})
    filler = "x" * (MIB - 10)
    set_key(release, "theirs", filler)
    with release.pod().started() as operator:
        operator.wait_until(lambda: metric(operator, "unpublished_requests") == 1)
        assert release.recommendations() == {"theirs": filler}
        assert ("Warning", "ConfigMapFull") in {event[:2] for event in events(release)}

        set_key(release, "theirs", filler[:-2500])
        data = wait_for_state(operator, release, name, *ENDED)
        assert details(data, name)["truncated"]
        assert int(data[f"{name}.ef"]) >= 10
        set_key(release, "theirs", None)
        wait_for(operator, release, lambda data: "recommended" in details(data, name))

        control("stop")
        try:
            wait_for_log(operator, "Reading collections failed")
            release.upgrade({"requests": {"default.later": "k=5"}})
            data = wait_for_state(operator, release, "default.later", "Pending")
            assert condition(data, "default.later", "Progressing")["reason"] == "MilvusUnavailable"
            # A property of the same name might be there, so nothing is removed yet.
            assert data[f"{name}.state"] == "Ready"
            other = install({"options": QUICK_OPTIONS}, "other")
            other.pod().once().expect(UNAVAILABLE)
        finally:
            control("start")
        wait_for(operator, release, lambda data: f"{name}.state" not in data)
        data = wait_for_state(operator, release, "default.later", "Failed")
        assert "later" in condition(data, "default.later", "Ready")["message"]
