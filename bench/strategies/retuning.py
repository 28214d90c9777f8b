"""What retuning costs and keeps, against a fresh tune, when one surface gives way to another."""

import csv
import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, geometric_mean

from strategies import ours
from strategies.markdown import percent, table
from strategies.problems import solvable_on, with_oracle
from strategies.replay import Run
from strategies.smoothing import smoothed
from strategies.store import PACKAGE, remembered
from strategies.surface import SURFACES, Problem

Drift = tuple[Path, Path]


@dataclass
class Outcome:
    retuned: Run
    fresh: Run
    stopped: str
    sentinel: str | None


def hardest_fifth(path: Path) -> Path:
    """The surface as it is to the hardest queries alone."""
    rows = list(csv.DictReader(path.read_text().splitlines()))
    copy = path.with_stem(f"{path.stem}-hard")
    with copy.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"recall": row["hard_recall"]} for row in rows)
    return copy


def drifts() -> dict[str, list[Drift]]:
    names = ("fashion", "anisotropic", "overlapping", "imbalanced")
    small = {name: smoothed(SURFACES / "hnswlib" / f"{name}.csv") for name in names}
    large = {
        name: SURFACES / f"{name}.csv" for name in ("anisotropic", "overlap", "sift", "glosses")
    }
    growth = [
        (small["anisotropic"], large["anisotropic"]),
        (small["overlapping"], large["overlap"]),
    ]
    harder = [(path, hardest_fifth(path)) for path in small.values()]
    return {
        "Growth": growth,
        "Deletion": [(after, before) for before, after in growth],
        "Harder queries": harder,
        "Easier queries": [(after, before) for before, after in harder],
        "Other data": [(large["sift"], large["glosses"]), (large["glosses"], large["sift"])],
        "No change": [(path, path) for path in large.values()],
    }


def retune(before: Problem, after: Problem, strategy: str, seed: int) -> Outcome:
    flags = ours.flags_for(after, strategy, "quiet", seed)

    def replay_both() -> object:
        earlier = ours.replay(before.path, ours.flags_for(before, strategy, "quiet", seed + 1000))
        with tempfile.NamedTemporaryFile("w") as file:
            print(json.dumps(earlier), file=file, flush=True)
            result = ours.replay(after.path, [*flags, f"--earlier={file.name}"])
        return ours.summary(result), result["stopped"], result.get("retuned", {}).get("sentinel")

    files = [ours.BINARY, before.path, after.path, PACKAGE / "ours.py", Path(__file__)]
    summary, *ending = remembered(files, flags, replay_both)
    return Outcome(ours.as_run(after, summary), ours.tune(after, strategy, "quiet", seed), *ending)


def outcomes(drift: Drift, strategy: str, seed: int) -> list[Outcome]:
    pairs = [(p, with_oracle(replace(p, path=drift[1]))) for p in solvable_on(drift[0])]
    return [retune(before, after, strategy, seed) for before, after in pairs if after.oracle > 0]


def row_of(runs: list[Outcome]) -> list[str]:
    retuned = fmean(run.retuned.problem.share(run.retuned.answer) for run in runs)
    fresh = fmean(run.fresh.problem.share(run.fresh.answer) for run in runs)
    sentinels = [run.sentinel == "reopened" for run in runs if run.sentinel]
    return [
        f"{fmean(r.retuned.builds for r in runs):.1f} / {fmean(r.fresh.builds for r in runs):.1f}",
        f"{geometric_mean(run.retuned.seconds / run.fresh.seconds for run in runs):.2f}",
        percent(retuned / fresh),
        percent(fmean(run.stopped == "unchanged" for run in runs), 0),
        f"{sum(sentinels)} of {len(sentinels)}" if sentinels else "",
    ]


def retuning_table(seeds: int) -> str:
    rows = []
    for strategy in ("guided", "chat"):
        changed: list[Outcome] = []
        for name, pairs in drifts().items():
            runs = [
                outcome
                for drift in pairs
                for seed in range(1, seeds + 1)
                for outcome in outcomes(drift, strategy, seed)
            ]
            if name == "No change":
                rows.append([f"`{strategy}`", "**All of those**", *row_of(changed)])
            changed += runs
            rows.append([f"`{strategy}`", name, *row_of(runs)])
    header = ["Strategy", "Change", "Builds, retuned / fresh", "Cost", "Quality", "One build did"]
    return table([*header, "Sentinel reopened"], rows)
