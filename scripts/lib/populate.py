"""Fills and indexes collections through pymilvus, for the demo and the tests."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymilvus import DataType, MilvusClient

FIELD = "embedding"
INSERT_BYTES = 8 << 20
WAIT_S = 300


def connect(database: str = "default") -> Any:
    """A client for the server that hnswtune's variables name, as scripts/with-milvus sets them."""
    variables = {
        "token": "HNSWTUNE_TOKEN",
        "ca_pem_path": "HNSWTUNE_TLS_CA_FILE",
        "client_pem_path": "HNSWTUNE_TLS_CERT_FILE",
        "client_key_path": "HNSWTUNE_TLS_KEY_FILE",
        "server_name": "HNSWTUNE_TLS_SERVER_NAME",
    }
    options: dict[str, Any] = {
        key: os.environ[name] for key, name in variables.items() if os.environ.get(name)
    }
    if options.keys() - {"token"}:
        options["secure"] = True
    if token_file := os.environ.get("HNSWTUNE_TOKEN_FILE"):
        options["token"] = Path(token_file).read_text().strip()
    if "ca_pem_path" in options and "client_pem_path" not in options:
        options["server_pem_path"] = options.pop("ca_pem_path")  # its name for one-way TLS
    # Milvus Lite hangs up on a client that pings it while idle.
    quiet = {"grpc.keepalive_permit_without_calls": False, "grpc.keepalive_time_ms": 3_600_000}
    uri = os.environ["HNSWTUNE_URI"]
    uri = uri if "://" in uri else f"http://{uri}"
    return MilvusClient(uri, db_name=database, grpc_options=quiet, **options)


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + WAIT_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {WAIT_S} s for {what}")
        time.sleep(0.1)


def create_collection(client: Any, name: str, dim: int, *, text_keys: bool = False) -> None:
    schema = client.create_schema()
    if text_keys:
        schema.add_field("id", DataType.VARCHAR, is_primary=True, max_length=64)
    else:
        schema.add_field("id", DataType.INT64, is_primary=True)
    schema.add_field(FIELD, DataType.FLOAT_VECTOR, dim=dim)
    # Merging segments in the background would change recall between two measurements.
    properties = {"collection.autocompaction.enabled": "false"}
    client.create_collection(name, schema=schema, properties=properties)


def insert(client: Any, name: str, keys: Sequence[int | str], rows: NDArray[np.float32]) -> None:
    step = INSERT_BYTES // rows[0].nbytes
    for start in range(0, len(rows), step):
        batch = zip(keys[start : start + step], rows[start : start + step].tolist(), strict=True)
        client.insert(name, [{"id": key, FIELD: row} for key, row in batch])


def index_and_load(client: Any, name: str, metric: str, m: int, ef_construction: int) -> None:
    """Returns once searches use the index. The rows must have been flushed."""
    index = client.prepare_index_params()
    params: dict[str, Any] = {"M": m, "efConstruction": ef_construction}
    if os.environ["WITH_MILVUS_KIND"] == "lite":
        # pymilvus sends each entry as a pair of its own; Lite reads only the pair named `params`.
        params = {"params": params}
    index.add_index(FIELD, index_type="HNSW", metric_type=metric, params=params)
    client.create_index(name, index)
    load_once_indexed(client, name)


def load_once_indexed(client: Any, name: str) -> None:
    def covers_every_row() -> bool:
        state = client.describe_index(name, FIELD)
        return bool(
            state["indexed_rows"] == state["total_rows"] and not state["pending_index_rows"]
        )

    wait_until(covers_every_row, f"the index of {name}")
    client.load_collection(name)


def rebuild(client: Any, name: str, metric: str, m: int, ef_construction: int) -> None:
    client.release_collection(name)
    for index in client.list_indexes(name):
        client.drop_index(name, index)
    index_and_load(client, name, metric, m, ef_construction)


def search(
    client: Any, name: str, metric: str, queries: NDArray[np.float32], ef: int, k: int
) -> list[list[Any]]:
    """The keys found for each query."""
    # Without for_tuning, Milvus 2.3 starts a repeated query from its last answer.
    params = {"metric_type": metric, "params": {"ef": ef, "for_tuning": True}}
    answers = client.search(
        name, queries.tolist(), limit=k, search_params=params, output_fields=["id"]
    )
    return [[hit["id"] for hit in hits] for hits in answers]
