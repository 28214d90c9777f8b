"""The scratch database of scripts/check-server, and its summary."""

import contextlib
import os
import re
import signal

import pytest
from pymilvus import MilvusException

from populate import connect

# Any other could send the work to another database or server, or change what is measured.
CONNECTION = re.compile(r"HNSWTUNE_(URI|TOKEN|TOKEN_FILE|TLS_\w+|METRICS_URL)")
facts = []


def empty(client):
    for name in client.list_collections():
        if name.startswith("hnswtune_trial"):  # Milvus 2.3 can crash on a drop during a flush
            with contextlib.suppress(MilvusException):
                client.flush(name, timeout=30)
        client.drop_collection(name)


@pytest.fixture(scope="session")
def client():
    """For a new database, which every hnswtune that the checks start uses too."""
    if not os.environ.get("HNSWTUNE_URI"):
        pytest.exit("set HNSWTUNE_URI, and run these through scripts/check-server", 2)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for variable in list(os.environ):
        if variable.startswith("HNSWTUNE_") and not CONNECTION.fullmatch(variable):
            del os.environ[variable]
    database = f"hnswtune_check_{os.urandom(6).hex()}"
    os.environ["HNSWTUNE_DATABASE"] = os.environ["HNSWTUNE_SCRATCH_DATABASE"] = database
    try:
        server = connect()
        version = server.get_server_version()
        server.create_database(database)
    except MilvusException as error:
        pytest.exit(f"cannot create a scratch database at HNSWTUNE_URI: {error.message}", 1)
    os.environ["WITH_MILVUS_KIND"] = "lite" if version.startswith("milvus_lite") else "full"
    facts[:] = [f"Milvus {version}", f"The database {database} is left: drop it yourself"]
    try:
        yield connect(database)
    finally:
        empty(connect(database))
        server.drop_database(database)
        facts[-1] = f"The database {database} was dropped"


def pytest_terminal_summary(terminalreporter):
    words = {"passed": "passed", "skipped": "skipped", "failed": "FAILED", "error": "FAILED"}
    reports = [(each, words[kind]) for kind in words for each in terminalreporter.getreports(kind)]
    for report, word in sorted(reports, key=lambda pair: pair[0].location):
        check = report.location[2].removeprefix("test_").replace("_", " ")
        why = f": {report.longrepr[2].removeprefix('Skipped: ')}" if report.skipped else ""
        terminalreporter.write_line(f"{word:8}{check}{why}")
    for fact in facts:
        terminalreporter.write_line(fact)
