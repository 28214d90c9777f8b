"""Takes the luck out of a sweep's times: an oracle would pick the luckiest of them.

Each time column is fitted, in logarithms, by a Gaussian process whose scales are those most likely
given the data, so that what several points agree on stays. Noise has two parts: one for each point,
and one that all points of an index share, since they were timed together. A point far from what
the others predict counts for less.

Usage: python -m claims.smoothing SURFACE.csv..., which prints each copy's path and the residuals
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
SHORTEST, LONGEST = 0.3, 20  # the length scales, as shares of an axis
LEAST_NOISE = 0.003
TREND_VARIANCE = 10
OUTLIER_SD = 2.5
ROUNDS = 4


class Process:
    """Its `scales` are the signal, the noise of a point and of an index, and each axis's length."""

    def __init__(self, points: Array, values: Array) -> None:
        logs = np.log(points)
        unit = (logs - logs.mean(axis=0)) / np.maximum(np.ptp(logs, axis=0), 1e-9)
        self.values = values - values.mean()
        self.gaps = (unit[:, None] - unit) ** 2
        self.trend = TREND_VARIANCE * (1 + unit @ unit.T)
        indexes = np.unique(points[:, :2], axis=0, return_inverse=True)[1].ravel()
        self.same_index = indexes[:, None] == indexes
        self.doubt = np.ones(len(values))  # times a point's noise
        self.index_doubt = np.ones(len(values))
        self.scales = np.array([0.5, 0.03, 0.03, *[1.5] * points.shape[1]])

    def covariances(self, scales: Array) -> tuple[Array, Array]:
        """Of the signal, and of what is measured."""
        r = np.sqrt(5 * self.gaps @ scales[3:] ** -2)
        signal = self.trend + scales[0] ** 2 * (1 + r + r * r / 3) * np.exp(-r)  # Matérn 5/2
        shared = self.same_index * (scales[2] * self.index_doubt) ** 2
        return signal, signal + shared + np.diag((scales[1] * self.doubt) ** 2)

    def surprise(self, scales: Array) -> float:
        """The negative log likelihood, but for a constant."""
        if scales[:3].min() < LEAST_NOISE or not all(SHORTEST < s < LONGEST for s in scales[3:]):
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


def fit(points: Array, values: Array) -> Array:
    process = Process(points, np.log(values))
    for done in range(ROUNDS):
        process.choose_scales(2 if done < ROUNDS // 2 else 1.4)
        process.doubt_outliers()
    signal, measured = process.covariances(process.scales)
    fitted: Array = values * np.exp(
        signal @ np.linalg.solve(measured, process.values) - process.values
    )
    return fitted


def read_columns(path: Path) -> dict[str, Array]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    return {name: table[name] for name in table.dtype.names or ()}


def fit_times(raw: dict[str, Array]) -> dict[str, Array]:
    points = np.stack([raw[axis] for axis in AXES], axis=1)
    times = {"qps": fit(points, raw["qps"])}
    for name in LATENCIES:
        if name in raw:  # as a multiple of the mean, which varies far less
            times[name] = fit(points, raw[name] * raw["qps"]) / times["qps"]
    indexes, first, of_row = np.unique(points[:, :2], True, True, axis=0)
    times["build_s"] = fit(indexes, raw["build_s"][first])[of_row.ravel()]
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
