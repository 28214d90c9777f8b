"""A server that wants a password."""

import base64
import os

import pytest

from populate import connect
from support.binary import OK, ONE_BUILD, UNAVAILABLE, hnswtune
from support.privileges import once_granted

NO_TOKEN = {"HNSWTUNE_TOKEN": None}
PASSWORD = "c0rrect-h0rse"


def assert_hidden(token, outcome):
    for secret in (token.partition(":")[2], base64.b64encode(token.encode()).decode()):
        assert secret not in outcome.stdout + outcome.stderr


@pytest.fixture(scope="module")
def token(source):
    """An administrator whose password, unlike root's, is no word that the output has anyway."""
    connect().create_user("tuner", PASSWORD)
    connect().grant_role("tuner", "admin")
    once_granted(source.name, env={"HNSWTUNE_TOKEN": f"tuner:{PASSWORD}"})
    return f"tuner:{PASSWORD}"


@pytest.mark.parametrize("way", ["flag", "variable", "file"])
def test_audit_with_a_token(source, token, tmp_path, way):
    (tmp_path / "token").write_text(token + "\n")
    options, env = {
        "flag": (["--token", token], NO_TOKEN),
        "variable": ([], {"HNSWTUNE_TOKEN": token}),
        "file": (["--token-file", tmp_path / "token"], NO_TOKEN),
    }[way]
    outcome = hnswtune("audit", source.name, "--query-count", 200, *options, env=env).expect(OK)
    assert_hidden(token, outcome)


def test_tune_with_a_token(sources, source, token):
    outcome = hnswtune("tune", source.name, *ONE_BUILD, "--json", env={"HNSWTUNE_TOKEN": token})
    assert outcome.result()["recommended"]["recall"] >= 0.95
    assert_hidden(token, outcome)
    assert not sources.scratch_collections()


def test_no_token(source):
    hnswtune("audit", source.name, env=NO_TOKEN).expect_error(UNAVAILABLE)


def test_wrong_password(source):
    token = os.environ["HNSWTUNE_TOKEN"] + "-mistyped"
    outcome = hnswtune("audit", source.name, env={"HNSWTUNE_TOKEN": token})
    assert_hidden(token, outcome.expect_error(UNAVAILABLE))


def test_missing_privilege_is_named(source):
    connect().create_user("visitor", PASSWORD)
    outcome = hnswtune("audit", source.name, env={"HNSWTUNE_TOKEN": f"visitor:{PASSWORD}"})
    outcome.expect_error(UNAVAILABLE, "privilege")
