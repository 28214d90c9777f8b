"""Flushes and compactions that last as long as a test wants, which takes the fake."""

import contextlib
import signal
import threading
import time

import numpy as np
import pytest
from pymilvus.grpc_gen import common_pb2 as common

from populate import wait_until
from support.binary import INTERRUPTED, ONE_BUILD, UNAVAILABLE, finish, hnswtune, started
from support.fake_milvus import SMALL, TUNE, FakeMilvus
from support.gateway import Fault, Gateway
from support.vectors import save_npy

COMPACTION = "hnswtune-compaction"


class SlowMilvus(FakeMilvus):
    """Its work runs until `done` is set, and it notes what is dropped before that."""

    def __init__(self):
        super().__init__()
        self.done, self.polls, self.dropped_early = False, 0, []

    def ListDatabases(self, _):
        return {"db_names": ["default", "hnswtune"]}

    def is_at_work(self, collection):
        raise NotImplementedError

    def DropCollection(self, request):
        if self.is_at_work(self.find(request)) and not self.done:
            self.dropped_early.append(request.collection_name)
        super().DropCollection(request)

    def outlast(self, process):
        """Ends the work once `process` has shown that it is waiting, or has ended without."""
        wanted = self.polls + 30
        wait_until(lambda: self.polls >= wanted or process.poll() is not None, "polls")
        self.done = True


class SlowFlush(SlowMilvus):
    def is_at_work(self, collection):
        return bool(collection.segments)

    def GetFlushState(self, _):
        self.polls += 1
        return {"flushed": self.done}


class SlowCompaction(SlowMilvus):
    """Each insert becomes a segment, and only its keys are kept."""

    def __init__(self):
        super().__init__()
        self.compacting, self.asked, self.reply_after_s = [], threading.Event(), 0

    def is_at_work(self, collection):
        return collection.id in self.compacting

    def Insert(self, request):
        found = self.find(request)
        found.keys = np.append(found.keys, request.fields_data[0].scalars.long_data.data)
        found.segments.append(request.num_rows)
        return {"insert_cnt": request.num_rows}

    def ManualCompaction(self, request):
        self.compacting.append(request.collectionID)
        self.asked.set()
        time.sleep(self.reply_after_s)
        self.reply_after_s = 0
        return {"compactionID": request.collectionID}

    def GetCompactionState(self, request):
        assert request.compactionID in self.compacting
        self.polls += 1
        return {"state": common.Completed if self.done else common.Executing}


@pytest.fixture(scope="module")
def large_tune(tmp_path_factory):
    """One segment, too large for inserts alone to make."""
    rows = np.random.default_rng(1).random((6600, 4096), dtype=np.float32)
    data = save_npy(tmp_path_factory.mktemp("large"), rows)
    return "tune", "--data", data, "--metric=L2", *ONE_BUILD, "--query-count=10"


@contextlib.contextmanager
def running(fake, *args, faults=()):
    with Gateway(fake, *faults) as gateway, started(*args, "--uri", gateway.uri) as process:
        yield process, gateway.uri
    assert not fake.dropped_early


def test_a_flush_that_outlasts_the_wait_is_left_for_the_next_run():
    fake = SlowFlush()
    with running(fake, *TUNE, *SMALL, "--metrics-url=") as (process, uri):
        wait_until(lambda: all(each.segments for each in fake.scratch()) and fake.polls, "flushes")
        process.terminate()
        told = finish(process).expect(INTERRUPTED).stderr
        assert "scratch data is left" in told
        assert "did not finish a flush" in told
        assert len(fake.scratch()) == 3
        with started(*TUNE, *SMALL, "--metrics-url=", "--uri", uri) as second:
            fake.outlast(second)
            finish(second).expect(0)
    assert not fake.scratch()


def test_a_server_that_refuses_every_flush_keeps_no_data():
    fake = FakeMilvus()
    fake.run(*TUNE, fault=Fault("error", "Flush", lasting=True)).expect_error(UNAVAILABLE, "Flush")
    assert not fake.scratch()


def test_a_stop_waits_for_the_id_of_a_compaction_and_then_for_its_end(large_tune):
    fake = SlowCompaction()
    fake.reply_after_s = 0.3
    with running(fake, *large_tune) as (process, _):
        assert fake.asked.wait(120)
        process.send_signal(signal.SIGINT)
        fake.outlast(process)
        finish(process).expect(INTERRUPTED)
    assert not fake.scratch()


def test_clean_waits_for_the_compaction_of_a_killed_run(large_tune):
    fake = SlowCompaction()

    def ids_are_stored():
        return sum(each.properties.get(COMPACTION) == str(each.id) for each in fake.scratch()) == 3

    with running(fake, *large_tune) as (process, uri):
        wait_until(ids_are_stored, "the compactions")
        process.kill()
        process.wait()
        with started("clean", "--json", "--uri", uri) as cleaning:
            fake.outlast(cleaning)
            assert len(finish(cleaning).result()["dropped"]) == 3
    assert not fake.scratch()


def test_a_compaction_whose_reply_is_lost_is_given_a_quarter_of_an_hour(large_tune):
    fake = SlowCompaction()
    lost = [Fault("reset", "ManualCompaction scratch", lasting=True)]
    with running(fake, *large_tune, faults=lost) as (process, uri):
        assert "never confirmed" in finish(process).expect(UNAVAILABLE).stderr
        left = fake.scratch()
        assert sorted(each.id for each in left) == sorted(fake.compacting)
        refused = hnswtune("clean", "--json", "--uri", uri)
        assert len(refused.result(UNAVAILABLE)["busy"]) == len(left) > 0
        assert "again later" in refused.stderr
        fake.done = True
        for each in left:
            each.properties[COMPACTION] = f"sent:{time.time() - 901:.0f}"
        hnswtune("clean", "--uri", uri).expect(0)
    assert not fake.scratch()
