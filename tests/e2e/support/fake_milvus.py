"""A fake of Milvus 2.4 to 3.0, made of pymilvus's protocol classes, as a backend of a Gateway.

It is for what no server that the tests can start will do. All work is done at once, and only L2
is known. A test bends one answer by overriding the method of that name.
"""

import json
import re
import threading

import numpy as np
from pymilvus.grpc_gen import common_pb2 as common
from pymilvus.grpc_gen import schema_pb2 as schema

from support.binary import ONE_BUILD, hnswtune
from support.fake_data import WIRE, Collection, Column, column, decode, new_id
from support.gateway import Gateway, pack_reply, parse_request
from support.vectors import clusters

GIB = 1 << 30
ROWS = clusters(2400, seed=3, dim=16)
AUDIT = ("audit", "items", "--ef", 64)
TUNE = ("tune", "items", *ONE_BUILD)
SMALL = ("--query-count", 100, "--timing", "10ms", "--json", "--quiet")


class Refusal(Exception):
    def __init__(self, code, reason, retriable=False):
        self.status = {"code": code, "error_code": 1, "reason": reason, "retriable": retriable}


def pairs(mapping):
    return [{"key": key, "value": str(value)} for key, value in mapping.items()]


def mapping(given):
    return {pair.key: pair.value for pair in given}


def long_column(name, values):
    return {"type": schema.Int64, "field_name": name, "scalars": {"long_data": {"data": values}}}


class FakeMilvus:
    """Holds one loaded collection, `items`, with the given vector columns."""

    def __init__(self, version="2.6.4", segments=None, **columns):
        keys = 7 * np.arange(len(ROWS)) - 1000
        self.items = Collection(
            columns or {"vector": column(ROWS)}, keys, segments or [len(keys)], loaded=True
        )
        self.version, self.lock = version, threading.Lock()
        self.collections = {("default", "items"): self.items}
        self.nodes = {1: (8 * GIB, GIB)}  # the memory of each query node, and how much is used
        self.builds, self.loads, self.dropped = [], 0, []

    def __call__(self, method, data, _metadata):
        with self.lock:
            try:
                return pack_reply(
                    method, **getattr(self, method)(parse_request(method, data)) or {}
                )
            except Refusal as refusal:
                return pack_reply(method, refusal.status)

    def run(self, *args, fault=None, metrics_url=""):
        with Gateway(self, *filter(None, [fault])) as self.gateway:
            return hnswtune(
                *args, *SMALL, "--uri", self.gateway.uri, f"--metrics-url={metrics_url}"
            )

    def scratch(self):
        return [each for each in self.collections.values() if each is not self.items]

    def find(self, request, loaded=False):
        if hasattr(request, "dbName"):
            key = (request.dbName, request.collectionName)
        elif hasattr(request, "collection_names"):
            key = (request.db_name, request.collection_names[0])
        else:
            key = (request.db_name, request.collection_name)
        if key not in self.collections:
            raise Refusal(100, f"collection not found[collection={key[1]}]")
        if loaded and not self.collections[key].loaded:
            raise Refusal(101, "collection not loaded")
        return self.collections[key]

    def GetVersion(self, _):
        return {"version": self.version}

    def GetMetrics(self, request):
        assert json.loads(request.request) == {"metric_type": "system_info"}
        infos = [
            {"type": "querynode", "id": id, "hardware_infos": {"memory": has, "memory_usage": uses}}
            for id, (has, uses) in self.nodes.items()
        ]
        return {"response": json.dumps({"nodes_info": [{"infos": each} for each in infos]})}

    def CreateDatabase(self, _):
        pass

    def DescribeDatabase(self, _):
        pass

    def DescribeResourceGroup(self, _):
        return {"resource_group": {"nodes": [{"node_id": id} for id in self.nodes]}}

    def GetReplicas(self, request):
        self.find(request, loaded=True)
        return {"replicas": [{"resource_group_name": "__default_resource_group"}]}

    def ShowCollections(self, request):
        return {"collection_names": [n for db, n in self.collections if db == request.db_name]}

    def DescribeCollection(self, request):
        found = self.find(request)
        fields = [{"name": "id", "data_type": schema.Int64, "is_primary_key": True}]
        fields += [each.describe(name) for name, each in found.columns.items()]
        return {
            "schema": {"name": request.collection_name, "fields": fields},
            "collectionID": found.id,
            "shards_num": 1,
            "properties": pairs(found.properties),
        }

    def CreateCollection(self, request):
        columns = {
            f.name: Column(f.data_type, np.empty((0, int(mapping(f.type_params)["dim"])), "f4"))
            for f in schema.CollectionSchema.FromString(request.schema).fields
            if f.data_type in WIRE
        }
        made = Collection(columns, np.empty(0, int), [], properties=mapping(request.properties))
        self.collections.setdefault((request.db_name, request.collection_name), made)

    def AlterCollection(self, request):
        self.find(request).properties |= mapping(request.properties)

    def DropCollection(self, request):
        if gone := self.collections.pop((request.db_name, request.collection_name), None):
            self.dropped.append(gone)

    def Insert(self, request):
        found = self.find(request)
        for data in request.fields_data:
            if data.field_name == "id":
                found.keys = np.append(found.keys, data.scalars.long_data.data)
            elif data.field_name in found.columns:
                assert data.type == found.columns[data.field_name].kind
                found.columns[data.field_name].append(data.vectors)
        return {"insert_cnt": request.num_rows}

    def Flush(self, request):
        found = self.find(request)
        if growing := len(found.keys) - sum(found.segments):
            found.segments.append(growing)
        return {"coll_segIDs": {request.collection_names[0]: {"data": [new_id()]}}}

    def GetFlushState(self, _):
        return {"flushed": True}

    def segment_infos(self, found, state, **more):
        """Ids never last, as when segments are sorted, and there is one of deletions only."""
        infos = [{"num_rows": rows, "level": common.L1, **more} for rows in found.segments]
        infos.append({"num_rows": 5000, "level": common.L0})
        return [{"segmentID": new_id(), "state": state, **info} for info in reversed(infos)]

    def GetPersistentSegmentInfo(self, request):
        found = self.find(request)
        unsorted = self.segment_infos(found, common.Dropped)
        return {"infos": unsorted + self.segment_infos(found, common.Flushed, is_sorted=True)}

    def GetQuerySegmentInfo(self, request):
        found = self.find(request)
        index_id = next(iter(found.columns.values())).index_id
        return {"infos": self.segment_infos(found, common.Sealed, indexID=index_id)}

    def CreateIndex(self, request):
        asked = mapping(request.extra_params)
        asked |= json.loads(asked.pop("params"))
        target = self.find(request).columns[request.field_name]
        if target.index is None:
            target.index, target.index_id = asked, new_id()
            self.builds.append(asked)
        elif target.index != asked:
            raise Refusal(65535, "at most one distinct index is allowed per field")

    def DescribeIndex(self, request):
        found = self.find(request)
        rows = sum(found.segments)
        progress = {"state": common.Finished, "indexed_rows": rows, "total_rows": rows}
        indexes = [
            {"index_name": name, "field_name": name, "indexID": each.index_id}
            | {"params": pairs(each.index), **progress}
            for name, each in found.columns.items()
            if each.index
        ]
        if not indexes:
            raise Refusal(700, "index not found")
        return {"index_descriptions": indexes}

    def DropIndex(self, request):
        if self.find(request).loaded:
            raise Refusal(65535, "index cannot be dropped, collection is loaded")
        self.find(request).columns[request.index_name].index = None

    def LoadCollection(self, request):
        self.find(request).loaded = True
        self.loads += 1

    def GetLoadingProgress(self, request):
        self.find(request, loaded=True)
        return {"progress": 100}

    def ReleaseCollection(self, request):
        self.find(request).loaded = False

    def loaded_column(self, found, name):
        if not found.columns[name].loaded:
            raise Refusal(65535, f"field {name} is not loaded")
        return found.columns[name]

    def Query(self, request):
        found = self.find(request, loaded=True)
        picked = np.arange(len(found.keys))
        if after := re.fullmatch(r"id >= (-?\d+)(?: and id <= (-?\d+))?", request.expr):
            last = int(after[2]) if after[2] else np.iinfo(np.int64).max
            picked = picked[(found.keys >= int(after[1])) & (found.keys <= last)]
        elif among := re.fullmatch(r"\(id in (\[.*\])\)", request.expr):
            picked = picked[np.isin(found.keys, json.loads(among[1]))]
        elif request.expr:
            raise Refusal(1100, f"cannot parse expression: {request.expr}")
        if "count(*)" in request.output_fields:
            return {"fields_data": [long_column("count(*)", [len(picked)])]}
        if limit := mapping(request.query_params).get("limit"):
            picked = picked[: min(int(limit), 1000)]  # Milvus may cut a page short
        vectors = [
            self.loaded_column(found, name).pack(name, picked, self.version >= "3")
            for name in request.output_fields
            if name != "id"
        ]
        return {"fields_data": [*vectors, long_column("id", found.keys[picked].tolist())]}

    def Search(self, request):
        found, asked = self.find(request, loaded=True), mapping(request.search_params)
        target, k = self.loaded_column(found, asked["anns_field"]), int(asked["topk"])
        [given] = common.PlaceholderGroup.FromString(request.placeholder_group).placeholders
        if given.type != target.kind:
            raise Refusal(1100, "vector type must be the same")
        queries = decode(b"".join(given.values), target.kind, target.rows.shape[1])
        rows, scores = target.search(queries, k, json.loads(asked["params"]).get("ef", max(k, 16)))
        results = {
            "num_queries": len(queries),
            "top_k": k,
            "topks": [k] * len(queries),
            "ids": {"int_id": {"data": found.keys[rows].ravel().tolist()}},
            "scores": scores.ravel().tolist(),
        }
        return {"results": results}
