"""What real runs leave in the history. tests/e2e/offline has the tests of the stores."""

from support.binary import hnswtune
from support.history import SqliteStore

FEW = ("--query-count", "300", "--json")


def test_report_repeats_the_result(source, tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    result = store.run("audit", source.name, *FEW).result()
    assert store.run("report", "--json").result() == result


def test_unwritable_history_costs_a_warning(source, tmp_path):
    (tmp_path / "file").touch()
    state = {"XDG_STATE_HOME": str(tmp_path / "file")}
    warnings = hnswtune("audit", source.name, *FEW, env=state).result()["warnings"]
    assert any("history does not have" in warning for warning in warnings)
