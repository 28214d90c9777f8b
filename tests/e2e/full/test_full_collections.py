"""Collections that take a whole Milvus: segments, partition keys, binary vectors."""

import os
import re
import threading

import numpy as np
import pytest
from pymilvus import DataType
from pymilvus.grpc_gen import milvus_pb2

from populate import FIELD, connect, wait_until
from support.binary import BAD_INPUT, INFEASIBLE, ONE_BUILD, hnswtune
from support.gateway import Gateway, parse_request, real_backend
from support.shapes import Shape, warns
from support.vectors import clusters, save_npy

ROWS, QUERIES = clusters(1500, seed=21), clusters(100, seed=22)
MANY_QUERIES = clusters(600, seed=24)


def tune_and_apply(shape, folder, *options, queries=MANY_QUERIES, **scope):
    """Checks that the recommendation meets its target of 0.9, without much waste."""
    asked = ["--queries", save_npy(folder, queries), "--min-recall", 0.9, *ONE_BUILD, "--json"]
    result = hnswtune("tune", shape.name, *asked, *options).result()
    best = result["recommended"]
    assert 0.885 <= shape.apply(best).recall(queries, best["ef"], **scope) <= 0.95
    return result


@pytest.mark.parametrize("metric", ["HAMMING", "JACCARD"])
def test_binary_vectors(sources, tmp_path, metric):
    bits = (clusters(2600, seed=25, dim=128) > 0).astype(np.float32)
    shape, queries = Shape(bits[:2000], metric).make(sources), bits[2000:2100]
    result = shape.assert_audited_truly(queries, tmp_path)
    assert result["source"]["vector_type"] == "binary"
    packed = save_npy(tmp_path, np.packbits(queries.astype(np.uint8), axis=1))
    assert shape.audit("--queries", packed)["current"]["recall"] == result["current"]["recall"]
    assert shape.audit()["current"]["recall"] < 1
    if metric == "HAMMING":
        tune_and_apply(shape, tmp_path, queries=bits[2000:])


@pytest.mark.parametrize("metric", ["HAMMING", "JACCARD"])
def test_binary_vectors_are_never_asked_of_an_hnsw_index(sources, tmp_path, metric):
    # Milvus 2.3 reads past their end, and now and then dies. The graph is too poor to reach every
    # row, and there are more rows than one search returns.
    bits = (clusters(18100, seed=25, dim=32) > 0).astype(np.float32)
    bits[0], bits[1] = 0, 1
    keys = [f'row "{number}"' for number in range(18000)] if metric == "JACCARD" else None
    shape = Shape(bits[:18000], metric, keys).create(sources).insert()
    shape.serve(params={"M": 4, "efConstruction": 8})
    fields = set()
    with real_backend(os.environ["HNSWTUNE_URI"]) as milvus:

        def watched(method, data, metadata):
            if method in ("Query", "Search"):
                fields.update(parse_request(method, data).output_fields)
            return milvus(method, data, metadata)

        with Gateway(watched) as gateway:
            result = shape.assert_audited_truly(bits[18000:], tmp_path, "--uri", gateway.uri)
    assert fields == {"id", "count(*)"}
    assert not warns(result, "rows")


def test_float16_without_an_index(sources):
    # Milvus 2.3 stores float16, and never finishes an index on it.
    schema = connect().create_schema()
    schema.add_field("id", DataType.INT64, is_primary=True)
    schema.add_field(FIELD, DataType.FLOAT16_VECTOR, dim=8)
    connect().create_collection("halves", schema=schema)
    sources.made.add(("default", "halves"))
    hnswtune("audit", "halves").expect_error(BAD_INPUT, "no index")


def test_thousands_of_dimensions(sources, tmp_path):
    rows = clusters(1200, seed=26, dim=4096)
    Shape(rows[:1100]).make(sources).assert_audited_truly(rows[1100:], tmp_path)


def test_many_duplicates(sources, tmp_path):
    # More copies of a row than the truth keeps ties for.
    shape = Shape(np.tile(ROWS[:20], (80, 1))).make(sources)
    shape.assert_audited_truly(QUERIES, tmp_path)
    assert shape.audit()["queries"]["count"] == 100


def test_unnormalised_ip_that_plateaus(sources, tmp_path):
    lengths = np.random.default_rng(27).lognormal(0, 0.5, (len(ROWS), 1)).astype(np.float32)
    shape = Shape(ROWS * lengths, "IP").create(sources).insert()
    shape.serve(params={"M": 2, "efConstruction": 8})
    options = ["--queries", save_npy(tmp_path, QUERIES), "--min-recall", 0.999, "--json"]
    nearest = hnswtune("audit", shape.name, *options).result(INFEASIBLE)["nearest"]
    assert nearest["recall"] == pytest.approx(shape.recall(QUERIES, nearest["ef"]), abs=0.003)
    assert nearest["recall"] >= shape.recall(QUERIES, 1024) - 0.006


def test_repeated_keys_are_reported(sources, tmp_path):
    shape = Shape(ROWS, keys=[number % 1200 for number in range(1500)]).create(sources)
    shape.insert(slice(1200)).insert(slice(1200, None)).serve()
    result = shape.audit("--queries", save_npy(tmp_path, QUERIES))
    assert warns(result, "counts 1,500 rows and gave 1,200: keys are repeated")
    # Which version of a row a query gets is Milvus's choice, and differs between runs.
    first = Shape(ROWS[:1200], keys=shape.keys[:1200], name=shape.name).recall(QUERIES, 12)
    last = shape.recall(QUERIES, 12, among=np.arange(1500) >= 300)
    assert min(abs(result["current"]["recall"] - truth) for truth in (first, last)) < 0.003


def test_rows_written_during_the_run_are_reported(sources):
    shape, done = Shape(ROWS).make(sources, auto_id=True), threading.Event()

    def write():
        while not done.wait(0.02):
            shape.insert(slice(5), flush=False)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        result = shape.audit()
    finally:
        done.set()
        writer.join()
    assert warns(result, "changed during the run")


def test_the_largest_k_takes_fewer_queries(sources):
    shape = Shape(clusters(17000, seed=28, dim=4)).make(sources)
    options = ["--k", 16384, "--ef-range", "16384-16384", "--json"]
    result = hnswtune("audit", shape.name, *options).result()
    assert result["current"]["recall"] == pytest.approx(1, abs=1e-4)  # Milvus scans at such a k
    assert result["queries"]["count"] == 128
    assert warns(result, "only 128 queries")


def test_other_index_types(sources, tmp_path):
    shape = Shape(ROWS).create(sources).insert().serve("AUTOINDEX", {})
    current = shape.assert_audited_truly(QUERIES, tmp_path)["current"]
    assert (current["index_type"], current["M"]) == ("AUTOINDEX", 18)
    shape.reindex("FLAT", {}).assert_audited_truly(QUERIES, tmp_path, exact_search=True)
    result = shape.reindex("IVF_FLAT", {"nlist": 64}).assert_audited_truly(QUERIES, tmp_path)
    assert warns(result, "IVF_FLAT, which has no ef")
    asked = ["--queries", save_npy(tmp_path, MANY_QUERIES), "--min-recall", 0.99, "--json"]
    told = hnswtune("audit", shape.name, *asked, "--search-params", '{"nprobe": 1}')
    current = told.result(INFEASIBLE)["current"]
    true = shape.recall(MANY_QUERIES, 10, params={"nprobe": 1})
    assert current["recall"] == pytest.approx(true, abs=0.003)
    assert 0.99 <= shape.recall(MANY_QUERIES, 10, params=current["search_params_for_target"]) < 1
    assert "gain" in tune_and_apply(shape, tmp_path)


def test_merging_segments_is_measured_on_the_copy(sources, tmp_path):
    rows, asked = clusters(9600, seed=31), clusters(1200, seed=32)
    source = sources.make(rows, index=(12, 48), segments=[1200] * 8)
    options = ["--queries", save_npy(tmp_path, asked), "--query-count", 600, "--batch", 50]
    history = ("--history", tmp_path / "history.db")
    options += ["--min-recall", 0.98, "--timing", "500ms", *ONE_BUILD, *history, "--json"]
    result = hnswtune("tune", source.name, *options).result()
    merge = result["merge"]
    assert merge["segments"] == 1
    assert merge["search_params"]["ef"] > result["current"]["ef_for_target"]
    text = " ".join(hnswtune("report", *history).stdout.split())
    eval(re.search(r"call `(.*?)`", text)[1], {"client": connect()})
    wait_until(lambda: len(connect().list_loaded_segments(source.name)) == 1, "the merge")
    assert 0.975 <= source.recall(clusters(1000, seed=33), merge["search_params"]["ef"]) <= 0.995
    assert not sources.scratch_collections()


def check_sampling_by_key(shape, folder, queries, options, partition_rows):
    """A tune of a collection too large to read lists the keys of one partition, not of all."""
    listed = set()
    with real_backend(os.environ["HNSWTUNE_URI"]) as milvus:

        def watched(method, data, metadata):
            reply = milvus(method, data, metadata)
            if method == "Query" and list(parse_request(method, data).output_fields) == ["id"]:
                for column in milvus_pb2.QueryResults.FromString(reply).fields_data:
                    listed.update(column.scalars.long_data.data)
            return reply

        with Gateway(watched) as gateway:
            asked = ["--queries", save_npy(folder, queries), "--min-recall", 0.5, *ONE_BUILD]
            too_large = ["--max-read-size", "10kB", "--trial-rows", 1100, "--uri", gateway.uri]
            result = hnswtune("tune", shape.name, *asked, *too_large, *options, "--json").result()
    assert (result["current"]["basis"], result["copy"]["rows"]) == ("estimated", 1100)
    assert len(listed) - partition_rows in (0, 1)  # one key tests that the collection is loaded


@pytest.mark.parametrize("name", [int, "tenant {}".format], ids=["INT64", "VARCHAR"])
def test_filter_on_a_partition_key(sources, tmp_path, name):
    # The tenant has 6% of the rows, which a copy of them all would scan exactly.
    numbers = np.concatenate([[-7] * 1300, np.arange(2000) % 200, [1000] * 17700])
    np.random.default_rng(29).shuffle(numbers)
    tenants, mine = [name(number) for number in numbers.tolist()], numbers == -7
    shape = Shape(clusters(21000, seed=29, dim=32), columns={"tenant": tenants})
    shape.make(sources, partition_key="tenant", num_partitions=16)
    condition, queries = f"tenant == {name(-7)!r}", clusters(600, seed=24, dim=32)
    scope = {"among": mine, "filter": condition}
    result = shape.assert_audited_truly(queries[:100], tmp_path, "--filter", condition, **scope)
    sizes = [segment.num_rows for segment in connect().list_persistent_segments(shape.name)]
    assert result["source"]["rows"] in sizes
    assert mine.sum() < result["source"]["rows"] < 2000
    refusal = hnswtune("audit", shape.name, "--partitions", "_default_0")
    refusal.expect_error(BAD_INPUT, "partition key tenant")
    if name is int:
        options = ["--filter", condition]
        tuned = tune_and_apply(shape, tmp_path, *options, queries=queries, **scope)
        assert tuned["copy"]["rows"] == result["source"]["rows"]
        check_sampling_by_key(shape, tmp_path, queries[:100], options, result["source"]["rows"])


@pytest.mark.parametrize("keys", ["rising", "random"])
def test_filter_that_follows_insertion(sources, tmp_path, keys):
    # 6% of all the rows, and a quarter of one segment.
    order = np.arange(10000) if keys == "rising" else np.random.default_rng(30).permutation(10000)
    shape = Shape(clusters(10000, seed=30), keys=[f"order-{n:05}" for n in order])
    shape.columns["day"] = list(range(10000))
    shape.create(sources)
    for first in range(0, 10000, 2500):
        shape.insert(slice(first, first + 2500))
    scope = {"among": np.arange(10000) >= 9400, "filter": "day >= 9400"}
    options = ["--filter", scope["filter"], "--k", 30]
    result = tune_and_apply(shape.serve(), tmp_path, *options, k=30, **scope)
    assert warns(result, "put them together too") == (keys == "random")
