"""Stands between the operator and the test's API server, to time a fault exactly."""

import contextlib
import http.client
import os
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class Handler(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = self.server.interfere(self.command, self.path)
        if path is None:  # as flow control words it
            self.send_response(429)
            self.send_header("Retry-After", "1")
            self.end_headers()
            self.wfile.write(b"Too many requests, please try again later.\n")
            return
        trust = ssl.create_default_context(cafile=os.environ["WITH_KUBERNETES_CA_FILE"])
        address = urlsplit(os.environ["WITH_KUBERNETES_URL"]).netloc
        upstream = http.client.HTTPSConnection(address, context=trust)
        with contextlib.suppress(OSError, http.client.HTTPException), contextlib.closing(upstream):
            upstream.request(self.command, path, body, dict(self.headers))
            answer = upstream.getresponse()
            self.send_response(answer.status)
            self.end_headers()
            while line := answer.readline():
                self.server.answers.append((answer.status, line))
                self.wfile.write(line)

    do_GET = do_PUT = do_POST = do_PATCH = forward

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def api_proxy(interfere):
    """`interfere(method, path)` returns the path to forward, or None to answer 429.
    The proxy has a `url`, and `answers`: the real server's, as (status, line of the body)."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.interfere, proxy.answers = interfere, []
        proxy.url = f"http://127.0.0.1:{proxy.server_port}"
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
