"""Refinement, other search parameters and the choice of a quantiser, on the model of Milvus 2.6."""

import json
import re

import numpy as np
import pytest

import exact
from support.binary import BAD_INPUT, INFEASIBLE, hnswtune
from support.gateway import Gateway
from support.model_milvus import ModelMilvus
from support.shapes import notices
from support.vectors import embedding_like, save_npy

ROWS, ASKED, UNSEEN = np.split(embedding_like(4000, dim=128), [2200, 3200])
HNSW = {"index_type": "HNSW", "M": 12, "efConstruction": 48}
ONE_GRAPH = ("--m-range", 12, "--efc-range", 48)


@pytest.fixture(scope="module")
def queries(tmp_path_factory):
    return save_npy(tmp_path_factory.mktemp("queries"), ASKED)


@pytest.fixture
def run(queries):
    def run(model, command, *options, shown=("--json",)):
        quick = ("--queries", queries, "--query-count", 500, "--timing", "20ms", "--metrics-url=")
        with Gateway(model) as gateway:
            outcome = hnswtune(command, "items", "--uri", gateway.uri, *quick, *shown, *options)
        assert not model.scratch()
        return outcome

    return run


def true_recall(model, params, queries=UNSEEN):
    column = model.items.columns["vector"]
    found = model.answer(queries, params)[0].tolist()
    return exact.recall(column.rows, queries, found, column.index["metric_type"], 10)


def states(result):
    return {kind["name"]: kind["state"] for kind in result["kinds"]}


def test_the_hidden_autoindex_gets_a_refine_k(run):
    model = ModelMilvus(ROWS, "COSINE")
    assert true_recall(model, {"ef": 1000}) < 0.93
    result = run(model, "audit", "--ef", 40).result(INFEASIBLE)
    current, wanted = result["current"], result["current"]["search_params_for_target"]
    assert (result["action"], current["meets_target"]) == ("set-ef", False)
    assert current["search_params"] == {"ef": 40, "refine_k": 1}
    assert current["recall"] == pytest.approx(true_recall(model, {"ef": 40}, ASKED), abs=0.002)
    assert 2 <= wanted["refine_k"] <= 3
    assert 0.95 <= true_recall(model, wanted) < 0.99
    assert current["index_bytes"] == pytest.approx(model.memory(), rel=0.03)
    assert "SQ4U" in notices(result)["assumed-index"]
    assert "refine-k-needed" in notices(result)

    text = run(model, "audit", "--ef", 40, shown=()).expect(INFEASIBLE).stdout
    assert json.loads(re.search(r"search_params=(.*)\)", text)[1]) == {"params": wanted}
    told = run(model, "audit", "--search-params", json.dumps(wanted)).result()
    assert (told["action"], told["current"]["search_params"]) == ("keep", wanted)
    assert "refine-k-needed" not in notices(told)


def test_an_older_autoindex_is_plain_and_ignores_refine_k(run):
    model = ModelMilvus(ROWS, "COSINE", version="2.6.9")
    result = run(model, "audit", "--search-params", '{"refine_k": 2}').result()
    assert list(result["current"]["search_params_for_target"]) == ["ef"]
    assert result["current"]["index_bytes"] == pytest.approx(model.memory(), rel=0.03)
    assert "refine_k" in notices(result)["ignored-parameter"]


def test_no_refine_k_is_asked_for_where_an_ef_will_do(run):
    result = run(ModelMilvus(ROWS, "COSINE"), "audit", "--min-recall", 0.82).result()
    assert result["current"]["search_params_for_target"]["refine_k"] == 1


def test_an_autoindex_from_before_an_upgrade_is_compared_with_plain_hnsw(run):
    model = ModelMilvus(ROWS, "COSINE", version="2.6.9")
    model.segments_of(model.items)
    model.version = "2.6.10"
    run(model, "tune", *ONE_GRAPH, "--index-types", "HNSW").result()
    assert [(built["index_type"], built["M"]) for built in model.builds] == [
        ("HNSW", 18),
        ("HNSW", 12),
    ]


def test_a_tune_of_the_autoindex_keeps_its_codes(run):
    model = ModelMilvus(ROWS, "COSINE")
    best = run(model, "tune", *ONE_GRAPH).result()["recommended"]
    assert [built["index_type"] for built in model.builds] == ["AUTOINDEX", "HNSW_SQ"]
    refined = {"sq_type": "SQ4U", "refine": True, "refine_type": "FP16"}
    assert best["index_params"] == {"M": 12, "efConstruction": 48} | refined
    model.rebuild(best)
    assert true_recall(model, best["search_params"]) >= 0.945


def test_an_estimate_does_not_judge_the_codes_by_themselves(run):
    model = ModelMilvus(ROWS, "COSINE", version="2.6.9", **HNSW | {"index_type": "HNSW_SQ"})
    model.items.columns["vector"].index["sq_type"] = "SQ4U"
    model.Search = lambda request: ModelMilvus.Search(model, without_filter(request))
    options = ("--ef", 100, "--min-recall", 0.5, "--max-read-size", "10kB", "--ef-range", "10-400")
    current = run(model, "audit", *options).result()["current"]
    assert current["basis"] == "estimated"
    assert current["recall"] == pytest.approx(true_recall(model, {"ef": 100}, ASKED), abs=0.01)


def without_filter(request):
    request.dsl = ""
    return request


def test_the_nprobe_of_an_ivf_index(run):
    model = ModelMilvus(ROWS, index_type="IVF_FLAT", nlist=32)
    result = run(model, "audit", "--search-params", '{"nprobe": 2}').result(INFEASIBLE)
    current, wanted = result["current"], result["current"]["search_params_for_target"]
    assert current["recall"] == pytest.approx(true_recall(model, {"nprobe": 2}, ASKED), abs=0.002)
    assert (result["action"], list(wanted)) == ("set-ef", ["nprobe"])
    assert not {"ef", "ef_for_target"} & current.keys()
    assert true_recall(model, wanted) >= 0.95 > true_recall(model, {"nprobe": wanted["nprobe"] - 3})


class Renamed(ModelMilvus):
    """Stands for an index that Faiss lacks, by taking another parameter for its beam."""

    knob, width = "", 1

    def really_built(self, params):
        return params | {"index_type": "HNSW", "M": 4, "efConstruction": 24}

    def answer(self, queries, params, k=10, found=None):
        ef = max(k, self.width * params.get(self.knob, 1))
        return super().answer(queries, {"ef": ef}, k, found)


@pytest.mark.parametrize(
    ("knob", "width", "server"),
    [
        ("search_list", 1, {"index_type": "DISKANN"}),
        (
            "level",
            40,
            {"version": "Zilliz Cloud Vector Database(Compatible with Milvus 2.5)"} | HNSW,
        ),
    ],
)
def test_the_knobs_of_diskann_and_of_a_service(run, knob, width, server):
    model = Renamed(ROWS, **server)
    model.knob, model.width = knob, width
    result = run(model, "audit", "--min-recall", 0.9).result()
    wanted = result["current"]["search_params_for_target"]
    assert (result["action"], list(wanted)) == ("set-ef", [knob])
    assert true_recall(model, wanted) >= 0.895 > true_recall(model, {knob: wanted[knob] // 2})
    if knob == "level":
        run(model, "tune").expect_error(BAD_INPUT, "Zilliz Cloud")
        assert not model.builds


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ('{"radius": 1}', "cannot judge searches with 'radius'"),
        ('{"refine_k": 0.5}', "refine_k is not a number from 1"),
        ('{"nprobe": 1e9}', "nprobe is not a whole number"),
        ('{"nprobe": 4, "level": 2}', "no index takes both"),
        ("nprobe=4", "not a JSON object"),
    ],
)
def test_bad_search_params(given, words):
    hnswtune("audit", "items", "--search-params", given).expect_error(BAD_INPUT, words)


def test_a_compressed_index_is_shown_beside_todays_type(run, tmp_path):
    model = ModelMilvus(ROWS, "COSINE", **HNSW)
    result = run(model, "tune", *ONE_GRAPH, "--report", tmp_path / "page.html").result()
    best, compressed = result["recommended"], result["alternatives"]["compressed"]
    assert (best["index_type"], result["action"] == "rebuild") == ("HNSW", False)
    assert 2 <= len(model.builds) <= 3
    assert compressed.keys() & {"qps", "ranking_qps"} == {"ranking_qps"}
    assert states(result)["HNSW_SQ SQ4U"] == "ruled-out"
    assert 'id="speed-by-memory"' in (tmp_path / "page.html").read_text()
    model.rebuild(compressed)
    assert compressed["index_bytes"] == pytest.approx(model.memory(), rel=0.04)
    assert compressed["index_bytes"] < 0.5 * best["index_bytes"]
    assert true_recall(model, compressed["search_params"]) >= 0.945


def test_the_smallest_index(run):
    model = ModelMilvus(ROWS, "COSINE", **HNSW)
    before = model.memory()
    result = run(model, "tune", "--minimize", "size", "--efc-range", "8-64").result()
    assert result["action"] == "rebuild"
    model.rebuild(result["recommended"])
    assert model.memory() < 0.35 * before
    assert result["size_saving"] == pytest.approx(1 - model.memory() / before, abs=0.02)
    assert true_recall(model, result["recommended"]["search_params"]) >= 0.945
    again = run(model, "tune", "--minimize", "size", "--efc-range", "8-64", "--strategy", "chat")
    assert again.result()["action"] != "rebuild"


def test_the_smallest_index_replaces_an_ivf_flat(run):
    model = ModelMilvus(ROWS, index_type="IVF_FLAT", nlist=32)
    result = run(
        model, "tune", "--minimize", "size", "--index-types", "HNSW_SQ", *ONE_GRAPH
    ).result()
    assert result["action"] == "rebuild"
    assert 0.4 < result["size_saving"] < 0.7


def test_ceilings_match_an_exact_search_over_the_codes(run):
    options = ("--index-types", "HNSW_SQ,HNSW_PQ", "--min-recall", 0.99, *ONE_GRAPH)
    result = run(ModelMilvus(ROWS, **HNSW), "tune", *options).result()
    assert result["recommended"]["index_type"] != "HNSW"
    ceilings = {kind["name"]: kind.get("ceiling") for kind in result["kinds"]}
    for name, codes in {
        "HNSW_SQ SQ4U": {"index_type": "HNSW_SQ", "sq_type": "SQ4U"},
        "HNSW_SQ SQ6": {"index_type": "HNSW_SQ", "sq_type": "SQ6"},
        "HNSW_PQ 64x8": {"index_type": "HNSW_PQ", "m": 64},
    }.items():
        true = true_recall(ModelMilvus(ROWS, **HNSW | codes), {"ef": 1000}, ASKED[:500])
        assert ceilings[name] == pytest.approx(true, abs=0.015)
        assert states(result)[name] == "ruled-out"


def test_a_size_limit_that_todays_type_cannot_meet(run):
    model = ModelMilvus(ROWS, "COSINE", **HNSW)
    limit = model.memory() // 2
    result = run(
        model, "tune", "--max-index-size", limit, "--strategy", "chat", *ONE_GRAPH
    ).result()
    assert result["action"] == "rebuild"
    model.rebuild(result["recommended"])
    assert model.memory() <= 1.02 * limit
    assert true_recall(model, result["recommended"]["search_params"]) >= 0.945


def test_an_impossible_size_is_never_built(run):
    model = ModelMilvus(ROWS, "COSINE", **HNSW)
    result = run(model, "tune", "--max-index-size", "100kB").result(INFEASIBLE)
    assert "raise max-index-size" in result["reason"]
    assert result["nearest"]["broken"] == "max-index-size"
    assert not model.builds


def test_a_server_without_quantisers_gets_an_estimate(run):
    model = ModelMilvus(ROWS, "COSINE", version="2.4.23", **HNSW)
    result = run(model, "tune", *ONE_GRAPH).result()
    assert result["upgrade"]["index_type"] == "HNSW_SQ"
    assert result["upgrade"]["index_bytes"] < 0.5 * result["recommended"]["index_bytes"]
    assert {built["index_type"] for built in model.builds} == {"HNSW"}
    refused = run(model, "tune", "--index-types", "HNSW_SQ", "--quiet")
    refused.expect_error(BAD_INPUT, "none of them can be built")
