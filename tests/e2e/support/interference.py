"""Other clients that change a collection while hnswtune measures it."""

import contextlib
import os
import threading

import numpy as np

from populate import FIELD, connect
from support.binary import hnswtune
from support.gateway import Gateway, call_name, parse_request, real_backend
from support.vectors import clusters


def through(watch, *args):
    """Runs hnswtune, and shows `watch` each of its calls before the server gets it."""
    with real_backend(os.environ["HNSWTUNE_URI"]) as milvus:

        def backend(method, data, metadata):
            watch(call_name(method, data), parse_request(method, data))
            return milvus(method, data, metadata)

        with Gateway(backend) as gateway:
            return hnswtune(*args, "--uri", gateway.uri)


def at_call(name, act):
    """A watcher that acts once, before the first such call."""
    once = threading.Lock()
    return lambda call, _: call == name and once.acquire(blocking=False) and act()


@contextlib.contextmanager
def steady_upserts(shape, per_second=100):
    """Gives random rows new vectors, ten times a second."""
    done, draw = threading.Event(), np.random.default_rng(0)

    def write():
        client = connect()
        while not done.wait(0.1):
            numbers = draw.choice(len(shape.rows), per_second // 10, replace=False)
            shape.rows[numbers] = clusters(len(numbers), draw.integers(1e9), shape.rows.shape[1])
            rows = [{"id": shape.keys[n], FIELD: shape.rows[n].tolist()} for n in numbers]
            client.upsert(shape.name, rows)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        yield
    finally:
        done.set()
        writer.join()
