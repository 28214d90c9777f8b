"""Sets problems on a surface that has no problems.csv."""

from dataclasses import replace
from pathlib import Path

from strategies.ours import tune
from strategies.store import PACKAGE, remembered
from strategies.surface import Problem, find_oracle

RECALL_FLOORS = (0.9, 0.95, 0.99)
QPS_FLOOR_FACTOR = 1.2  # times the best QPS at the middle recall floor


def with_oracle(problem: Problem) -> Problem:
    oracle = remembered(
        [problem.path, PACKAGE / "surface.py"],
        (problem.constraint, problem.floor),
        lambda: find_oracle(problem, {})[0],
    )
    return replace(problem, oracle=oracle)


def solvable_on(path: Path, qps_factor: float = QPS_FLOOR_FACTOR) -> list[Problem]:
    problems = [with_oracle(Problem(path, "min-recall", floor)) for floor in RECALL_FLOORS]
    if problems[1].oracle > 0:
        floor = round(qps_factor * problems[1].oracle, -1)
        problems.append(with_oracle(Problem(path, "min-qps", floor)))
    return [problem for problem in problems if problem.oracle > 0]


def with_yardstick(problem: Problem) -> Problem:
    return replace(problem, chat_seconds=round(tune(problem, "chat", "quiet", 1).seconds))
