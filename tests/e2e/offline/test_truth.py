"""The tests' own measure of recall, on cases small enough to check by eye."""

import numpy as np
import pytest

from exact import recall

ROWS = np.array([[1, 0.5], [9, 9], [0.1, 0], [1, -0.5]])


@pytest.mark.parametrize(("metric", "nearest"), [("L2", {0, 3}), ("IP", {1}), ("COSINE", {2})])
def test_only_the_nearest_rows_and_their_ties_are_hits(metric, nearest):
    hits = {row for row in range(4) if recall(ROWS, np.array([[1, 0]]), [[row]], metric, k=1)}
    assert hits == nearest


def test_a_repeated_or_missing_answer_is_a_miss():
    assert recall(ROWS, np.array([[1, 0], [1, 0]]), [[0, 0], []], "L2", k=2) == 0.25
