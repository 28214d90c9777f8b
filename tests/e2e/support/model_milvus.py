"""A model of Milvus 2.6: the fake's protocol over real Faiss indexes, one for each segment.

The indexes are shaped as Knowhere's source shapes them. It cannot tell their speed there, since
Knowhere has kernels of its own. It knows no filters on searches.
"""

import json

import faiss
import numpy as np
from pymilvus.grpc_gen import common_pb2 as common
from pymilvus.grpc_gen import schema_pb2 as schema

from support.fake_data import Collection, Column, decode
from support.fake_milvus import FakeMilvus, Refusal, mapping

SCALARS = {
    "SQ4U": faiss.ScalarQuantizer.QT_4bit_uniform,
    "SQ6": faiss.ScalarQuantizer.QT_6bit,
    "SQ8": faiss.ScalarQuantizer.QT_8bit,
    "FP16": faiss.ScalarQuantizer.QT_fp16,
    "BF16": faiss.ScalarQuantizer.QT_bf16,
}
PLAIN_AUTOINDEX = {"index_type": "HNSW", "M": 18, "efConstruction": 240}
REFINED_AUTOINDEX = PLAIN_AUTOINDEX | {
    "index_type": "HNSW_SQ",
    "sq_type": "SQ4U",
    "refine": True,
    "refine_type": "FP16",
}


def filled(index, rows):
    index.train(rows)
    index.add(rows)
    return index


def prepared(vectors, metric):
    vectors = np.array(vectors, np.float32)
    if metric == "COSINE":
        faiss.normalize_L2(vectors)
    return vectors


class Segment:
    def __init__(self, rows, params):
        metric = faiss.METRIC_L2 if params["metric_type"] == "L2" else faiss.METRIC_INNER_PRODUCT
        kind, dim, self.store = params["index_type"], rows.shape[1], None
        if kind == "IVF_FLAT":
            self.index = faiss.index_factory(dim, f"IVF{params['nlist']},Flat", metric)
            filled(self.index, rows)
            return
        m = int(params.get("M", 30))
        if kind == "HNSW_SQ":
            self.index = faiss.IndexHNSWSQ(dim, SCALARS[params.get("sq_type", "SQ8")], m, metric)
            codes = faiss.downcast_index(self.index.storage).sq
            if codes.qtype == SCALARS["SQ4U"] and metric == faiss.METRIC_L2:
                codes.rangestat, codes.rangestat_arg = faiss.ScalarQuantizer.RS_quantiles, 0.01
        else:
            self.index = faiss.IndexHNSWFlat(dim, m, metric)
        self.index.hnsw.efConstruction = int(params.get("efConstruction", 360))
        filled(self.index, rows)
        if kind == "HNSW_PQ":  # the graph is built on the vectors, and the codes replace them
            graph, self.index = self.index, faiss.IndexHNSWPQ(dim, int(params["m"]), m)
            self.index.metric_type = self.index.storage.metric_type = metric
            faiss.downcast_index(self.index.storage).pq.cp.min_points_per_centroid = 1
            filled(self.index.storage, rows)
            self.index.hnsw, self.index.ntotal = graph.hnsw, graph.ntotal
            self.index.is_trained = True
        if str(params.get("refine")).lower() == "true" and "refine_type" in params:
            store = faiss.IndexScalarQuantizer(dim, SCALARS[params["refine_type"]], metric)
            self.store = filled(store, rows)

    def search(self, queries, k, params):
        if isinstance(self.index, faiss.IndexIVF):
            self.index.nprobe = params.get("nprobe", 8)
            return self.index.search(queries, k)
        ef = params.get("ef", max(k, 16))
        if ef < k:
            raise Refusal(65535, f"ef({ef}) should be larger than k({k})")
        refine_k = params.get("refine_k", 1) if self.store else 1
        self.index.hnsw.efSearch = max(ef, int(k * refine_k))
        if not self.store:
            return self.index.search(queries, k)
        refined = faiss.IndexRefine(self.index, self.store)
        refined.k_factor = refine_k
        return refined.search(queries, k)

    def size(self):
        return sum(faiss.serialize_index(part).size for part in (self.index, self.store) if part)


class ModelMilvus(FakeMilvus):
    """Holds `rows` in the collection `items`, under an index with these parameters."""

    def __init__(self, rows, metric="L2", version="2.6.10", segments=None, **index):
        super().__init__(version)
        faiss.omp_set_num_threads(1)
        params = {"index_type": "AUTOINDEX", "metric_type": metric} | index
        column = Column(schema.FloatVector, rows.astype(np.float32), index=params)
        keys = 7 * np.arange(len(rows)) - 1000
        self.items = Collection({"vector": column}, keys, segments or [len(rows)], loaded=True)
        self.collections = {("default", "items"): self.items}
        self.built, self.sent = {}, []

    def release(self):
        return tuple(map(int, self.version.split(".")))

    def really_built(self, params):
        """DescribeIndex goes on saying AUTOINDEX."""
        if params["index_type"] != "AUTOINDEX":
            return params
        return params | (REFINED_AUTOINDEX if self.release() >= (2, 6, 10) else PLAIN_AUTOINDEX)

    def CreateIndex(self, request):
        asked = mapping(request.extra_params)
        params = json.loads(asked["params"])
        if asked["index_type"] == "AUTOINDEX" and params:
            raise Refusal(1100, "only metric type can be passed when use AutoIndex")
        if params.get("sq_type") == "SQ4U" and self.release() < (2, 6, 8):
            raise Refusal(1100, "invalid scalar quantizer type")
        super().CreateIndex(request)

    def segments_of(self, found):
        column = found.columns["vector"]
        key = (found.id, json.dumps(column.index))
        if key not in self.built:
            params = self.really_built(column.index)
            parts = np.split(column.rows, np.cumsum(found.segments)[:-1])
            self.built[key] = [Segment(prepared(p, params["metric_type"]), params) for p in parts]
        return self.built[key]

    def answer(self, queries, params, k=10, found=None):
        """The numbers of the rows that a search finds, and their scores."""
        found = found or self.items
        metric = found.columns["vector"].index["metric_type"]
        answers = [s.search(prepared(queries, metric), k, params) for s in self.segments_of(found)]
        starts = np.cumsum([0, *found.segments[:-1]])
        scores = np.hstack([each for each, _ in answers])
        rows = np.hstack(
            [np.where(r < 0, -1, r + start) for (_, r), start in zip(answers, starts, strict=True)]
        )
        best = np.argsort(scores if metric == "L2" else -scores, axis=1, kind="stable")[:, :k]
        return np.take_along_axis(rows, best, 1), np.take_along_axis(scores, best, 1)

    def rebuild(self, index):
        """Gives `items` an index that a result names."""
        column = self.items.columns["vector"]
        column.index = {key: index[key] for key in ("index_type", "metric_type")}
        column.index |= index["index_params"]

    def memory(self):
        return sum(segment.size() for segment in self.segments_of(self.items))

    def Search(self, request):
        found, asked = self.find(request, loaded=True), mapping(request.search_params)
        k, params = int(asked["topk"]), json.loads(asked["params"])
        if request.dsl:
            raise Refusal(1100, f"cannot parse expression: {request.dsl}")
        self.sent.append(params)
        [given] = common.PlaceholderGroup.FromString(request.placeholder_group).placeholders
        queries = decode(b"".join(given.values), given.type, found.columns["vector"].rows.shape[1])
        rows, scores = self.answer(queries, params, k, found)
        results = {
            "num_queries": len(queries),
            "top_k": k,
            "topks": (rows >= 0).sum(1).tolist(),
            "ids": {"int_id": {"data": found.keys[rows[rows >= 0]].tolist()}},
            "scores": scores[rows >= 0].tolist(),
        }
        return {"results": results}
