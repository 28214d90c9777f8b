"""Rows that hold a claim, the paper's figure and one of ours for each engine."""

from collections.abc import Iterable
from statistics import fmean, median
from typing import NamedTuple

ENGINE_NAMES = {"hnswlib": "hnswlib", "faiss": "Faiss", "milvus": "Milvus"}


class Row(NamedTuple):
    claim: str
    paper: str
    ours: str


def tally(outcomes: Iterable[object]) -> str:
    held = list(map(bool, outcomes))
    return f"{sum(held)} of {len(held)}"


def shares(values: Iterable[float]) -> str:
    """The mean and the lowest."""
    listed = list(values)
    return f"{fmean(listed):.1%} ({min(listed):.1%})" if listed else "none"


def spread(values: Iterable[float], style: str) -> str:
    """The median and the range."""
    listed = list(values)
    if not listed:
        return "none"
    return f"{median(listed):{style}} ({min(listed):{style}} to {max(listed):{style}})"
