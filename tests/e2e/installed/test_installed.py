"""The main job, run by the copies that scripts/test-install installs."""

import os
from pathlib import Path

import pytest

from support.binary import FEW_BUILDS, OK, ROOT
from support.kubernetes import run
from support.vectors import clusters


@pytest.fixture(scope="module", autouse=True)
def _installed():
    if "E2E_ROOTFS" not in os.environ:
        pytest.exit("these tests need installed copies: run scripts/test-install")


def check_tune(program, sources, report):
    source = sources.make(clusters(4000, seed=1))
    flags = ("--uri", os.environ["HNSWTUNE_URI"], "--min-recall", "0.95", "--timing", "200ms")
    result = run(*program, "tune", source.name, *flags, *FEW_BUILDS, "--json", "--report", report)
    best = result.result()["recommended"]
    source.rebuild(best["M"], best["efConstruction"])
    assert source.recall(clusters(1000, seed=2), best["ef"]) > 0.93
    assert source.name in run(*program, "history").expect(OK).stdout


def test_the_copy_in_a_prefix_tunes_without_its_checkout(sources, tmp_path):
    program = Path(os.environ["E2E_PREFIX"]) / "bin" / "hnswtune"
    alone = ("env", "-i", "--chdir", tmp_path, f"HOME={tmp_path}", program)
    check_tune(alone, sources, "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_the_package_tunes_in_a_minimal_root(sources):
    rootfs = Path(os.environ["E2E_ROOTFS"])
    check_tune((ROOT / "scripts/lib/in_root.sh", rootfs, "hnswtune"), sources, "/tmp/report.html")
    assert "<svg" in (rootfs / "tmp" / "report.html").read_text()
    assert (rootfs / "etc/ssl/certs/ca-certificates.crt").stat().st_size > 0
