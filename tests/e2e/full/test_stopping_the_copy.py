"""However a copy ends, no scratch collection is dropped while the real Milvus is flushing it."""

import itertools
import os
import signal
import sys
import threading

import pytest

from support.binary import BINARY, INTERRUPTED, ONE_BUILD, ROOT, UNAVAILABLE, finish, started
from support.gateway import Gateway, pack_reply, parse_request, real_backend
from support.vectors import clusters, save_npy

sys.path.append(str(ROOT / "bench"))

from pymilvus.grpc_gen import milvus_pb2

import stops


class FlushWatcher:
    """Holds the first Flush until `release`, and asks Milvus about it when its collection goes."""

    def __init__(self, backend):
        self.backend, self.first = backend, threading.Lock()
        self.held, self.release, self.sent = (threading.Event() for _ in range(3))
        self.name, self.state_request, self.flushed_at_drop = None, None, None
        self.refuse_polls = False

    def __call__(self, method, data, metadata):
        request = parse_request(method, data)
        if method == "Flush" and self.first.acquire(blocking=False):
            return self.hold(request, metadata)
        if method == "GetFlushState" and self.refuse_polls:
            return pack_reply(method, {"code": 65535, "error_code": 1, "reason": "no"})
        if method == "DropCollection" and request.collection_name == self.name:
            self.flushed_at_drop = self.sent.is_set() and self.is_flushed(metadata)
        return self.backend(method, data, metadata)

    def hold(self, request, metadata):
        [self.name] = request.collection_names
        self.held.set()
        self.release.wait(60)
        reply = self.backend("Flush", request.SerializeToString(), metadata)
        segments = milvus_pb2.FlushResponse.FromString(reply).coll_segIDs[self.name].data
        self.state_request = milvus_pb2.GetFlushStateRequest(
            db_name=request.db_name, collection_name=self.name, segmentIDs=segments
        )
        self.sent.set()
        return reply

    def is_flushed(self, metadata):
        reply = self.backend("GetFlushState", self.state_request.SerializeToString(), metadata)
        return milvus_pb2.GetFlushStateResponse.FromString(reply).flushed


@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL and clean", "error"])
def test_the_drop_waits_for_the_flush(sources, tmp_path, ending):
    tune = ("tune", "--data", save_npy(tmp_path, clusters(10000, seed=4)), "--metric=L2")
    with real_backend(os.environ["HNSWTUNE_URI"]) as backend:
        watcher = FlushWatcher(backend)
        with (
            Gateway(watcher) as gateway,
            started(*tune, *ONE_BUILD, "--query-count=50", "--uri", gateway.uri) as process,
        ):
            assert watcher.held.wait(120)
            if ending == "error":
                watcher.refuse_polls = True
            else:
                process.send_signal(signal.SIGINT if ending == "SIGINT" else signal.SIGKILL)
            watcher.release.set()
            outcome = finish(process)
            if ending == "SIGKILL and clean":
                with started("clean", "--uri", gateway.uri) as cleaning:
                    finish(cleaning).expect(0)
            else:
                outcome.expect(INTERRUPTED if ending == "SIGINT" else UNAVAILABLE)
    assert watcher.flushed_at_drop is True
    assert not sources.scratch_collections()


def test_stops_at_random_moments(sources, tmp_path):
    """Each is checked as it is made."""
    made = (stop.kind for stop in stops.stops(BINARY, tmp_path, seed=1) if stop.in_copy)
    assert list(itertools.islice(made, 4)) == ["SIGINT", "budget"] * 2
    assert not sources.scratch_collections()
