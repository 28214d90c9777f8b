"""What benchmarks on a real Milvus share. They run under scripts/with-milvus."""

import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import exact
import populate
from exact import Vectors

ROOT = Path(__file__).resolve().parents[1]
BINARY = Path(os.environ.get("BENCH_BINARY", ROOT / "build" / "hnswtune"))
K = 10


def hnswtune(*args: object) -> Any:
    """The result of a command, whether or not it met its target."""
    done = subprocess.run(
        [BINARY, *map(str, args), "--json", "--quiet"], stdout=subprocess.PIPE, check=False
    )
    if done.returncode not in (0, 3):
        raise RuntimeError(f"hnswtune {args[0]} exited with {done.returncode}")
    return json.loads(done.stdout)


@dataclass
class Collection:
    """Its keys are row numbers."""

    client: Any
    name: str
    metric: str

    @classmethod
    def load(
        cls, name: str, segments: Sequence[Vectors], metric: str, m: int, ef_construction: int
    ) -> "Collection":
        client, first = populate.connect(), 0
        populate.create_collection(client, name, segments[0].shape[1])
        for rows in segments:
            populate.insert(client, name, range(first, first + len(rows)), rows)
            client.flush(name)
            first += len(rows)
        populate.index_and_load(client, name, metric, m, ef_construction)
        return cls(client, name, metric)

    def rebuild(self, m: int, ef_construction: int) -> None:
        populate.rebuild(self.client, self.name, self.metric, m, ef_construction)

    def recall(self, queries: Vectors, truth: Sequence[set[int]], ef: int) -> float:
        found = populate.search(self.client, self.name, self.metric, queries, ef, K)
        return exact.share_found(truth, found, K)

    def drop(self) -> None:
        self.client.drop_collection(self.name)
