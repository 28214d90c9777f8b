"""Stops `tune` at random moments of its copy, and checks that no harm is done.

Usage: scripts/with-milvus --full python bench/stops.py [STOPS [SEED]]

Every other stop is a SIGINT, and the rest are a budget that runs out. A stop that misses the copy
is checked too, but not counted. It exits 1 as soon as Milvus dies or scratch data is left.
"""

import itertools
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import populate
from live import BINARY, Collection
from milvus_servers import accepts_connections

ROWS, DIM, OTHER_COLLECTIONS = 10_000, 128, 9
MILVUS_PORT = 19530
EXPECTED_STATUSES = {"SIGINT": (0, 3, 130), "budget": (0, 3)}


class HarmError(Exception):
    """Milvus died, scratch data was left, or the run failed."""


@dataclass
class Timeline:
    """Seconds since the run started. A step that never began is at infinity."""

    status: int
    log: str
    copying_s: float
    building_s: float
    ended_s: float


@dataclass
class Stop:
    kind: str
    in_copy: bool
    ending_s: float  # from the stop until the process had ended


def tune(binary: Path, data: Path, budget_s: float, interrupt_after_s: float | None) -> Timeline:
    """`interrupt_after_s` counts from the start of the copy."""
    command = [
        *(str(binary), "tune", "--data", str(data), "--metric=L2", "--history=none"),
        *("--m-range=8-8", "--efc-range=32-32", "--query-count=50", "--timing=100ms"),
        f"--budget={budget_s * 1000:.0f}ms",
    ]
    began = {"Copying": float("inf"), "Building": float("inf")}
    started_s, log = time.monotonic(), ""
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        timer = threading.Timer(interrupt_after_s or 0, process.send_signal, [signal.SIGINT])
        for line in process.stderr or ():
            log += line
            step = line.partition(" ")[0]
            if step in began:
                began[step] = min(began[step], time.monotonic() - started_s)
            if step == "Copying" and interrupt_after_s is not None:
                timer.start()
        timer.cancel()
    ended_s = time.monotonic() - started_s
    return Timeline(process.returncode, log, began["Copying"], began["Building"], ended_s)


def check_unharmed(kind: str, run: Timeline) -> None:
    time.sleep(0.5)  # Milvus carries a drop out after it has answered
    if not accepts_connections(MILVUS_PORT):
        log = (Path(os.environ["WITH_MILVUS_DIR"]) / "server.log").read_text(errors="replace")
        _, panic, trace = log.partition("panic: ")
        raise HarmError(f"Milvus died\n{panic}{trace[:600]}")
    if run.status not in EXPECTED_STATUSES[kind]:
        raise HarmError(f"hnswtune exited with {run.status}\n{run.log}")
    if left := populate.connect("hnswtune").list_collections():
        raise HarmError(f"scratch data is left: {left}\n{run.log}")


def stops(binary: Path, folder: Path, seed: int) -> Iterator[Stop]:
    """Makes one stop after another, aimed by how long the latest runs took."""
    chance, data = random.Random(seed), folder / "rows.npy"
    np.save(data, np.random.default_rng(seed).normal(size=(ROWS, DIM)).astype(np.float32))
    whole = tune(binary, data, 3600, None)
    check_unharmed("budget", whole)
    leads, copies = [whole.copying_s], [whole.building_s - whole.copying_s]
    for kind in itertools.cycle(EXPECTED_STATUSES):
        in_copy = False
        while not in_copy:
            moment_s = chance.uniform(0, 1.2 * statistics.median(copies[-5:]))
            if kind == "SIGINT":
                run = tune(binary, data, 3600, moment_s)
                stopped_s = run.copying_s + moment_s
            else:
                stopped_s = statistics.median(leads[-5:]) + moment_s
                run = tune(binary, data, stopped_s, None)
            check_unharmed(kind, run)
            leads.append(min(run.copying_s, run.ended_s))
            if run.building_s < run.ended_s:
                copies.append(run.building_s - run.copying_s)
            in_copy = run.copying_s <= stopped_s and run.building_s > run.ended_s
            yield Stop(kind, in_copy, run.ended_s - stopped_s)


def main() -> None:
    wanted = int(sys.argv[1]) if sys.argv[1:] else 200
    seed = int(sys.argv[2]) if sys.argv[2:] else 1
    rows = np.random.default_rng(seed).normal(size=(2000, DIM)).astype(np.float32)
    for number in range(OTHER_COLLECTIONS):
        Collection.load(f"other_{number}", [rows], "L2", 8, 32)
    endings: list[float] = []
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        try:
            for stop in stops(BINARY, Path(folder), seed):
                if not stop.in_copy:
                    missed += 1
                    continue
                endings.append(stop.ending_s)
                print(f"{len(endings)}: {stop.kind}, ended {stop.ending_s:.1f} s later", flush=True)
                if len(endings) == wanted:
                    break
        except HarmError as harm:
            sys.exit(
                f"After {len(endings)} harmless stops in the copy, and {missed} outside: {harm}"
            )
    print(f"{wanted} stops in the copy, and {missed} outside: Milvus lives, and nothing is left.")
    print(f"From stop to end: median {statistics.median(endings):.1f} s, most {max(endings):.1f} s")


if __name__ == "__main__":
    main()
