"""Runs a command in a network namespace of its own, as the same user, with loopback up."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

LOOPBACK_UP = ["sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"', "sh"]


def find_prefix() -> list[str] | None:
    """The words to put before a command, for the least privileged way that works here."""
    user_namespace = ["unshare", "--net", "--map-current-user", "--keep-caps"]
    groups = ",".join(map(str, os.getgroups() or [os.getgid()]))
    as_user = ["setpriv", f"--reuid={os.getuid()}", f"--regid={os.getgid()}", f"--groups={groups}"]
    for prefix in (
        ["unshare", "--net", *LOOPBACK_UP],
        [*user_namespace, *LOOPBACK_UP, "setpriv", "--inh-caps=-all", "--ambient-caps=-all"],
        ["sudo", "unshare", "--net", *LOOPBACK_UP, *as_user],
    ):
        with contextlib.suppress(FileNotFoundError):
            trial = subprocess.run([*prefix, "true"], stdin=subprocess.DEVNULL, capture_output=True)
            if trial.returncode == 0:
                return prefix
    return None


def enter(prefix: list[str], command: list[str]) -> NoReturn:
    """Replaces this process with `command`."""
    if prefix[0] == "sudo":
        # sudo resets the environment, and on a command line its secrets would be public.
        with tempfile.NamedTemporaryFile("w", prefix="with-milvus-env-", delete=False) as saved:
            json.dump(dict(os.environ), saved)
        command = [sys.executable, __file__, saved.name, *command]
    os.execvp(prefix[0], [*prefix, *command])


def resume(saved: Path, command: list[str]) -> NoReturn:
    """The far side of sudo: runs `command` in the environment that `enter` saved."""
    env = json.loads(saved.read_text())
    saved.unlink()
    os.execvpe(command[0], command, env)


if __name__ == "__main__":
    resume(Path(sys.argv[1]), sys.argv[2:])
