"""Results with made-up figures, and a history that holds them."""

import contextlib
import json
import sqlite3
from datetime import UTC, datetime

from support.binary import ROOT
from support.history import SqliteStore

DAY_S = 86400
FIRST_DAY = datetime(2025, 3, 1, tzinfo=UTC).timestamp()


def point(ef, recall, qps=None):
    figures = {"ef": ef, "recall": recall, "recall_lower": recall - 0.006}
    if qps:
        figures |= {"qps": qps, "p50_ms": 900 / qps, "p95_ms": 1400 / qps, "p99_ms": 2000 / qps}
    return figures


def trial(m, efc, state, **figures):
    built = {"build_s": m * efc / 200, "build_s_source": "metrics"}
    size = {"index_bytes": 9e7 + m * 8e5, "index_bytes_source": "formula"}
    return {"M": m, "efConstruction": efc, "state": state} | built | size | figures


def audit(recall=0.8123):
    today, best = point(16, recall, 820), point(96, 0.9571, 510)
    curve = [today, point(32, 0.894), point(64, 0.938), best, point(128, 0.969)]
    index = {"index_type": "HNSW", "index_name": "vector", "M": 8, "efConstruction": 32}
    verdict = {"meets_target": False, "ef_for_target": 96, "at_best_ef": best, "curve": curve}
    names = {"database": "default", "collection": "docs", "field": "vector"}
    shape = {"vector_type": "float32", "metric_type": "L2", "dim": 128, "rows": 200000}
    return {
        "schema": 1,
        "status": "ok",
        "command": "audit",
        "target": {"min_recall": 0.95, "confidence": 0.95, "maximize": "qps"},
        "workload": {"k": 10, "batch": 1, "concurrency": 1},
        "source": names | shape | {"server_version": "v2.3.5"},
        "current": index | today | verdict,
        "action": "set-ef",
        "queries": {"source": "displaced", "count": 1000},
        "cost": {"seconds": 21, "builds": 0},
        "warnings": [],
        "trials": [],
    }


def tune():
    small = trial(12, 64, "feasible", **point(58, 0.9566), ranking_qps=7100)
    best = trial(20, 160, "feasible", **point(30, 0.9588), ranking_qps=9400)
    answer = best | point(30, 0.9588, 730) | {"index_type": "HNSW", "metric_type": "L2"}
    del answer["state"]
    return audit() | {
        "command": "tune",
        "action": "rebuild",
        "gain": 0.43,
        "recommended": answer,
        "alternatives": {"smallest": small, "quickest_built": small},
        "qps_range": {"min": 120, "max": 860},
        "cost": {"seconds": 171, "builds": 4},
        "warnings": ["Rows were written while the collection was read."],
        "trials": [
            small,
            best,
            trial(4, 16, "missed", **point(512, 0.91), ranking_qps=1300, broken="min-recall"),
            trial(32, 256, "over-limit", broken="max-build-time"),
            trial(64, 400, "pruned", broken="max-build-time"),
        ],
    }


def store_of(folder, results):
    """A history of one run a day, whose ids start with 01, 02 and so on."""
    store = SqliteStore(str(folder / "history.db"))
    store.execute((ROOT / "tests" / "data" / "history-v1.sql").read_text())
    with contextlib.closing(sqlite3.connect(store.location)) as database, database:
        for day, result in enumerate(results, 1):
            run, at = f"{day:02}".ljust(16, "f"), FIRST_DAY + day * DAY_S
            heading = {"run": run, "started": f"{datetime.fromtimestamp(at, UTC):%FT%TZ}"}
            subject = result["source"].get("collection", "")
            database.execute(
                "INSERT INTO hnswtune_runs VALUES "
                "(?, ?, '', 'default', 'docs', ?, '', '', 'finished', '', ?, ?, ?)",
                (run, result["command"], subject, at * 1e3, at * 1e3, json.dumps(result | heading)),
            )
    return store
