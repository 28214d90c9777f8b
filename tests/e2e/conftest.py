"""Fixtures for every folder. scripts/test says which server each folder gets."""

import os

import pytest

pytest.register_assert_rewrite("support")

from support.server import Sources  # noqa: E402
from support.vectors import clusters  # noqa: E402


@pytest.fixture(scope="session")
def sources():
    if "WITH_MILVUS_KIND" not in os.environ:
        pytest.exit("these tests need a server of their own: run them under scripts/with-milvus")
    return Sources()


@pytest.fixture(scope="session")
def source(sources):
    """One segment with a weak index, shared by the tests that leave it as it is."""
    return sources.make(clusters(5000, seed=1))


@pytest.fixture(autouse=True)
def _drop_own_collections(request):
    """Each loaded collection costs an idle Milvus over 1% of a core. Shared ones exist by now."""
    sources = request.getfixturevalue("sources") if "sources" in request.fixturenames else None
    shared = set(sources.made) if sources else None
    yield
    if sources:
        sources.drop_all_but(shared)
