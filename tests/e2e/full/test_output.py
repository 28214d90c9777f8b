"""What a person at a terminal sees, and whether the lines that they would paste really run."""

import ast
import itertools
import re
import textwrap
from types import SimpleNamespace

import pytest

from support.binary import OK, ONE_BUILD, hnswtune_on_terminal
from support.vectors import clusters

COLUMNS = 72


def python_in(text):
    """The indented blocks of a text that are Python and call something."""
    blocks = []
    for indented, lines in itertools.groupby(text.splitlines(), lambda line: line[:1] == " "):
        block = textwrap.dedent("\n".join(lines))
        try:
            if indented and any(isinstance(n, ast.Call) for n in ast.walk(ast.parse(block))):
                blocks.append(block)
        except SyntaxError:
            continue
    return "\n".join(blocks)


@pytest.fixture(scope="module")
def shown(sources):
    source = sources.make(clusters(4000, seed=12), metric="COSINE", index=(4, 8))
    options = (*ONE_BUILD, "--query-count", 400, "--ef-range", "10-200")
    outcome = hnswtune_on_terminal("tune", source.name, *options, columns=COLUMNS).expect(OK)
    return SimpleNamespace(source=source, report=outcome.stdout, progress=outcome.stderr)


def test_a_bar_is_redrawn_in_place_and_fits_the_terminal(shown):
    plain = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", shown.progress).replace("\r\n", "\n")
    overwritten = [frame for line in plain.split("\n") for frame in line.split("\r")[:-1]]
    assert len(set(overwritten)) > 2
    assert max(map(len, overwritten)) <= COLUMNS


def test_a_piped_report_has_no_terminal_codes(shown):
    assert "recall" in shown.report.lower()
    assert "\x1b" not in shown.report


def test_printed_pymilvus_lines_apply_the_recommendation_and_undo_it(shown):
    source, code, unseen = shown.source, python_in(shown.report), clusters(1000, seed=8)
    assert "create_index" in code, shown.report
    # The two names that the lines may leave to the reader.
    names = {"client": source.client, "queries": unseen[:2].tolist()}
    assert "replica_number=1" in code
    assert "not known" not in code
    exec(code, names)
    assert source.index() == (12, 48)
    ef = int(re.search(r"""["']ef["']: *(\d+)""", code)[1])
    assert source.recall(unseen, ef) >= 0.94

    names["undo_rebuild"]()
    assert source.index() == (4, 8)
    assert 0 < source.recall(unseen, ef) < 0.94

    # As a rebuild that failed leaves it.
    source.client.release_collection(source.name)
    source.client.drop_index(source.name, "embedding")
    names["undo_rebuild"]()
    assert source.index() == (4, 8)
