"""A tune that is killed loses none of its finished builds."""

import pytest

from support.binary import OK, finish, started
from support.history import postgres_server

JOB = ("--m-range", "12-15", "--efc-range", "48-48", "--query-count", "300", "--strategy", "chat")


@pytest.fixture
def store():
    with postgres_server() as server:
        yield server


def test_resume_after_sigkill(sources, source, store):
    tune = ("tune", source.name, *JOB, "--json", "--history", store.location)

    def latest():
        return store.run("report", "--json").result()

    with started(*tune) as process:
        for line in process.stderr:  # a trial is stored before the next build begins
            if "Building" in line and len(latest()["trials"]) >= 2:
                break
        assert latest()["state"] == "running"
    killed = latest()
    assert (killed["status"], killed["state"]) == ("unfinished", "killed")
    assert killed["current"]["recall"] > 0
    done = {trial["M"]: trial for trial in killed["trials"]}

    with started(*tune) as process:
        outcome = finish(process)
    result = outcome.result()
    assert result["resumed"] == {"run": killed["run"], "trials": len(done)}
    assert result["recommended"]["recall"] >= 0.95
    # The reference and the winner need an index again, but no trial is measured twice.
    again = {trial["M"]: trial for trial in result["trials"]}
    assert all(again[m]["build_s"] == trial["build_s"] for m, trial in done.items())
    assert latest() == result
    assert killed["run"] in store.run("report").expect(OK).stdout
    assert [run["state"] for run in store.runs(source.name)] == ["finished", "killed"]
    assert not sources.scratch_collections()
