"""sweep, on Milvus."""

import csv

from support.binary import OK, hnswtune


def test_a_collection_gives_a_surface_that_replays(source, tmp_path):
    output = tmp_path / "surface.csv"
    grid = ("--m-values", "4,16", "--efc-values", "48", "--ef-values", "10,80")
    hnswtune("sweep", source.name, *grid, "--query-count", 300, "--output", output).expect(OK)
    with output.open() as file:
        rows = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]

    assert [(row["m"], row["ef"]) for row in rows] == [(4, 10), (4, 80), (16, 10), (16, 80)]
    weak, weak_wide, strong, strong_wide = rows
    assert weak["recall"] < min(weak_wide["recall"], strong["recall"])
    assert strong_wide["recall"] > 0.9
    assert weak["index_bytes"] < strong["index_bytes"]
    for row in rows:
        assert 0 < row["hard_recall"] < row["recall"]
        assert 0 < row["recall_sd"] < 0.5
        assert 0 < row["p95_ms"] <= row["p99_ms"]
    replayed = hnswtune("tune", "--replay", output, "--min-recall", 0.9, "--json").result()
    assert replayed["recommended"]["recall"] >= 0.9
