"""What the binary says without a server."""

import socket

import pytest

from support.binary import BAD_INPUT, OK, UNAVAILABLE, hnswtune


@pytest.fixture
def dead_uri():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


def test_help_goes_to_standard_output():
    overview = hnswtune("--help").expect(OK).stdout
    assert "audit" in overview
    assert "tune" in overview
    assert "--min-recall" in hnswtune("tune", "--help").expect(OK).stdout


@pytest.mark.parametrize(
    ("args", "word"),
    [
        ("frobnicate", "frobnicate"),
        ("audit", "collection"),
        ("tune c --min-recal 0.9", "min-recal"),
        ("tune c --min-recall=95", "min-recall"),
        ("tune c --min-recall nan", "min-recall"),
        ("tune c --min-recall", "min-recall"),
        ("tune c --min-qps -1", "min-qps"),
        ("tune c --k 0", "k"),
        ("tune c --budget soon", "budget"),
        ("tune c --m-range 64-4", "m-range"),
        ("tune c --efc-range 8-65537", "efc-range"),
        ("tune c --ef-range 10-65537", "ef-range"),
        ("audit c --ef 65537", "ef"),
        ("audit c --ef 5 --k 10", "ef"),
        ("audit c --token-file absent.token", "absent.token"),
    ],
)
def test_bad_usage_is_found_before_connecting(dead_uri, args, word):
    hnswtune(*args.split(), env={"HNSWTUNE_URI": dead_uri}).expect_error(BAD_INPUT, word)


def test_a_variable_is_checked_like_its_flag_and_yields_to_it(dead_uri):
    env = {"HNSWTUNE_URI": dead_uri, "HNSWTUNE_MIN_RECALL": "95"}
    hnswtune("audit", "c", env=env).expect_error(BAD_INPUT, "95")
    env = {"HNSWTUNE_URI": dead_uri.replace("127.0.0.1", "localhost")}
    hnswtune("audit", "c", "--uri", dead_uri, env=env).expect_error(UNAVAILABLE, "127.0.0.1")


@pytest.mark.parametrize("command", ["audit", "tune"])
def test_server_away(dead_uri, command):
    outcome = hnswtune(command, "c", "--uri", dead_uri, "--token", "user:s3cret")
    outcome.expect_error(UNAVAILABLE, dead_uri.removeprefix("http://"))
    assert "s3cret" not in outcome.stderr
