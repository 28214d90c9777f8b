"""Faults in front of the real server, where it matters how Milvus takes a call that comes twice."""

import os

import pytest

from support.binary import ONE_BUILD, UNAVAILABLE, hnswtune
from support.gateway import Fault, Gateway, real_backend


def tune(source, *faults):
    with real_backend(os.environ["HNSWTUNE_URI"]) as backend, Gateway(backend, *faults) as gateway:
        small = (*ONE_BUILD, "--query-count", 200, "--json", "--quiet")
        outcome = hnswtune("tune", source.name, *small, "--uri", gateway.uri)
    assert gateway.struck == len(faults)
    return outcome


def test_a_run_outlives_the_lost_reply_of_every_call_that_may_be_repeated(sources, source):
    calls = ["CreateDatabase", "Query", "Flush", "GetQuerySegmentInfo", "Search scratch batch"]
    changes = ["CreateCollection", "CreateIndex", "LoadCollection", "DropCollection"]
    faults = [Fault("reset", call) for call in calls + [f"{name} scratch" for name in changes]]
    best = tune(source, *faults, Fault("rate-limit", "Insert scratch")).result()["recommended"]
    assert best["M"] == 12
    assert best["recall"] >= 0.95
    assert not sources.scratch_collections()


@pytest.mark.parametrize(
    ("kind", "words"), [("reset", "copying rows"), ("repeat", "were inserted")]
)
def test_a_doubtful_insert_ends_the_run_and_leaves_nothing(sources, source, kind, words):
    tune(source, Fault(kind, "Insert scratch")).expect_error(UNAVAILABLE, words)
    assert not sources.scratch_collections()
