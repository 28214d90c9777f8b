"""What makes two tunes of a data file the same job, to resume or to retune."""

import numpy as np

from support.binary import ONE_BUILD
from support.fake_milvus import ROWS, SMALL, FakeMilvus
from support.gateway import Gateway
from support.history import SqliteStore

JOB = ("--metric", "L2", "--min-recall", 0.8, *ONE_BUILD, *SMALL)


def test_trials_of_another_build_of_the_engine_are_not_resumed(tmp_path):
    store, fake = SqliteStore(str(tmp_path / "history.db")), FakeMilvus("2.6.4")
    np.save(tmp_path / "rows.npy", ROWS)
    with Gateway(fake) as gateway:

        def tune_then_forget_its_end():
            place = ("--data", tmp_path / "rows.npy", "--uri", gateway.uri, "--metrics-url=")
            result = store.run("tune", *place, *JOB).result()
            store.execute("UPDATE hnswtune_runs SET state = 'running'")
            return result

        first = tune_then_forget_its_end()
        assert tune_then_forget_its_end()["resumed"]["run"] == first["run"]
        fake.version = "2.6.5"
        assert "resumed" not in tune_then_forget_its_end()


def test_a_file_is_known_by_its_folder_however_that_is_spelled(tmp_path, monkeypatch):
    store = SqliteStore(str(tmp_path / "history.db"))
    for folder in ("one", "two"):
        (tmp_path / folder).mkdir()
        np.save(tmp_path / folder / "rows.npy", ROWS)

    def tune(folder, path):
        monkeypatch.chdir(tmp_path / folder)
        return store.run("tune", "--data", path, "--engine", "hnswlib", *JOB).result()

    first = tune("one", "rows.npy")
    assert "retuned" not in tune("two", "rows.npy")
    assert tune("two", "../one/rows.npy")["retuned"]["run"] == first["run"]
