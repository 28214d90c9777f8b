"""These tests run under `scripts/with-milvus scripts/with-kubernetes`."""

import os

import pytest

from support.kubernetes import Namespace


@pytest.fixture(scope="session", autouse=True)
def _own_cluster():
    if "WITH_KUBERNETES_DIR" not in os.environ:
        pytest.exit(
            "these tests need a cluster of their own: run them under scripts/with-kubernetes"
        )


@pytest.fixture
def namespace(tmp_path):
    return Namespace(tmp_path)


@pytest.fixture
def install(namespace):
    """Installs the chart with the given values, pointed at the test's Milvus."""

    def install(values=None, name="hnswtune"):
        values = values or {}
        milvus = {"uri": os.environ["HNSWTUNE_URI"]} | values.get("milvus", {})
        return namespace.install(values | {"milvus": milvus}, name)

    return install
