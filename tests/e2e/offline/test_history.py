"""The history, on SQLite and PostgreSQL alike. No run here reaches a Milvus."""

import contextlib
import os
import signal
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from populate import wait_until
from support.binary import BAD_INPUT, INTERRUPTED, OK, UNAVAILABLE, finish, hnswtune, started
from support.fake_milvus import TUNE, FakeMilvus
from support.history import SqliteStore, postgres_server

VERSION_1 = (Path(__file__).parents[2] / "data" / "history-v1.sql").read_text()
FOR_EVER = ("--history-keep", "100000d")


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, tmp_path):
    if request.param == "sqlite":
        return SqliteStore(str(tmp_path / "history.db"))
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def absent():
    """The options of a run that fails at once."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield (
            "--uri",
            f"http://127.0.0.1:{closed.getsockname()[1]}",
            "--retry-for",
            "1ms",
            "--quiet",
        )


@contextlib.contextmanager
def waiting_audit(store):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"http://127.0.0.1:{silent.getsockname()[1]}"
        silent.settimeout(120)
        with (
            started("audit", "docs", "--uri", uri, "--history", store.location) as process,
            silent.accept()[0],
        ):
            yield process


def test_failure_is_stored(store, absent):
    cause = store.run("audit", "docs", *absent).expect(UNAVAILABLE).stderr
    [run] = store.runs()
    assert (run["command"], run["collection"], run["state"]) == ("audit", "docs", "failed")
    assert run["error"] in cause
    assert run["error"] in store.run("report", run["run"][:4]).expect(OK).stdout
    assert store.runs("other") == store.runs("docs", "--database", "other") == []


def test_running_then_killed(store):
    with waiting_audit(store):
        assert store.runs()[0]["state"] == "running"
    wait_until(lambda: store.runs()[0]["state"] == "killed", "the kill to show")


def test_interruption_is_stored_after_a_restart_of_the_server(store):
    with waiting_audit(store) as process:
        if not isinstance(store, SqliteStore):
            store.control("restart")
        process.send_signal(signal.SIGINT)
        finish(process).expect(INTERRUPTED)
    assert store.runs()[0]["state"] == "interrupted"


def test_a_session_that_stalls_and_wakes_after_the_run_changes_nothing(postgres):
    store = postgres.new_database()

    def sessions():
        query = "SELECT pid FROM pg_stat_activity WHERE application_name = 'hnswtune'"
        query += " AND datname = current_database()"
        return [int(pid) for pid in store.client("psql", "-XAtc", query).split()]

    class Stalling(FakeMilvus):
        def GetVersion(self, request):  # the run is stored by now, and has more to write
            [session] = sessions()
            os.kill(session, signal.SIGSTOP)
            waking.callback(os.kill, session, signal.SIGCONT)
            return super().GetVersion(request)

    with contextlib.ExitStack() as waking:
        Stalling().run(*TUNE, "--fresh", "--history", store.location).expect(OK)
        before = store.dump()
        assert sessions()
    wait_until(lambda: not sessions(), "the stalled session to end")
    assert store.runs()[0]["state"] == "finished"
    assert store.dump() == before


def test_processes_share_a_new_database(store, absent):
    with contextlib.ExitStack() as stack:
        command = ("audit", "docs", *absent, "--history", store.location)
        for process in [stack.enter_context(started(*command)) for _ in range(6)]:
            finish(process).expect(UNAVAILABLE)
    assert [run["state"] for run in store.runs()] == ["failed"] * 6


def test_text_stays_text(store):
    name = 'it\'s $1; "--" é.npy'
    store.run("tune", "--data", name, "--metric", "L2").expect(BAD_INPUT)
    assert store.runs()[0]["file"] == name
    store.run("report", "%").expect_error(BAD_INPUT, "no run has")


def test_version_1_opens_whole(store):
    store.execute(VERSION_1)
    assert [(run["run"], run["state"]) for run in store.runs()] == [
        ("c300000000000000", "finished"),
        ("b200000000000000", "finished"),
        ("a120000000000000", "finished"),
        ("a110000000000000", "killed"),
    ]
    assert [run["request"] for run in store.runs("--limit", "1")] == ["default.docs"]
    assert "rebuild: M=12 efConstruction=48 ef=40" in store.run("history").expect(OK).stdout
    assert store.run("report", "--json").result()["current"]["recall"] == 0.71
    assert "Rebuild with M=12" in store.run("report", "b").expect(OK).stdout
    store.run("report", "a1").expect_error(BAD_INPUT, "both")
    measured, pruned = store.run("report", "a11", "--json").result()["trials"]
    assert (measured["M"], measured["ef"], measured["recall"]) == (12, 40, 0.9612)
    assert (measured["ranking_qps"], measured["build_s_source"]) == (8100.5, "metrics")
    assert (pruned["state"], pruned["broken"]) == ("pruned", "max-index-size")
    assert "0.9612" in store.run("report", "a11").expect(OK).stdout


def test_expiry_spares_the_latest_finished_tune(store, absent):
    store.execute(VERSION_1)
    store.run("audit", "other", *absent, *FOR_EVER).expect(UNAVAILABLE)
    assert len(store.runs("docs")) == 4
    store.run("audit", "other", *absent).expect(UNAVAILABLE)
    assert [run["run"] for run in store.runs("docs")] == ["b200000000000000"]
    assert len(store.runs("other")) == 2
    assert "a110000000000000" not in store.dump()


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (VERSION_1 + "UPDATE hnswtune_schema SET version = 999;", "newer hnswtune"),
        ("CREATE TABLE orders (id INTEGER);", "another program"),
    ],
    ids=["newer", "foreign"],
)
def test_refused_untouched(store, absent, script, cause):
    store.execute(script)
    before = store.dump()
    store.run("tune", "docs", *absent).expect_error(BAD_INPUT, "--history", cause)
    store.run("history").expect_error(BAD_INPUT, cause)
    assert store.dump() == before


def test_wrong_file(tmp_path, absent):
    notes = tmp_path / "notes.txt"
    notes.write_text("Not a database.\n" * 100)
    for path in notes, tmp_path, tmp_path / "missing" / "history.db":
        hnswtune("audit", "docs", *absent, "--history", path).expect_error(BAD_INPUT, path)
    hnswtune("history", "--history", tmp_path / "new.db").expect_error(BAD_INPUT, "new.db")
    assert list(tmp_path.iterdir()) == [notes]
    assert notes.read_text() == "Not a database.\n" * 100


def test_password_is_never_shown(postgres, absent):
    store = postgres.new_database()
    password = urlsplit(store.location).password
    wrong = [store.location.replace(password, x) for x in ("s3cret", "a@s3cret", "s3cret%zz")]
    for location in [*wrong, wrong[0].replace("ql://", "ql:/"), "password=s3cret"]:
        outcome = hnswtune("audit", "docs", *absent, "--history", location)
        assert "s3cret" not in outcome.expect_error(BAD_INPUT, "--history").stderr
    with waiting_audit(store) as process:
        assert password not in Path(f"/proc/{process.pid}/cmdline").read_text()
    assert password not in store.dump()


def test_server_away_does_not_stop_a_run(postgres, absent):
    postgres.control("stop")
    try:
        postgres.run("audit", "docs", *absent).expect_error(UNAVAILABLE, "Milvus")
        postgres.run("history").expect_error(UNAVAILABLE, "PostgreSQL")
    finally:
        postgres.control("start")


def test_default_file(tmp_path, absent):
    home = {"HOME": str(tmp_path), "XDG_STATE_HOME": None}
    surface = Path(__file__).parents[3] / "bench" / "surfaces" / "sift.csv"
    hnswtune("tune", "--replay", surface, env=home).expect(OK)
    hnswtune("audit", "docs", *absent, "--history", "none", env=home).expect(UNAVAILABLE)
    assert hnswtune("history", env=home).expect(OK).stdout == "No run is stored.\n"
    hnswtune("report", env=home).expect_error(BAD_INPUT, "no run")
    assert not list(tmp_path.iterdir())
    hnswtune("audit", "docs", *absent, env=home).expect(UNAVAILABLE)
    assert len(SqliteStore(str(tmp_path / ".local/state/hnswtune/history.db")).runs()) == 1
