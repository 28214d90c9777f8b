"""The entry point of `run`."""

import math
import sys
from pathlib import Path

from strategies import ablations, comparison, markdown, plot, retuning
from strategies.ours import BINARY
from strategies.problems import solvable_on, with_oracle, with_yardstick
from strategies.smoothing import smoothed
from strategies.surface import ROOT, SURFACES, Problem, find_oracle, read_problems

SEEDS = 10
MILVUS_QPS_FACTOR = 0.8  # the cost of a request leaves no index a fifth faster


def print_problems(path: Path) -> None:
    print("surface,constraint,floor,oracle,m,ef_construction,ef,chat_seconds")
    for problem in map(with_yardstick, solvable_on(path)):
        oracle, triple = find_oracle(problem, {})
        figures = (f"{problem.floor:g}", f"{oracle:g}", *triple, problem.chat_seconds)
        print(path.stem, problem.constraint, *figures, sep=",")


def check_oracle(problem: Problem) -> None:
    """A surface that was recorded again must not be scored against the old one's oracles."""
    found = with_oracle(problem).oracle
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


def publish(page: str, tables: dict[str, str]) -> None:
    for name, table in tables.items():
        print(f"## {name}\n\n{table}\n")
    markdown.rewrite(ROOT / "docs" / page, tables)


def benchmark(seeds: int) -> None:
    problems = read_problems(SURFACES)
    entrants, compared = compare(problems, seeds)
    on_milvus = solvable_on(smoothed(SURFACES / "milvus" / "fashion.csv"), MILVUS_QPS_FACTOR)
    tables = {
        "hnswlib": compared,
        "surfaces": comparison.surfaces_table(entrants, problems),
        "Milvus": compare(list(map(with_yardstick, on_milvus)), seeds)[1],
        "narrowing": ablations.narrowing_table(problems),
        "pruning": ablations.pruning_table(problems),
    }
    publish("benchmarks.md", tables)
    plot.draw(entrants, ROOT / "docs" / "benchmarks.png")


def main() -> None:
    if not BINARY.exists():
        sys.exit(f"{BINARY} is missing: build it as the README says")
    match sys.argv[1:]:
        case []:
            benchmark(SEEDS)
        case ["--seeds", seeds] if seeds.isdecimal() and int(seeds) > 0:
            benchmark(int(seeds))
        case ["retuning"]:
            publish("retuning.md", {"retuning": retuning.retuning_table(SEEDS)})
        case ["problems", path]:
            print_problems(Path(path))
        case _:
            sys.exit("see bench/strategies/run --help")


main()
