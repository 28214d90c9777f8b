"""A server that wants TLS and a password. Its certificate names 127.0.0.1 and milvus.test."""

import os

import pytest

from milvus_servers import make_certificate
from support.binary import BAD_INPUT, UNAVAILABLE, hnswtune


def audit(source, *options):
    env = {"HNSWTUNE_TLS_CA_FILE": None}
    return hnswtune("audit", source.name, "--query-count", 200, "--json", *options, env=env)


@pytest.fixture
def trust():
    return ["--tls-ca-file", os.environ["HNSWTUNE_TLS_CA_FILE"]]


def test_trusted_server(source, trust):
    assert audit(source, *trust).result()["current"]["M"] == 8


def test_server_name_is_checked(source, trust):
    assert audit(source, *trust, "--tls-server-name", "milvus.test").result()["current"]["M"] == 8
    audit(source, *trust, "--tls-server-name", "other.test").expect_error(UNAVAILABLE)


def test_untrusted_server(source, tmp_path):
    make_certificate(tmp_path, "stranger")
    audit(source, "--tls-ca-file", tmp_path / "stranger.pem").expect_error(UNAVAILABLE)
    audit(source).expect_error(UNAVAILABLE)


def test_plain_text_to_a_tls_port(source):
    uri = os.environ["HNSWTUNE_URI"].replace("https:", "http:")
    audit(source, "--uri", uri).expect_error(UNAVAILABLE)


def test_missing_ca_file(source, tmp_path):
    audit(source, "--tls-ca-file", tmp_path / "absent.pem").expect_error(BAD_INPUT, "absent.pem")
