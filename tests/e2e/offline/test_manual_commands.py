"""Every command that the manual shows is run by another stage, or exists and has an excuse."""

import itertools
import os
import re
import shutil

import pytest

from support.binary import ROOT
from support.manual import all_commands, commands_in
from support.usage import commands, flags_of


def faults_of(command):
    words = [word for word in command.words if word != "sudo" and not re.match(r"\w+=", word)]
    program, *arguments = words
    if not command.is_run and not command.excuse:
        yield "it is neither run nor in NOT_RUN of tests/e2e/support/manual.py"
    elif program.endswith("hnswtune") and arguments[0] in commands():
        own = itertools.takewhile(lambda word: word != "|", arguments)
        flags = {word.split("=")[0] for word in own if word.startswith("--")}
        for flag in flags - flags_of(arguments[0]) - {"--help"}:
            yield f"{arguments[0]} does not use {flag}"
    elif command.excuse:
        for path in filter(re.compile("(scripts|bench|tests)/").match, words):
            if not (ROOT / path).exists():
                yield f"there is no {path}"
        # scripts/with-kubernetes brings kubectl.
        found = os.access(ROOT / program, os.X_OK) if "/" in program else shutil.which(program)
        if not found and program != "kubectl":
            yield f"{program} is not a program"


def test_every_command_is_accounted_for():
    shown = list(all_commands())
    assert {"README.md", "docs/kubernetes.md"} <= {command.page for command in shown}
    assert [f"{c.page}: {c.text}: {fault}" for c in shown for fault in faults_of(c)] == []


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("frobnicate docs", "neither run"),
        ("hnswtune clean && frobnicate", "neither run"),
        ("bench/absent/run", "there is no bench/absent/run"),
        ("scripts/with-milvus python bench/absent.py", "there is no bench/absent.py"),
        ("A=b hnswtune audit docs \\\n  --fresh # anew", "audit does not use --fresh"),
    ],
)
def test_a_wrong_command_is_found(line, fault):
    *_, command = commands_in("page.md", f"1. Step\n\n   ```sh\n   # first\n   {line}\n   ```\n")
    assert fault in next(faults_of(command))
