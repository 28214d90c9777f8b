"""A server that wants a client certificate."""

import os

from milvus_servers import make_certificate
from support.binary import BAD_INPUT, UNAVAILABLE, hnswtune


def audit(source, *options):
    env = {"HNSWTUNE_TLS_CERT_FILE": None, "HNSWTUNE_TLS_KEY_FILE": None}
    return hnswtune("audit", source.name, "--query-count", 200, "--json", *options, env=env)


def test_known_client(source):
    cert, key = os.environ["HNSWTUNE_TLS_CERT_FILE"], os.environ["HNSWTUNE_TLS_KEY_FILE"]
    result = audit(source, "--tls-cert-file", cert, "--tls-key-file", key).result()
    assert result["current"]["M"] == 8


def test_no_certificate(source):
    audit(source).expect_error(UNAVAILABLE)


def test_certificate_from_another_authority(source, tmp_path):
    make_certificate(tmp_path, "stranger")
    cert, key = tmp_path / "stranger.pem", tmp_path / "stranger.key"
    audit(source, "--tls-cert-file", cert, "--tls-key-file", key).expect_error(UNAVAILABLE)


def test_certificate_without_its_key(source):
    cert = os.environ["HNSWTUNE_TLS_CERT_FILE"]
    audit(source, "--tls-cert-file", cert).expect_error(BAD_INPUT, "key")
