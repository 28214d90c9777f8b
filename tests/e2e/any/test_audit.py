"""The audit's figures against pymilvus and numpy."""

import numpy as np
import pytest

from fashion_mnist import read_images
from support.binary import INFEASIBLE, OK, hnswtune
from support.vectors import clusters, save_fvecs, save_npy

QUERIES = clusters(500, seed=2)


def audit(source, *options, status=OK):
    place = [source.name, "--database", source.database]
    return hnswtune("audit", *place, "--json", *options).result(status)


def assert_true_recall(source, queries, path, ef=16, k=10):
    options = ["--queries", path, "--ef", ef, "--k", k, "--min-recall", 0.05]
    result = audit(source, *options)
    truth = source.recall(queries, ef, k)
    assert truth < 0.99, "an index this good would hide a wrong count"
    assert result["current"]["recall"] == pytest.approx(truth, abs=0.003)
    return result


@pytest.mark.parametrize("metric", ["L2", "IP", "COSINE"])
def test_recall_of_given_queries_is_the_truth(sources, tmp_path, metric):
    # Rows of unequal length make the three metrics disagree about the neighbours.
    lengths = np.random.default_rng(3).uniform(0.7, 1.4, (4000, 1)).astype(np.float32)
    source = sources.make(clusters(4000, seed=3) * lengths, metric=metric, segments=[2500, 1500])
    before = source.snapshot()
    result = assert_true_recall(source, QUERIES, save_npy(tmp_path, QUERIES))
    current = result["current"]
    assert (current["index_type"], current["M"], current["efConstruction"]) == ("HNSW", 8, 32)
    assert current["ef"] == 16
    assert current["qps"] > 0
    assert result["queries"]["count"] == len(QUERIES)
    assert "recommended" not in result
    assert source.snapshot() == before
    assert not sources.scratch_collections()


def test_fvecs_queries_and_another_k(source, tmp_path):
    assert_true_recall(source, QUERIES, save_fvecs(tmp_path, QUERIES), ef=30, k=25)


def test_a_tie_with_the_kth_neighbour_is_a_hit(sources, tmp_path):
    # With so few distinct distances, nearly every query has ties at the k-th.
    bits = np.random.default_rng(4).integers(2, size=(3300, 24)).astype(np.float32)
    source, queries = sources.make(bits[:3000], index=(4, 16)), bits[3000:]
    assert_true_recall(source, queries, save_npy(tmp_path, queries))


def test_text_keys_in_another_database(sources, tmp_path):
    keys = [f'{number} "quoted" \\ é' for number in range(2000)]
    source = sources.make(clusters(2000, seed=5), database="shop", keys=keys)
    assert_true_recall(source, QUERIES, save_npy(tmp_path, QUERIES))


def test_ef_for_target_meets_it_without_waste(source, tmp_path):
    result = audit(source, "--queries", save_npy(tmp_path, QUERIES), "--min-recall", 0.9)
    assert 0.9 <= source.recall(QUERIES, result["current"]["ef_for_target"]) <= 0.93


def test_a_missed_target_exits_3(source):
    result = audit(source, "--ef", 10, "--min-recall", 0.9, status=INFEASIBLE)
    assert result["current"]["recall"] < 0.9
    assert result["current"]["ef_for_target"] > 10


@pytest.mark.parametrize("data", ["clusters", "fashion-mnist"])
def test_recall_without_queries_is_near_that_of_unseen_rows(sources, source, data):
    unseen = clusters(2000, seed=6)
    if data == "fashion-mnist":
        source, unseen = sources.make(read_images("train", 6000)), read_images("t10k", 2000)
    ef = next(ef for ef in (10, 16, 25, 40, 64, 100, 160, 250) if source.recall(unseen, ef) > 0.94)
    result = audit(source, "--ef", ef, "--ef-range", ef, "--min-recall", 0.5, "--query-count", 2000)
    assert result["current"]["recall"] == pytest.approx(source.recall(unseen, ef), abs=0.015)
    assert result["queries"]["source"] == "displaced"
    assert result["provisional"]
