"""Runs the commands of the manual that need no cluster."""

import numpy as np
import pandas as pd
import pytest

from support.manual import Reader, collections_named_in, pages_to_run
from support.vectors import clusters

PAGES = pages_to_run(on_cluster=False)


@pytest.fixture(scope="module", autouse=True)
def _collections(sources):
    with collections_named_in(PAGES):
        yield


def follow_parquet_recipe(reader, command):
    rows = clusters(10, seed=1)
    pd.DataFrame({"COLUMN": list(rows)}).to_parquet(reader.folder / "FILE")
    reader.follow(command)
    assert np.array_equal(np.load(reader.folder / "vectors.npy"), rows)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_of_a_page_work(page, tmp_path):
    reader = Reader(tmp_path)
    for command in PAGES[page]:
        if "read_parquet" in command.text:
            follow_parquet_recipe(reader, command)
        else:
            reader.follow(command)
