"""What the binary says without a server."""

import socket
import subprocess

import pytest

from support.binary import BAD_INPUT, BINARY, OK, ROOT, UNAVAILABLE, hnswtune
from support.usage import flags_of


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
    ("command", "used", "ignored"),
    [
        ("audit", "ef ef-range report history queries", "fresh limit m-range trial-uri data"),
        ("tune", "fresh save-index report trial-uri", "limit output listen"),
        ("sweep", "output data budget quiet", "save-index report json history strategy"),
        ("check", "filter trial-uri json", "report batch queries quiet"),
        ("clean", "database scratch-database json", "report metrics-url collection"),
        ("history", "limit history database json", "fresh report history-keep uri"),
        ("report", "report history json", "limit fresh uri"),
        ("operator", "listen min-recall history", "name remove limit collection"),
        ("annotate", "name remove database uri", "min-recall report trial-uri"),
    ],
)
def test_help_lists_only_what_the_command_uses(command, used, ignored):
    listed = {flag.removeprefix("--") for flag in flags_of(command)}
    assert listed >= set(used.split())
    assert not listed & set(ignored.split())


def test_annotate_lists_the_keys_of_a_request():
    assert "\n  min-recall=SHARE " in hnswtune("annotate", "--help").expect(OK).stdout


def test_a_command_accepts_the_flags_that_it_ignores():
    outcome = hnswtune("history", "--fresh", "--save-index", "x", "--m-range", "4-8").expect(OK)
    assert (outcome.stdout, outcome.stderr) == ("No run is stored.\n", "")


@pytest.mark.parametrize(
    ("name", "sample"),
    [("cli.md", "| `--min-recall SHARE` |"), ("architecture.md", "Tuning --> Ready")],
)
def test_the_manual_has_todays_commands_options_and_phases(name, sample, tmp_path):
    page, fresh = ROOT / "docs" / name, tmp_path / name
    subprocess.run([BINARY.parent / "packaging" / "fill-template", page, fresh], check=True)
    assert sample in fresh.read_text()
    assert page.read_text() == fresh.read_text(), "run: cmake --build build --target update-docs"


@pytest.mark.parametrize(
    ("args", "hint"),
    [
        ("tnue c", "did you mean tune?"),
        ("hlep", "did you mean help?"),
        ("version", "did you mean --version?"),
        ("--verison", "did you mean --version?"),
        ("tune -help", "did you mean --help?"),
        ("tune c --recall 0.9", "did you mean --min-recall?"),
        ("tune c --min_recall=0.9", "did you mean --min-recall?"),
        ("--url x audit c", "did you mean --uri?"),
        ("sweep c --outptu x", "did you mean --output?"),
        ("audit c --outptu x", "`hnswtune audit --help` lists the options"),
    ],
)
def test_a_mistyped_word_gets_a_suggestion_that_the_command_can_use(args, hint):
    assert hnswtune(*args.split()).expect_error(BAD_INPUT).stderr.endswith(f"hint: {hint}\n")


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


@pytest.mark.parametrize(
    ("args", "variable", "value"),
    [
        ("audit c", "DATA", "rows.npy"),
        ("sweep c", "SAVE_INDEX", "index"),
        ("clean", "MAXIMIZE", "recall"),
        ("annotate c k=5", "K", "7"),
    ],
)
def test_the_variable_of_another_command_is_ignored(dead_uri, args, variable, value):
    env = {"HNSWTUNE_URI": dead_uri, f"HNSWTUNE_{variable}": value}
    hnswtune(*args.split(), env=env).expect_error(UNAVAILABLE, "cannot reach")


def test_a_variable_does_not_hide_a_key_given_to_annotate_as_a_flag(dead_uri):
    env = {"HNSWTUNE_URI": dead_uri, "HNSWTUNE_K": "5"}
    hnswtune("annotate", "c", "min-recall=0.9", "--k", 7, env=env).expect_error(BAD_INPUT, "--k")


@pytest.mark.parametrize("command", ["audit", "tune"])
def test_server_away(dead_uri, command):
    outcome = hnswtune(command, "c", "--uri", dead_uri, "--token", "user:s3cret")
    outcome.expect_error(UNAVAILABLE, dead_uri.removeprefix("http://"))
    assert "s3cret" not in outcome.stderr
