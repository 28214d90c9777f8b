"""The plain manifests, their examples and the Dockerfile."""

import os
import re
import subprocess
import sys

from support.binary import OK, ROOT, hnswtune
from support.kubernetes import CHART, Pod, by_kind, define_kinds, replace_file, run

K8S = ROOT / "k8s"


def test_the_manifests_are_those_of_the_chart(tmp_path):
    run(ROOT / "scripts" / "generate-manifests", tmp_path)
    generated, committed = ({p.name: p.read_text() for p in f.glob("*.*")} for f in (tmp_path, K8S))
    assert generated == committed, "run scripts/generate-manifests"


def test_the_manifests_run_in_any_namespace(namespace):
    namespace.kubectl("apply", "--warnings-as-errors", "-f", K8S)
    spec = namespace.get("deployment", "hnswtune")["spec"]["template"]["spec"]
    Pod(namespace, "plain", spec).once("--uri", os.environ["HNSWTUNE_URI"]).expect(OK)


def test_the_sidecar_is_admitted_and_runs(namespace):
    define_kinds("milvus.io", "v1beta1", {"Milvus": "milvuses"})
    namespace.kubectl("apply", "-f", K8S / "access.yaml")
    (milvus,) = namespace.dry_run((K8S / "examples" / "milvus-sidecar.yaml").read_text())
    spec = milvus["spec"]["components"]["standalone"]
    spec["containers"] = spec.pop("sidecars")
    namespace.admit_pod(spec)
    Pod(namespace, "milvus", spec).once("--uri", os.environ["HNSWTUNE_URI"]).expect(OK)


def test_the_application_follows_the_published_ef(namespace, source, tmp_path):
    found = by_kind(namespace.dry_run((K8S / "examples" / "application.yaml").read_text()))
    (container,) = found["Deployment"]["spec"]["template"]["spec"]["containers"]
    ef_file = tmp_path / "ef"
    ours = {"MILVUS_URI": os.environ["HNSWTUNE_URI"], "COLLECTION": source.name, "EF_FILE": ef_file}
    assert ours.keys() == {variable["name"] for variable in container["env"]}
    command = [sys.executable, "-c", found["ConfigMap"]["data"]["search.py"]]
    with subprocess.Popen(command, env=os.environ | ours, stdout=subprocess.PIPE, text=True) as app:
        try:
            assert app.stdout.readline() == "ef 64: 10 hits\n"
            replace_file(ef_file, b"41")
            assert "ef 41: 10 hits\n" in (app.stdout.readline() for _ in range(30))
        finally:
            app.kill()


def test_everything_names_the_version_of_the_binary():
    version = hnswtune("--version").expect(OK).stdout.split()[-1]
    assert f"appVersion: {version}\n" in (CHART / "Chart.yaml").read_text()
    sidecar = (K8S / "examples" / "milvus-sidecar.yaml").read_text()
    assert re.findall(r"image: (\S+)", sidecar) == [f"hnswtune:{version}"]


def test_hadolint_accepts_the_dockerfile():
    run("hadolint", ROOT / "Dockerfile")
