"""Under ulimit, a run ends or says that memory ran out. The sanitizers cannot run under one."""

import subprocess

import pytest

from support.binary import BINARY, ONE_BUILD, hnswtune

OUT_OF_MEMORY = 1


def limited(limit, *args):
    command = ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh", BINARY, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def audit(source):
    quick = ("--query-count=100", "--min-recall=0.5", "--timing=50ms", "--history=none", "--quiet")
    return "audit", source.name, *quick


def test_a_command_that_needs_little_ends():
    assert limited("-v 150000", "--version").returncode == 0


@pytest.mark.parametrize("limit", ["-v 120000", "-v 200000", "-v 240000", "-d 100000"])
def test_too_little_is_said(source, limit):
    outcome = limited(limit, *audit(source))
    assert outcome.returncode == OUT_OF_MEMORY
    cause, hint = outcome.stderr.splitlines()
    assert cause == "hnswtune: out of memory"
    assert "ulimit" in hint


def test_near_the_edge_it_ends_either_way(sources, source):
    outcome = limited("-v 300000", "tune", *audit(source)[1:], *ONE_BUILD)
    hnswtune("clean").expect(0)
    assert outcome.returncode == 0 or "out of memory" in outcome.stderr, outcome.stderr
    assert not sources.scratch_collections()


def test_enough_will_do(source):
    outcome = limited("-v 1000000", *audit(source))
    assert outcome.returncode == 0, outcome.stderr
