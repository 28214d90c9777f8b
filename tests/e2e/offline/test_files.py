"""Files as pandas writes them, and files past the limits. No server is needed to read them."""

import os
import shlex
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from support.binary import BAD_INPUT, BINARY, UNAVAILABLE, hnswtune
from support.vectors import clusters

ROWS = clusters(1100, seed=1, dim=16)
MAX_PEAK_KIB = 96 * 1024
# A fresh interpreter starts it, since a child's peak includes its parent's size at the fork.
PRINT_PEAK = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
)


@pytest.fixture
def tune():
    """Arguments that end in --data. The port is dead, and is tried only after a sound file."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        uri = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        yield ["tune", "--uri", uri, "--retry-for", "1ms", "--metric", "L2", "--data"]


def test_parquet_hint_converts_the_file(tune, tmp_path):
    pd.DataFrame({"COLUMN": list(ROWS)}).to_parquet(tmp_path / "FILE")
    outcome = hnswtune(*tune, tmp_path / "FILE").expect_error(BAD_INPUT, "Parquet")
    arguments = shlex.split(outcome.stderr.partition(": python ")[2])
    subprocess.run([sys.executable, *arguments], cwd=tmp_path, check=True)
    assert np.array_equal(np.load(tmp_path / "vectors.npy"), ROWS)


@pytest.mark.parametrize(
    "write",
    [
        lambda rows, path: pd.DataFrame(rows).to_csv(path, sep=";", decimal=",", encoding="utf-16"),
        lambda rows, path: pd.DataFrame({"text": "a, b", "vector": list(rows)}).to_csv(path),
        lambda rows, path: pd.DataFrame({"v": list(rows)}).to_json(path, orient="records"),
    ],
)
def test_pandas_files_are_read_to_their_last_row(tune, tmp_path, write):
    write(ROWS[:1023], tmp_path / "short")
    hnswtune(*tune, tmp_path / "short").expect_error(BAD_INPUT, "has 1023 rows")
    write(ROWS, tmp_path / "whole")
    hnswtune(*tune, tmp_path / "whole").expect(UNAVAILABLE)


@pytest.mark.parametrize(
    ("start", "repeated", "times", "size", "cause"),
    [
        (b"", b"0.5,", 2**21, 2**36, "limit of 4 MiB"),
        (b"", b"0.5,", 40_000, None, "40000 dimensions"),
        (b"[[", b"0,", 2**21, 2**36, "more values than the limit"),
        (b"", b"[", 2**21, 2**36, "nested deeper"),
        (b'[{"text":"', b"a", 2**23, 2**36, "limit of 4 MiB"),
        (b"", b"title\n", 2**20, 2**36, "no vectors up to line 101"),
        (b"", b"0.5,1.5\n", 1, 2**40 + 1, "limit of 1 TiB"),
    ],
)
def test_limits_are_refused_in_little_memory(tune, tmp_path, start, repeated, times, size, cause):
    path = tmp_path / "huge"
    path.write_bytes(start + repeated * times)
    if size:
        os.truncate(path, size)
    command = [sys.executable, "-S", "-c", PRINT_PEAK, BINARY, *tune, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    path.unlink()
    assert done.returncode == BAD_INPUT
    assert cause in done.stderr
    assert int(done.stdout) < MAX_PEAK_KIB
