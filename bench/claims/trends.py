"""The structure that CHAT relies on, at the points of the grid."""

from collections.abc import Iterable, Iterator

import numpy as np

from claims.cells import Row, spread, tally
from claims.goals import Goal, Recording, merit
from strategies.smoothing import TIMES, residuals
from strategies.surface import RECALL_CEILING, Array

FORMS = {"recall": "recall floor", "qps": "QPS floor"}
PEAK_DIP = 0.02
EF_TOLERANCE = 0.02
LINEAR_FROM_EFC = 128  # below it, choosing a row's neighbours outweighs finding them


def boundaries(goal: Goal) -> tuple[Array, Array]:
    """ef* and the objective there, for each M (rows) and efConstruction; NaN where none passes.

    ef* is not rounded, since whole steps would look like peaks where it is small. Like the
    searches, this leaves out an efConstruction below M.
    """
    ((column, floor),) = goal.bounds
    recording = goal.recording
    # Ordered so that the first passing ef is the best.
    sign, step = (-1, 1) if column == "recall" else (1, -1)
    log_efs = np.log(recording.ticks[2])[::step]
    margins = (sign * recording.logs[column] - merit(column, floor))[:, :, ::step]
    efs, objectives = np.full((2, *margins.shape[:2]), np.nan)
    for index in np.ndindex(efs.shape):
        m, efc = (recording.ticks[axis][index[axis]] for axis in (0, 1))
        if efc < m or margins[index].max() < 0:
            continue
        first = int(np.argmax(margins[index] >= 0))
        around = slice(max(first - 1, 0), first + 1)
        logs = recording.logs[goal.objective][index][::step]
        efs[index], objectives[index] = (
            np.exp(np.interp(0, margins[index][around], values[around]))
            for values in (log_efs, logs)
        )
    return efs, objectives if goal.objective == "qps" else RECALL_CEILING - objectives


def dip(curve: Array) -> float:
    """How far the curve sinks between two peaks, as a share of the lower one."""
    values = curve[~np.isnan(curve)]
    rim = np.minimum(np.maximum.accumulate(values), np.maximum.accumulate(values[::-1])[::-1])
    return float(np.max(1 - values / rim, initial=0))


def feasible_rows(objectives: Array) -> Array:
    rows: Array = objectives[~np.isnan(objectives).all(axis=1)]
    return rows


def dips(goal: Goal) -> tuple[float, list[float]]:
    """Along M with the best efConstruction for each, and along efConstruction at each M."""
    rows = feasible_rows(boundaries(goal)[1])
    return dip(np.nanmax(rows, axis=1)), [dip(row) for row in rows]


def steps_down(grids: Iterable[Array], axis: int, tolerance: float = 0) -> str:
    """The share of steps along the axis at which the value does not rise."""
    steps = np.concatenate([np.diff(np.log(grid), axis=axis).ravel() for grid in grids])
    return f"{np.mean(steps[~np.isnan(steps)] <= tolerance):.0%}"


def exponent(x: Array, y: Array) -> float:
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def best_efc_falls(goal: Goal) -> bool:
    ms, efcs, _ = goal.recording.ticks
    objectives = boundaries(goal)[1]
    feasible = ~np.isnan(objectives).all(axis=1)
    return exponent(ms[feasible], efcs[np.nanargmax(objectives[feasible], axis=1)]) < -1e-9


def search_rows(recordings: list[Recording]) -> Iterator[Row]:
    misses = steps_down((RECALL_CEILING - r.measured["recall"] for r in recordings), 2)
    yield Row("Steps up in `ef` that keep recall", "all", misses)
    measured = steps_down((r.measured["qps"] for r in recordings), 2)
    fitted = steps_down((r.fitted["qps"] for r in recordings), 2)
    yield Row("... that lower QPS, measured / fitted", "all", f"{measured} / {fitted}")
    for column, form in FORMS.items():
        efs = [boundaries(r.goal(column))[0] for r in recordings]
        both = " / ".join(steps_down(efs, axis, EF_TOLERANCE) for axis in (0, 1))
        yield Row(
            f"Steps up in `M` / `efConstruction` that do not raise `ef*`, {form}", "all", both
        )
    goals = [r.goal(column) for r in recordings if not r.recipe.second_peak for column in FORMS]
    along_efc = (depth < PEAK_DIP for goal in goals for depth in dips(goal)[1])
    yield Row("One peak along `efConstruction`", "all", tally(along_efc))
    yield Row("One peak along `M`", "all", tally(dips(goal)[0] < PEAK_DIP for goal in goals))
    yield Row(
        "The best `efConstruction` falls as `M` grows", "all", tally(map(best_efc_falls, goals))
    )


def resource_rows(recordings: list[Recording]) -> Iterator[Row]:
    by_efc, by_m, size_errors = [], [], []
    for recording in recordings:
        ms, efcs, _ = recording.ticks
        large = efcs >= LINEAR_FROM_EFC
        logs = np.log(recording.measured["build_s"][:, large, 0])
        by_efc.append(exponent(efcs[large], np.exp(logs.mean(axis=0))))
        by_m.append(exponent(ms, np.exp(logs.mean(axis=1))))
        sizes = recording.measured["index_bytes"][:, :, 0]
        line = np.polyval(np.polyfit(ms, sizes.mean(axis=1), 1), ms)
        size_errors.append(np.abs(sizes / line[:, None] - 1).max())
    yield Row("Build time as a power of `efConstruction`", "1", spread(by_efc, ".2f"))
    yield Row("... and of `M`", "under 1", spread(by_m, ".2f"))
    size = "not measured" if recordings[0].engine == "milvus" else f"{max(size_errors):.1%}"
    yield Row("Size: largest distance from a line in `M` alone", "small", size)


def rows(recordings: list[Recording]) -> Iterator[Row]:
    yield from search_rows(recordings)
    yield from resource_rows(recordings)


def residual_rows(recordings: list[Recording]) -> Iterator[Row]:
    yield Row("Recipes", "", str(len(recordings)))
    errors = [residuals(recording.raw) for recording in recordings]
    for column in TIMES:
        pooled = np.abs(np.concatenate([error[column] for error in errors]))
        usual, high = np.expm1(np.percentile(pooled, [50, 95]))
        yield Row(f"Residual of `{column}`", "", f"{usual:.0%} / {high:.0%}")
