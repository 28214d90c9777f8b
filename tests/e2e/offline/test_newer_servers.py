"""What Milvus 2.4 to 3.0 can hold or do and the servers that tests can start cannot, on a fake."""

import json

import numpy as np
import pytest
from pymilvus.grpc_gen import schema_pb2 as schema

from support.binary import BAD_INPUT, UNAVAILABLE
from support.fake_data import column, miss_rate, sparse_column
from support.fake_http import http_port, newer_pages
from support.fake_milvus import AUDIT, GIB, ROWS, TUNE, FakeMilvus, Refusal


def check_recall(point, m, ef_construction):
    # The fake has no graph, so synthetic queries miss on it as any others do.
    missed = (1 - point["recall"]) / point.get("queries", {}).get("miss_correction", 1)
    assert missed == pytest.approx(miss_rate(m, ef_construction, point["ef"]), abs=0.035)


def tuned(fake, *args, **options):
    """The result of a tune whose figures are those that the fake was made to give."""
    result = fake.run(*TUNE, "--min-recall", 0.9, *args, **options).result()
    assert (result["recommended"]["M"], result["recommended"]["efConstruction"]) == (12, 48)
    check_recall(result["recommended"], 12, 48)
    assert not fake.scratch()
    return result


def check_copied(fake, name="vector"):
    source, copy = fake.items.columns[name], fake.dropped[0].columns["vector"]
    rows = source.rows if source.valid is None else source.rows[source.valid]
    assert copy.kind == source.kind
    assert len(copy.rows) > 0.8 * len(rows)
    assert {row.tobytes() for row in copy.rows} <= {row.tobytes() for row in rows}


@pytest.mark.parametrize(
    ("kind", "width"),
    [(schema.Float16Vector, 2), (schema.BFloat16Vector, 2), (schema.Int8Vector, 1)],
)
def test_narrow_vectors_are_measured_and_copied_as_they_are(kind, width):
    fake = FakeMilvus(vector=column(ROWS * 20, kind))
    result = tuned(fake)
    check_recall(result["current"], 8, 32)
    check_copied(fake)
    row_bytes = result["recommended"]["index_bytes"] / len(ROWS)
    assert row_bytes == pytest.approx(16 * width + 8 * 12 + 12 + 48 / 11, rel=0.001)


@pytest.mark.parametrize("version", ["2.6.18", "3.0.0"])  # the null flags moved between them
def test_null_vectors_are_left_out(version):
    fake = FakeMilvus(version, vector=column(ROWS, valid=np.arange(len(ROWS)) % 4 > 0))
    check_recall(tuned(fake)["current"], 8, 32)
    check_copied(fake)


def test_one_of_several_vector_fields_must_be_named():
    image = column(ROWS[::-1, :8], index_type="HNSW", M=4, efConstruction=16)
    fake = FakeMilvus("v2.4.23", text=column(ROWS), image=image, words=sparse_column())
    refused = fake.run(*AUDIT).expect_error(BAD_INPUT, "several vector fields")
    assert "--field: text, image" in refused.stderr
    fake.run(*AUDIT, "--field", "words").expect_error(BAD_INPUT, "words", "sparse")
    check_recall(tuned(fake, "--field", "image")["current"], 4, 16)
    check_copied(fake, "image")


def test_a_sparse_field_is_passed_over_or_declined():
    FakeMilvus(words=sparse_column()).run(*AUDIT).expect_error(BAD_INPUT, "sparse")
    fake = FakeMilvus(words=sparse_column(), text=column(ROWS))
    check_recall(fake.run(*AUDIT).result()["current"], 8, 32)


@pytest.mark.parametrize(
    ("kept", "code_bytes"),
    [
        ({"index_type": "HNSW_SQ", "sq_type": "SQ6", "refine": True, "refine_type": "FP16"}, 44),
        ({"index_type": "HNSW_PQ", "m": 4, "nbits": 6}, 3),
        ({"index_type": "HNSW_PRQ", "m": 2, "nbits": 8, "nrq": 3}, 6),
    ],
)
def test_quantised_indexes_keep_their_other_parameters(kept, code_bytes):
    as_text = {key: str(value).replace("True", "true") for key, value in kept.items()}
    fake = FakeMilvus(vector=column(ROWS, M=8, efConstruction=32, **as_text))
    best = tuned(fake)["recommended"]
    todays, trial = {"M": 8, "efConstruction": 32}, {"M": 12, "efConstruction": 48}
    assert fake.builds == [kept | {"metric_type": "L2"} | each for each in (todays, trial)]
    assert best["index_type"] == kept["index_type"]
    assert best["index_bytes"] / len(ROWS) == pytest.approx(code_bytes + 112.36, rel=0.001)


def test_a_service_that_forces_autoindex_can_be_audited_but_not_tuned():
    class Service(FakeMilvus):
        def CreateIndex(self, request):
            forced = {"index_type": "AUTOINDEX", "metric_type": "L2"}
            self.find(request).columns[request.field_name].index = forced

    fake = Service(vector=column(ROWS, index_type="AUTOINDEX"))
    check_recall(fake.run(*AUDIT).result()["current"], 18, 240)
    fake.run(*TUNE).expect_error(UNAVAILABLE, "asked for index_type HNSW and built AUTOINDEX")
    assert not fake.scratch()


def test_segments_are_mirrored_despite_deletion_logs_sorting_and_the_flush_limit():
    class Rationed(FakeMilvus):
        turned_away = 0

        def Flush(self, request):
            found = self.find(request)
            if found.segments and found.properties.setdefault("tries", 0) < 3:
                found.properties["tries"] += 1
                self.turned_away += 1
                raise Refusal(8, "rate limit exceeded[rate=0.1]", retriable=True)
            return super().Flush(request)

    fake = Rationed(segments=[1250, 1150])
    result = tuned(fake)
    assert fake.turned_away == 3 * len(fake.dropped) > 0
    assert result["source"]["segments"] == 2
    for copy in fake.dropped:
        assert sum(copy.segments) == 2400 - result["copy"]["held_out"]
        smaller, larger = sorted(copy.segments)
        assert 1024 <= smaller <= 1150
        assert smaller < larger <= 1250


def test_an_unloaded_field_is_named():
    fake = FakeMilvus()
    fake.items.columns["vector"].loaded = False
    refused = fake.run(*AUDIT).expect_error(BAD_INPUT, "field vector is not loaded")
    assert "load_fields" in refused.stderr


def test_a_partly_loaded_collection_is_not_measured():
    class Loading(FakeMilvus):
        def Query(self, _):
            raise Refusal(103, "collection not fully loaded", retriable=True)

    Loading().run(*AUDIT, "--retry-for", "100ms").expect_error(UNAVAILABLE, "not fully loaded")


def check_no_room(fake, *args, words="85% full"):
    refused = fake.run(*TUNE, *args).expect_error(UNAVAILABLE, words)
    assert "--trial-rows" in refused.stderr
    assert "--trial-uri" in refused.stderr
    assert not fake.scratch()


def test_a_trial_that_would_fill_the_query_nodes_is_not_built():
    fake = FakeMilvus()
    fake.nodes = {1: (GIB, int(0.85 * GIB) - 300_000)}  # the index takes about 390,000 bytes
    check_no_room(fake)
    assert not fake.builds
    fake.nodes = {1: (GIB, int(0.85 * GIB) - 500_000)}
    tuned(fake)


def test_memory_that_goes_during_the_build_keeps_the_trial_from_loading():
    class Filling(FakeMilvus):
        def CreateIndex(self, request):
            self.nodes = {1: (GIB, GIB)}
            super().CreateIndex(request)

    fake = Filling()
    check_no_room(fake)
    assert (len(fake.builds), fake.loads) == (1, 0)


def test_only_the_nodes_of_the_resource_group_count():
    class Grouped(FakeMilvus):
        def DescribeResourceGroup(self, request):
            node = {"full": 1, "idle": 2}[request.resource_group]
            return {"resource_group": {"nodes": [{"node_id": node}]}}

    fake = Grouped()
    fake.nodes = {1: (GIB, GIB), 2: (GIB, 0)}
    check_no_room(fake, "--resource-group", "full")
    tuned(fake, "--resource-group", "idle")


def test_a_server_that_hides_its_memory_is_left_to_refuse_the_load_itself():
    class Secretive(FakeMilvus):
        def GetMetrics(self, _):
            raise Refusal(1401, "privilege not permitted")

        def GetLoadingProgress(self, _):
            raise Refusal(65535, "load segment failed, OOM if load, maxSegmentSize = 1 MB")

    check_no_room(Secretive(), words="OOM if load")


@pytest.mark.parametrize(
    ("scheme", "sized", "builds", "timed_by"),
    [("", True, 1, "metrics"), ("http://", False, 2, "clock")],
)
def test_size_and_build_time_come_from_the_server_when_they_are_ours(
    scheme, sized, builds, timed_by
):
    fake = FakeMilvus()
    with http_port(fake, lambda indexed: newer_pages(indexed, sized, builds)) as (address, _):
        result = tuned(fake, metrics_url=scheme + address)
    best = result["recommended"]
    assert (best["index_bytes_source"], best["build_s_source"]) == ("server", timed_by)
    assert best["index_bytes"] == pytest.approx(300000 * len(ROWS) / result["copy"]["rows"], abs=1)


def test_the_http_port_gets_only_the_password_in_its_own_address():
    fake = FakeMilvus("2.6.10")
    with http_port(fake, newer_pages, "root:sesame") as (address, seen):
        result = tuned(fake, "--token", "root:sesame", metrics_url=f"http://{address}")
        assert result["recommended"]["index_bytes_source"] == "formula"
        assert set(seen) == {None}
        result = tuned(fake, metrics_url=f"http://root:sesame@{address}")
    assert result["recommended"]["index_bytes_source"] == "server"
    assert "sesame" not in json.dumps(result)


def test_milvus_2_4_is_sized_by_the_formula_of_hnswlib_and_not_by_its_gauge():
    def pages(indexed):
        found = indexed[-1]
        gauge = f'milvus_datacoord_stored_index_files_size{{collection_id="{found.id}"}}'
        return {"/metrics": f"{gauge} 300000\n"}

    fake = FakeMilvus("v2.4.23")
    with http_port(fake, pages) as (address, _):
        best = tuned(fake, metrics_url=f"http://{address}")["recommended"]
    assert best["index_bytes_source"] == "formula"
    assert best["index_bytes"] / len(ROWS) == pytest.approx(64 + 96 + 8 + 52 / 11, rel=0.001)
