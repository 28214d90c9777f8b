"""The entry point of `run`."""

import math
import sys
from pathlib import Path

from strategies import ablations, comparison, markdown, plot
from strategies.ours import BINARY, tune
from strategies.store import PACKAGE, remembered
from strategies.surface import ROOT, Problem, find_oracle, read_problems

SURFACES = ROOT / "bench" / "surfaces"
SEEDS = 10
RECALL_FLOORS = (0.9, 0.95, 0.99)
QPS_FLOOR_FACTOR = 1.2  # times the best QPS at the middle recall floor


def print_problems(path: Path) -> None:
    problems = [Problem(path, "min-recall", floor) for floor in RECALL_FLOORS]
    qps_floor = round(QPS_FLOOR_FACTOR * find_oracle(problems[1], {})[0], -1)
    print("surface,constraint,floor,oracle,m,ef_construction,ef,chat_seconds")
    for problem in [*problems, Problem(path, "min-qps", qps_floor)]:
        oracle, triple = find_oracle(problem, {})
        if oracle > 0:
            seconds = round(tune(problem, "chat", "quiet", 1).seconds)
            figures = (f"{problem.floor:g}", f"{oracle:g}", *triple, seconds)
            print(path.stem, problem.constraint, *figures, sep=",")


def check_oracle(problem: Problem) -> None:
    """A surface that was recorded again must not be scored against the old one's oracles."""
    found = remembered(
        [problem.path, PACKAGE / "surface.py"],
        (problem.constraint, problem.floor),
        lambda: find_oracle(problem, {})[0],
    )
    if not math.isclose(found, problem.oracle, rel_tol=1e-5):
        sys.exit(f"problems.csv is out of date: the oracle of {problem} is {found:g}")


def compare(problems: list[Problem], seeds: int) -> tuple[list[comparison.Entrant], str]:
    print(f"Replaying the problems of {problems[0].path.parent}", file=sys.stderr)
    for problem in problems:
        check_oracle(problem)
    entrants = [comparison.run_ours(strategy, problems, seeds) for strategy in ("guided", "chat")]
    entrants += comparison.run_baselines(problems, seeds)
    tables = comparison.targets_table(entrants[0]), comparison.comparison_table(entrants)
    return entrants, "\n\n".join(tables)


def benchmark(seeds: int) -> None:
    problems = read_problems(SURFACES)
    entrants, compared = compare(problems, seeds)
    tables = {
        "hnswlib": compared,
        "surfaces": comparison.surfaces_table(entrants, problems),
        "Milvus": "None has been recorded.",
        "narrowing": ablations.narrowing_table(problems),
        "pruning": ablations.pruning_table(problems),
    }
    if (SURFACES / "milvus" / "problems.csv").exists():
        tables["Milvus"] = compare(read_problems(SURFACES / "milvus"), seeds)[1]
    for name, table in tables.items():
        print(f"## {name}\n\n{table}\n")
    markdown.rewrite(ROOT / "docs" / "benchmarks.md", tables)
    plot.draw(entrants, ROOT / "docs" / "benchmarks.png")


def main() -> None:
    if not BINARY.exists():
        sys.exit(f"{BINARY} is missing: build it as the README says")
    match sys.argv[1:]:
        case []:
            benchmark(SEEDS)
        case ["--seeds", seeds] if seeds.isdecimal() and int(seeds) > 0:
            benchmark(int(seeds))
        case ["problems", path]:
            print_problems(Path(path))
        case _:
            sys.exit("see bench/strategies/run --help")


main()
