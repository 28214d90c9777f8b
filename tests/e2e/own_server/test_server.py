"""What scripts/check-server checks. It has to hold on any Milvus from 2.3 on."""

import os
import re
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest
from pymilvus import MilvusException

import exact
import populate
from populate import FIELD
from support.binary import OK, ONE_BUILD, hnswtune
from support.vectors import clusters

ROWS, QUERIES, UNSEEN = clusters(5000, seed=21), clusters(1000, seed=22), clusters(1000, seed=23)
K, TARGET = 10, 0.95
# For the noise of 1,000 other queries, and of another build.
SLACK = 0.01


def build(client, name, index_type, params):
    client.release_collection(name)
    for old in client.list_indexes(name):
        client.drop_index(name, old)
    index = client.prepare_index_params()
    nested = params and os.environ["WITH_MILVUS_KIND"] == "lite"  # as in populate.index_and_load
    index.add_index(
        FIELD, index_type, metric_type="L2", params={"params": params} if nested else params
    )
    client.create_index(name, index)
    populate.load_once_indexed(client, name)


def make(client, name, index_type, **params):
    populate.create_collection(client, name, ROWS.shape[1])
    populate.insert(client, name, range(len(ROWS)), ROWS)
    client.flush(name)
    build(client, name, index_type, params)
    return name


def recall(client, name, queries, params, first=0):
    """Among the rows from `first` on."""
    answers = client.search(
        name,
        queries.tolist(),
        filter=f"id >= {first}" if first else "",
        limit=K,
        output_fields=["id"],
        # Without for_tuning, Milvus 2.3 starts a repeated query from its last answer.
        search_params={"metric_type": "L2", "params": params | {"for_tuning": True}},
    )
    found = [[hit["id"] - first for hit in hits] for hits in answers]
    return exact.recall(ROWS[first:], queries, found, "L2", K)


def parameters(client, name):
    described = client.describe_index(name, FIELD)
    params = described.get("params", described)
    return int(params["M"]), int(params["efConstruction"])


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    folder = tmp_path_factory.mktemp("check")
    np.save(folder / "queries.npy", QUERIES)
    return ("--queries", folder / "queries.npy", "--query-count", len(QUERIES), "--json")


@pytest.fixture(scope="module")
def weak(client):
    return make(client, "weak", "HNSW", M=4, efConstruction=8)


@pytest.fixture(scope="module")
def tuned(client, weak, options, tmp_path_factory):
    history = ("--history", tmp_path_factory.mktemp("history") / "history.db")
    before = client.list_collections()
    # Today's index cannot meet the target within this range, so no timing decides the action.
    result = hnswtune("tune", weak, *options, *history, *ONE_BUILD, "--ef-range=10-200").result()
    text = hnswtune("report", result["run"], *history).expect(OK).stdout
    left = set(client.list_collections()) - set(before)
    return SimpleNamespace(result=result, text=text, left=left, index=parameters(client, weak))


@pytest.mark.parametrize("first", [0, 2500], ids=["all rows", "filtered"])
def test_an_audit_equals_the_recall_by_numpy(client, weak, options, first):
    scope = ("--filter", f"id >= {first}") if first else ()
    result = hnswtune("audit", weak, *options, *scope, "--ef", 32, "--min-recall", 0.1).result()
    truth = recall(client, weak, QUERIES, {"ef": 32}, first)
    assert truth < TARGET, "a perfect index would prove nothing"
    assert result["current"]["recall"] == pytest.approx(truth, abs=0.002)


def test_a_tune_leaves_the_index_alone_and_no_scratch_data(tuned):
    assert tuned.index == (4, 8)
    assert not tuned.left


def test_the_printed_lines_build_an_index_that_meets_the_target_and_undo_it(client, weak, tuned):
    best = tuned.result["recommended"]
    lines = re.search(r"MilvusClient:\n\n((?: {4}.*\n)+)", tuned.text)[1]
    names = {"client": client, "queries": UNSEEN[:2].tolist()}
    exec(textwrap.dedent(lines), names)
    assert parameters(client, weak) == (best["M"], best["efConstruction"])
    assert recall(client, weak, UNSEEN, {"ef": best["ef"]}) >= TARGET - SLACK
    names["undo_rebuild"]()
    assert parameters(client, weak) == (4, 8)


def test_the_audited_search_parameters_meet_the_target_on_autoindex(client, options):
    name = make(client, "automatic", "AUTOINDEX")
    params = hnswtune("audit", name, *options).result()["current"]["search_params_for_target"]
    assert recall(client, name, UNSEEN, params) >= TARGET - SLACK


def test_the_smallest_index_meets_the_target_once_built(client, weak, options):
    populate.create_collection(client, "probe", ROWS.shape[1])
    try:
        build(client, "probe", "HNSW_SQ", {"M": 8, "efConstruction": 32})
    except MilvusException as error:
        if "index type" not in error.message.lower():
            raise
        pytest.skip("this server has no HNSW_SQ")
    smallest = ("--minimize", "size", *ONE_BUILD, "--ef-range=10-200")
    result = hnswtune("tune", weak, *options, *smallest).result()
    best = result["recommended"]
    assert best["index_bytes"] < ROWS.nbytes
    build(client, weak, best["index_type"], best["index_params"])
    assert recall(client, weak, UNSEEN, best["search_params"]) >= TARGET - SLACK
