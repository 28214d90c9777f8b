"""Keeps all of the operator's threads busy at once, for `scripts/test threads` to find races."""

import contextlib
import signal
import urllib.error
import urllib.request

from support.binary import OK, TIMEOUT_S
from support.kubernetes import free_port
from support.operator import QUICK_OPTIONS, metric, published_name, wait_for_log


def test_a_request_is_tuned_polled_and_audited_while_both_ports_are_read(install, source):
    name, port = published_name(source), free_port()
    release = install({"options": QUICK_OPTIONS})
    flags = ("--audit-interval=1ms", f"--listen-reports=127.0.0.1:{port}")
    with release.pod().started(*flags) as operator:

        def audited():
            audits = metric(operator, 'audits_total{outcome="reused"}')
            # The index is unavailable until the first job has created the history.
            with (
                contextlib.suppress(urllib.error.HTTPError),
                urllib.request.urlopen(f"http://127.0.0.1:{port}/", timeout=TIMEOUT_S) as index,
            ):
                return audits and f"/audit/{name}" in index.read().decode()

        wait_for_log(operator, "Leading")
        release.annotate(name, "min-recall=0.9,concurrency=2")
        operator.wait_until(audited)  # no audit starts until the drift poller has answered
        assert release.recommendations()[f"{name}.state"] == "Ready"
        operator.process.send_signal(signal.SIGTERM)
        assert operator.process.wait(TIMEOUT_S) == OK
