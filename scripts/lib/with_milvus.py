"""The supervisor behind scripts/with-milvus, which documents it."""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import FrameType
from typing import NoReturn

import private_network
from milvus_servers import FullServer, LiteServer, Server, ServerError

FORWARDED = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM}
SI_KERNEL = 0x80
# An enclosing with-milvus may have set these for its own server.
CONNECTION_VARIABLES = ("HNSWTUNE_TOKEN", "HNSWTUNE_TLS_", "HNSWTUNE_METRICS_URL")


def say(message: str) -> None:
    print(f"with-milvus: {message}", file=sys.stderr, flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "with-milvus", usage="%(prog)s [OPTIONS] COMMAND...", add_help=False, allow_abbrev=False
    )
    for flag in ("lite", "full", "auth", "tls", "mtls", "default-timers", "in-namespace"):
        parser.add_argument(f"--{flag}", action="store_true")
    parser.add_argument("--wheel", type=Path, required=True)
    parser.add_argument("--server", choices=["stop", "start", "restart"])
    parser.add_argument("command", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    if args.command[:1] == ["--"]:
        del args.command[0]
    args.full = args.full or args.auth or args.tls or args.mtls or args.default_timers
    if args.lite and args.full:
        parser.error("--lite goes with no other option: Milvus Lite has no passwords or TLS")
    if bool(args.command) == bool(args.server):
        parser.error("give either a command or --server")
    return args


def send_order(order: str) -> int:
    if "WITH_MILVUS_DIR" not in os.environ:
        say("--server only works inside a command that with-milvus runs")
        return 2
    os.chdir(os.environ["WITH_MILVUS_DIR"])  # a socket's whole path may be too long to connect to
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


def command_env(server: Server) -> dict[str, str]:
    env = {k: v for k, v in os.environ.items() if not k.startswith(CONNECTION_VARIABLES)}
    env["PATH"] = f"{Path(sys.executable).parent}:{env.get('PATH', os.defpath)}"
    env["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(Path(__file__).parent), env.get("PYTHONPATH")])
    )
    env["WITH_MILVUS_KIND"] = server.kind
    env["WITH_MILVUS_DIR"] = str(server.folder)
    env["no_proxy"] = ",".join(filter(None, ["127.0.0.1,localhost", env.get("no_proxy")]))
    return env | server.client_env


def run_command(command: list[str], server: Server) -> int:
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
                env=command_env(server),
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


def make_server(args: argparse.Namespace, folder: Path) -> Server:
    if not args.in_namespace:
        return LiteServer(folder)
    server = FullServer(folder, args.wheel, quick_timers=not args.default_timers)
    if args.auth:
        server.require_password()
    if args.tls or args.mtls:
        server.require_tls(mutual=args.mtls)
    return server


def enter_namespace(args: argparse.Namespace) -> None:
    """Starts this program again in a private network, or returns if Milvus Lite must do."""
    if not args.wheel.exists():
        obstacle = "Milvus 2.3.5 has no wheel for this processor"
    elif prefix := private_network.find_prefix():
        private_network.enter(prefix, [sys.executable, __file__, "--in-namespace", *sys.argv[1:]])
    else:
        obstacle = "Milvus 2.3.5 needs a network namespace, which this user cannot make"
    if args.full:
        sys.exit(f"with-milvus: {obstacle}")
    say(f"{obstacle}; using Milvus Lite on loopback")


def exit_on_signal(number: int, _frame: FrameType | None) -> NoReturn:
    sys.exit(128 + number)


def main() -> int:
    args = parse_arguments()
    if args.server:
        return send_order(args.server)
    if not args.lite and not args.in_namespace:
        enter_namespace(args)
    for number in FORWARDED:
        signal.signal(number, exit_on_signal)
    with tempfile.TemporaryDirectory(prefix="with-milvus-") as folder:
        server = make_server(args, Path(folder))
        try:
            server.start()
            return run_command(args.command, server)
        except ServerError as error:
            say(str(error))
            return 1
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, FORWARDED)
            server.stop()


if __name__ == "__main__":
    sys.exit(main())
