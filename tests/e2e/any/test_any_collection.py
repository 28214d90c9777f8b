"""Keys, names, vectors and rows as people have them, on every server."""

import numpy as np
import pytest

from populate import FIELD, connect
from support.binary import BAD_INPUT, hnswtune
from support.server import is_full
from support.shapes import Shape, documented_python, warns
from support.vectors import clusters, save_npy

ROWS, QUERIES = clusters(1500, seed=21), clusters(100, seed=22)
ODD_TEXTS = ["", " ", '"', "'", "\\", "\\n", "a\nb", "a\tb", "%", "é", "日本", "🙂", "x" * 500]


@pytest.fixture(scope="module")
def numbered(sources):
    """Automatic ids, and a field to filter on."""
    shape = Shape(ROWS, columns={"rank": [number % 100 for number in range(len(ROWS))]})
    return shape.make(sources, auto_id=True)


@pytest.mark.parametrize("kind", ["INT64", "VARCHAR"])
def test_any_keys(sources, tmp_path, kind):
    if kind == "INT64":  # neighbours up here are one and the same double
        keys = [-(2**63) + n for n in range(750)] + [2**63 - 2 - n for n in range(750)]
    else:
        keys = ODD_TEXTS + [f"{ODD_TEXTS[n % 13]}{n}" for n in range(len(ROWS) - 13)]
    shape = Shape(ROWS, keys=keys).make(sources)
    assert not warns(shape.assert_audited_truly(QUERIES, tmp_path), "Milvus counts")
    assert shape.audit()["queries"] == {"source": "displaced", "count": 100}


def test_automatic_ids_through_an_alias(numbered, tmp_path):
    connect().create_alias(numbered.name, "in_service")
    by_alias = Shape(ROWS, keys=numbered.keys, name="in_service")
    result = by_alias.assert_audited_truly(QUERIES, tmp_path)
    assert result["source"]["collection"] == numbered.name
    advice = hnswtune("audit", "in_service", "--ef", 10, "--queries", save_npy(tmp_path, QUERIES))
    assert 'client.search("in_service"' in advice.stdout


def test_filter(numbered, tmp_path):
    among, condition = np.array(numbered.columns["rank"]) < 60, "rank < 30 or rank < 60"
    result = numbered.assert_audited_truly(
        QUERIES, tmp_path, "--filter", condition, among=among, filter=condition
    )
    assert result["source"]["matching_rows"] == among.sum()


def test_filter_so_tight_that_milvus_scans(numbered, tmp_path):
    among = np.array(numbered.columns["rank"]) < 3
    scope = {"among": among, "filter": "rank < 3", "exact_search": is_full()}
    result = numbered.assert_audited_truly(QUERIES, tmp_path, "--filter", "rank < 3", **scope)
    assert warns(result, "keeps only 3% of the rows")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--filter", "rank > 100"], "matches none of the 1,500 rows"),
        (["--filter", "rank >"], "refused"),
        (["--filter", "rank > 1) or (rank < 5"], "parenthesis"),
        (["--partitions", "absent"], "absent"),
    ],
)
def test_a_scope_without_rows_is_refused(numbered, options, cause):
    hnswtune("audit", numbered.name, "--quiet", *options).expect_error(BAD_INPUT, cause)


def test_k_of_1(numbered, tmp_path):
    numbered.assert_audited_truly(QUERIES, tmp_path, "--k", 1, k=1)


def test_partitions(sources, tmp_path):
    shape = Shape(clusters(2600, seed=23)).create(sources)
    connect().create_partition(shape.name, "recent")
    shape.insert(slice(1100), flush=False).insert(slice(1100, None), partition_name="recent")
    scope = {"among": np.arange(2600) >= 1100, "partition_names": ["recent"]}
    result = shape.serve().assert_audited_truly(
        QUERIES, tmp_path, "--partitions", "recent", **scope
    )
    assert result["source"]["rows"] == 1500


def test_queries_saved_as_the_manual_shows(sources, numbered):
    application = {"client": connect(), "DIM": ROWS.shape[1], "METRIC": "L2"}
    exec(documented_python("collections.md"), application)
    sources.made.add(("default", "saved_queries"))
    options = ["--query-collection", "saved_queries"]
    hnswtune("audit", numbered.name, *options).expect_error(BAD_INPUT, "no rows")
    for query in QUERIES.tolist():
        application["save_query"](query, share=1)
    result = numbered.audit(*options)
    assert result["queries"] == {"source": "collection", "count": len(QUERIES)}
    assert result["current"]["recall"] == pytest.approx(numbered.recall(QUERIES, 12), abs=0.003)
    itself = hnswtune("audit", numbered.name, "--query-collection", numbered.name)
    itself.expect_error(BAD_INPUT, "flatter")


def test_zero_vectors_under_cosine(sources, tmp_path):
    rows = ROWS.copy()
    rows[7::50] = 0
    shape, zeros = Shape(rows, "COSINE").make(sources), np.zeros_like(QUERIES[:40])
    result = shape.audit("--queries", save_npy(tmp_path, np.vstack([zeros, QUERIES])))
    assert result["current"]["recall"] == pytest.approx(shape.recall(QUERIES, 12), abs=0.003)
    assert warns(result, "40 queries are zero vectors")
    assert shape.audit()["queries"]["source"] == "displaced"
    only_zeros = hnswtune("audit", shape.name, "--queries", save_npy(tmp_path, zeros))
    only_zeros.expect_error(BAD_INPUT, "zero vector")


def test_from_no_rows_to_a_few(sources, tmp_path):
    shape = Shape(ROWS[:500]).create(sources).serve()
    hnswtune("audit", shape.name).expect_error(BAD_INPUT, "has no rows")
    shape.insert(slice(2), flush=False)
    hnswtune("audit", shape.name, "--quiet").expect_error(BAD_INPUT, "fewer than 3 rows")
    shape.insert(slice(2, 6), flush=False)
    result = shape.audit()
    assert result["current"]["recall"] == 1
    assert warns(result, "Only 6 rows")
    shape.insert(slice(6, None), flush=False)
    result = shape.audit("--queries", save_npy(tmp_path, QUERIES))
    assert result["current"]["recall"] == shape.recall(QUERIES, 12) == 1
    assert warns(result, "No segment has 1,024 rows")
    assert warns(result, "500 rows are not flushed") == is_full()
    hnswtune("tune", shape.name).expect_error(BAD_INPUT, "1,024 rows")


def test_heavily_deleted(sources, tmp_path):
    shape, living = Shape(ROWS).make(sources), np.arange(len(ROWS)) % 3 == 0
    connect().delete(shape.name, ids=np.flatnonzero(~living).tolist())
    result = shape.assert_audited_truly(QUERIES, tmp_path, among=living)
    assert result["source"]["rows"] == 500
    assert warns(result, "67% of the stored rows are deleted") == is_full()


def test_check_changes_nothing(sources, source):
    before, databases = source.snapshot(), connect().list_databases()
    result = hnswtune("check", source.name, "--scratch-database", "unmade", "--json").result()
    assert {check["name"]: check["state"] for check in result["checks"]} == {
        "connection": "ok",
        "source": "ok",
        "scratch": "ok",
        "metrics": "ok" if is_full() else "skipped",
    }
    assert (result["status"], result["missing"]) == ("ok", [])
    assert (source.snapshot(), connect().list_databases()) == (before, databases)
    assert not sources.scratch_collections()
    assert "skipped  source" in hnswtune("check").expect(0).stdout
    hnswtune("check", source.name, "--field", FIELD + "s").expect_error(BAD_INPUT, FIELD + "s")
