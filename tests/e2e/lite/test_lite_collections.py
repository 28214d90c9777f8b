"""What Milvus Lite has and Milvus 2.3 lacks."""

import numpy as np
import pytest
from pymilvus import DataType

from populate import FIELD, connect
from support.binary import BAD_INPUT, ONE_BUILD, hnswtune
from support.shapes import WEAK, Shape
from support.vectors import clusters, embedding_like, save_npy

ROWS, QUERIES = clusters(1500, seed=21), clusters(100, seed=22)


def test_several_vector_fields(sources, tmp_path):
    shape = Shape(ROWS).make(sources, vectors=("title", FIELD, "image"))
    refusal = hnswtune("audit", shape.name).expect_error(BAD_INPUT, "several vector fields")
    assert f"title, {FIELD}, image" in refusal.stderr
    shape.assert_audited_truly(QUERIES, tmp_path, "--field", FIELD)


def test_sparse_vectors_are_declined(sources):
    schema = connect().create_schema()
    schema.add_field("id", DataType.INT64, is_primary=True)
    schema.add_field("words", DataType.SPARSE_FLOAT_VECTOR)
    connect().create_collection("sparse", schema=schema)
    sources.made.add(("default", "sparse"))
    hnswtune("audit", "sparse").expect_error(BAD_INPUT, "no dense vector field")
    hnswtune("tune", "sparse", "--field", "words").expect_error(BAD_INPUT, "words", "is sparse")


def test_hnsw_sq_keeps_its_other_parameters(sources, tmp_path):
    shape = Shape(ROWS).create(sources).insert().serve("HNSW_SQ", WEAK | {"sq_type": "SQ8"})
    shape.assert_audited_truly(QUERIES, tmp_path)
    options = ["--min-recall", 0.9, "--query-count", 100, *ONE_BUILD, "--json"]
    best = hnswtune("tune", shape.name, *options).result()["recommended"]
    assert best["index_type"] == "HNSW_SQ"
    assert "SQ8" in str(best)
    shape.reindex("HNSW_SQ", {"M": 12, "efConstruction": 48, "sq_type": "SQ8"})
    assert shape.recall(QUERIES, best["ef"]) == pytest.approx(best["recall"], abs=0.04)


def test_the_smallest_index_is_the_one_quantiser_that_lite_has(sources, tmp_path):
    rows, asked, unseen = np.split(embedding_like(2900, dim=128), [1500, 2300])
    shape = Shape(rows, "COSINE").make(sources)
    options = ["--queries", save_npy(tmp_path, asked), "--m-range", "6-12", "--efc-range", 48]
    result = hnswtune("tune", shape.name, "--minimize", "size", *options, "--json").result()
    best = result["recommended"]
    assert (result["action"], best["index_params"]["sq_type"]) == ("rebuild", "SQ8")
    assert best["index_bytes"] < 0.35 * result["current"]["index_bytes"]
    shape.reindex(best["index_type"], best["index_params"])
    assert shape.recall(unseen, best["search_params"]["ef"]) >= 0.94
