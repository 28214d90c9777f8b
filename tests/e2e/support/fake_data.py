"""The collections of the fake Milvus: vectors on the wire, and a search that misses on purpose."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from pymilvus.grpc_gen import schema_pb2 as schema

new_id = itertools.count(460_000_000_000_000_001).__next__  # too large for a double, like Milvus's

# The member of VectorField that holds each type, and how its components are stored.
WIRE = {
    schema.FloatVector: ("float_vector", "<f4"),
    schema.Float16Vector: ("float16_vector", "<f2"),
    schema.BFloat16Vector: ("bfloat16_vector", "<u2"),
    schema.Int8Vector: ("int8_vector", "i1"),
}


def encode(rows, kind):
    if kind == schema.BFloat16Vector:
        rows = rows.astype("<f4").view("<u4") >> 16
    return rows.astype(WIRE[kind][1]).tobytes()


def decode(data, kind, dim):
    values = np.frombuffer(data, WIRE[kind][1])
    if kind == schema.BFloat16Vector:
        values = (values.astype("<u4") << 16).view("<f4")
    return values.astype(np.float32).reshape(-1, dim)


def miss_rate(m, ef_construction, ef):
    """The share of true neighbours that a search leaves out."""
    return float(np.exp(-ef * m**0.5 * ef_construction**0.25 / 100))


@dataclass
class Column:
    kind: int
    rows: np.ndarray
    valid: np.ndarray | None = None  # which rows are not null
    index: dict | None = None
    index_id: int = field(default_factory=new_id)
    loaded: bool = True

    def describe(self, name):
        dim = [{"key": "dim", "value": str(self.rows.shape[1])}] if self.kind in WIRE else []
        nullable = self.valid is not None
        return {"name": name, "data_type": self.kind, "type_params": dim, "nullable": nullable}

    def pack(self, name, picked, inner_flags):
        data = schema.FieldData(type=self.kind, field_name=name)
        if self.valid is not None:
            (data.vectors if inner_flags else data).valid_data.extend(self.valid[picked].tolist())
            picked = picked[self.valid[picked]]
        data.vectors.dim = self.rows.shape[1]
        if self.kind == schema.FloatVector:
            data.vectors.float_vector.data.extend(self.rows[picked].ravel().tolist())
        else:
            setattr(data.vectors, WIRE[self.kind][0], encode(self.rows[picked], self.kind))
        return data

    def append(self, vectors):
        held = getattr(vectors, WIRE[self.kind][0])
        data = np.array(held.data, "<f4").tobytes() if self.kind == schema.FloatVector else held
        self.rows = np.vstack([self.rows, decode(data, self.kind, vectors.dim)])

    def search(self, queries, k, ef):
        """Row numbers and L2 scores. The same query always misses the same rows."""
        rows, queries = self.rows.astype(float), queries.astype(float)
        scores = (queries**2).sum(1)[:, None] - 2 * queries @ rows.T + (rows**2).sum(1)
        if self.valid is not None:
            scores[:, ~self.valid] = np.inf
        near = np.argpartition(scores, 2 * k)[:, : 2 * k]
        near = np.take_along_axis(near, np.take_along_axis(scores, near, 1).argsort(1), 1)
        luck = np.sin(queries.sum(1)[:, None] * 12.9 + rows.sum(1)[near[:, :k]] * 78.2) * 4e4 % 1
        rate = miss_rate(
            int(self.index.get("M", 18)), int(self.index.get("efConstruction", 240)), ef
        )
        ranks = np.sort(np.arange(k) + k * (luck < rate), axis=1)
        found = np.take_along_axis(near, ranks, 1)
        return found, np.take_along_axis(scores, found, 1)


def column(rows, kind=schema.FloatVector, valid=None, **index):
    """Rows rounded to their type, under an L2 index."""
    stored = decode(encode(rows, kind), kind, rows.shape[1])
    params = index or {"index_type": "HNSW", "M": 8, "efConstruction": 32}
    return Column(kind, stored, valid, {"metric_type": "L2"} | params)


def sparse_column():
    index = {"index_type": "SPARSE_INVERTED_INDEX", "metric_type": "IP"}
    return Column(schema.SparseFloatVector, np.empty((0, 0)), index=index)


@dataclass
class Collection:
    columns: dict
    keys: np.ndarray
    segments: list  # the rows of each flushed one
    loaded: bool = False
    properties: dict = field(default_factory=dict)
    id: int = field(default_factory=new_id)
