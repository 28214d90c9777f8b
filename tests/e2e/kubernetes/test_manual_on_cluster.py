"""Runs the commands of the manual that need a cluster."""

import os
import shutil

import pytest

from support.binary import OK
from support.kubernetes import Pod, define_kinds
from support.manual import CHEAP, Reader, collections_named_in, pages_to_run

PAGES = pages_to_run(on_cluster=True)


@pytest.fixture(scope="module", autouse=True)
def _collections_and_kinds(sources):
    define_kinds("milvus.io", "v1beta1", {"Milvus": "milvuses"})
    with collections_named_in(PAGES):
        yield


def run_the_operator(namespace):
    """In place of a kubelet."""
    spec = namespace.get("deployment", "hnswtune")["spec"]["template"]["spec"]
    Pod(namespace, "operator", spec).once(env=CHEAP).expect(OK)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_of_a_page_work(page, namespace, install, tmp_path):
    config = shutil.copy(os.environ["KUBECONFIG"], tmp_path / "kubeconfig")
    reader = Reader(tmp_path, {"KUBECONFIG": str(config)})
    reader.shell(f"kubectl config set-context --current --namespace {namespace.name}").expect(OK)
    if not any(command.starts("helm install") for command in PAGES[page]):
        install()
    for command in PAGES[page]:
        if command.starts("kubectl (wait|get)"):
            run_the_operator(namespace)
        shown = reader.follow(command).stdout
        if command.starts("kubectl get"):
            assert shown, "a jsonpath that matches nothing prints nothing"
