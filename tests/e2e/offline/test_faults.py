"""Fails the calls of a run in turn, in front of the fake.

Each call gets one kind of fault once, and another from then on. FAULT_ROUNDS=9 gives every call
every kind, and FAULT_ROUNDS=3-4 only the third and fourth ninth of that.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.binary import OK, UNAVAILABLE
from support.fake_milvus import AUDIT, TUNE, FakeMilvus
from support.gateway import Fault

PASSING = ("unavailable", "rate-limit", "time-out", "reset")
KINDS = (*PASSING, "error", "cut", "malformed", "empty", "oversized")
FIRST, _, LAST = os.environ.get("FAULT_ROUNDS", "1").rpartition("-")
ROUNDS = range(int(FIRST or 1), int(LAST) + 1)
COMMANDS = {"audit": AUDIT, "tune": TUNE}
# The calls that a drop needs; it waits for a flush that may be running.
DROPPING = (
    "DescribeCollection scratch",
    "DropCollection scratch",
    "Flush",
    "GetFlushState scratch",
)
CALL_TIMEOUT_S = 3


def run(command, fault=None):
    fake = FakeMilvus()
    waits = ["--retry-for", "200ms"]
    if fault and fault.kind == "time-out":
        waits += ["--call-timeout", f"{CALL_TIMEOUT_S}s"]
    return fake, fake.run(*COMMANDS[command], *waits, fault=fault)


def answer(result):
    """All that does not depend on the clock."""
    best = result.get("recommended", {})
    return (
        [result[key] for key in ("status", "stopped", "source")],
        [result["current"][key] for key in ("recall", "ef_for_target")],
        [best.get(key) for key in ("M", "efConstruction", "ef", "recall", "index_bytes")],
    )


@pytest.fixture(scope="module", params=COMMANDS)
def clean(request):
    """The command, its answer without faults, and the first and a later use of each call."""
    fake, outcome = run(request.param)
    places = []
    for call, uses in sorted(fake.gateway.calls.items()):
        later = min(uses, 4) if call.startswith("Search") else uses  # timing varies their number
        places += [(call, nth) for nth in sorted({1, later})]
    return request.param, answer(outcome.result()), places


def must_recover(fault):
    if fault.call == "GetMetrics":
        return True
    if fault.lasting or (fault.call, fault.kind) == ("GetVersion", "time-out"):
        return False
    return fault.kind in (["rate-limit"] if fault.call.startswith("Insert") else PASSING)


def check(command, expected, fault):
    fake, outcome = run(command, fault)
    assert fake.gateway.struck
    assert "Sanitizer" not in outcome.stderr, outcome.stderr
    if outcome.status == OK or must_recover(fault):
        assert answer(outcome.result()) == expected
    else:
        *_, cause, hint = outcome.expect(UNAVAILABLE).stderr.splitlines()
        assert cause.startswith("hnswtune: "), outcome.stderr
        assert hint.startswith("hint: "), outcome.stderr
        assert outcome.stdout == ""
    if fake.scratch():
        assert fault.lasting, outcome.stderr
        assert fault.call in DROPPING, outcome.stderr
        assert "scratch data is left" in outcome.stderr
    for copy in fake.dropped:
        assert len(set(copy.keys)) == len(copy.keys)


@pytest.mark.parametrize("turn", ROUNDS)
@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from-then-on"])
def test_a_run_recovers_with_the_same_answer_or_ends_clearly(clean, lasting, turn):
    command, expected, places = clean
    faults = [
        Fault(KINDS[(number + turn + 4 * lasting) % len(KINDS)], call, nth, lasting)
        for number, (call, nth) in enumerate(places)
    ]
    with ThreadPoolExecutor(3) as pool:
        runs = [(fault, pool.submit(check, command, expected, fault)) for fault in faults]
    failures = [f"{fault}: {done.exception()!r}" for fault, done in runs if done.exception()]
    assert not failures, "\n".join(failures)


def test_an_empty_reply_does_not_pass_for_the_last_page():
    class Blank(FakeMilvus):
        def __call__(self, method, data, metadata):
            return b"" if b"id >= " in data else super().__call__(method, data, metadata)

    Blank().run(*AUDIT).expect_error(UNAVAILABLE, "Query is empty")


@pytest.mark.parametrize("call", ["Flush", "DescribeIndex scratch", "GetLoadingProgress scratch"])
def test_a_lost_reply_during_long_work_costs_only_the_call_timeout(call):
    fake, outcome = run("tune", Fault("time-out", call))
    assert fake.gateway.struck
    assert outcome.result()["recommended"]["M"] == 12


def test_an_insert_of_unknown_outcome_is_not_repeated():
    fake, outcome = run("tune", Fault("reset", "Insert scratch"))
    outcome.expect_error(UNAVAILABLE, "copying rows")
    assert max(len(copy.keys) for copy in fake.dropped) == 2200
    assert not fake.scratch()


def test_an_insert_that_a_gateway_repeats_is_noticed():
    fake, outcome = run("tune", Fault("repeat", "Insert scratch", nth=2))
    outcome.expect_error(UNAVAILABLE, "holds 4400 rows after 2200")
    assert not fake.scratch()


def test_waiting_is_not_counted_as_latency():
    """No attempt that succeeds can last as long as the time-out that every request here loses."""

    class Alternating(Fault):
        def strikes(self, call, nth):
            return call == self.call and nth % 2 == 1

    fake, outcome = run("audit", Alternating("time-out", "Search batch"))
    curve = outcome.result()["current"]["curve"]
    assert fake.gateway.struck >= len(curve)
    assert min(point["ranking_qps"] for point in curve) > 100 / CALL_TIMEOUT_S
