"""How good the answers are, alone and against the baselines."""

from collections.abc import Iterator
from statistics import fmean

from claims.cells import ENGINE_NAMES, Row, shares, spread, tally
from claims.goals import RECALL_FLOOR, Goal, Recording, attainable, both_forms
from claims.searches import RIVALS, STRATEGIES, Search, run_default, run_rival, tune
from claims.trends import PEAK_DIP, dips
from strategies.markdown import percent, table
from strategies.surface import Triple

CONTESTED = ("overlapping", "anisotropic", "uniform")  # the BoTorch baselines are slow
FORMS = {"recall": "QPS", "qps": "recall"}  # by the column that has the floor
PAPER_SHARES = {
    "recall": "98.03-99.97%; Milvus 96.8-99.2%",
    "qps": "99.11-99.99%; Milvus 100%",
}
PAPER_LEADS = {"recall": ("+1% to +45%", "up to +144%"), "qps": ("+0.6% to +11%", "up to +16%")}


def paper(figure: str, strategy: str) -> str:
    return figure if strategy == "chat" else ""


def goals_on(recordings: list[Recording], column: str) -> list[Goal]:
    return attainable([recording.goal(column) for recording in recordings])


def contested(recordings: list[Recording]) -> list[Recording]:
    return [recording for recording in recordings if recording.recipe.name in CONTESTED]


def rivals_on(goal: Goal) -> list[Search]:
    return [run_rival(rival, goal) for rival in RIVALS]


def oracle_rows(recordings: list[Recording]) -> Iterator[Row]:
    for column, objective in FORMS.items():
        for strategy in STRATEGIES:
            ours = shares(tune(goal, strategy).share for goal in goals_on(recordings, column))
            yield Row(f"`{strategy}`: {objective}", paper(PAPER_SHARES[column], strategy), ours)
    for strategy in STRATEGIES:
        runs = [tune(goal, strategy) for goal in both_forms(recordings)]
        used = fmean(run.seconds / run.goal.recording.budget_s for run in runs)
        cost = f"{fmean(run.builds for run in runs):.0f}, {used:.0%}"
        yield Row(f"`{strategy}`: builds, budget used", paper("33-38, 45-52%", strategy), cost)


def baseline_rows(recordings: list[Recording]) -> Iterator[Row]:
    def cell(searches: list[Search]) -> str:
        forms = ([s.share for s in searches if s.goal.objective == o] for o in ("qps", "recall"))
        return " / ".join(percent(fmean(form)) if form else "none" for form in forms)

    goals = both_forms(contested(recordings))
    for strategy in STRATEGIES:
        yield Row(f"`{strategy}`", "", cell([tune(goal, strategy) for goal in goals]))
    yield Row("Default index", "", cell([run_default(goal) for goal in goals]))
    for rival in RIVALS:
        searches = [run_rival(rival, goal) for goal in goals]
        yield Row(rival.name, "", cell(searches))


def lead(strategy: str, others: list[Search]) -> str:
    gains = (tune(other.goal, strategy).share / other.share - 1 for other in others if other.share)
    return spread(gains, "+.1%")


def lead_rows(recordings: list[Recording]) -> Iterator[Row]:
    for column, objective in FORMS.items():
        goals = goals_on(contested(recordings), column)
        others = {
            "the best baseline": [max(rivals_on(g), key=lambda run: run.share) for g in goals],
            "the default": [run_default(goal) for goal in goals_on(recordings, column)],
        }
        for (name, searches), figure in zip(others.items(), PAPER_LEADS[column], strict=True):
            for strategy in STRATEGIES:
                claim = f"`{strategy}`: {objective} over {name}"
                yield Row(claim, paper(figure, strategy), lead(strategy, searches))


def speed_rows(recordings: list[Recording]) -> Iterator[Row]:
    goals = both_forms(contested(recordings))
    rivals = [
        min(filter(None, (search.seconds_to(0.95) for search in rivals_on(goal))), default=None)
        for goal in goals
    ]
    for strategy in STRATEGIES:
        ours = [tune(goal, strategy).seconds_to(0.95) for goal in goals]
        pairs = list(zip(ours, rivals, strict=True))
        yield Row(f"`{strategy}` reaches 95%", paper("20 of 20", strategy), tally(ours))
        alone = tally(own and not rival for own, rival in pairs)
        yield Row("... and no baseline does", paper("13 of 20", strategy), alone)
        sooner = spread((rival / own for own, rival in pairs if own and rival), ".1f")
        yield Row("... times sooner than the first that does", paper("1.5 to 44", strategy), sooner)


def constraint_rows(recordings: list[Recording]) -> Iterator[Row]:
    plain = goals_on(recordings, "recall")
    hard = [goal.within("hard_recall", RECALL_FLOOR) for goal in plain]
    short = tally(
        not goal.is_met(tune(p, "chat").answer) for p, goal in zip(plain, hard, strict=True)
    )
    yield Row("Hard-20 is under 0.95 if only the mean is tuned", "9 of 10", short)
    for name, goals, figures in (
        ("Hard-20 floor", attainable(hard), ("10 of 10", "98.21-99.69%")),
        ("P95 bound", goals_on(recordings, "p95_ms"), ("all", "99.07-99.99%")),
        ("P99 bound", goals_on(recordings, "p99_ms"), ("all", "99.07-99.99%")),
    ):
        for strategy in STRATEGIES:
            runs = [tune(goal, strategy) for goal in goals]
            met = tally(run.goal.is_met(run.answer) for run in runs)
            ours = f"{met}, {shares(run.share for run in runs)}"
            yield Row(f"`{strategy}`: {name}", paper(", ".join(figures), strategy), ours)


def show(triple: Triple | None) -> str:
    return " / ".join(map(str, triple)) if triple else "none"


def second_peak_table(recordings: list[Recording]) -> str:
    reported = ["yes; axis not given", "", "32 / 660 / 320", "16 / 400 / 160: 94.1%", ""]
    rows = [["Paper, high-dimensional", *reported]]
    for goal in goals_on([r for r in recordings if r.recipe.second_peak], "recall"):
        along_m, along_efc = dips(goal)
        peak = f"{'yes' if along_m >= PEAK_DIP else 'no'}, {percent(along_m)}"
        others = f"{tally(depth >= PEAK_DIP for depth in along_efc)}, {percent(max(along_efc))}"
        runs = (tune(goal, strategy) for strategy in STRATEGIES)
        answers = (f"{show(run.answer)}: {percent(run.share)}" for run in runs)
        name = f"{ENGINE_NAMES[goal.recording.engine]}, {goal.recording.recipe.name}"
        rows.append([name, peak, others, show(goal.oracle), *answers])
    header = ["", "Second peak along `M`, dip", "Along `efConstruction`, deepest dip", "Oracle"]
    return table([*header, *(f"`{strategy}`" for strategy in STRATEGIES)], rows)
