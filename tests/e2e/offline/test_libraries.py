"""tune and sweep on hnswlib and Faiss, checked by the libraries' own Python packages and numpy."""

import csv
import filecmp
import resource
import signal
import subprocess
import textwrap

import numpy as np
import pytest

import exact
from support.binary import (
    BAD_INPUT,
    BINARY,
    INFEASIBLE,
    INTERRUPTED,
    OK,
    ONE_BUILD,
    QUICK,
    finish,
    hnswtune,
    started,
)
from support.vectors import clusters, save_npy

PYTHON = "/usr/bin/python3"  # Debian's packages hold the same builds that the binary links
DIM, K = 24, 10
# Lengths differ, so that each metric has neighbours of its own.
ROWS = clusters(4000, 1, DIM) * np.random.default_rng(3).uniform(0.7, 1.4, (4000, 1)).astype("f")
UNSEEN = clusters(1000, 2, DIM)
# It would take many minutes, on any machine.
ENDLESS_BUILD = ("--m-range", "48-48", "--efc-range", "65536-65536", "--query-count", "100")

both = pytest.mark.parametrize("engine", ["hnswlib", "faiss"])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("libraries")
    np.save(folder / "rows.npy", ROWS)
    np.save(folder / "many.npy", clusters(150_000, 4, DIM))
    np.save(folder / "unseen.npy", UNSEEN)
    save_npy(folder, clusters(1200, 5, DIM))
    return folder


def job(files, engine, metric="L2", data="rows.npy", threads=2):
    source = ("--data", files / data, "--metric", metric)
    return (*source, "--engine", engine, "--threads", str(threads))


def run_lines(text, files, folder, after=""):
    """The rows that the printed lines find for the unseen queries."""
    lines = textwrap.dedent(text[text.index("    import ") :].partition("\n\n")[0])
    program = (
        "import numpy as np\n"
        f"vectors = np.load({str(files / 'rows.npy')!r})\n"
        f"queries = np.load({str(files / 'unseen.npy')!r})\n"
        f"{lines}\nnp.save('found.npy', rows)\n{after}"
    )
    subprocess.run([PYTHON, "-I", "-c", program], cwd=folder, check=True, timeout=300)
    return np.load(folder / "found.npy").tolist()


def tune_and_show(folder, *args):
    history = ("--history", folder / "history.db")
    result = hnswtune("tune", *args, *history, "--json").result()
    return result, hnswtune("report", *history).expect(OK).stdout


def check_recall(result, found, metric):
    recall = exact.recall(ROWS, UNSEEN, found, metric, K)
    assert recall > 0.89
    assert recall == pytest.approx(result["recommended"]["recall"], abs=0.03)


@both
@pytest.mark.parametrize("metric", ["L2", "IP", "COSINE"])
def test_saved_index_and_printed_lines(files, tmp_path, engine, metric):
    target = (*job(files, engine, metric), *ONE_BUILD, "--min-recall", "0.9")
    result, text = tune_and_show(tmp_path, *target, "--queries", files / "queries.npy")
    assert (result["engine"]["name"], result["engine"]["threads"]) == (engine, 2)
    assert f'build "{result["engine"]["build"]}"' in text
    assert result["recommended"]["index_bytes_source"] == "measured"
    check_recall(result, run_lines(text, files, tmp_path), metric)

    # These trials hold rows out, so the index is built again with them.
    saved = tmp_path / 'a "b".index'
    saved.write_text("old")
    result, text = tune_and_show(tmp_path, *target, "--query-count", "400", "--save-index", saved)
    assert result["copy"]["held_out"] == 800  # 400 to search with, and as many to confirm
    assert result["saved_index"] == {"file": str(saved), "bytes": saved.stat().st_size}
    assert result["recommended"]["index_bytes"] == pytest.approx(saved.stat().st_size, rel=0.02)
    assert "vectors" not in text
    stored = (
        "index.get_items(range(4000))" if engine == "hnswlib" else "index.reconstruct_n(0, 4000)"
    )
    found = run_lines(text, files, tmp_path, after=f"np.save('stored.npy', {stored})")
    assert exact.recall(ROWS, UNSEEN, found, metric, K) > 0.88
    lengths = np.linalg.norm(ROWS, axis=1, keepdims=True) if metric == "COSINE" else 1
    assert np.allclose(np.load(tmp_path / "stored.npy"), ROWS / lengths, atol=1e-6)


@pytest.mark.parametrize(
    ("metric", "index_type", "floor", "name"),
    [
        ("L2", "HNSW_SQ", 0.5, "HNSW_SQ SQ4U"),
        ("IP", "HNSW_PQ", 0.2, "HNSW_PQ 3x8"),
        ("COSINE", "HNSW_PQ", 0.93, "+SQ8"),
    ],
)
def test_faiss_builds_and_saves_quantised_indexes(files, tmp_path, metric, index_type, floor, name):
    target = (*job(files, "faiss", metric, threads=1), *ONE_BUILD, "--min-recall", floor)
    target += ("--minimize", "size", "--index-types", index_type, "--query-count", 600)
    saved = tmp_path / "index"
    for saving in ((), ("--save-index", saved)):
        result, text = tune_and_show(tmp_path, *target, "--queries", files / "queries.npy", *saving)
        assert f"{name} with M=12" in text
        recall = exact.recall(ROWS, UNSEEN, run_lines(text, files, tmp_path), metric, K)
        assert recall == pytest.approx(result["recommended"]["recall"], abs=0.025)
    assert (
        result["recommended"]["index_bytes"] == saved.stat().st_size < 12 * 8 * 4000 + ROWS.nbytes
    )


@both
def test_an_index_of_all_rows_is_saved_as_it_was_measured(files, tmp_path, engine):
    saved, link = tmp_path / "index", tmp_path / "link"
    saved.touch()
    link.symlink_to(saved)
    target = (*job(files, engine, threads=1), *ONE_BUILD, "--min-recall", "0.9")
    target += ("--queries", files / "queries.npy")
    target += ("--simd", "baseline") if engine == "hnswlib" else ()  # as Debian's package has
    result, text = tune_and_show(tmp_path, *target, "--save-index", link)
    assert link.is_symlink()
    assert result["recommended"]["index_bytes"] == saved.stat().st_size
    check_recall(result, run_lines(text, files, tmp_path), "L2")

    # On one thread, the printed lines build that very index.
    write = "index.save_index('own')" if engine == "hnswlib" else "faiss.write_index(index, 'own')"
    run_lines(tune_and_show(tmp_path, *target)[1], files, tmp_path, after=write)
    assert filecmp.cmp(tmp_path / "own", saved, shallow=False)


@pytest.mark.parametrize("metric", ["L2", "IP"])
def test_each_instruction_set_finds_the_same(files, tmp_path, metric):
    np.save(tmp_path / "rows.npy", clusters(1500, 1, 32))  # the wide loops take 16 at a time
    one = (*job(tmp_path, "hnswlib", metric, threads=1), *ONE_BUILD, "--query-count", "200")
    results = [
        hnswtune(
            "tune", *one, "--ef-range", "12-12", "--min-recall", "0.1", "--json", *simd
        ).result()
        for simd in ([], ["--simd", "avx2"], ["--simd", "baseline"])
    ]
    assert results[1]["engine"]["build"] in ("AVX2", "baseline")
    assert results[2]["engine"]["build"] == "baseline"
    assert np.ptp([result["recommended"]["recall"] for result in results]) < 0.01


@both
@pytest.mark.parametrize("strategy", ["guided", "chat"])
def test_every_limit_at_once(files, engine, strategy):
    space = ("--m-range", "8-12", "--efc-range", "32-33", "--query-count", "200")
    limits = (
        "--min-recall",
        "0.9",
        "--min-hard-recall",
        "0.8",
        "--min-qps",
        "1",
        "--max-p95",
        "9s",
    )
    more = ("--max-p99", "9s", "--max-build-time", "5m", "--max-index-size", "750000B")
    load = ("--concurrency", "3", "--batch", "8", "--strategy", strategy, "--timing", "50ms")
    result = hnswtune("tune", *job(files, engine), *space, *limits, *more, *load, "--json").result()
    best = result["recommended"]
    assert best["recall"] >= 0.9
    assert best["hard_recall"] >= 0.8
    assert best["index_bytes"] <= 750_000
    assert 0 < best["p95_ms"] <= best["p99_ms"]


@both
def test_sweep(files, engine):
    grid = ("--m-values", "4,16", "--efc-values", "32", "--ef-values", "10,80", "--timing", "20ms")
    surface = hnswtune("sweep", *job(files, engine), *grid, "--query-count", "200").expect(OK)
    rows = {(row["m"], row["ef"]): row for row in csv.DictReader(surface.stdout.splitlines())}
    recall = {point: float(row["recall"]) for point, row in rows.items()}
    assert recall["4", "10"] < recall["16", "10"] < recall["16", "80"]
    assert float(rows["4", "10"]["index_bytes"]) < float(rows["16", "10"]["index_bytes"])


@both
def test_stopping_in_the_middle_of_a_build(files, tmp_path, engine):
    tune = ("tune", *job(files, engine, data="many.npy"), *ENDLESS_BUILD, "--json")
    with started(*tune, "--save-index", tmp_path / "index") as process:
        assert any("Building" in line for line in process.stderr)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        process.send_signal(signal.SIGINT)
        process.wait(60)
        assert finish(process).result(INTERRUPTED)["trials"] == []
    assert not list(tmp_path.iterdir())
    with started(*tune, "--budget", "2s") as process:
        process.wait(60)
        assert finish(process).result(INFEASIBLE)["stopped"] == "budget"


def test_only_the_same_engine_and_threads_resume(files, tmp_path):
    def interrupt(engine, threads):
        options = (*job(files, engine, threads=threads), "--strategy", "chat")
        options += ("--query-count", "100", "--efc-range", "16-48", "--timing", "20ms")
        with started("tune", *options, "--history", tmp_path / "history.db", "--json") as process:
            builds = (line for line in process.stderr if "Building" in line)
            assert all(next(builds) for _ in range(3))
            process.send_signal(signal.SIGINT)
            return finish(process).result(INTERRUPTED)

    first = interrupt("hnswlib", 1)
    assert "resumed" not in interrupt("hnswlib", 2)
    assert "resumed" not in interrupt("faiss", 1)
    assert interrupt("hnswlib", 1)["resumed"]["run"] == first["run"]


@both
def test_a_failed_write_keeps_the_old_file_and_the_result(files, tmp_path, engine):
    def limit_files():  # enough for the copy of the rows, but not for their index
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    saved = tmp_path / "index"
    saved.write_text("old")
    options = (*ONE_BUILD, "--query-count", "200", "--history", "none", "--save-index", saved)
    command = [BINARY, "tune", *job(files, engine), *options]
    done = subprocess.run(
        command, env=QUICK, preexec_fn=limit_files, capture_output=True, text=True
    )
    assert done.returncode == 1
    words = " ".join(done.stdout.split())
    assert "Build with M=12" in words
    assert "The index was not saved" in words
    assert "File too large" in words
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(saved, "old")]


def test_progress_for_a_closed_stream_stays_out_of_the_rows(files, tmp_path):
    saved = tmp_path / "index"
    options = (*ONE_BUILD, "--queries", files / "queries.npy", "--min-recall", "0.5")
    command = [BINARY, "tune", *job(files, "hnswlib"), *options, "--save-index", saved]
    closed = ["/bin/sh", "-c", '"$@" --history none 2>&-', "sh", *command]
    subprocess.run(closed, env=QUICK, stdout=subprocess.DEVNULL, check=True)
    assert ROWS[0].tobytes() in saved.read_bytes()


def test_a_sample_is_tuned_and_all_rows_are_saved(files, tmp_path):
    options = ("--trial-rows", "1500", "--query-count", "200", "--min-recall", "0.9")
    saving = ("--save-index", tmp_path / "index", "--json")
    result = hnswtune("tune", *job(files, "hnswlib"), *ONE_BUILD, *options, *saving).result()
    best = result["recommended"]
    assert (best["basis"], result["copy"]["rows"]) == ("predicted", 1500)
    assert result["saved_index"]["bytes"] == pytest.approx(best["index_bytes"], rel=0.02)
    assert any("smaller graph" in warning for warning in result["warnings"])


def test_a_missed_target_saves_nothing(files, tmp_path):
    options = ("--max-index-size", "1KiB", "--save-index", tmp_path / "index", "--json")
    result = hnswtune("tune", *job(files, "hnswlib"), *ONE_BUILD, *options).result(INFEASIBLE)
    assert "saved_index" not in result
    assert any("No index was saved" in warning for warning in result["warnings"])
    assert not list(tmp_path.iterdir())


def test_refusals_come_before_any_work(files, tmp_path):
    faiss = job(files, "faiss")
    for path, cause in [
        (tmp_path / "no" / "index", "no such file"),
        (tmp_path, "not a regular file"),
        (files / "rows.npy", "an input"),
    ]:
        hnswtune("tune", *faiss, "--save-index", path).expect_error(BAD_INPUT, path, cause)
    page = ("--report", tmp_path / "page.html", "--save-index", f"{tmp_path}/./page.html")
    hnswtune("tune", *faiss, *page).expect_error(BAD_INPUT, "report")
    history = tmp_path / "hnswtune" / "history.db"
    state = {"XDG_STATE_HOME": str(tmp_path)}
    for named in ([], ["--history", history], ["--history", "none"]):
        refused = hnswtune("tune", *faiss, *named, "--save-index", history, env=state)
        refused.expect_error(BAD_INPUT, "is a history")
    hnswtune("sweep", *faiss, "--save-index", tmp_path / "x").expect_error(BAD_INPUT, "with tune")
    hnswtune("tune", *faiss, "--simd", "avx2").expect_error(BAD_INPUT, "--simd")
    hnswtune("tune", "--replay", "x.csv", "--threads", "2").expect_error(BAD_INPUT, "--threads")
    hnswtune("tune", "--replay", "x.csv", "--save-index", "x").expect_error(BAD_INPUT, "library")
