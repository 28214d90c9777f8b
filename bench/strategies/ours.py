"""Runs hnswtune's own strategies through `tune --replay`."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from strategies.replay import Run
from strategies.store import PACKAGE, remembered
from strategies.surface import ROOT, Problem, Triple

BINARY = Path(os.environ.get("BENCH_BINARY", ROOT / "build" / "hnswtune"))
BUDGET = "4h"  # never reached: both strategies stop by themselves


def replay(surface: Path, flags: list[str]) -> Any:
    """The result's JSON."""
    done = subprocess.run(
        [BINARY, "tune", "--replay", surface, *flags, "--json", "--quiet"],
        env={k: v for k, v in os.environ.items() if not k.startswith("HNSWTUNE_")},
        stdout=subprocess.PIPE,
        check=False,
    )
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{done.args} exited with {done.returncode}")
    return json.loads(done.stdout)


def flags_for(problem: Problem, strategy: str, noise: str, seed: int) -> list[str]:
    flags = [f"--{problem.constraint}={problem.floor}", f"--strategy={strategy}"]
    return [*flags, f"--replay-noise={noise}", f"--seed={seed}", f"--budget={BUDGET}"]


def summary(result: Any) -> list[Any]:
    best, cost = result.get("recommended"), result["cost"]
    over_limit = sum(trial["state"] == "over-limit" for trial in result["trials"])
    answer = best and [best["M"], best["efConstruction"], best["ef"]]
    return [answer, cost["seconds"], cost["builds"], cost["probes"], over_limit, cost["pruned"]]


def as_run(problem: Problem, summarised: list[Any]) -> Run:
    answer, *cost = summarised
    return Run(problem, Triple(*answer) if answer else None, *cost)


def tune(problem: Problem, strategy: str, noise: str, seed: int, *more: str) -> Run:
    flags = [*flags_for(problem, strategy, noise, seed), *more]
    files = [BINARY, problem.path, PACKAGE / "ours.py"]
    return as_run(problem, remembered(files, flags, lambda: summary(replay(problem.path, flags))))
