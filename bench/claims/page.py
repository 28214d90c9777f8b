"""The tables of docs/chat-claims.md."""

import sys
from collections.abc import Callable, Iterator

from claims import results, savings, trends
from claims.cells import ENGINE_NAMES, Row
from claims.goals import Recording
from strategies.markdown import table

Rows = Callable[[list[Recording]], Iterator[Row]]
SECTIONS: dict[str, Rows] = {
    "residuals": trends.residual_rows,
    "trends": trends.rows,
    "oracle": results.oracle_rows,
    "baselines": results.baseline_rows,
    "lead": results.lead_rows,
    "speed": results.speed_rows,
    "constraints": results.constraint_rows,
    "pruning": savings.pruning_rows,
    "narrowing": savings.narrowing_rows,
}


def side_by_side(rows_of: Rows, engines: dict[str, list[Recording]]) -> str:
    lines = [
        [rows[0].claim, rows[0].paper, *(row.ours for row in rows)]
        for rows in zip(*map(rows_of, engines.values()), strict=True)
    ]
    lines.insert(0, ["", "Paper", *(ENGINE_NAMES[engine] for engine in engines)])
    if not any(line[1] for line in lines[1:]):
        lines = [[line[0], *line[2:]] for line in lines]
    return table(lines[0], lines[1:])


def tables(engines: dict[str, list[Recording]]) -> dict[str, str]:
    made = {}
    for name, rows_of in SECTIONS.items():
        print(f"Working out: {name}", file=sys.stderr)
        made[name] = side_by_side(rows_of, engines)
    everything = [recording for recordings in engines.values() for recording in recordings]
    return made | {"second peak": results.second_peak_table(everything)}
