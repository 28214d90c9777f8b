"""Advice drawn from untidy files holds on an index of the same rows."""

import json

import pandas as pd

from support.binary import ONE_BUILD, hnswtune
from support.vectors import clusters


def test_advice_from_files_holds_by_numpy(sources, tmp_path):
    rows, data, queries = clusters(3000, seed=3), tmp_path / "rows.csv", tmp_path / "queries.json"
    pd.DataFrame(rows).to_csv(data, sep=";", decimal=",", encoding="utf-16")
    queries.write_text(json.dumps({"rows": [{"v": v} for v in clusters(600, seed=4).tolist()]}))
    files = ("--data", data, "--queries", queries, "--metric", "L2")
    best = hnswtune("tune", *files, *ONE_BUILD, "--json").result()["recommended"]
    applied = sources.make(rows, index=(best["M"], best["efConstruction"]))
    recall = applied.recall(clusters(400, seed=5), best["ef"])
    assert recall >= 0.935
    assert abs(recall - best["recall"]) < 0.025
