"""Optuna's TPE and NSGA-II, on the CHAT paper's fine grid."""

from typing import Any

import optuna

from strategies.replay import Replay, Trial
from strategies.surface import Problem, Triple

FINE_STEPS = Triple(1, 8, 16)
PENALTY = 1e9
POPULATION = 32

optuna.logging.set_verbosity(optuna.logging.ERROR)


def measure(replay: Replay, asked: Any) -> Trial:
    axes = zip(Triple._fields, replay.surface.low, replay.surface.high, FINE_STEPS, strict=True)
    return replay.measure(
        *(
            asked.suggest_int(name, low, high - (high - low) % step, step=step)
            for name, low, high, step in axes
        )
    )


def tpe(replay: Replay, problem: Problem, seed: int) -> None:
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    while replay.has_time:
        asked = study.ask()
        trial = measure(replay, asked)
        violation = trial.violation(problem)
        study.tell(asked, PENALTY + violation if violation else -trial.objective(problem))


def nsga(replay: Replay, problem: Problem, seed: int) -> None:
    sampler = optuna.samplers.NSGAIISampler(population_size=POPULATION, seed=seed)
    study = optuna.create_study(sampler=sampler, directions=["minimize", "minimize"])
    while replay.has_time:
        asked = study.ask()
        trial = measure(replay, asked)
        study.tell(asked, [trial.violation(problem), -trial.objective(problem)])
