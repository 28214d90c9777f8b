"""Which earlier runs a tune takes up."""

from support.binary import ONE_BUILD
from support.history import SqliteStore
from support.vectors import clusters, save_npy


def test_only_the_same_job_resumes(tmp_path):
    store = SqliteStore(str(tmp_path / "history.db"))
    data = save_npy(tmp_path, clusters(1500, seed=1, dim=8))

    def tune_then_forget_its_end(*args):
        job = ("--data", data, "--metric", "L2", "--query-count", "50", "--min-recall", "0.8")
        result = store.run("tune", *job, *ONE_BUILD, "--json", *args).result()
        store.execute("UPDATE hnswtune_runs SET state = 'running'")
        return result

    tune_then_forget_its_end()
    fresh = tune_then_forget_its_end("--fresh")
    assert "resumed" not in fresh
    assert "resumed" not in tune_then_forget_its_end("--k", "5")
    assert tune_then_forget_its_end("--budget", "2h")["resumed"]["run"] == fresh["run"]
    save_npy(tmp_path, clusters(1500, seed=2, dim=8))
    assert "resumed" not in tune_then_forget_its_end()
