"""The supervisor behind scripts/with-milvus, which documents it."""

import argparse
import os
import sys
from pathlib import Path

import private_network
from milvus_servers import FullServer, LiteServer, Server
from supervisor import say, send_order, supervise

# An enclosing with-milvus may have set these for its own server.
CONNECTION_VARIABLES = ("HNSWTUNE_TOKEN", "HNSWTUNE_TLS_", "HNSWTUNE_METRICS_URL")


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


def command_env(server: Server) -> dict[str, str]:
    env = {k: v for k, v in os.environ.items() if not k.startswith(CONNECTION_VARIABLES)}
    env["WITH_MILVUS_KIND"] = server.kind
    env["WITH_MILVUS_DIR"] = str(server.folder)
    return env | server.client_env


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


def main() -> int:
    args = parse_arguments()
    if args.server:
        return send_order(args.server, "WITH_MILVUS_DIR")
    if not args.lite and not args.in_namespace:
        enter_namespace(args)
    return supervise(args.command, lambda folder: make_server(args, folder), command_env)


if __name__ == "__main__":
    sys.exit(main())
