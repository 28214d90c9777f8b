"""Recorded surfaces, the problems set on them, and the score of an answer."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
SURFACES = ROOT / "bench" / "surfaces"
RECALL_CEILING = 1.001
QPS_TOLERANCE = 0.02
Array = NDArray[np.float64]


class Triple(NamedTuple):
    m: int
    efc: int
    ef: int


def weights(ticks: Array, values: Array) -> Array:
    """A row for each value: what each tick adds to it, interpolating in the logarithm."""
    units = np.eye(len(ticks))
    return np.stack([np.interp(np.log(values), np.log(ticks), unit) for unit in units], axis=-1)


class Surface:
    def __init__(self, path: Path) -> None:
        table = np.genfromtxt(path, delimiter=",", names=True)
        table.sort(order=["m", "ef_construction", "ef"])
        self.path = path
        self.ticks = [np.unique(table[axis]) for axis in ("m", "ef_construction", "ef")]
        self.low = Triple(*(int(ticks[0]) for ticks in self.ticks))
        self.high = Triple(*(int(ticks[-1]) for ticks in self.ticks))
        self.integers = [
            np.arange(low, high + 1) for low, high in zip(self.low, self.high, strict=True)
        ]
        self.weights = [
            weights(ticks, values.astype(np.float64))
            for ticks, values in zip(self.ticks, self.integers, strict=True)
        ]
        columns = {name: table[name] for name in ("qps", "build_s", "index_bytes")}
        columns["recall"] = RECALL_CEILING - table["recall"]
        shape = [len(ticks) for ticks in self.ticks]
        self.logs = {name: np.log(values).reshape(shape) for name, values in columns.items()}

    def at(self, column: str, triple: Triple) -> float:
        m, efc, ef = (self.weights[axis][triple[axis] - self.low[axis]] for axis in range(3))
        value = float(np.exp(m @ (self.logs[column] @ ef) @ efc))
        return RECALL_CEILING - value if column == "recall" else value

    def plane(self, column: str, m: int) -> Array:
        """The values at one M, for every whole efConstruction (rows) and ef (columns)."""
        at_m = np.tensordot(self.weights[0][m - self.low.m], self.logs[column], 1)
        values: Array = np.exp(self.weights[1] @ at_m @ self.weights[2].T)
        return RECALL_CEILING - values if column == "recall" else values


@cache
def read_surface(path: Path) -> Surface:
    return Surface(path)


@dataclass(frozen=True)
class Problem:
    path: Path
    constraint: str  # min-recall or min-qps
    floor: float
    oracle: float = 0
    chat_seconds: float = 0

    @property
    def surface(self) -> Surface:
        return read_surface(self.path)

    @property
    def on_recall(self) -> bool:
        return self.constraint == "min-recall"

    @property
    def limited(self) -> str:
        return "recall" if self.on_recall else "qps"

    @property
    def objective(self) -> str:
        return "qps" if self.on_recall else "recall"

    def share(self, answer: Triple | None) -> float:
        """Of the oracle. Breaking the floor cannot earn more than all of it."""
        return min(1, self.surface.at(self.objective, answer) / self.oracle) if answer else 0

    def is_met(self, answer: Triple | None) -> bool:
        least = self.floor * (1 - (1e-9 if self.on_recall else QPS_TOLERANCE))
        return answer is not None and self.surface.at(self.limited, answer) >= least


def read_problems(folder: Path) -> list[Problem]:
    with (folder / "problems.csv").open() as file:
        return [
            Problem(
                folder / f"{row['surface']}.csv",
                row["constraint"],
                *(float(row[column]) for column in ("floor", "oracle", "chat_seconds")),
            )
            for row in csv.DictReader(file)
        ]


def find_oracle(problem: Problem, limits: dict[str, float]) -> tuple[float, Triple]:
    """The best of all whole triples with efConstruction >= M, within limits on build columns."""
    surface = problem.surface
    best = (0.0, surface.low)
    for m in map(int, surface.integers[0]):
        allowed = surface.integers[1] >= m
        for column, limit in limits.items():
            at_m = np.tensordot(surface.weights[0][m - surface.low.m], surface.logs[column], 1)
            allowed &= np.exp(surface.weights[1] @ at_m[:, 0]) <= limit
        if not allowed.any():
            continue
        passing = (surface.plane(problem.limited, m) >= problem.floor) & allowed[:, None]
        values = surface.plane(problem.objective, m) * passing
        efc, ef = divmod(int(values.argmax()), values.shape[1])
        if values[efc, ef] > best[0]:
            best = float(values[efc, ef]), Triple(m, surface.low.efc + efc, surface.low.ef + ef)
    return best
