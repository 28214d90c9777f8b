"""What benchmarks on a real Milvus share. They run under scripts/with-milvus."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymilvus.client.prepare import Prepare

import exact
import populate
from exact import Vectors

ROOT = Path(__file__).resolve().parents[1]
BINARY = Path(os.environ.get("BENCH_BINARY", ROOT / "build" / "hnswtune"))
K = 10


@dataclass
class Run:
    result: Any
    steps: list[tuple[str, float]]  # each line of progress, and the seconds until the next
    peak_bytes: int

    def seconds(self, beginning: str) -> float:
        return sum(seconds for line, seconds in self.steps if line.startswith(beginning))


def peak_bytes(pid: int) -> int:
    """0 once it has ended. Unlike getrusage, this does not count what it inherited from us."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) << 10 if "VmHWM" in status else 0


def timed_run(*args: object, stop_at: str | None = None, binary: Path = BINARY) -> Run:
    """Runs a command without history, interrupting it at the progress line `stop_at`."""
    command = [str(binary), *map(str, args), "--json", "--history", "none"]
    lines, times, peak = [], [], 0
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as process:
            for line in process.stderr or ():
                lines.append(line)
                times.append(time.monotonic())
                peak = max(peak, peak_bytes(process.pid))
                if stop_at and line.startswith(stop_at):
                    process.send_signal(signal.SIGINT)
        times.append(time.monotonic())
        if process.returncode not in ((0, 3, 130) if stop_at else (0, 3)):
            raise RuntimeError(f"hnswtune exited with {process.returncode}:\n{''.join(lines)}")
        output.seek(0)
        result = json.loads(output.read() or "null")
    return Run(result, [(line, times[i + 1] - times[i]) for i, line in enumerate(lines)], peak)


def hnswtune(*args: object) -> Any:
    """The result of a command, whether or not it met its target."""
    return timed_run(*args).result


def embeddings(name: str) -> Vectors:
    """WordNet's `definitions` or example `sentences`, the tokens of `gpt2`, or `sift`."""
    path = ROOT / "build" / "glosses.npz"
    if not path.exists():
        raise SystemExit("run bench/glosses/make first, outside scripts/with-milvus")
    with np.load(path) as arrays:
        return np.asarray(arrays[name])


def glosses() -> tuple[Vectors, Vectors]:
    """WordNet's definitions, and its example sentences as queries of another kind."""
    return embeddings("definitions"), embeddings("sentences")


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


def true_gain(
    old: Collection, old_ef: int, new: Collection, new_ef: int, asked: Vectors, batch: int
) -> float:
    """Through a bare stub, since pymilvus's own work for each hit would hide the difference."""
    stub = old.client._get_connection()._stub
    ratios = []
    for first in range(0, 300 * batch, batch):
        queries = asked[np.arange(first, first + batch) % len(asked)].tolist()
        seconds = []
        for source, ef in ((old, old_ef), (new, new_ef)):
            params = {"params": {"ef": ef, "for_tuning": True}}
            request = Prepare.search_requests_with_expr(
                collection_name=source.name,
                data=queries,
                anns_field=populate.FIELD,
                param=params,
                limit=K,
                use_default_consistency=True,
            )
            started = time.perf_counter()
            reply = stub.Search(request)
            seconds.append(time.perf_counter() - started)
            assert reply.results.num_queries == batch, reply.status
        ratios.append(seconds[0] / seconds[1])
    return float(np.median(ratios)) - 1
