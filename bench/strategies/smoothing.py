"""Takes the luck out of a sweep's times: an oracle would pick the luckiest of them.

Each time column is fitted, in logarithms, by a Gaussian process whose scales are those most likely
given the data, so that what several points agree on stays. Noise has three parts: a point's own,
one that the points of an index share, and one that those of an efConstruction share, since a sweep
times most of them in one stretch. A point far from what the others predict counts for less.

Usage: python -m strategies.smoothing SURFACE.csv..., which prints each copy and its residuals
"""

import csv
import sys
from pathlib import Path

import numpy as np

from strategies.store import FOLDER, fingerprint
from strategies.surface import Array

AXES = ("m", "ef_construction", "ef")
LATENCIES = ("p95_ms", "p99_ms")
TIMES = ("qps", *LATENCIES, "build_s")
SHORTEST, LONGEST = 0.15, 20  # the length scales, as shares of an axis
# A search that starts from long ones can take a whole peak for noise, so there are two starts.
STARTING_LENGTHS = (0.4, 3)
LEAST_NOISE = 0.003
TREND_VARIANCE = 10
OUTLIER_SD = 2.5
STEP_FACTORS = (2, 2, 1.4)
SAME_RECALL = 0.03


class Process:
    """Its `scales` are the signal, the three noises, and each axis's length."""

    def __init__(self, points: Array, values: Array, raised: bool, length: float) -> None:
        logs = np.log(points)
        if raised:
            logs[:, 1] = logs[:, :2].max(axis=1)
        unit = (logs - logs.mean(axis=0)) / np.maximum(np.ptp(logs, axis=0), 1e-9)
        self.values = values - values.mean()
        self.gaps = (unit[:, None] - unit) ** 2
        self.trend = TREND_VARIANCE * (1 + unit @ unit.T)
        indexes = np.unique(points[:, :2], axis=0, return_inverse=True)[1].ravel()
        self.same_index = indexes[:, None] == indexes
        self.same_efc = points[:, None, 1] == points[:, 1]
        self.doubt = np.ones(len(values))  # times a point's noise
        self.index_doubt = np.ones(len(values))
        self.scales = np.array([length / 4, 0.08, 0.02, 0.02, *[length] * points.shape[1]])

    def covariances(self, scales: Array) -> tuple[Array, Array]:
        """Of the signal, and of what is measured."""
        r = np.sqrt(5 * self.gaps @ scales[4:] ** -2)
        signal = self.trend + scales[0] ** 2 * (1 + r + r * r / 3) * np.exp(-r)  # Matérn 5/2
        shared = self.same_index * (scales[2] * self.index_doubt) ** 2
        shared += self.same_efc * scales[3] ** 2
        return signal, signal + shared + np.diag((scales[1] * self.doubt) ** 2)

    def surprise(self, scales: Array) -> float:
        """The negative log likelihood, but for a constant."""
        if scales[:4].min() < LEAST_NOISE or not all(SHORTEST < s < LONGEST for s in scales[4:]):
            return np.inf
        measured = self.covariances(scales)[1]
        misfit = self.values @ np.linalg.solve(measured, self.values)
        return float(misfit / 2 + np.log(np.linalg.cholesky(measured).diagonal()).sum())

    def choose_scales(self, factor: float) -> None:
        least = self.surprise(self.scales)
        for unit in np.eye(len(self.scales)):
            for step in (factor**unit, factor**-unit):
                while (surprise := self.surprise(self.scales * step)) < least:
                    least, self.scales = surprise, self.scales * step

    def doubt_outliers(self) -> None:
        """Judges each point, and each index, by how far it is from what the others predict."""
        precision = np.linalg.inv(self.covariances(self.scales)[1])
        pulls = precision @ self.values
        for doubt, members in (
            (self.doubt, np.eye(len(pulls))),
            (self.index_doubt, self.same_index.astype(np.float64)),
        ):
            sds = np.abs(members @ pulls) / np.sqrt((members @ precision * members).sum(axis=1))
            doubt[:] = np.maximum(1, doubt * sds / OUTLIER_SD)


def fit(points: Array, values: Array, raised: bool) -> Array:
    starts = [Process(points, np.log(values), raised, length) for length in STARTING_LENGTHS]
    for process in starts:
        for factor in STEP_FACTORS:
            process.doubt_outliers()
            process.choose_scales(factor)
    process = min(starts, key=lambda start: start.surprise(start.scales))
    signal, measured = process.covariances(process.scales)
    fitted: Array = values * np.exp(
        signal @ np.linalg.solve(measured, process.values) - process.values
    )
    return fitted


def read_columns(path: Path) -> dict[str, Array]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    return {name: table[name] for name in table.dtype.names or ()}


def raises_efc(raw: dict[str, Array]) -> bool:
    """hnswlib raises efConstruction to M, so those up to M give one index, and one recall."""
    top = raw["m"].max()
    alike = (raw["m"] == top) & (raw["ef_construction"] <= top) & (raw["ef"] == raw["ef"].min())
    return bool(alike.any() and np.ptp(raw["recall"][alike]) < SAME_RECALL)


def fit_times(raw: dict[str, Array]) -> dict[str, Array]:
    points = np.stack([raw[axis] for axis in AXES], axis=1)
    raised = raises_efc(raw)
    times = {"qps": fit(points, raw["qps"], raised)}
    for name in LATENCIES:
        if name in raw:  # as a multiple of the mean, which varies far less
            times[name] = fit(points, raw[name] * raw["qps"], raised) / times["qps"]
    indexes, first, of_row = np.unique(points[:, :2], True, True, axis=0)
    times["build_s"] = fit(indexes, raw["build_s"][first], raised)[of_row.ravel()]
    return times


def smoothed(raw: Path) -> Path:
    """A copy of the sweep, under the same name, with fitted times and all else as measured."""
    key = fingerprint(raw)[:16] + fingerprint(Path(__file__))[:8]
    copy = FOLDER / "smoothed" / key / raw.name
    if copy.exists():
        return copy
    rows = list(csv.DictReader(raw.read_text().splitlines()))
    for name, values in fit_times(read_columns(raw)).items():
        for row, value in zip(rows, values, strict=True):
            row[name] = f"{value:.6g}"
    copy.parent.mkdir(parents=True, exist_ok=True)
    draft = copy.with_suffix(".tmp")
    draft.write_text("".join(",".join(row) + "\n" for row in (rows[0], *map(dict.values, rows))))
    draft.replace(copy)
    return copy


def residuals(raw: Path) -> dict[str, Array]:
    """For each time column, the logarithm of each measured value over the fitted one."""
    measured, fitted = read_columns(raw), read_columns(smoothed(raw))
    return {name: np.log(measured[name] / fitted[name]) for name in TIMES if name in measured}


if __name__ == "__main__":
    for surface in map(Path, sys.argv[1:]):
        print(smoothed(surface))
        for column, errors in residuals(surface).items():
            median, high = np.expm1(np.percentile(np.abs(errors), [50, 95]))
            print(f"  {column}: median residual {median:.1%}, 95th percentile {high:.1%}")
