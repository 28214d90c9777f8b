"""Replays a goal without noise, with hnswtune's strategies or with a baseline."""

from pathlib import Path
from typing import Any, NamedTuple

from claims.goals import Goal
from strategies import ours
from strategies.baselines import BASELINES, Baseline
from strategies.plain import bisect_ef
from strategies.replay import Replay, Trial, conclude
from strategies.store import remembered
from strategies.surface import Problem, Triple

STRATEGIES = ("chat", "guided")
RIVALS = tuple(baseline for baseline in BASELINES if not baseline.index)
DEFAULT_INDEXES = {"hnswlib": (16, 200), "faiss": (32, 40), "milvus": (18, 240)}
SEED = 42
FLAGS = {
    "recall": "--min-recall={}",
    "hard_recall": "--min-hard-recall={}",
    "qps": "--min-qps={}",
    "p95_ms": "--max-p95={}ms",
    "p99_ms": "--max-p99={}ms",
    "index_bytes": "--max-index-size={:.0f}B",
    "build_s": "--max-build-time={}s",
}


class Search(NamedTuple):
    goal: Goal
    answer: Triple | None
    found: list[tuple[float, Triple]]  # its trials, and when each ended
    seconds: float = 0
    builds: int = 0
    over_limit: int = 0
    pruned: int = 0

    @property
    def share(self) -> float:
        return self.goal.share(self.answer)

    def seconds_to(self, share: float) -> float | None:
        return next((s for s, triple in self.found if self.goal.share(triple) >= share), None)


def triple_of(point: dict[str, Any]) -> Triple:
    return Triple(point["M"], point["efConstruction"], point["ef"])


def replay(path: Path, flags: list[str]) -> object:
    result = ours.replay(path, flags)
    best, cost, trials = result.get("recommended"), result["cost"], result["trials"]
    found = [(t["finished_s"], triple_of(t)) for t in trials if t["state"] == "feasible"]
    if best:
        found.append((cost["seconds"], triple_of(best)))
    over_limit = sum(trial["state"] == "over-limit" for trial in trials)
    counts = cost["builds"], over_limit, cost["pruned"]
    return best and triple_of(best), found, cost["seconds"], *counts


def tune(goal: Goal, strategy: str, *more: str, budget: str | None = None) -> Search:
    path = goal.recording.path
    flags = [FLAGS[column].format(value) for column, value in goal.bounds]
    budget = budget or f"{goal.recording.budget_s}s"
    flags += [f"--strategy={strategy}", f"--budget={budget}", *more]
    best, found, *cost = remembered(
        [ours.BINARY, path, Path(__file__)], flags, lambda: replay(path, flags)
    )
    return Search(goal, best and Triple(*best), [(s, Triple(*t)) for s, t in found], *cost)


def problem_of(goal: Goal) -> Problem:
    ((column, floor),) = goal.bounds
    return Problem(goal.recording.path, f"min-{column}", floor, 0, goal.recording.budget_s)


def search_of(goal: Goal, trials: list[Trial]) -> Search:
    budget_s = goal.recording.budget_s
    found = [(t.finished_s, Triple(*t[:3])) for t in trials if t.finished_s <= budget_s]
    return Search(goal, conclude(problem_of(goal), trials, budget_s).answer, found)


def run_rival(rival: Baseline, goal: Goal) -> Search:
    # One that never sees the floor runs once for both forms.
    shared = problem_of(goal.recording.goal("recall"))
    return search_of(goal, rival.trials(problem_of(goal), [shared], "none", SEED))


def run_default(goal: Goal) -> Search:
    """The engine's default index, with the best ef."""
    recording = goal.recording
    engine = Replay(recording, "none", SEED, recording.budget_s)
    bisect_ef(engine, problem_of(goal), *DEFAULT_INDEXES[recording.engine])
    return search_of(goal, engine.trials)
