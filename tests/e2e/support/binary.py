"""Runs the hnswtune binary as a user would."""

import contextlib
import json
import os
import pty
import subprocess
import tempfile
import termios
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("E2E_BINARY", ROOT / "build" / "hnswtune"))
TIMEOUT_S = 600

OK, BAD_INPUT, INFEASIBLE, UNAVAILABLE, INTERRUPTED = 0, 2, 3, 4, 130

# Every build costs seconds, so tests keep the search to a handful of them, or to one.
FEW_BUILDS = ("--m-range", "12-13", "--efc-range", "48-48")
ONE_BUILD = ("--m-range", "12-12", "--efc-range", "48-48")
# No test judges a speed, so none needs a steady timing.
QUICK = {"HNSWTUNE_TIMING": "200ms", "HNSWTUNE_QUERY_COUNT": "2000"}
if os.environ.get("WITH_MILVUS_KIND") == "lite":  # it answers in Python, hit by hit
    QUICK["HNSWTUNE_QUERY_COUNT"] = "400"


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    def expect(self, status):
        assert self.status == status, f"stdout:\n{self.stdout}\nstderr:\n{self.stderr}"
        return self

    def result(self, status=OK):
        """The JSON on standard output, once the exit status is checked."""
        return json.loads(self.expect(status).stdout)

    def expect_error(self, status, *words):
        """Standard error is one line of cause, which holds the words, and one of hint."""
        self.expect(status)
        assert self.stdout == ""
        lines = self.stderr.splitlines()
        assert len(lines) == 2, self.stderr
        assert lines[0].startswith("hnswtune: ")
        assert lines[1].startswith("hint: ")
        for word in words:
            assert str(word).lower() in lines[0].lower()
        return self


@contextlib.contextmanager
def started(*args, env=None, stderr=subprocess.PIPE):
    """The running process, killed if the block leaves it so. A None in `env` unsets a variable.

    Its history is its own, unless `env` or the arguments name one.
    """
    with tempfile.TemporaryDirectory(prefix="hnswtune-state-") as state:
        private = {"XDG_STATE_HOME": state, "HNSWTUNE_HISTORY": None}
        merged = os.environ | QUICK | private | (env or {})
        with subprocess.Popen(
            [BINARY, *map(str, args)],
            env={name: value for name, value in merged.items() if value is not None},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()


def finish(process):
    stdout, stderr = process.communicate(timeout=TIMEOUT_S)
    return Outcome(process.returncode, stdout, stderr)


def hnswtune(*args, env=None):
    with started(*args, env=env) as process:
        return finish(process)


def hnswtune_on_terminal(*args, columns=100):
    """Runs it with standard error on a pseudo-terminal."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, columns))

    def read_screen():
        shown = b""
        with contextlib.suppress(OSError):  # EIO is how a terminal says that it was closed
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        return shown.decode()

    with ThreadPoolExecutor(1) as pool:
        shown = pool.submit(read_screen)
        try:
            with started(*args, env={"TERM": "xterm"}, stderr=terminal) as process:
                outcome = finish(process)
        finally:
            os.close(terminal)
        outcome.stderr = shown.result()
    return outcome
