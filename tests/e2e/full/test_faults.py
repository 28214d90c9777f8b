"""Faults in front of the real server, where it matters how Milvus takes a call that comes twice."""

import os
import re

import pytest
from pymilvus.grpc_gen.milvus_pb2 import GetMetricsResponse

from support.binary import ONE_BUILD, UNAVAILABLE, hnswtune
from support.gateway import Fault, Gateway, real_backend

SMALL = (*ONE_BUILD, "--query-count", 200, "--json", "--quiet")


def tune(source, *faults):
    with real_backend(os.environ["HNSWTUNE_URI"]) as backend, Gateway(backend, *faults) as gateway:
        outcome = hnswtune("tune", source.name, *SMALL, "--uri", gateway.uri)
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


def test_the_real_report_of_memory_is_understood(sources, source):
    """The server's own reply, but for the memory that it says it has."""

    def shrunk(method, data, metadata):
        reply = backend(method, data, metadata)
        if method != "GetMetrics":
            return reply
        report = GetMetricsResponse.FromString(reply)
        report.response = re.sub(r'"memory":\d+', '"memory":1000000', report.response)
        return report.SerializeToString()

    with real_backend(os.environ["HNSWTUNE_URI"]) as backend, Gateway(shrunk) as gateway:
        outcome = hnswtune("tune", source.name, *SMALL, "--uri", gateway.uri)
    outcome.expect_error(UNAVAILABLE, "85% full")
    assert not sources.scratch_collections()
