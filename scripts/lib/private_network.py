"""Runs a command in a network namespace of its own, as the same user, with loopback up."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

LOOPBACK_UP = 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"'
# Milvus writes to these two folders whatever it is told, and cannot start if another user's server
# made them. A user who may not make the first needs only the second.
PRIVATE_FOLDERS = """for folder in /run/milvus /tmp/milvus; do
    mkdir -p $folder 2>/dev/null && mount -n -t tmpfs milvus $folder 2>/dev/null
done
"""


def prefixes() -> Iterator[list[str]]:
    groups = ",".join(map(str, os.getgroups() or [os.getgid()]))
    as_user = ["setpriv", f"--reuid={os.getuid()}", f"--regid={os.getgid()}", f"--groups={groups}"]
    without_capabilities = ["setpriv", "--inh-caps=-all", "--ambient-caps=-all"]
    for unshare, drop_privileges in (
        (["unshare"], []),
        (["unshare", "--map-current-user", "--keep-caps"], without_capabilities),
        (["sudo", "unshare"], as_user),
    ):
        # Some containers allow a network namespace but no mounts.
        for options, script in (["--mount"], PRIVATE_FOLDERS + LOOPBACK_UP), ([], LOOPBACK_UP):
            yield [*unshare, "--net", *options, "sh", "-c", script, "sh", *drop_privileges]


def find_prefix() -> list[str] | None:
    """The words to put before a command, for the first way that works here."""
    for prefix in prefixes():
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
