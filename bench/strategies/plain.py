"""Baselines without a model: a default index, random search and grid search."""

import itertools
import random

from strategies.replay import Replay
from strategies.surface import Problem

GRID_STEPS = (4, 64, 128)


def bisect_ef(replay: Replay, problem: Problem, m: int, efc: int) -> None:
    surface = replay.surface
    low, high = surface.low.ef, surface.high.ef
    while low <= high:
        ef = (low + high) // 2
        passes = replay.measure(m, efc, ef).violation(problem) == 0
        if passes == problem.on_recall:
            high = ef - 1
        else:
            low = ef + 1


def small_default(replay: Replay, problem: Problem, _seed: int) -> None:
    bisect_ef(replay, problem, 18, 240)


def large_default(replay: Replay, problem: Problem, _seed: int) -> None:
    bisect_ef(replay, problem, 30, 360)


def random_search(replay: Replay, _problem: Problem, seed: int) -> None:
    draw, surface = random.Random(seed), replay.surface
    while replay.has_time:
        replay.measure(*map(draw.randint, surface.low, surface.high))


def grid_search(replay: Replay, _problem: Problem, _seed: int) -> None:
    axes = zip(replay.surface.low, replay.surface.high, GRID_STEPS, strict=True)
    for m, efc, ef in itertools.product(*(range(low, high + 1, step) for low, high, step in axes)):
        if replay.has_time and efc >= m:
            replay.measure(m, efc, ef)
