"""sweep, on replays."""

import csv
import io
import signal
import statistics

import pytest

from support.binary import BAD_INPUT, INFEASIBLE, INTERRUPTED, OK, ROOT, finish, hnswtune, started

SURFACE = ROOT / "bench" / "surfaces" / "overlap.csv"
SWEEP = ("sweep", "--replay", SURFACE, "--quiet")
AXES = ("m", "ef_construction", "ef")


def points(text):
    rows = ({k: float(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(text)))
    return {tuple(int(row[axis]) for axis in AXES): row for row in rows}


def axes(text):
    """The values of each axis, once it is checked that they form a full grid."""
    m, efc, ef = (sorted(set(values)) for values in zip(*points(text), strict=True))
    assert len(text.splitlines()) == 1 + len(m) * len(efc) * len(ef)
    return m, efc, ef


def test_the_default_grid_of_a_replay_is_the_surface_again():
    recorded = hnswtune(*SWEEP).expect(OK).stdout
    assert recorded.splitlines()[0] == SURFACE.read_text().splitlines()[0]
    assert points(recorded) == points(SURFACE.read_text())


def test_the_grid_is_cut_to_the_ranges_or_listed():
    outcome = hnswtune(
        *SWEEP, "--m-range", "10-24", "--efc-values", "90,30,90", "--ef-range", "30-60"
    ).expect(OK)
    assert axes(outcome.stdout) == ([10, 12, 16, 24], [30, 90], [30, 40, 56, 60])


def test_drift_cancels_between_the_points():
    truth = points(SURFACE.read_text())
    noisy = hnswtune(*SWEEP, "--replay-noise", "drifting", "--timing", "2s", "--ef-range", "20-80")
    recorded = points(noisy.expect(OK).stdout)
    for column in ("qps", "p99_ms"):
        ratios = [row[column] / truth[point][column] for point, row in recorded.items()]
        assert 0 < statistics.stdev(ratios) < 0.05  # the drift is 0.15
        assert statistics.mean(ratios) == pytest.approx(1, abs=0.15)


def test_a_spent_budget_leaves_a_grid_that_replays(tmp_path):
    output = tmp_path / "surface.csv"
    outcome = hnswtune(*SWEEP, "--budget", "200s", "--output", output).expect(OK)
    m, efc, ef = axes(output.read_text())
    assert 1 < len(m) < 9
    assert 1 < len(efc) < 8
    assert len(ef) == 12
    assert f"{len(m) * len(efc)} of the 72 builds" in outcome.stderr
    assert outcome.stdout == ""
    assert list(tmp_path.iterdir()) == [output]
    assert hnswtune("tune", "--replay", output, "--json").result()["recommended"]["M"] <= m[-1]


def test_ctrl_c_leaves_a_complete_grid():
    values = ",".join(map(str, range(10, 65)))
    grid = ("--m-values", values, "--efc-values", values, "--replay-noise", "quiet")
    # Its progress is more than a pipe holds, so it cannot finish before the signal.
    with started("sweep", "--replay", SURFACE, *grid, "--budget", "1000h") as process:
        while "(5 of" not in (line := process.stderr.readline()):
            assert line
        process.send_signal(signal.SIGINT)
        m, efc, _ = axes(finish(process).expect(INTERRUPTED).stdout)
    assert 4 <= len(m) * len(efc) < 55 * 55


def test_a_sweep_that_measures_nothing_leaves_the_old_file(tmp_path):
    output = tmp_path / "surface.csv"
    output.write_text("old")
    hnswtune(*SWEEP, "--budget", "1s", "--output", output).expect_error(INFEASIBLE, "budget")
    assert output.read_text() == "old"


def test_the_output_may_not_replace_an_input(tmp_path):
    surface = tmp_path / "surface.csv"
    surface.write_text(SURFACE.read_text())
    (tmp_path / "link").symlink_to(surface)
    for source in (("--replay", surface), ("--data", surface, "--metric", "L2")):
        refused = hnswtune("sweep", *source, "--m-values", "8", "--output", tmp_path / "link")
        refused.expect_error(BAD_INPUT, "an input")
    assert surface.read_text() == SURFACE.read_text()


def test_a_link_and_a_device_stay_what_they_are(tmp_path):
    (tmp_path / "surface.csv").write_text("old")
    (tmp_path / "link").symlink_to("surface.csv")
    hnswtune(*SWEEP, "--output", tmp_path / "link").expect(OK)
    piped = hnswtune(*SWEEP, "--output", "/dev/stdout").expect(OK).stdout
    assert (tmp_path / "surface.csv").read_text() == piped


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--m-values", "8,many"), ("--m-values", "many")),
        (("--ef-values", "5"), ("--ef-values", "out of range")),
        (("--ef-values", "65537"), ("--ef-values", "65537")),
        (("--m-values", "8,128"), ("--m-values", "above 64")),
        (("--efc-values", ",".join(map(str, range(8, 73)))), ("more than 64",)),
        (("--output", ROOT / "bench"), ("cannot write",)),
        (("--output", ROOT / "absent" / "surface.csv"), ("cannot write",)),
    ],
)
def test_bad_input(flags, words):
    hnswtune(*SWEEP, *flags).expect_error(BAD_INPUT, *words)
