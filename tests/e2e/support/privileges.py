"""Users of a Milvus that requires a password."""

import time

from support.binary import OK, TIMEOUT_S, hnswtune


def once_granted(*options, env):
    """What `check` says once all grants hold. Milvus answers a grant before its proxy knows it."""
    deadline = time.monotonic() + TIMEOUT_S / 10
    while (outcome := hnswtune("check", *options, env=env)).status != OK:
        assert time.monotonic() < deadline, outcome.stdout + outcome.stderr
        time.sleep(0.25)
    return outcome
