"""Queries that any index would answer too well are left out, or named."""

import numpy as np
import pytest

from support.binary import BAD_INPUT, INFEASIBLE, ONE_BUILD, hnswtune
from support.fake_milvus import AUDIT, ROWS, SMALL, FakeMilvus
from support.shapes import warns
from support.vectors import clusters, save_npy

UNSEEN = clusters(150, seed=4, dim=16)


def tune(folder, rows, metric, *options):
    np.save(folder / "rows.npy", rows)
    source = ("--data", folder / "rows.npy", "--metric", metric)
    engine = ("--engine", "hnswlib", "--threads", 1)
    return hnswtune("tune", *source, *engine, *ONE_BUILD, *SMALL, "--min-recall", 0.1, *options)


@pytest.mark.parametrize("metric", ["L2", "IP", "COSINE"])
def test_stored_rows_among_a_files_queries_are_counted(tmp_path, metric):
    rows = ROWS / np.linalg.norm(ROWS, axis=1, keepdims=True)
    mixed = save_npy(tmp_path, np.vstack([rows[:50], UNSEEN]))
    result = tune(tmp_path, rows, metric, "--queries", mixed).result()
    assert warns(result, "50 of the 200 queries are stored rows")


def test_an_audit_warns_only_of_many_stored_rows(tmp_path):
    def audit(stored):
        queries = save_npy(tmp_path, np.vstack([ROWS[:stored], UNSEEN]))
        return FakeMilvus().run(*AUDIT, "--queries", queries).result()

    assert warns(audit(50), "50 of the 200 queries are stored rows")
    assert not warns(audit(5), "stored rows")


def test_a_files_zero_rows_are_no_queries_under_cosine(tmp_path):
    rows = np.random.default_rng(5).normal(size=(2400, 64)).astype(np.float32)
    rows[::2] = 0
    weak = tune(tmp_path, rows, "COSINE", "--m-range", 2, "--ef-range", 10, "--min-recall", 0.9)
    # Zeros would be half of the queries, and each would have a recall of 1.
    assert weak.result(INFEASIBLE)["nearest"]["recall"] < 0.3
    tune(tmp_path, 0 * rows, "COSINE").expect_error(BAD_INPUT, "zero vector")
