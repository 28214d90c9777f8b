"""What each part of the method is worth: the same noiseless replays with it switched off."""

from dataclasses import replace
from statistics import fmean, geometric_mean

from strategies.comparison import Runs, share
from strategies.markdown import percent, table
from strategies.ours import tune
from strategies.store import PACKAGE, remembered
from strategies.surface import Problem, Triple, find_oracle

NARROWING = {
    "Both": (),
    "`ef` only": ("--without=efc-narrowing",),
    "`efConstruction` only": ("--without=ef-narrowing",),
    "Neither": ("--without=ef-narrowing,efc-narrowing",),
}
# Each limit is what this index needs on the problem's surface.
LIMITING_INDEX = Triple(20, 256, 10)
LIMITS = (
    ("Size", "index_bytes", "--max-index-size={:.0f}B"),
    ("Time", "build_s", "--max-build-time={:.3f}s"),
)


def mean(runs: Runs, field: str) -> str:
    return f"{fmean(getattr(run, field) for run in runs):.1f}"


def speedup(runs: Runs, without: Runs) -> str:
    ratios = (slow.seconds / run.seconds for run, slow in zip(runs, without, strict=True))
    return f"{geometric_mean(ratios):.2f}"


def narrowing_table(problems: list[Problem]) -> str:
    variants = {
        name: [tune(problem, "chat", "none", 1, *flags) for problem in problems]
        for name, flags in NARROWING.items()
    }
    rows = [
        [
            name,
            mean(runs, "builds"),
            mean(runs, "probes"),
            speedup(runs, variants["Neither"]),
            percent(share(runs)),
        ]
        for name, runs in variants.items()
    ]
    return table(["Narrowing", "Builds", "Probes", "Speed-up", "Share of the oracle"], rows)


def within(problem: Problem, column: str, limit: float) -> Problem:
    oracle = remembered(
        [problem.path, PACKAGE / "surface.py"],
        (problem.constraint, problem.floor, column, limit),
        lambda: find_oracle(problem, {column: limit})[0],
    )
    return replace(problem, oracle=oracle)


def pruning_table(problems: list[Problem]) -> str:
    rows = []
    for label, column, flag in LIMITS:
        limits = [problem.surface.at(column, LIMITING_INDEX) for problem in problems]
        cases = [
            (within(problem, column, limit), flag.format(limit))
            for problem, limit in zip(problems, limits, strict=True)
        ]
        for strategy in ("chat", "guided"):
            on = [tune(problem, strategy, "none", 1, limit) for problem, limit in cases]
            off = [tune(p, strategy, "none", 1, limit, "--without=pruning") for p, limit in cases]
            for state, runs in (("on", on), ("off", off)):
                counts = (mean(runs, field) for field in ("builds", "over_limit", "pruned"))
                name = f"{label}, `{strategy}`, {state}"
                rows.append([name, *counts, speedup(runs, off), percent(share(runs))])
    header = ["Limit, strategy, pruning", "Builds", "Over the limit", "Pruned", "Speed-up"]
    return table([*header, "Share of the oracle"], rows)
