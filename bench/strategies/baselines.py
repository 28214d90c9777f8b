"""The baselines, and how each is run."""

import importlib
from dataclasses import dataclass

from strategies.replay import Replay, Trial
from strategies.store import PACKAGE, remembered
from strategies.surface import Problem, Triple


@dataclass(frozen=True)
class Baseline:
    name: str
    module: str  # imported only when a result is not stored: torch alone takes seconds
    function: str
    seeds: int
    sees_floor: bool = True  # if not, one run serves all problems of a surface
    index: Triple | None = None  # a fixed index; it stops by itself

    def fits(self, problems: list[Problem]) -> bool:
        return self.index is None or all(
            problem.surface.low[axis] <= self.index[axis] <= problem.surface.high[axis]
            for problem in problems
            for axis in (0, 1)
        )

    def trials(self, problem: Problem, others: list[Problem], noise: str, seed: int) -> list[Trial]:
        """All that it tries within the problem's chat_seconds, and maybe more."""
        if not self.sees_floor:
            alike = [other for other in others if other.path == problem.path]
            problem = max(alike, key=lambda other: other.chat_seconds)

        def search() -> list[Trial]:
            replay = Replay(problem.surface, noise, seed, problem.chat_seconds)
            module = importlib.import_module(f"strategies.{self.module}")
            getattr(module, self.function)(replay, problem, seed)
            return replay.trials

        sources = ("surface.py", "replay.py", f"{self.module}.py", "requirements.txt")
        files = [problem.path, *(PACKAGE / name for name in sources)]
        key = (self.function, problem.constraint, problem.floor, problem.chat_seconds, noise, seed)
        return [Trial(*row) for row in remembered(files, key, search)]


BASELINES = (
    Baseline("Default 18 / 240", "plain", "small_default", 10, index=Triple(18, 240, 0)),
    Baseline("Default 30 / 360", "plain", "large_default", 10, index=Triple(30, 360, 0)),
    Baseline("Random", "plain", "random_search", 5, sees_floor=False),
    Baseline("Grid", "plain", "grid_search", 5, sees_floor=False),
    Baseline("Optuna TPE", "samplers", "tpe", 1),
    Baseline("Optuna NSGA-II", "samplers", "nsga", 1),
    Baseline("Constrained EI", "bayesian", "constrained_ei", 1),
    Baseline("VDTuner qEHVI", "bayesian", "vdtuner", 1, sees_floor=False),
)
