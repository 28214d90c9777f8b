"""scripts/with-milvus, on which every other folder relies."""

import signal
import socket
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from support.binary import ROOT

WITH_MILVUS = ROOT / "scripts" / "with-milvus"

RESTART = """
import numpy, populate, support.server
populate.create_collection(populate.connect(), "kept", 2)
populate.insert(populate.connect(), "kept", [1, 2, 3], numpy.ones((3, 2), "f4"))
populate.connect().flush("kept")
support.server.control("restart")
print(populate.connect().get_collection_stats("kept")["row_count"], input())
raise SystemExit(7)
"""


def test_restart_keeps_the_data_and_the_command_keeps_its_streams(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}/scripts/lib:{ROOT}/tests/e2e")
    command = [WITH_MILVUS, "python", "-c", RESTART]
    done = subprocess.run(command, input="typed\n", capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (7, "3 typed\n"), done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_command_and_nothing_is_left(number):
    script = "echo $WITH_MILVUS_DIR $HNSWTUNE_URI; exec sleep 100"
    command = [WITH_MILVUS, "--lite", "sh", "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        folder, uri = process.stdout.readline().split()
        assert Path(folder).is_dir()
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    assert not Path(folder).exists()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(uri).port))
