"""The commands in the `sh` blocks of README.md and docs/, and a place to run them.

A new `hnswtune`, `helm` or `kubectl` line is run as it stands. It may name the COLLECTIONS, any
.npy file, the run 3fa9, and what an earlier line of its page wrote. Any other line needs an entry
in NOT_RUN.
"""

import contextlib
import os
import re
import shlex
import subprocess
from dataclasses import dataclass

import numpy as np

import populate
from support.binary import BINARY, INFEASIBLE, OK, QUICK, ROOT, TIMEOUT_S, Outcome
from support.vectors import clusters

RUN = r"(build/)?hnswtune |helm |kubectl |python -c "
NEEDS_CLUSTER = r"helm |kubectl "
# How a command starts, and why it is only checked to exist.
NOT_RUN = {
    r"scripts/(test|lint|fuzz)( |$)": "it runs these tests, or is a stage beside them",
    r"scripts/setup|scripts/with-(milvus|kubernetes|postgres) ": "these tests run on it",
    r"scripts/check-server": "test_check_server.py runs it",
    r"scripts/demo": "it tunes for minutes",
    r"scripts/test-(install|image)": "it takes root and minutes",
    r"scripts/build-image ": "it pushes to a registry; scripts/test-image runs it",
    r"(python3? )?bench/": "a benchmark takes from minutes to hours",
    r"cmake |cpack |apt install ": "it changes the checkout or the machine; see test_install.py",
    r"kubectl (exec|port-forward) ": "no kubelet runs a Pod here",
    r"(build/)?hnswtune operator (?!--help)": "it does not end; the Kubernetes tests run it",
}

COLLECTIONS = {"docs", "articles", "products"}
EXAMPLE_RUN = "3fa9"
ROWS = 2000
CHEAP = QUICK | {
    "HNSWTUNE_QUERY_COUNT": "200",
    "HNSWTUNE_M_RANGE": "12-12",
    "HNSWTUNE_EFC_RANGE": "48-48",
    "HNSWTUNE_EFC_VALUES": "48",
    "HNSWTUNE_EF_VALUES": "16,256",
}


@dataclass
class Command:
    page: str
    text: str
    on_cluster: bool  # it is in a block that needs one

    def starts(self, pattern):
        """Leaving aside sudo and variables."""
        return bool(re.match(rf"(sudo |\w+=\S* )*({pattern})", self.text))

    @property
    def excuse(self):
        return next((why for start, why in NOT_RUN.items() if self.starts(start)), None)

    @property
    def is_run(self):
        return self.starts(RUN) and not self.excuse

    @property
    def words(self):
        return shlex.split(self.text, comments=True)


def commands_in(page, markdown):
    for block in re.findall(r"^ *```(?:sh|bash|shell)\n(.*?)^ *```", markdown, re.M | re.S):
        lines = re.sub(r"\s*\\\n\s*", " ", block).replace(" && ", "\n").splitlines()
        texts = [line.strip() for line in lines if shlex.split(line, comments=True)]
        on_cluster = any(re.match(NEEDS_CLUSTER, text) for text in texts)
        yield from (Command(page, text, on_cluster) for text in texts)


def all_commands():
    for path in ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")):
        yield from commands_in(str(path.relative_to(ROOT)), path.read_text())


def pages_to_run(*, on_cluster):
    """Each page's commands, in order."""
    pages = {}
    for command in all_commands():
        if command.is_run and command.on_cluster == on_cluster:
            pages.setdefault(command.page, []).append(command)
    return pages


@contextlib.contextmanager
def collections_named_in(pages):
    text = " ".join(command.text for commands in pages.values() for command in commands)
    names = COLLECTIONS & set(re.findall(r"\w+", text)) | {"docs"}
    client = populate.connect()
    try:
        for name in names:
            rows = clusters(ROWS, seed=1)
            populate.create_collection(client, name, rows.shape[1])
            populate.insert(client, name, range(ROWS), rows)
            client.flush(name)
            populate.index_and_load(client, name, "L2", 12, 48)
        yield
    finally:
        for name in names:
            client.drop_collection(name)


class Reader:
    """Follows a page in a folder that looks like a built checkout, with hnswtune installed."""

    def __init__(self, folder, env=None):
        self.folder = folder
        (folder / "build").mkdir()
        (folder / "build" / "hnswtune").symlink_to(BINARY)
        for name in "helm", "k8s":
            (folder / name).symlink_to(ROOT / name)
        path = f"{folder / 'build'}:{os.environ['PATH']}"
        self.env = os.environ | CHEAP | {"PATH": path, "XDG_STATE_HOME": str(folder)} | (env or {})
        self.env.pop("HNSWTUNE_HISTORY", None)
        self.run_id = None

    def shell(self, text):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", text],
            cwd=self.folder,
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_S,
        )
        return Outcome(done.returncode, done.stdout, done.stderr)

    def provide_inputs(self, command):
        for name in re.findall(r"--(?:data|queries)[ =](\S+\.npy)", command.text):
            if not (self.folder / name).exists():
                np.save(self.folder / name, clusters(ROWS, seed=2 if "quer" in name else 1))
        if not self.run_id and command.starts(r"\S*hnswtune (history|report)"):
            self.run_id = self.shell("hnswtune audit docs --json").result()["run"]

    def follow(self, command):
        """Runs it, with our server and our stored run in place of the examples."""
        self.provide_inputs(command)
        text = re.sub(r"http://[\w.-]+:19530", os.environ["HNSWTUNE_URI"], command.text)
        text = re.sub(rf"\b{EXAMPLE_RUN}\b", self.run_id or EXAMPLE_RUN, text)
        outputs = re.findall(r"(?:--(?:report|output|save-index)[ =]| > ?)([\w.-]+)", text)
        for name in outputs:
            (self.folder / name).unlink(missing_ok=True)
        print("$", text)  # pytest shows it on a failure
        outcome = self.shell(text)
        # Whether a target is met may depend on the machine's speed. A finding comes with a result.
        is_finding = command.starts(r"\S*hnswtune (audit|tune)") and outcome.stdout
        if not (is_finding and outcome.status == INFEASIBLE):
            outcome.expect(OK)
        for name in outputs:
            assert (self.folder / name).stat().st_size > 0
        return outcome
