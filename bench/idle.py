"""Measures what an idle operator costs beside 500 collections, and whether it grows.

Usage: scripts/with-milvus --lite scripts/with-kubernetes python bench/idle.py [SECONDS]

One operator runs with the default intervals. Another polls without a pause, which packs many
scans into the run. Each collection carries a refused request, so all 500 are parsed and published.
Milvus Lite, because a full Milvus on a small machine starves under 500 collections.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pymilvus import DataType

import populate
from live import BINARY

COLLECTIONS = 500


def kubectl(*args: str) -> str:
    return subprocess.check_output(["kubectl", *args], text=True)


def make_collections() -> None:
    client = populate.connect()
    schema = client.create_schema()
    schema.add_field("id", DataType.INT64, is_primary=True)
    schema.add_field("embedding", DataType.FLOAT_VECTOR, dim=8)

    def make(number: int) -> None:
        client.create_collection(f"idle_{number}", schema=schema, properties={"hnswtune": "k=0"})

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(make, range(COLLECTIONS)))


@contextlib.contextmanager
def operator(name: str, *flags: str) -> Iterator[int]:
    """Its process id, once it has published every request."""
    kubectl("create", "namespace", name)
    kubectl("-n", name, "create", "serviceaccount", name)
    account = f"--serviceaccount={name}:{name}"
    kubectl("-n", name, "create", "rolebinding", name, "--clusterrole=cluster-admin", account)
    with tempfile.NamedTemporaryFile("w") as token:
        print(
            kubectl("-n", name, "create", "token", name, "--duration=24h"), file=token, flush=True
        )
        command = [
            *(str(BINARY), "operator", "--namespace", name, "--history=none", "--listen=off"),
            *("--kube-url", os.environ["WITH_KUBERNETES_URL"], "--kube-token-file", token.name),
            *("--kube-ca-file", os.environ["WITH_KUBERNETES_CA_FILE"], *flags),
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                populate.wait_until(
                    lambda: (
                        kubectl("-n", name, "get", "cm", "-o=json").count('.state"') == COLLECTIONS
                    ),
                    "the requests to be published",
                )
                time.sleep(12)  # for their Events
                yield process.pid
                assert process.poll() is None
            finally:
                process.terminate()


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mib(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def observe(label: str, pid: int, seconds: float) -> None:
    began_s, used_s, sizes = time.monotonic(), cpu_s(pid), []
    for _ in range(6):
        time.sleep(seconds / 6)
        sizes.append(f"{resident_mib(pid):.1f}")
    spent_s = cpu_s(pid) - used_s
    share = spent_s / (time.monotonic() - began_s)
    print(f"{label}: {spent_s:.2f} CPU-seconds, {share:.2%} of a core")
    print(f"{label}: resident MiB over time: {' '.join(sizes)}", flush=True)


def main() -> None:
    seconds = float(sys.argv[1]) if sys.argv[1:] else 120
    make_collections()
    with operator("idle") as pid:
        observe("default intervals", pid, seconds)
    with operator("soak", "--poll-interval=10ms") as pid:
        observe("no pause", pid, seconds)


if __name__ == "__main__":
    main()
