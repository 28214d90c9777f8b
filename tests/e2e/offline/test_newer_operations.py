"""How Milvus 2.5 to 3.0 stores, loads and refuses, on the fake."""

import re

import numpy as np
import pytest
from pymilvus.grpc_gen import common_pb2 as common
from pymilvus.grpc_gen import schema_pb2 as schema

from support.binary import BAD_INPUT, UNAVAILABLE, hnswtune
from support.fake_data import Collection, Column, column, new_id
from support.fake_http import http_port, newer_pages
from support.fake_milvus import AUDIT, GIB, ROWS, TUNE, FakeMilvus, Refusal, long_column, pairs
from support.gateway import Gateway
from support.shapes import notices

EASY = (*TUNE, "--min-recall", 0.9)


def deny(*_):
    raise Refusal(1401, "permission deny")


@pytest.mark.parametrize(
    ("denied", "segments"),
    [
        (["GetPersistentSegmentInfo"], 2),
        (["GetQuerySegmentInfo"], 2),
        (["GetPersistentSegmentInfo", "GetQuerySegmentInfo"], None),
    ],
)
def test_a_denied_list_of_segments_is_taken_as_unknown(denied, segments):
    fake = type("Service", (FakeMilvus,), dict.fromkeys(denied, deny))(segments=[1250, 1150])
    result = fake.run(*EASY).result()
    assert result["source"].get("segments") == segments
    assert ("segments-unknown" in notices(result)) == (segments is None)
    assert result["recommended"]["M"] == 12


@pytest.mark.parametrize("indexed", [2400, 1250])
def test_a_segment_that_names_a_scalar_index_is_judged_by_the_count_of_indexed_rows(indexed):
    class TwoIndexes(FakeMilvus):
        def GetQuerySegmentInfo(self, _):
            return {"infos": self.segment_infos(self.items, common.Sealed, indexID=77)}

        def DescribeIndex(self, request):
            reply = super().DescribeIndex(request)
            reply["index_descriptions"][0]["indexed_rows"] = indexed
            return reply

    result = TwoIndexes(segments=[1250, 1150]).run(*AUDIT, "--min-recall", 0.5).result()
    assert result["source"]["unindexed_rows"] == 2400 - indexed
    assert ("rise or fall" in notices(result).get("unindexed-rows", "")) == (indexed < 2400)


class Isolated(FakeMilvus):
    """One partition, in which tenant 3 has the first 1,500 rows and tenant 4 the others."""

    def __init__(self):
        super().__init__()
        self.items.properties["partitionkey.isolation"] = "True"
        self.tenants, self.vectors_read = np.where(np.arange(len(ROWS)) < 1500, 3, 4), 0

    def DescribeCollection(self, request):
        reply = super().DescribeCollection(request)
        if self.find(request) is self.items:
            key = {"name": "tenant", "data_type": schema.Int64, "is_partition_key": True}
            reply["schema"]["fields"].append(key)
        return reply

    def ShowPartitions(self, _):
        return {"partition_names": ["_default_0"], "partitionIDs": [0]}

    def for_tenant(self, tenant, call, request):
        whole, kept = self.items, self.tenants == int(tenant)
        vectors = whole.columns["vector"]
        own = Column(vectors.kind, vectors.rows[kept], index=vectors.index)
        part = Collection({"vector": own}, whole.keys[kept], whole.segments, loaded=True)
        self.collections["default", "items"] = part
        try:
            return call(request)
        finally:
            self.collections["default", "items"] = whole

    def Query(self, request):
        self.vectors_read += "vector" in request.output_fields
        named = re.search(r"tenant == (\d)", request.expr)
        if not named:
            return super().Query(request)
        terms = [term for term in request.expr.split(" and ") if "tenant" not in term]
        request.expr = " and ".join(terms)
        if wants_tenant := "tenant" in request.output_fields:
            request.output_fields.remove("tenant")
        reply = self.for_tenant(named[1], super().Query, request)
        if wants_tenant:
            count = len(reply["fields_data"][-1]["scalars"]["long_data"]["data"])
            reply["fields_data"].append(long_column("tenant", [int(named[1])] * count))
        return reply

    def Search(self, request):
        if self.find(request) is not self.items:
            return super().Search(request)
        if named := re.fullmatch(r"\(?tenant == (\d)\)?", request.dsl):
            return self.for_tenant(named[1], super().Search, request)
        raise Refusal(65535, "partition key isolation does not support IN")


@pytest.mark.parametrize(
    ("options", "hint"), [((), "tenant == VALUE"), (("--filter", "tenant in [3]"), "with ==")]
)
def test_isolation_asks_for_one_tenant_before_reading(options, hint):
    fake = Isolated()
    assert hint in fake.run(*AUDIT, *options).expect_error(BAD_INPUT, "isolation").stderr
    assert fake.vectors_read == 0


def test_under_isolation_only_the_tenant_is_copied():
    fake = Isolated()
    result = fake.run(*EASY, "--filter", "tenant == 3").result()
    assert result["source"]["rows"] == 1500
    assert "deleted-rows" not in notices(result)
    assert "tenant" in notices(result)["some-partitions"]
    copied = {row.tobytes() for row in fake.dropped[0].columns["vector"].rows}
    assert len(copied) > 1200
    assert copied <= {row.tobytes() for row in ROWS[:1500]}


@pytest.mark.parametrize("version", ["v2.5.27", "2.6.2", "2.6.3", "v2.4.23"])
def test_a_server_without_binary_hnsw_is_named_before_any_copy(version):
    class Binary(FakeMilvus):
        def DescribeCollection(self, request):
            reply = super().DescribeCollection(request)
            reply["schema"]["fields"][1]["data_type"] = schema.BinaryVector
            return reply

        def CreateDatabase(self, _):
            raise Refusal(2, "this is where the copy begins")

    fake = Binary(version, vector=column(ROWS, index_type="BIN_FLAT", metric_type="HAMMING"))
    outcome = fake.run(*TUNE, "--retry-for", "10ms")
    if version in ("2.6.3", "v2.4.23"):
        outcome.expect_error(UNAVAILABLE, "where the copy begins")
    else:
        outcome.expect_error(BAD_INPUT, version, "no HNSW for binary vectors")


def test_sizes_come_from_the_proxy_when_metrics_come_from_a_data_node():
    def only_metrics(indexed):
        return {"/metrics": newer_pages(indexed)["/metrics"]}

    fake = FakeMilvus()
    with http_port(fake, newer_pages) as (proxy, _):
        beside = ("127.0.0.2", int(proxy.split(":")[1]))
        with http_port(fake, only_metrics, address=beside) as (data_node, _):
            best = fake.run(*EASY, metrics_url=data_node).result()["recommended"]
    assert (best["index_bytes_source"], best["build_s_source"]) == ("server", "metrics")


@pytest.mark.parametrize(("counts", "source"), [((1, 3), "scaled-clock"), ((2, 3), "clock")])
def test_the_first_build_decides_how_builds_are_timed(counts, source):
    """Another client's build ends beside our second, or beside our first."""

    def pages(indexed):
        return {
            "/metrics": f'build_latency_sum{{module="knowhere"}} {len(indexed)}e-05\n'
            f'build_latency_count{{module="knowhere"}} {counts[len(indexed) - 1]}\n'
        }

    fake = FakeMilvus()
    with http_port(fake, pages) as (address, _):
        best = fake.run(*EASY, metrics_url=address).result()["recommended"]
    assert best["build_s_source"] == source


class Sealing(FakeMilvus):
    """Seals a copy's segments at 400 rows, sorts them a few looks later, and compacts them."""

    def __init__(self, version, most_rows=10_000):
        super().__init__(version, segments=[1150, 1250])
        self.most_rows, self.unsorted_looks, self.ids, self.targets = most_rows, {}, {}, []

    def add(self, found, rows, size):
        while rows:
            self.ids.setdefault(found.id, {})[new_id()] = min(rows, size)
            rows -= min(rows, size)
        found.segments = list(self.ids[found.id].values())

    def Flush(self, request):
        found = self.find(request)
        self.add(found, len(found.keys) - sum(found.segments), 400)
        self.unsorted_looks[found.id] = 2
        return super().Flush(request)

    def GetPersistentSegmentInfo(self, request):
        found = self.find(request)
        if found is self.items:
            return super().GetPersistentSegmentInfo(request)
        state = {"state": common.Flushed, "is_sorted": self.unsorted_looks[found.id] <= 0}
        self.unsorted_looks[found.id] -= 1
        listed = self.ids[found.id].items()
        return {"infos": [{"segmentID": id, "num_rows": rows, **state} for id, rows in listed]}

    def CreateIndex(self, request):
        if self.unsorted_looks[self.find(request).id] >= 0:
            raise Refusal(65535, "this build would wait for sorting")
        super().CreateIndex(request)

    def ManualCompaction(self, request):
        found = self.find(request)
        listed, size = self.ids[found.id], self.most_rows
        chosen = list(request.segment_ids or listed)
        if request.target_size:  # as in Milvus, it overrides segment_ids
            self.targets.append(request.target_size)
            chosen, size = list(listed), max(found.segments[0], 1148)
        self.add(found, sum(listed.pop(id) for id in chosen), size)
        return {"compactionID": new_id()}

    def GetCompactionState(self, _):
        return {"state": common.Completed}


def test_each_segment_of_the_copy_is_merged_from_its_own_sorted_pieces():
    fake = Sealing("2.5.8")
    result = fake.run(*EASY).result()
    assert "copy-differs" not in notices(result)
    for copy in fake.dropped:
        smaller, larger = sorted(copy.segments)
        assert 1024 <= smaller < larger <= 1250


@pytest.mark.parametrize(("version", "forced"), [("2.6.7", False), ("2.6.8", True)])
def test_a_segment_above_the_maximum_size_is_force_merged_where_milvus_can(version, forced):
    fake = Sealing(version, most_rows=600)
    result = fake.run(*EASY).result()
    assert set(fake.targets) == ({1} if forced else set())
    assert ("copy-differs" in notices(result)) != forced


def test_a_refused_force_merge_leaves_the_pieces_with_a_warning():
    class Refusing(Sealing):
        def ManualCompaction(self, request):
            if request.target_size:
                raise Refusal(1100, "targetSize should be at least the maximum size")
            return super().ManualCompaction(request)

    fake = Refusing("2.6.8", most_rows=600)
    assert "copy-differs" in notices(fake.run(*EASY).result())
    assert not fake.scratch()


def test_a_server_that_cannot_name_segments_is_still_awaited_until_they_are_sorted():
    assert Sealing("2.5.4").run(*EASY).result()["recommended"]["M"] == 12


class Grouped(FakeMilvus):
    """The default group's node is full."""

    def __init__(self, **properties):
        super().__init__()
        self.nodes = {1: (GIB, GIB), 2: (GIB, 0)}
        self.properties, self.loaded_into = properties, set()

    def DescribeDatabase(self, request):
        return {"properties": pairs(self.properties if request.db_name == "hnswtune" else {})}

    def DescribeResourceGroup(self, request):
        node = {"__default_resource_group": 1, "spare": 2}[request.resource_group]
        return {"resource_group": {"nodes": [{"node_id": node}]}}

    def LoadCollection(self, request):
        self.loaded_into.add((request.replica_number, *request.resource_groups))
        super().LoadCollection(request)


def test_trials_follow_the_resource_groups_of_their_database():
    fake = Grouped(**{"database.resource_groups": "spare,other"})
    fake.run(*EASY).result()
    assert fake.loaded_into == {(1, "spare")}


def test_room_in_another_group_does_not_count():
    Grouped().run(*EASY).expect_error(UNAVAILABLE, "85% full")


@pytest.mark.parametrize("code", [250, 605])
def test_a_full_query_node_is_no_capacity(code):
    class Full(FakeMilvus):
        def LoadCollection(self, _):
            raise Refusal(code, "no room", retriable=True)

    assert "--trial-rows" in Full().run(*EASY).expect_error(UNAVAILABLE, "no room").stderr


@pytest.mark.parametrize(
    ("version", "index", "warned"),
    [
        ("2.6.4", {"index_type": "HNSW_SQ", "refine": "true", "refine_type": "FP16"}, True),
        ("2.6.4", {"index_type": "HNSW_SQ", "refine": "true", "refine_type": "FP32"}, False),
        ("2.6.4", {"index_type": "HNSW"}, False),
        ("2.5.27", {"index_type": "HNSW_SQ"}, False),
    ],
)
def test_a_warning_comes_before_raw_vectors_are_loaded(version, index, warned):
    class Unreadable(FakeMilvus):
        def Query(self, request):
            if "vector" in request.output_fields:
                raise Refusal(65535, "the first read of a vector")
            return super().Query(request)

    result = FakeMilvus(version, vector=column(ROWS, **index)).run(*AUDIT).result()
    assert ("raw-vectors-loaded" in notices(result)) == warned
    with Gateway(Unreadable(version, vector=column(ROWS, **index))) as gateway:
        cut_short = hnswtune(*AUDIT, "--uri", gateway.uri).expect(UNAVAILABLE)
    assert "the first read of a vector" in cut_short.stderr
    assert ("no exact vectors" in cut_short.stderr) == warned
