"""A result's words, keys and exit status agree with what was measured, on a fake."""

import json
import re

from support.binary import INFEASIBLE, OK, ROOT
from support.fake_data import column
from support.fake_milvus import AUDIT, ROWS, TUNE, FakeMilvus, Refusal
from support.gateway import Fault
from support.history import SqliteStore
from support.shapes import notices
from support.vectors import clusters, save_npy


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
    assert result.result(INFEASIBLE)["reason"].startswith("no nprobe from 8 to 128 lets")
    result = FakeMilvus(vector=column(ROWS, index_type="FLAT")).run("audit", "items")
    assert result.result(INFEASIBLE)["reason"].startswith("the FLAT index in service has no ef")


def test_an_index_over_the_size_limit_is_not_said_to_meet_the_target(tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    fake = FakeMilvus(vector=column(ROWS, index_type="HNSW", M=48, efConstruction=200))
    options = ("--min-recall", 0.8, "--max-index-size", "600kB", "--history", store.location)
    assert fake.run(*TUNE, *options).result()["action"] == "rebuild"
    text = store.run("report", "--report", tmp_path / "page.html").expect(OK).stdout
    assert "Today's index is larger than max-index-size." in " ".join(text.split())
    assert "and missed the target" in (tmp_path / "page.html").read_text()


def test_no_ef_is_lowered_without_real_queries(tmp_path):
    loose = ("audit", "items", "--ef", 200, "--min-recall", 0.5)
    result = FakeMilvus().run(*loose).result()
    assert (result["provisional"], result["action"]) == (True, "keep")
    assert result["current"]["ef_for_target"] == 200
    assert "no real queries" in notices(result)["ef-not-lowered"]
    real = FakeMilvus().run(*loose, "--queries", save_npy(tmp_path, clusters(200, 4, 16))).result()
    assert (real["provisional"], real["action"]) == (False, "set-ef")
    assert real["current"]["ef_for_target"] < 200


def test_what_is_assumed_says_so(tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    fake = FakeMilvus(vector=column(ROWS, index_type="AUTOINDEX"))
    result = fake.run("audit", "items", "--min-recall", 0.5, "--history", store.location).result()
    assert {"assumed-ef", "assumed-index"} <= set(notices(result))
    text = store.run("report", "--report", tmp_path / "page.html").expect(OK).stdout
    for words in ("18 (assumed)", "16 (assumed)", "This is provisional"):
        assert words in text
    assert "(provisional)</h1>" in (tmp_path / "page.html").read_text()


def test_an_index_without_an_ef_is_given_none():
    fake = FakeMilvus(vector=column(ROWS, index_type="IVF_FLAT"))
    result = fake.run("audit", "items", "--min-recall", 0.1).result()
    assert (result["action"], result["current"]["search_params"]) == ("keep", {"nprobe": 8})
    assert not re.search(r'"(ef|ef_for_target)"', json.dumps(result))
    assert "nprobe" in notices(result)["no-ef"]


def test_a_budget_that_built_nothing_says_so():
    result = FakeMilvus().run(*TUNE, "--min-recall", 0.5, "--budget", "1ms").result()
    assert (result["recommended"]["in_service"], result["cost"]["builds"]) == (True, 0)
    assert "nothing-built" in notices(result)


def test_rate_limits_are_not_passed_over():
    class Throttling(FakeMilvus):
        searches = 0

        def Search(self, request):
            self.searches += 1
            if self.searches % 3 == 0:
                raise Refusal(8, "rate limit exceeded")
            return super().Search(request)

    assert "throttled" in notices(Throttling().run(*AUDIT, "--ef-range", "64-64").result())
    assert "throttled" not in notices(FakeMilvus().run(*AUDIT).result())


def test_a_slip_among_the_options_is_pointed_out():
    options = ("--limit", 5, "--k", 1000, "--batch", 2000, "--min-recall", 0.01)
    result = FakeMilvus().run("audit", "items", *options, "--ef-range", 1000).result()
    assert "--limit has no effect on audit: did you mean --k?" in result["warnings"]
    assert "not at 2000" in notices(result)["batch-capped"]


def test_every_notice_is_in_the_manual():
    written = "".join(path.read_text() for path in (ROOT / "sidecar").rglob("*.c"))
    codes = re.findall(r'(?:ht_notice|add_notice|blame)\([^"]*"([a-z-]+)",', written)
    section = (ROOT / "docs" / "results.md").read_text().split("## Notices")[1]
    listed = {
        code for cell in re.findall(r"^\| (`.*?) \|", section, re.M) for code in cell.split(", ")
    }
    assert {f"`{code}`" for code in codes} == listed


def test_verbose_shows_probes_and_retries():
    def errors(*flags):
        return FakeMilvus().run(*AUDIT, *flags, fault=Fault("unavailable", "Search batch")).stderr

    assert errors() == ""
    assert re.search(r"(?s)trying again: .*probed ef=64 with 100 queries", errors("--verbose"))
