"""The control plane behind scripts/with-kubernetes, which documents it."""

import argparse
import contextlib
import http.client
import json
import os
import secrets
import socket
import ssl
import subprocess
import sys
from pathlib import Path

from milvus_servers import Server, accepts_connections, make_certificate
from supervisor import send_order, supervise


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


class Etcd(Server):
    kind = "etcd"

    def __init__(self, folder: Path, port: int, peer_port: int) -> None:
        folder.mkdir()
        self.url, peer_url = f"http://127.0.0.1:{port}", f"http://127.0.0.1:{peer_port}"
        command = [
            "etcd",
            "--data-dir=data",
            "--unsafe-no-fsync",
            f"--listen-client-urls={self.url}",
            f"--advertise-client-urls={self.url}",
            f"--listen-peer-urls={peer_url}",
            f"--initial-advertise-peer-urls={peer_url}",
            f"--initial-cluster=default={peer_url}",
        ]
        super().__init__(folder, command, port)

    def is_ready(self) -> bool:
        return accepts_connections(self.port)


class ApiServer(Server):
    """Its etcd stays up while it is stopped, as in a cluster whose API server restarts."""

    kind = "kube-apiserver"

    def __init__(self, folder: Path) -> None:
        port, *etcd_ports = free_ports(3)
        self.etcd = Etcd(folder / "etcd", *etcd_ports)
        self.url = f"https://127.0.0.1:{port}"
        self.ca_file = folder / "apiserver.pem"
        self.token = secrets.token_hex(16)
        make_certificate(folder, "apiserver", "-addext", "subjectAltName=IP:127.0.0.1")
        subprocess.run(
            ["openssl", "genrsa", "-out", "accounts.key", "2048"],
            cwd=folder,
            check=True,
            capture_output=True,
        )
        (folder / "tokens.csv").write_text(f"{self.token},admin,admin,system:masters\n")
        command = [
            "kube-apiserver",
            f"--etcd-servers={self.etcd.url}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            f"--secure-port={port}",
            "--endpoint-reconciler-type=none",
            "--tls-cert-file=apiserver.pem",
            "--tls-private-key-file=apiserver.key",
            "--token-auth-file=tokens.csv",
            "--authorization-mode=RBAC",
            "--service-cluster-ip-range=10.0.0.0/16",
            "--service-account-issuer=https://kubernetes.default.svc",
            "--service-account-key-file=accounts.key",
            "--service-account-signing-key-file=accounts.key",
        ]
        super().__init__(folder, command, port)
        self.client_env = {
            "KUBECONFIG": str(self.write_kubeconfig()),
            "KUBECACHEDIR": str(folder / "kubectl"),
            "HELM_CACHE_HOME": str(folder / "helm"),
            "HELM_CONFIG_HOME": str(folder / "helm"),
            "HELM_DATA_HOME": str(folder / "helm"),
            "WITH_KUBERNETES_URL": self.url,
            "WITH_KUBERNETES_CA_FILE": str(self.ca_file),
            "WITH_KUBERNETES_DIR": str(folder),
        }

    def write_kubeconfig(self) -> Path:
        cluster = {"server": self.url, "certificate-authority": str(self.ca_file)}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "admin", "user": {"token": self.token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin"}}],
            "current-context": "test",
        }
        path = self.folder / "kubeconfig"
        path.touch(0o600)
        path.write_text(json.dumps(config))
        return path

    def is_ready(self) -> bool:
        trust = ssl.create_default_context(cafile=self.ca_file)
        connection = http.client.HTTPSConnection("127.0.0.1", self.port, timeout=10, context=trust)
        try:
            connection.request("GET", "/readyz", headers={"Authorization": f"Bearer {self.token}"})
            return connection.getresponse().status == http.HTTPStatus.OK
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()

    def start(self) -> None:
        self.etcd.start()
        super().start()

    def close(self) -> None:
        self.stop()
        self.etcd.stop()


def command_env(server: Server) -> dict[str, str]:
    # These would send helm or hnswtune to the caller's own cluster.
    foreign = ("HELM_", "KUBERNETES_", "HNSWTUNE_KUBE_")
    return {k: v for k, v in os.environ.items() if not k.startswith(foreign)} | server.client_env


def main() -> int:
    parser = argparse.ArgumentParser(
        "with-kubernetes", usage="%(prog)s COMMAND...", add_help=False, allow_abbrev=False
    )
    parser.add_argument("--server", choices=["stop", "start", "restart"])
    parser.add_argument("command", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    if args.command[:1] == ["--"]:
        del args.command[0]
    if bool(args.command) == bool(args.server):
        parser.error("give either a command or --server")
    if args.server:
        return send_order(args.server, "WITH_KUBERNETES_DIR")
    return supervise(args.command, ApiServer, command_env)


if __name__ == "__main__":
    sys.exit(main())
