"""The replay rules of docs/benchmarks.md, for baselines that are written in Python."""

import math
import random
from typing import NamedTuple

from strategies.surface import Problem, Surface, Triple

QUERIES = 2000
MAX_INDEXES = 3
BUILD_OVERHEAD_S = 1
PROBE_NOISE = 0.02
DRIFT = 0.15
DRIFT_MEMORY_S = 60


class Trial(NamedTuple):
    m: int
    efc: int
    ef: int
    recall: float
    qps: float  # as it was measured
    finished_s: float
    builds: int  # so far

    def objective(self, problem: Problem) -> float:
        return self.qps if problem.on_recall else self.recall

    def violation(self, problem: Problem) -> float:
        return max(0, problem.floor - (self.recall if problem.on_recall else self.qps))


class Replay:
    def __init__(self, surface: Surface, noise: str, seed: int, budget_s: float) -> None:
        self.surface, self.noise, self.budget_s = surface, noise, budget_s
        self.random = random.Random(f"noise {seed}")
        self.drift = self.random.gauss(0, DRIFT) if noise == "drifting" else 0.0
        self.clock_s = 0.0
        self.builds = 0
        self.indexes: list[tuple[int, int]] = []  # the one used last is last
        self.trials: list[Trial] = []

    @property
    def has_time(self) -> bool:
        return self.clock_s < self.budget_s

    def pass_time(self, seconds: float) -> None:
        self.clock_s += seconds
        if self.noise == "drifting":
            kept = math.exp(-seconds / DRIFT_MEMORY_S)
            self.drift = kept * self.drift + math.sqrt(1 - kept**2) * self.random.gauss(0, DRIFT)

    def measure(self, m: int, efc: int, ef: int) -> Trial:
        """Builds the index unless it exists, with efConstruction raised to M, and probes it."""
        triple = Triple(m, max(efc, m), ef)
        index = (triple.m, triple.efc)
        if index in self.indexes:
            self.indexes.remove(index)
        else:
            self.builds += 1
            self.pass_time(self.surface.at("build_s", triple) + BUILD_OVERHEAD_S)
        self.indexes = [*self.indexes, index][-MAX_INDEXES:]
        jitter = 0 if self.noise == "none" else self.random.gauss(0, PROBE_NOISE)
        qps = self.surface.at("qps", triple) * math.exp(self.drift + jitter)
        self.pass_time(QUERIES / qps)
        recall = self.surface.at("recall", triple)
        self.trials.append(Trial(*triple, recall, qps, self.clock_s, self.builds))
        return self.trials[-1]


class Run(NamedTuple):
    """What one strategy made of one problem."""

    problem: Problem
    answer: Triple | None
    seconds: float
    builds: int
    probes: int
    over_limit: int = 0
    pruned: int = 0


def conclude(problem: Problem, trials: list[Trial], budget_s: float) -> Run:
    """The best trial that finished within the budget and seemed to meet the floor."""
    done = [trial for trial in trials if trial.finished_s <= budget_s]
    passing = [trial for trial in done if trial.violation(problem) == 0]
    best = max(passing, key=lambda trial: trial.objective(problem), default=None)
    answer = Triple(best.m, best.efc, best.ef) if best else None
    seconds = min(budget_s, trials[-1].finished_s)
    return Run(problem, answer, seconds, done[-1].builds if done else 0, len(done))
