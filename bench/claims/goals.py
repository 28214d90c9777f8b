"""Recorded recipes, the goals set on them, and each goal's oracle."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from claims.recipes import Recipe
from strategies.replay import Replay
from strategies.smoothing import read_columns, smoothed
from strategies.store import PACKAGE, remembered
from strategies.surface import RECALL_CEILING, Array, Surface, Triple

RECALL_FLOOR = 0.95
FASTEST_PERCENT = 25
BUDGET_TRIALS = 75
RECALLS = ("recall", "hard_recall")
SLACK = 1e-9


class Bound(NamedTuple):
    column: str
    value: float


class Recording(Surface):
    """A smoothed sweep, with the columns that a Surface leaves out."""

    def __init__(self, raw: Path, engine: str, recipe: Recipe) -> None:
        super().__init__(smoothed(raw))
        self.raw, self.engine, self.recipe = raw, engine, recipe
        self.fitted = self.read_grids(self.path)
        self.measured = self.read_grids(raw)
        self.logs |= {name: np.log(self.fitted[name]) for name in ("p95_ms", "p99_ms")}
        self.logs["hard_recall"] = np.log(RECALL_CEILING - self.fitted["hard_recall"])

    def read_grids(self, path: Path) -> dict[str, Array]:
        columns = read_columns(path)
        order = np.lexsort([columns[axis] for axis in ("ef", "ef_construction", "m")])
        return {name: v[order].reshape(self.logs["qps"].shape) for name, v in columns.items()}

    def at(self, column: str, triple: Triple) -> float:
        value = super().at(column, triple)
        return RECALL_CEILING - value if column == "hard_recall" else value

    def merits(self, column: str, m: int) -> Array:
        """Like `plane`, on the scale of `merit`."""
        at_m = np.tensordot(self.weights[0][m - self.low.m], self.logs[column], 1)
        merits: Array = self.weights[1] @ (at_m if column == "qps" else -at_m) @ self.weights[2].T
        return merits

    @cached_property
    def budget_s(self) -> int:
        """What BUDGET_TRIALS trials in the middle of the ranges cost on the replay's clock."""
        replay = Replay(self, "none", 0, 0)
        replay.measure(*((low + high) // 2 for low, high in zip(self.low, self.high, strict=True)))
        return round(BUDGET_TRIALS * replay.clock_s)

    def goal(self, column: str) -> "Goal":
        """The paper's floor on recall, or a bound on speed that a quarter of the points meet."""
        percentile = 100 - FASTEST_PERCENT if column == "qps" else FASTEST_PERCENT
        speed = float(f"{np.percentile(self.fitted[column], percentile):.4g}")
        return Goal(self, (Bound(column, RECALL_FLOOR if column == "recall" else speed),))


def merit(column: str, value: float) -> float:
    """A logarithm that is higher for the better value."""
    logarithm = float(np.log(RECALL_CEILING - value if column in RECALLS else value))
    return logarithm if column == "qps" else -logarithm


@dataclass(frozen=True)
class Goal:
    recording: Recording
    bounds: tuple[Bound, ...]  # the first decides what is maximised

    @property
    def objective(self) -> str:
        return "qps" if self.bounds[0].column == "recall" else "recall"

    def within(self, column: str, value: float) -> "Goal":
        return replace(self, bounds=(*self.bounds, Bound(column, value)))

    def is_met(self, answer: Triple | None) -> bool:
        return answer is not None and all(
            merit(column, self.recording.at(column, answer)) >= merit(column, value) - SLACK
            for column, value in self.bounds
        )

    def search_all(self) -> Triple | None:
        """The best of all whole triples with efConstruction >= M."""
        surface = self.recording
        most, best = -np.inf, None
        for m in map(int, surface.integers[0]):
            merits = surface.merits(self.objective, m)
            merits[surface.integers[1] < m] = -np.inf
            for column, value in self.bounds:
                merits[surface.merits(column, m) < merit(column, value) - SLACK] = -np.inf
            efc, ef = divmod(int(merits.argmax()), merits.shape[1])
            if merits[efc, ef] > most:
                most, best = merits[efc, ef], Triple(m, surface.low.efc + efc, surface.low.ef + ef)
        return best

    @cached_property
    def oracle(self) -> Triple | None:
        files = [self.recording.path, Path(__file__), PACKAGE / "surface.py"]
        found = remembered(files, self.bounds, self.search_all)
        return Triple(*found) if found else None

    def share(self, answer: Triple | None) -> float:
        """Of the oracle's objective. An answer that breaks a bound gets nothing."""
        if not (answer and self.oracle and self.is_met(answer)):
            return 0
        at = self.recording.at
        return at(self.objective, answer) / at(self.objective, self.oracle)


def attainable(goals: list[Goal]) -> list[Goal]:
    return [goal for goal in goals if goal.oracle]


def both_forms(recordings: list[Recording]) -> list[Goal]:
    return attainable([r.goal(column) for r in recordings for column in ("recall", "qps")])
