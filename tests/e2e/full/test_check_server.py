"""scripts/check-server, as a user runs it."""

import os
import re
import subprocess

from populate import connect
from support.binary import ROOT, TIMEOUT_S
from support.server import all_collections


def check_server(env):
    command = [ROOT / "scripts" / "check-server"]
    env = {name: value for name, value in env.items() if name != "PYTEST_ADDOPTS"}
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=TIMEOUT_S)


def test_it_has_no_default_address():
    done = check_server(os.environ | {"HNSWTUNE_URI": ""})
    assert done.returncode == 2
    assert "set HNSWTUNE_URI" in done.stderr


def test_it_says_what_passed_and_leaves_the_server_as_it_was(sources):
    before = set(connect().list_databases()), all_collections()
    done = check_server(os.environ | {"HNSWTUNE_SCRATCH_DATABASE": "elsewhere", "HNSWTUNE_K": "3"})
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(re.findall(r"^passed ", done.stdout, re.M)) == 5
    assert re.search(r"^skipped .*: this server has no HNSW_SQ$", done.stdout, re.M)
    assert (set(connect().list_databases()), all_collections()) == before
