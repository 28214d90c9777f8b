"""The steps of docs/rebuilding.md, beside a writer and a searcher."""

import contextlib
import itertools
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from pymilvus import DataType

from populate import FIELD, connect
from support.binary import ROOT
from support.vectors import clusters

ALIAS, OLD, NEW = "moved", "moved_v1", "moved_v2"
ROWS = clusters(3000, seed=4, dim=8).tolist()
FIRST_ROWS = 2500
PAGE = (ROOT / "docs" / "rebuilding.md").read_text()
FIRST_ALIAS, COPY, MOVE = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def index_of(client, m):
    index = client.prepare_index_params()
    index.add_index(FIELD, "HNSW", metric_type="L2", params={"M": m, "efConstruction": 32})
    return index


def row(key, version):
    return {"id": key, "version": version, FIELD: ROWS[(key + version) % len(ROWS)], "tag": -key}


class Application:
    """Uses the name ALIAS throughout, and remembers what Milvus acknowledged."""

    def __init__(self):
        self.client, self.gate, self.done = connect(), threading.Lock(), threading.Event()
        self.rows, self.writes, self.searches = (
            {key: row(key, 0) for key in range(FIRST_ROWS)},
            0,
            0,
        )
        schema = self.client.create_schema(enable_dynamic_field=True)
        schema.add_field("id", DataType.INT64, is_primary=True)
        schema.add_field("version", DataType.INT64)
        schema.add_field(FIELD, DataType.FLOAT_VECTOR, dim=8)
        self.client.create_collection(ALIAS, schema=schema)
        self.client.create_partition(ALIAS, "archive")
        rows = list(self.rows.values())
        self.client.insert(ALIAS, rows[:2000])
        self.client.insert(ALIAS, rows[2000:], partition_name="archive")
        self.client.create_index(ALIAS, index_of(self.client, 4))
        self.client.load_collection(ALIAS)

    def write(self):
        for step in itertools.takewhile(lambda _: not self.done.is_set(), itertools.count(1)):
            # New keys fall below all others, where a reader has already been.
            new, changed, gone = row(-step, step), row(step % 900, step), 1000 + step % 1500
            with self.gate:
                self.client.insert(ALIAS, [new])
                self.client.upsert(ALIAS, [changed])
                self.client.delete(ALIAS, ids=[gone])
                self.rows |= {new["id"]: new, changed["id"]: changed}
                self.rows.pop(gone, None)
                self.writes += 3
            time.sleep(0.05)

    def search(self):
        while not self.done.wait(0.05):
            assert len(self.client.search(ALIAS, ROWS[:1], limit=5)[0]) == 5
            self.searches += 1

    @contextlib.contextmanager
    def writes_paused(self):
        with self.gate:
            yield

    def await_writes(self, writer):
        before = self.writes
        while self.writes < before + 6 and not writer.done():
            time.sleep(0.02)


def stored(client, name, **options):
    rows = client.query(
        name, "id > -1000000", output_fields=["*"], consistency_level="Strong", **options
    )
    return sorted((dict(each, **{FIELD: list(each[FIELD])}) for each in rows), key=key_of)


def key_of(each):
    return each["id"]


def test_no_acknowledged_write_is_lost_on_the_way_through_an_alias(sources):
    client, application = connect(), Application()
    sources.made |= {("default", name) for name in (ALIAS, OLD, NEW)}
    names = {"client": client, "ALIAS": ALIAS, "OLD": OLD, "NEW": NEW, "VERSION": "version"}
    names |= {"index": index_of(client, 12), "LOAD": {"replica_number": 1}}
    names["writes_paused"] = application.writes_paused
    with ThreadPoolExecutor(2) as pool:
        writer = pool.submit(application.write)
        try:
            application.await_writes(writer)
            exec(FIRST_ALIAS, names)
            searcher = pool.submit(application.search)
            exec(COPY, names)
            application.await_writes(writer)
            assert application.rows.keys() != names["copied"].keys(), "nothing is left to lose"
            exec(MOVE, names)
            application.await_writes(writer)
        finally:
            application.done.set()
    writer.result()
    searcher.result()

    assert application.searches > 0
    assert client.describe_collection(NEW)["aliases"] == [ALIAS]
    assert int(client.describe_index(NEW, FIELD)["M"]) == 12
    assert stored(client, ALIAS) == sorted(application.rows.values(), key=key_of)
    archived = {each["id"] for each in stored(client, NEW, partition_names=["archive"])}
    assert archived == {key for key in application.rows if key >= 2000}
    client.drop_alias(ALIAS)
    for name in OLD, NEW:
        client.drop_collection(name)


def test_the_copy_takes_many_pages_of_text_keys_under_a_partition_key(sources):
    client, old, new = connect(), "keyed_v1", "keyed_v2"
    sources.made |= {("default", old), ("default", new)}
    schema = client.create_schema()
    schema.add_field("id", DataType.VARCHAR, is_primary=True, max_length=32)
    schema.add_field("tenant", DataType.INT64, is_partition_key=True)
    schema.add_field(FIELD, DataType.FLOAT_VECTOR, dim=8)
    client.create_collection(old, schema=schema, num_partitions=2)
    rows = [{"id": f"é {n}", "tenant": n % 7, FIELD: ROWS[n % 3000]} for n in range(1500)]
    client.insert(old, rows)
    index = client.prepare_index_params()
    index.add_index(FIELD, "FLAT", metric_type="L2")
    client.create_index(old, index)
    client.load_collection(old)
    names = {"client": client, "OLD": old, "NEW": new, "VERSION": None, "index": index, "LOAD": {}}
    assert COPY.count("10000") == 1
    exec(COPY.replace("10000", "600"), names)
    copied = client.query(new, "tenant >= 0", ["tenant"], consistency_level="Strong")
    assert sorted((each["id"], each["tenant"]) for each in copied) == sorted(
        (each["id"], each["tenant"]) for each in rows
    )
    assert len(client.list_partitions(new)) == 2
    for name in old, new:
        client.drop_collection(name)
