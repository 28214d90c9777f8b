"""Runs a command beside a server, for scripts/with-milvus and scripts/with-kubernetes."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import NoReturn

from milvus_servers import Server, ServerError

FORWARDED = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM}
SI_KERNEL = 0x80
PROGRAM = Path(sys.argv[0]).stem.replace("_", "-")


def say(message: str) -> None:
    print(f"{PROGRAM}: {message}", file=sys.stderr, flush=True)


def send_order(order: str, folder_variable: str) -> int:
    if folder_variable not in os.environ:
        say(f"--server only works inside a command that {PROGRAM} runs")
        return 2
    os.chdir(os.environ[folder_variable])  # a socket's whole path may be too long to connect to
    with socket.socket(socket.AF_UNIX) as supervisor:
        supervisor.connect("control")
        supervisor.sendall(order.encode())
        return 0 if supervisor.recv(16) == b"done" else 1


def serve_order(control: socket.socket, server: Server) -> None:
    """Carries out one `--server` order, if one is waiting."""
    try:
        with control.accept()[0] as client:
            order = client.recv(16)
            if order in (b"stop", b"restart"):
                server.stop()
            if order in (b"start", b"restart"):
                server.start()
            client.sendall(b"done")
    except (BlockingIOError, ConnectionError):
        pass
    except ServerError as error:
        say(str(error))


def with_our_python(env: dict[str, str]) -> dict[str, str]:
    env = dict(env)
    env["PATH"] = f"{Path(sys.executable).parent}:{env.get('PATH', os.defpath)}"
    env["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(Path(__file__).parent), env.get("PYTHONPATH")])
    )
    env["no_proxy"] = ",".join(filter(None, ["127.0.0.1,localhost", env.get("no_proxy")]))
    return env


def run_command(command: list[str], server: Server, env: dict[str, str]) -> int:
    """Returns the command's exit status, as a shell would report it."""
    awaited = FORWARDED | {signal.SIGCHLD}
    with socket.socket(socket.AF_UNIX) as control:
        control.bind(f"/proc/self/fd/{os.open(server.folder, os.O_PATH)}/control")
        control.listen()
        control.setblocking(False)
        # Blocked before the command exists, so that no signal can stop us and miss it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
        try:
            child = subprocess.Popen(
                command,
                env=with_our_python(env),
                close_fds=False,
                preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_SETMASK, mask),
            )
        except OSError as error:
            say(f"cannot run {command[0]}: {error.strerror}")
            return 127 if isinstance(error, FileNotFoundError) else 126
        while child.poll() is None:
            received = signal.sigtimedwait(awaited, 0.2)
            # The terminal signals the command itself; forwarding would make one Ctrl-C two.
            if received and received.si_signo in FORWARDED and received.si_code != SI_KERNEL:
                child.send_signal(received.si_signo)
            serve_order(control, server)
    return child.returncode if child.returncode >= 0 else 128 - child.returncode


def exit_on_signal(number: int, _frame: FrameType | None) -> NoReturn:
    sys.exit(128 + number)


def supervise(
    command: list[str],
    make_server: Callable[[Path], Server],
    command_env: Callable[[Server], dict[str, str]],
) -> int:
    """Starts a server in a temporary folder, runs the command, and leaves nothing behind."""
    for number in FORWARDED:
        signal.signal(number, exit_on_signal)
    with tempfile.TemporaryDirectory(prefix=f"{PROGRAM}-") as folder:
        server = make_server(Path(folder))
        try:
            server.start()
            return run_command(command, server, command_env(server))
        except ServerError as error:
            say(str(error))
            return 1
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, FORWARDED)
            server.close()
