"""Quality against cost."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from strategies.comparison import Entrant, cost, share, under
from strategies.replay import conclude

BUDGETS = np.geomspace(0.008, 1, 43)
MARKERS = "*osD"


def draw_panel(axes: Any, entrants: list[Entrant], on_recall: bool) -> None:
    markers = iter(MARKERS)
    for number, entrant in enumerate(entrants):
        style = {"label": entrant.name.strip("`"), "color": f"C{number}"}
        if entrant.histories:
            histories = [pair for pair in entrant.histories if pair[0].on_recall == on_recall]
            shares = [
                100 * share([conclude(p, trials, part * p.chat_seconds) for p, trials in histories])
                for part in BUDGETS
            ]
            axes.plot(BUDGETS, shares, **style)
        else:
            runs, marker = under(entrant.runs["quiet"], on_recall), next(markers)
            size = 15 if marker == "*" else 7
            axes.plot(cost(runs), 100 * share(runs), marker, markersize=size, zorder=3, **style)
    axes.axhline(100, color="black", linewidth=0.8, linestyle="--", label="Oracle")
    floor, objective = ("Recall", "QPS") if on_recall else ("QPS", "recall")
    axes.set(
        title=f"{floor} floor",
        xscale="log",
        xlabel="Cost, as a share of chat_seconds",
        ylabel=f"Share of the oracle's {objective} (%)",
        ylim=(30, 103),
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)


def draw(entrants: list[Entrant], path: Path) -> None:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_panel(left, entrants, True)
    draw_panel(right, entrants, False)
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
