"""A result's words, keys and exit status agree with what was measured, on a fake."""

from support.binary import INFEASIBLE, OK
from support.fake_data import column
from support.fake_milvus import AUDIT, ROWS, TUNE, FakeMilvus
from support.history import SqliteStore


def test_an_audit_claims_no_limit_that_it_ignores():
    limits = ("--max-index-size", "1KiB", "--max-build-time", "1ms", "--min-recall", 0.9)
    target = FakeMilvus().run(*AUDIT, *limits).result()["target"]
    assert target == {"min_recall": 0.9, "confidence": 0.95, "maximize": "qps"}


def test_a_sufficient_ef_beyond_the_range_is_kept():
    result = FakeMilvus().run("audit", "items", "--ef", 200, "--ef-range", "10-20").result()
    assert (result["status"], result["action"]) == ("ok", "keep")
    assert result["current"]["ef_for_target"] == 200


def test_a_floor_that_only_the_bound_misses_is_explained():
    result = FakeMilvus().run("audit", "items", "--ef", 1000, "--min-recall", 0.9999).result(OK)
    assert (result["status"], result["current"]["recall"]) == ("infeasible", 1)
    assert "meet the target, but within the margin of error" in result["reason"]


def test_the_reason_names_only_values_of_ef_that_could_be_tried():
    result = FakeMilvus(vector=column(ROWS, index_type="IVF_FLAT")).run("audit", "items")
    assert result.result(INFEASIBLE)["reason"].startswith("the IVF_FLAT index in service has no ef")


def test_an_index_over_the_size_limit_is_not_said_to_meet_the_target(tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    fake = FakeMilvus(vector=column(ROWS, index_type="HNSW", M=48, efConstruction=200))
    options = ("--min-recall", 0.8, "--max-index-size", "600kB", "--history", store.location)
    assert fake.run(*TUNE, *options).result()["action"] == "rebuild"
    text = store.run("report", "--report", tmp_path / "page.html").expect(OK).stdout
    assert "Today's index is larger than max-index-size." in " ".join(text.split())
    assert "and missed the target" in (tmp_path / "page.html").read_text()
