"""A gRPC server on loopback that hands each call to a backend, and fails those that it is told to.

A backend takes (method, request bytes, metadata) and returns the reply's bytes.
"""

import contextlib
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc
from google.protobuf.message_factory import GetMessageClass
from pymilvus.grpc_gen import common_pb2, milvus_pb2

SERVICE = milvus_pb2.DESCRIPTOR.services_by_name["MilvusService"]
UNLIMITED = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
MAX_REPLY_BYTES = 64 << 20


def parse_request(method, data):
    return GetMessageClass(SERVICE.methods_by_name[method].input_type).FromString(data)


def pack_reply(method, status=None, **fields):
    status = common_pb2.Status(**(status or {}))
    reply = GetMessageClass(SERVICE.methods_by_name[method].output_type)
    bare = reply is common_pb2.Status
    return (status if bare else reply(status=status, **fields)).SerializeToString()


def call_name(method, data):
    """The method, and what tells its uses apart: "Search scratch single"."""
    request = parse_request(method, data)
    words = [method]
    if getattr(request, "collection_name", "").startswith("hnswtune"):
        words.append("scratch")
    if method == "Search":
        words.append("single" if request.nq == 1 else "batch")
    if method == "Query" and "count(*)" in request.output_fields:
        words.append("count")
    return " ".join(words)


@dataclass
class Fault:
    kind: str
    call: str  # as call_name gives it
    nth: int = 1
    lasting: bool = False

    def strikes(self, call, nth):
        return call == self.call and (nth >= self.nth if self.lasting else nth == self.nth)


def turn_away(kind, method, context):
    """The faults that keep a call from the server. None for the others."""
    if kind == "unavailable":
        context.abort(grpc.StatusCode.UNAVAILABLE, "upstream connect error")
    if kind == "rate-limit":
        return pack_reply(method, {"code": 8, "error_code": 49, "reason": "rate limit exceeded"})
    if kind == "error":
        return pack_reply(method, {"code": 65535, "error_code": 1, "reason": "etcd is on fire"})
    return None


def spoil(kind, reply, context):
    """The faults that strike once the server has done the work."""
    if kind == "time-out":
        ended = threading.Event()
        if context.add_callback(ended.set):
            ended.wait()
        return reply
    if kind == "reset":
        context.cancel()
        return reply
    if kind == "oversized":
        return bytes(MAX_REPLY_BYTES + 1)
    return {"cut": reply[:-1] or b"\x12\x05a", "malformed": b"\xff" * 40, "empty": b""}[kind]


class Gateway(grpc.GenericRpcHandler):
    def __init__(self, backend, *faults):
        self.backend, self.faults = backend, faults
        self.calls, self.struck, self.lock = Counter(), 0, threading.Lock()

    def __enter__(self):
        self.server = grpc.server(ThreadPoolExecutor(8), handlers=[self], options=UNLIMITED)
        self.uri = f"http://127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        self.server.start()
        return self

    def __exit__(self, *_):
        self.server.stop(None).wait()

    def service(self, details):
        method = details.method.rpartition("/")[2]
        return grpc.unary_unary_rpc_method_handler(
            lambda data, context: self.handle(method, data, context)
        )

    def handle(self, method, data, context):
        name = call_name(method, data)
        with self.lock:
            self.calls[name] += 1
            kind = next((f.kind for f in self.faults if f.strikes(name, self.calls[name])), None)
            self.struck += bool(kind)
        if refusal := turn_away(kind, method, context):
            return refusal
        metadata = [pair for pair in context.invocation_metadata() if pair[0] == "dbname"]
        reply = self.backend(method, data, metadata)
        if kind == "repeat":  # as a service mesh does when it retries
            return self.backend(method, data, metadata)
        return spoil(kind, reply, context) if kind else reply


@contextlib.contextmanager
def real_backend(uri):
    with grpc.insecure_channel(uri.removeprefix("http://"), UNLIMITED) as channel:
        yield lambda method, data, metadata: channel.unary_unary(f"/{SERVICE.full_name}/{method}")(
            data, metadata=metadata, timeout=300
        )
