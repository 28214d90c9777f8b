"""The two real Milvus servers, as processes that can be started and killed."""

import ctypes
import http.client
import os
import signal
import socket
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from pathlib import Path

START_TIMEOUT_S = 180
PR_SET_PDEATHSIG = 1

# With Milvus's own intervals, most of a small trial is spent waiting for the next poll.
QUICK_TIMERS = {
    "PROXY_TIMETICKINTERVAL": "50",
    "DATACOORD_SEGMENT_ASSIGNMENTEXPIRATION": "200",
    "INDEXCOORD_SCHEDULER_INTERVAL": "100",
    "QUERYCOORD_DISTPULLINTERVAL": "100",
    "QUERYCOORD_CHECKSEGMENTINTERVAL": "100",
    "QUERYCOORD_CHECKCHANNELINTERVAL": "100",
    "QUERYCOORD_CHECKINDEXINTERVAL": "500",
    "QUERYCOORD_UPDATENEXTTARGETINTERVAL": "1",
}

# The wheel's launcher outlives a crash, orphans the server on SIGTERM and changes ports on a
# restart, so it only writes the configuration.
WRITE_CONFIG = "import milvus, sys; milvus.MilvusServerConfig(data_dir=sys.argv[1]).resolve()"


class ServerError(Exception):
    """The server did not come up."""


def die_with_parent() -> None:
    """Runs between fork and exec, so that even SIGKILL to the supervisor leaves no server."""
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def accepts_connections(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def make_certificate(folder: Path, name: str, *options: str) -> None:
    """Writes NAME.pem and NAME.key."""
    request = "openssl req -x509 -days 30 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
    subprocess.run(
        [*request.split(), *files, *options], cwd=folder, check=True, capture_output=True
    )


class Server(ABC):
    """A server whose files all lie in `folder`. `client_env` tells a client how to reach it."""

    kind: str

    def __init__(self, folder: Path, command: list[str], port: int) -> None:
        self.folder = folder
        self.command = command
        self.port = port
        self.env = dict(os.environ)
        self.client_env = {"HNSWTUNE_URI": f"http://127.0.0.1:{port}"}
        self.process: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def is_ready(self) -> bool: ...

    def start(self) -> None:
        """Returns once the server answers."""
        if self.process and self.process.poll() is None:
            return
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C must leave it up while the command cleans up
                preexec_fn=die_with_parent,
            )
        deadline = time.monotonic() + START_TIMEOUT_S
        while not self.is_ready():
            if self.process.poll() is not None or time.monotonic() > deadline:
                tail = log.read_text(errors="replace")[-3000:]
                raise ServerError(
                    f"{Path(self.command[0]).name} did not start; its log ends:\n{tail}"
                )
            time.sleep(0.1)

    def stop(self) -> None:
        """Kills it: a polite stop can hang, and what was flushed survives either way."""
        if self.process:
            self.process.kill()
            self.process.wait()

    def close(self) -> None:
        """Stops it for good, with whatever it depends on."""
        self.stop()


class LiteServer(Server):
    kind = "lite"

    def __init__(self, folder: Path) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        program = str(Path(sys.executable).with_name("milvus-lite"))
        address = ["--host", "127.0.0.1", "--port", str(port)]
        super().__init__(folder, [program, "server", "--data-dir", "data", *address], port)

    def is_ready(self) -> bool:
        return accepts_connections(self.port)


class FullServer(Server):
    """Milvus 2.3.5. Its ports are fixed, so it needs a network namespace of its own."""

    kind = "full"
    metrics_port = 9091

    def __init__(self, folder: Path, wheel: Path, *, quick_timers: bool) -> None:
        programs = wheel / "server" / "bin"
        super().__init__(folder, [str(programs / "milvus"), "run", "standalone"], 19530)
        subprocess.run([wheel / "bin" / "python", "-c", WRITE_CONFIG, folder], check=True)
        self.env |= {
            "LD_LIBRARY_PATH": str(programs),
            "DEPLOY_MODE": "STANDALONE",
            "METRICS_PORT": str(self.metrics_port),
        }
        if quick_timers:
            self.env = QUICK_TIMERS | self.env

    def require_password(self) -> None:
        self.env["COMMON_SECURITY_AUTHORIZATIONENABLED"] = "true"
        self.client_env["HNSWTUNE_TOKEN"] = "root:Milvus"  # the account that Milvus starts with

    def require_tls(self, *, mutual: bool) -> None:
        signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
        names = "subjectAltName=IP:127.0.0.1,DNS:localhost,DNS:milvus.test"
        make_certificate(self.folder, "ca")
        make_certificate(self.folder, "server", *signed, "-addext", names)
        self.env |= {
            "COMMON_SECURITY_TLSMODE": "2" if mutual else "1",
            "TLS_CAPEMPATH": str(self.folder / "ca.pem"),
            "TLS_SERVERPEMPATH": str(self.folder / "server.pem"),
            "TLS_SERVERKEYPATH": str(self.folder / "server.key"),
            "PROXY_HTTP_ENABLED": "false",  # it cannot share a TLS port with gRPC
        }
        self.client_env["HNSWTUNE_URI"] = f"https://127.0.0.1:{self.port}"
        self.client_env["HNSWTUNE_TLS_CA_FILE"] = str(self.folder / "ca.pem")
        if mutual:
            make_certificate(self.folder, "client", *signed)
            self.client_env["HNSWTUNE_TLS_CERT_FILE"] = str(self.folder / "client.pem")
            self.client_env["HNSWTUNE_TLS_KEY_FILE"] = str(self.folder / "client.key")

    def is_ready(self) -> bool:
        # The health page also says OK before any component has registered with it.
        if not accepts_connections(self.port):
            return False
        connection = http.client.HTTPConnection("127.0.0.1", self.metrics_port, timeout=5)
        try:
            connection.request("GET", "/healthz")
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()
