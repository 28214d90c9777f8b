"""What a release offers and stores, so that every later one can be held to it.

To record one into tests/data/releases, check it out and build it in CHECKOUT, then:

    E2E_BINARY=CHECKOUT/build/hnswtune scripts/with-milvus scripts/with-kubernetes \\
        env PYTHONPATH=scripts/lib:tests/e2e python -m support.releases CHECKOUT
"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

from support.binary import FEW_BUILDS, OK, ROOT, hnswtune
from support.history import SqliteStore
from support.kubernetes import Namespace, run
from support.operator import ENDED, QUICK_OPTIONS, published_name, wait_for_state
from support.server import Sources
from support.usage import commands
from support.vectors import clusters

RELEASES = ROOT / "tests" / "data" / "releases"
EVERY_VALUE = RELEASES / "every-value.yaml"
REQUEST = "min-recall=0.9,ef=12"


def make_source(sources):
    return sources.make(clusters(3000, seed=1), index=(12, 48))


def flags():
    """For each command, each flag's kind of value and its default."""
    found = {}
    for command in sorted(commands()):
        text = re.sub(r"\n {20,}", " ", hnswtune(command, "--help").expect(OK).stdout)
        found[command] = {}
        for flag, value, help_text in re.findall(r"^  (--[\w-]+)(?: (\S+))? +(.*)", text, re.M):
            default = re.search(r"\(default (\S+)\)", help_text)
            found[command][flag] = f"{value} {default[1] if default else ''}"
    return found


def audit_and_tune(source, store):
    asked = (source.name, "--min-recall", 0.9, "--ef", 12, "--query-count", 400, "--json")
    return {
        "audit": store.run("audit", *asked, "--min-recall", 0.5).result(),
        "tune": store.run("tune", *asked, "--max-p99", "10s", *FEW_BUILDS).result(),
    }


def install(namespace, name, **values):
    milvus = {"uri": os.environ["HNSWTUNE_URI"]}
    defaults = {"milvus": milvus, "options": QUICK_OPTIONS, "requests": {name: REQUEST}}
    return namespace.install(defaults | values)


def serve(release, name):
    """The ConfigMap and the metrics, once the request is answered."""
    with release.pod().started() as operator:
        data = wait_for_state(operator, release, name, *ENDED)
        operator.wait_until(lambda: 'jobs_total{outcome="ready"} 1' in operator.get("/metrics"))
        return data, operator.get("/metrics")


def rendered(chart):
    return run("helm", "template", "hnswtune", chart, "--values", EVERY_VALUE).stdout


def record(checkout, scratch):
    commit = run("git", "-C", checkout, "rev-parse", "--short=7", "HEAD").stdout.strip()
    source, store = make_source(Sources()), SqliteStore(str(scratch / "history.db"))
    name = published_name(source)
    grid = ("--m-values", "4,8,16", "--efc-values", "16,64", "--ef-values", "10,20,40,80")
    surface = hnswtune("sweep", source.name, *grid, "--query-count", 400).expect(OK).stdout
    (scratch / "surface.csv").write_text(surface)
    replay = ("--replay", scratch / "surface.csv", "--strategy", "chat", "--json")
    results = audit_and_tune(source, store) | {"replay": hnswtune("tune", *replay).result()}
    data, metrics = serve(install(Namespace(scratch), name), name)
    files = {
        "flags.json": flags(),
        "results.json": results,
        "history.sql": store.dump() + "\n",
        "surface.csv": surface,
        "configmap.json": data,
        "metrics.txt": metrics,
        "manifests.yaml": rendered(checkout / "helm"),
    }
    (RELEASES / commit).mkdir(exist_ok=True)
    for file, content in files.items():
        text = content if isinstance(content, str) else json.dumps(content, indent=1) + "\n"
        (RELEASES / commit / file).write_text(text.replace(f"{scratch}/", ""))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(sys.argv[1]), Path(folder))
