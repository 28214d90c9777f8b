"""A search that ends early still gives its best so far, and cleans up."""

import signal

from populate import wait_until
from support.binary import INTERRUPTED, finish, hnswtune, started
from support.server import builds_so_far

# Dozens of builds, any of which can meet the default target.
LONG_SEARCH = ("--strategy", "chat", "--m-range", "8-64", "--efc-range", "32-400", "--json")


def test_spent_budget(sources, source):
    result = hnswtune("tune", source.name, *LONG_SEARCH, "--budget", "25s").result()
    assert (result["status"], result["stopped"]) == ("ok", "budget")
    assert result["recommended"]["recall"] >= 0.95
    assert not sources.scratch_collections()


def test_interrupt(sources, source):
    before, builds = source.snapshot(), builds_so_far()
    with started("tune", source.name, *LONG_SEARCH) as process:
        # By the third build, one has been probed even if the first was only a reference.
        wait_until(lambda: builds_so_far() >= builds + 3 or process.poll() is not None, "builds")
        scratch_while_running = sources.scratch_collections()
        process.send_signal(signal.SIGINT)
        result = finish(process).result(INTERRUPTED)
    assert result["stopped"] == "interrupted"
    assert result["recommended"]["recall"] >= 0.95
    assert {database for database, _ in scratch_while_running} == {"hnswtune"}
    assert not sources.scratch_collections()
    assert source.snapshot() == before
