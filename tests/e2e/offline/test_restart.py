"""A restart of the real server, which is this test's own so that no other is disturbed."""

import subprocess

import pytest

from support.binary import ROOT


def test_a_tune_outlives_a_restart_during_its_build(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}/tests/e2e")
    command = [ROOT / "scripts/with-milvus", "--full", "python", "-m", "support.restart_mid_build"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    if done.stderr.startswith("with-milvus: Milvus 2.3.5"):
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
