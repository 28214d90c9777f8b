"""Tables, and their places in a page."""

import re
from pathlib import Path


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:.{decimals}%}"


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    lines.insert(1, "|---" + "|--:" * (len(header) - 1) + "|")
    return "\n".join(lines)


def rewrite(page: Path, tables: dict[str, str]) -> None:
    """Puts each table between the comments `begin NAME` and `end NAME`."""
    text = page.read_text()
    for name, content in tables.items():
        found = re.search(f"<!-- begin {name} -->\n(.*?)<!-- end {name} -->", text, re.DOTALL)
        if not found:
            raise ValueError(f"{page} has no markers for the table {name}")
        text = f"{text[: found.start(1)]}{content}\n{text[found.end(1) :]}"
    page.write_text(text)
