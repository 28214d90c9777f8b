"""The program inside its image. scripts/test-image builds the container that these tests use."""

import json
import os
import stat
from pathlib import Path

import pytest

from support.binary import OK, ONE_BUILD
from support.kubernetes import Namespace, run


@pytest.fixture(scope="module")
def container():
    if "E2E_CONTAINER" not in os.environ:
        pytest.exit("these tests need an image: run scripts/test-image")
    return os.environ["E2E_CONTAINER"]


@pytest.fixture(scope="module")
def root(container):
    return Path(run("buildah", "mount", container).stdout.strip())


@pytest.fixture(scope="module")
def config(container):
    return json.loads(run("buildah", "inspect", container).stdout)["OCIv1"]["config"]


def test_its_user_can_write_only_where_the_chart_mounts_volumes(root, config):
    assert config["User"] == "65532:65532"
    files = {str(path.relative_to(root)): path.stat() for path in root.rglob("*")}
    assert {status.st_uid for status in files.values()} == {0}
    writable = {name for name, status in files.items() if status.st_mode & stat.S_IWOTH}
    assert writable == {"tmp", "var/lib/hnswtune"}
    assert [name for name in files if "bin/" in name] == ["usr/bin/hnswtune"]


def test_the_charts_pod_tunes_a_collection(container, root, config, source, tmp_path):
    # By name, so that the image's resolver is used.
    uri = os.environ["HNSWTUNE_URI"].replace("127.0.0.1", "localhost")
    name = f"default.{source.name}"
    request = {"query-count": 300, "timing": "200ms", "min-recall": 0.9}
    request |= {
        flag[2:]: value for flag, value in zip(ONE_BUILD[::2], ONE_BUILD[1::2], strict=True)
    }
    release = Namespace(tmp_path).install({"milvus": {"uri": uri}, "requests": {name: request}})
    pod = release.pod()

    # It finds the cluster as any Pod does.
    account = root / "var/run/secrets/kubernetes.io/serviceaccount"
    account.mkdir(parents=True)
    (account / "token").write_text(pod.token_file.read_text())
    (account / "ca.crt").write_text(Path(os.environ["WITH_KUBERNETES_CA_FILE"]).read_text())
    host, port = os.environ["WITH_KUBERNETES_URL"].removeprefix("https://").split(":")
    env = pod.env() | {"TMPDIR": "/tmp"}
    env |= {"KUBERNETES_SERVICE_HOST": host, "KUBERNETES_SERVICE_PORT": port}
    command = [*config["Entrypoint"], *pod.container["args"], "--once", "--listen=off"]
    variables = [f"--env={key}={value}" for key, value in env.items()]
    run("buildah", "run", *variables, container, "--", *command).expect(OK)

    assert release.recommendations()[f"{name}.state"] == "Ready"
    assert (root / "var/lib/hnswtune/history.db").stat().st_uid == 65532
