"""Mistakes that only the server can reveal."""

import pytest

from support.binary import BAD_INPUT, hnswtune
from support.server import builds_so_far, is_full
from support.vectors import clusters, save_npy


@pytest.fixture(params=["audit", "tune"])
def refused(request, sources):
    """Checks that the command refuses these arguments, naming the cause, before any build."""

    def check(*args, naming):
        builds = is_full() and builds_so_far()
        hnswtune(request.param, *args).expect_error(BAD_INPUT, *naming)
        assert builds == (is_full() and builds_so_far())
        assert not sources.scratch_collections()

    return check


@pytest.fixture(scope="module")
def released(sources):
    source = sources.make(clusters(1100, seed=9))
    source.client.release_collection(source.name)
    return source


def test_missing_collection(refused):
    refused("no_such_collection", naming=["no_such_collection"])


def test_missing_database(refused, source):
    refused(
        source.name, "--database", "no_such_database", naming=['no database "no_such_database"']
    )


@pytest.mark.parametrize("command", [["audit"], ["annotate", "min-recall=0.9"]], ids=lambda c: c[0])
def test_mistyped_names_get_a_suggestion(source, command):
    name, *request = command
    outcome = hnswtune(name, source.name[:-1], *request).expect_error(BAD_INPUT, "no collection")
    assert f"did you mean {source.name}?" in outcome.stderr
    outcome = hnswtune(name, source.name, *request, "--database", "defualt")
    assert "did you mean --database default?" in outcome.expect(BAD_INPUT).stderr


def test_missing_field(refused, source):
    refused(source.name, "--field", "no_such_field", naming=["no_such_field"])


def test_unloaded_collection_stays_unloaded(refused, released):
    before = released.snapshot()
    refused(released.name, naming=[released.name, "loaded"])
    assert released.snapshot() == before


def test_queries_of_the_wrong_dimension(refused, source, tmp_path):
    path = save_npy(tmp_path, clusters(200, seed=2, dim=31))
    refused(source.name, "--queries", path, naming=[31, source.rows.shape[1]])


def test_missing_queries_file(refused, source, tmp_path):
    refused(source.name, "--queries", tmp_path / "absent.npy", naming=["absent.npy"])


def test_truncated_queries_file(refused, source, tmp_path):
    path = save_npy(tmp_path, clusters(200, seed=2))
    path.write_bytes(path.read_bytes()[:-100])
    refused(source.name, "--queries", path, naming=[path.name])
