"""The HTTP port of the fake Milvus."""

import base64
import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextlib.contextmanager
def http_port(fake, pages, password=None, address=("127.0.0.1", 0)):
    """Port 9091 of the fake. `pages` gives the text of each path, for the indexed collections."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            given = self.headers["Authorization"]
            seen.append(given)
            known = password and given == f"Basic {base64.b64encode(password.encode()).decode()}"
            indexed = [each for each in fake.scratch() if each.columns["vector"].index]
            page = pages(indexed).get(self.path) if indexed else ""
            denied = password and not known and self.path != "/metrics"
            self.send_response(401 if denied else 404 if page is None else 200)
            self.end_headers()
            self.wfile.write(b"" if denied else (page or "").encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(address, Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"{address[0]}:{server.server_port}", seen
        finally:
            server.shutdown()


def newer_pages(indexed, sized=True, builds=1):
    found = indexed[-1]
    index = {"index_id": str(found.columns["vector"].index_id)}
    size = {"index_size": "300000"}
    segment = {"segment_id": "7", "num_of_rows": "2200", "state": "Flushed", "level": "L1"}
    segment["index_fields"] = [index | size if sized else index]
    segments = [segment, segment | {"state": "Dropped"}, segment | {"level": "L0"}]
    return {
        "/metrics": f'build_latency_sum{{module="knowhere"}} {len(indexed)}e-05\n'
        f'build_latency_count{{module="knowhere"}} {builds * len(indexed)}\n',
        f"/api/v1/_dc/segments?in=dc&collection_id={found.id}": json.dumps(segments),
        "/api/v1/_dc/tasks/build_index": json.dumps([{"segment_id": "7"} | index | size]),
    }
