"""Collections of any schema, and their true recall by pymilvus and numpy."""

import os
import re
from dataclasses import dataclass, field

import numpy as np
from pymilvus import DataType

import exact
from populate import FIELD, connect, wait_until
from support.binary import OK, ROOT, hnswtune
from support.server import is_full

WEAK = {"M": 6, "efConstruction": 24}
BINARY_METRICS = ("HAMMING", "JACCARD")


def documented_python(page):
    """The Python block of a page of the manual."""
    [block] = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    return block


def warns(result, words):
    return any(words in warning for warning in result["warnings"])


def notices(result):
    assert [notice["message"] for notice in result["notices"]] == result["warnings"]
    return {notice["code"]: notice["message"] for notice in result["notices"]}


def distances(rows, queries, metric):
    if metric == "JACCARD":
        both = queries.astype(np.float64) @ rows.T
        return 1 - both / (queries.sum(1, keepdims=True) + rows.sum(1) - both)
    with np.errstate(invalid="ignore"):  # a zero row has no cosine, and counts as orthogonal
        return np.nan_to_num(exact.distances(rows, queries, metric.replace("HAMMING", "L2")))


@dataclass
class Shape:
    """Binary rows are zeros and ones. `columns` maps the names of scalar fields to their values."""

    rows: np.ndarray
    metric: str = "L2"
    keys: list | None = None
    columns: dict = field(default_factory=dict)
    name: str = field(default_factory=lambda: f"shape_{os.urandom(4).hex()}")

    def create(self, sources, *, auto_id=False, partition_key=None, vectors=(FIELD,), **options):
        self.keys = self.keys or list(range(len(self.rows)))
        self.vectors, self.auto_id = vectors, auto_id
        schema = connect().create_schema(auto_id=auto_id)
        for name, values in {"id": self.keys, **self.columns}.items():
            text = len(values) > 0 and isinstance(values[0], str)
            other = DataType.JSON if values and isinstance(values[0], dict) else DataType.INT64
            schema.add_field(
                name,
                DataType.VARCHAR if text else other,
                is_primary=name == "id",
                is_partition_key=name == partition_key,
                **({"max_length": 512} if text else {}),
            )
        kind = DataType.BINARY_VECTOR if self.metric in BINARY_METRICS else DataType.FLOAT_VECTOR
        for name in vectors:
            schema.add_field(name, kind, dim=self.rows.shape[1])
        properties = {"collection.autocompaction.enabled": "false"}
        connect().create_collection(self.name, schema=schema, properties=properties, **options)
        sources.made.add(("default", self.name))
        return self

    def encoded(self, vectors):
        if self.metric in BINARY_METRICS:
            return [np.packbits(row.astype(np.uint8)).tobytes() for row in vectors]
        return vectors.tolist()

    def insert(self, part=slice(None), *, flush=True, **options):
        """Vector fields other than FIELD get the rows negated."""
        columns = {name: values[part] for name, values in self.columns.items()}
        for name in self.vectors:
            columns[name] = self.encoded(self.rows[part] * (1 if name == FIELD else -1))
        if not self.auto_id:
            columns["id"] = self.keys[part]
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        self.keys[part] = list(connect().insert(self.name, rows, **options)["ids"])
        if flush:
            connect().flush(self.name)
        return self

    def serve(self, index_type="HNSW", params=WEAK):
        client = connect()
        index = client.prepare_index_params()
        sent = params if is_full() else {"params": params}
        for name in self.vectors:
            index.add_index(name, index_type=index_type, metric_type=self.metric, params=sent)
        client.create_index(self.name, index)
        wait_until(lambda: not client.describe_index(self.name, FIELD)["pending_index_rows"], "it")
        client.load_collection(self.name)
        return self

    def make(self, sources, **options):
        return self.create(sources, **options).insert().serve()

    def reindex(self, index_type, params):
        connect().release_collection(self.name)
        connect().drop_index(self.name, FIELD)
        return self.serve(index_type, params)

    def apply(self, recommended):
        return self.reindex("HNSW", {key: recommended[key] for key in ("M", "efConstruction")})

    def recall(self, queries, ef, k=10, among=None, params=None, **scope):
        """`among` marks the rows that the search, with its `scope`, should be able to find."""
        answers = connect().search(
            self.name,
            self.encoded(queries),
            anns_field=FIELD,
            limit=k,
            search_params={
                "metric_type": self.metric,
                "params": {"ef": ef, "for_tuning": True} | (params or {}),
            },
            output_fields=["id"],
            **scope,
        )
        apart = distances(self.rows, queries, self.metric)
        if among is not None:
            apart[:, ~among] = np.inf
        wanted = min(k, len(self.rows) if among is None else among.sum())
        kth = np.partition(apart, wanted - 1)[:, wanted - 1]
        near = apart <= (kth + 1e-9 * np.abs(kth))[:, None]
        numbers = {key: number for number, key in enumerate(self.keys)}
        found = [[numbers[hit["id"]] for hit in hits] for hits in answers]
        return np.mean([row[got].sum() / wanted for row, got in zip(near, found, strict=True)])

    def audit(self, *options, status=OK):
        """At one ef and with an easy target, so that it takes few probes."""
        easy = ["--ef", 12, "--ef-range", "12-12", "--min-recall", 0.02, "--query-count", 100]
        return hnswtune("audit", self.name, "--json", *easy, *options).result(status)

    def assert_audited_truly(self, queries, folder, *options, exact_search=False, **scope):
        np.save(folder / "asked.npy", queries)
        result = self.audit("--queries", folder / "asked.npy", *options)
        truth = self.recall(queries, 12, **scope)
        assert truth == 1 if exact_search else truth < 0.99
        assert abs(result["current"]["recall"] - truth) < 0.003
        return result
