"""Runs every strategy on a set of problems, and makes the tables that compare them."""

from dataclasses import dataclass
from statistics import fmean, geometric_mean

from strategies.baselines import BASELINES
from strategies.markdown import percent, table
from strategies.ours import tune
from strategies.replay import Run, Trial, conclude
from strategies.surface import Problem

NOISES = ("quiet", "drifting")
Runs = list[Run]


@dataclass
class Entrant:
    name: str
    seeds: int
    runs: dict[str, Runs]  # by noise
    # Of a search that only its budget stops: its trials on a quiet machine.
    histories: list[tuple[Problem, list[Trial]]]


def run_ours(strategy: str, problems: list[Problem], seeds: int) -> Entrant:
    runs = {
        noise: [tune(p, strategy, noise, seed) for p in problems for seed in range(1, seeds + 1)]
        for noise in NOISES
    }
    return Entrant(f"`{strategy}`", seeds, runs, [])


def run_baselines(problems: list[Problem], most_seeds: int) -> list[Entrant]:
    entrants = []
    for baseline in BASELINES:
        if not baseline.fits(problems):
            continue
        entrant = Entrant(baseline.name, min(baseline.seeds, most_seeds), {}, [])
        for noise in NOISES:
            histories = [
                (problem, baseline.trials(problem, problems, noise, seed))
                for problem in problems
                for seed in range(1, entrant.seeds + 1)
            ]
            entrant.runs[noise] = [conclude(p, trials, p.chat_seconds) for p, trials in histories]
            if noise == "quiet" and not baseline.index:
                entrant.histories = histories
        entrants.append(entrant)
    return entrants


def under(runs: Runs, on_recall: bool) -> Runs:
    return [run for run in runs if run.problem.on_recall == on_recall]


def share(runs: Runs) -> float:
    return fmean(run.problem.share(run.answer) for run in runs)


def met(runs: Runs) -> float:
    return fmean(run.problem.is_met(run.answer) for run in runs)


def cost(runs: Runs) -> float:
    """As a share of chat_seconds."""
    return geometric_mean(run.seconds / run.problem.chat_seconds for run in runs)


def targets_table(guided: Entrant) -> str:
    goals = (
        ("Recall floor: share of the oracle's QPS", lambda r: share(under(r, True)), 0.985, 0.975),
        ("QPS floor: share of the oracle's recall", lambda r: share(under(r, False)), 0.995, 0.975),
        ("Answers that meet their floor", met, 0.95, 0.95),
    )
    rows = []
    for label, measure, *targets in goals:
        row = [label]
        for noise, target in zip(NOISES, targets, strict=True):
            value = measure(guided.runs[noise])
            row += [percent(value, 2), percent(target) + ("" if value >= target else ", missed")]
        rows.append(row)
    quiet, drifting = (1 / cost(guided.runs[noise]) for noise in NOISES)
    goal = "8" if quiet >= 8 else "8, missed"
    rows.append(["Times cheaper than `chat_seconds`", f"{quiet:.1f}", goal, f"{drifting:.1f}", ""])
    return table(
        [f"`guided`, seeds: {guided.seeds}", "Quiet", "Target", "Drifting", "Target"], rows
    )


def comparison_table(entrants: list[Entrant]) -> str:
    rows = [["Oracle", "", "", "", "100%", "100%", "100%"]]
    for entrant in entrants:
        both = [entrant.runs[noise] for noise in NOISES]
        rows.append(
            [
                entrant.name,
                str(entrant.seeds),
                f"{fmean(run.builds for run in both[0]):.0f}",
                " / ".join(f"{cost(runs):.3f}" for runs in both),
                " / ".join(percent(share(under(runs, True))) for runs in both),
                " / ".join(percent(share(under(runs, False))) for runs in both),
                " / ".join(percent(met(under(runs, False)), 0) for runs in both),
            ]
        )
    header = ["Strategy", "Seeds", "Builds", "Cost", "Recall floor: QPS", "QPS floor: recall"]
    return table([*header, "QPS floor met"], rows)


def surfaces_table(entrants: list[Entrant], problems: list[Problem]) -> str:
    paths = sorted({problem.path for problem in problems})
    rows = []
    for entrant in entrants:
        runs = under(entrant.runs["quiet"], True)
        shares = (share([run for run in runs if run.problem.path == path]) for path in paths)
        rows.append([entrant.name, *map(percent, shares)])
    return table(["Strategy", *(path.stem for path in paths)], rows)
