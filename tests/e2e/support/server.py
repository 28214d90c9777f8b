"""The server as an independent client, pymilvus, sees it."""

import http.client
import os
import subprocess
from dataclasses import dataclass

import numpy as np

import exact
import populate
from populate import connect
from support.binary import ROOT


def is_full():
    return os.environ["WITH_MILVUS_KIND"] == "full"


def control(order):
    """Has with-milvus `stop`, `start` or `restart` the server over the same data."""
    subprocess.run([ROOT / "scripts" / "with-milvus", "--server", order], check=True)


def builds_so_far():
    """How many segment indexes the full server has built since it started."""
    connection = http.client.HTTPConnection("127.0.0.1", 9091, timeout=30)
    connection.request("GET", "/metrics")
    lines = connection.getresponse().read().decode().splitlines()
    connection.close()
    name = "milvus_indexnode_knowhere_build_index_latency_count"
    return sum(int(line.split()[-1]) for line in lines if line.startswith(name))


def all_collections():
    """Every (database, collection) on the server."""
    databases = connect().list_databases()
    return {(db, name) for db in databases for name in connect(db).list_collections()}


@dataclass
class Source:
    """A user's collection, and the rows in it."""

    database: str
    name: str
    rows: np.ndarray
    keys: list
    metric: str

    @property
    def client(self):
        return connect(self.database)

    def recall(self, queries, ef, k=10):
        """The true recall of the index in service."""
        numbers = {key: number for number, key in enumerate(self.keys)}
        answers = populate.search(self.client, self.name, self.metric, queries, ef, k)
        found = [[numbers[key] for key in keys] for keys in answers]
        return exact.recall(self.rows, queries, found, self.metric, k)

    def rebuild(self, m, ef_construction):
        populate.rebuild(self.client, self.name, self.metric, m, ef_construction)

    def index(self):
        """The (M, efConstruction) in service."""
        [name] = self.client.list_indexes(self.name)
        described = self.client.describe_index(self.name, name)
        params = described.get("params", described)
        return int(params["M"]), int(params["efConstruction"])

    def snapshot(self):
        """All that must stay the same when hnswtune has run."""
        client, name = self.client, self.name
        state = {
            "schema and properties": client.describe_collection(name),
            "indexes": [client.describe_index(name, index) for index in client.list_indexes(name)],
            "partitions": client.list_partitions(name),
            "load state": client.get_load_state(name),
            "statistics": client.get_collection_stats(name),
        }
        if is_full():
            stored, loaded = (
                client.list_persistent_segments(name),
                client.list_loaded_segments(name),
            )
            state["stored"] = sorted((s.segment_id, s.num_rows, s.state) for s in stored)
            state["loaded"] = sorted((s.segment_id, s.num_rows, s.index_id) for s in loaded)
        return state


class Sources:
    """Makes users' collections, and so can tell them from what hnswtune leaves behind."""

    def __init__(self):
        self.made = set()

    def make(
        self, rows, *, metric="L2", index=(8, 32), segments=None, database="default", keys=None
    ):
        """A loaded collection with one segment for each size; or unloaded, if `index` is None."""
        source = Source(database, f"source_{os.urandom(4).hex()}", rows, keys, metric)
        # Keys that are not row numbers catch a program that confuses the two.
        source.keys = keys or [7 * number - 1000 for number in range(len(rows))]
        if database not in connect().list_databases():
            connect().create_database(database)
        client, text_keys = source.client, isinstance(source.keys[0], str)
        populate.create_collection(client, source.name, rows.shape[1], text_keys=text_keys)
        self.made.add((database, source.name))
        start = 0
        for size in segments or [len(rows)]:
            part = slice(start, start + size)
            populate.insert(client, source.name, source.keys[part], rows[part])
            client.flush(source.name)
            start += size
        assert start == len(rows)
        if index:
            populate.index_and_load(client, source.name, metric, *index)
        return source

    def drop_all_but(self, kept):
        for database, name in (self.made - kept) & all_collections():
            client = connect(database)
            if not client.describe_collection(name).get("aliases"):  # Milvus would refuse
                client.drop_collection(name)

    def scratch_collections(self):
        return all_collections() - self.made
