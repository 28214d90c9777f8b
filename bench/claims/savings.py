"""What pruning and narrowing save `chat`."""

from collections.abc import Iterator
from statistics import fmean

from claims.cells import Row, shares, spread
from claims.goals import Goal, Recording, attainable, both_forms
from claims.searches import Search, tune
from strategies.ablations import LIMITING_INDEX, NARROWING
from strategies.ours import BUDGET

PAPER_PRUNING = {
    ("Size", "index_bytes"): ("26-30 / 33-38", "4.0 / 10.4-10.5", "1.36-1.50"),
    ("Time", "build_s"): ("29-35 / 33-38", "2.4-2.9 / 9.3-9.7", "1.36-1.42"),
}
PAPER_NARROWING = {
    "`ef` only": ("1.13 to 4.96", "99.4%"),
    "`efConstruction` only": ("1.05 to 3.85", "98.7%"),
    "Both": ("1.17 to 6.85", "98.03%"),
}


def run_out(goals: list[Goal], *flags: str) -> list[Search]:
    """Until `chat` stops by itself: a budget would cut the slower side short, and hide a saving."""
    return [tune(goal, "chat", *flags, budget=BUDGET) for goal in goals]


def speedups(on: list[Search], off: list[Search]) -> str:
    return spread((b.seconds / a.seconds for a, b in zip(on, off, strict=True)), ".2f")


def kept(on: list[Search], off: list[Search]) -> str:
    return shares(a.share / b.share for a, b in zip(on, off, strict=True) if b.share)


def means(field: str, *groups: list[Search]) -> str:
    return " / ".join(f"{fmean(getattr(run, field) for run in runs):.1f}" for runs in groups)


def pruning_rows(recordings: list[Recording]) -> Iterator[Row]:
    for (name, column), (builds, over, speedup) in PAPER_PRUNING.items():
        free = both_forms(recordings)
        goals = attainable([g.within(column, g.recording.at(column, LIMITING_INDEX)) for g in free])
        on, off = run_out(goals), run_out(goals, "--without=pruning")
        yield Row(f"{name} limit: builds, pruning on / off", builds, means("builds", on, off))
        yield Row("... builds over the limit", over, means("over_limit", on, off))
        pruned = spread((run.pruned / (run.pruned + run.builds) for run in on), ".0%")
        yield Row("... candidates pruned", "4.2% to 26.0%", pruned)
        yield Row("... speed-up", speedup, speedups(on, off))
        yield Row("... objective kept", "100%", kept(on, off))


def narrowing_rows(recordings: list[Recording]) -> Iterator[Row]:
    goals = both_forms(recordings)
    off = run_out(goals, *NARROWING["Neither"])
    for name, (speedup, least) in PAPER_NARROWING.items():
        on = run_out(goals, *NARROWING[name])
        yield Row(f"{name}: speed-up", speedup, speedups(on, off))
        yield Row("... objective kept", f"({least})", kept(on, off))
