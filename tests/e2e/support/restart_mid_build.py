"""Run under with-milvus: kills and restarts the server while a trial is being built."""

import time

from populate import connect
from support.binary import finish, started
from support.server import Sources, control
from support.vectors import clusters


def is_building(sources):
    return any(connect(db).list_indexes(name) for db, name in sources.scratch_collections())


def main():
    sources = Sources()
    source = sources.make(clusters(5000, seed=1))
    slow_build = ("--m-range", "24-24", "--efc-range", "800-800")
    patient = ("--retry-for", "5m", "--query-count", 200, "--json")
    with started("tune", source.name, *slow_build, *patient) as process:
        while not is_building(sources):
            assert process.poll() is None, finish(process)
            time.sleep(0.1)
        control("restart")
        assert process.poll() is None, finish(process)
        best = finish(process).result()["recommended"]
    assert (best["M"], best["efConstruction"]) == (24, 800)
    assert best["ef"] > 10, "a trial that is served without its index finds everything"
    assert best["recall"] >= 0.95
    assert not sources.scratch_collections()


if __name__ == "__main__":
    main()
