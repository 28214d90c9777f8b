"""The entry point of `run`."""

import subprocess
import sys

from claims import page
from claims.goals import Recording
from claims.recipes import RECIPES
from claims.record import ENGINES, raw_path
from strategies import markdown
from strategies.ours import BINARY
from strategies.surface import ROOT


def recordings_of(engine: str) -> list[Recording]:
    if not all(raw_path(engine, recipe).exists() for recipe in RECIPES):
        server = [str(ROOT / "scripts" / "with-milvus"), "--full"] if engine == "milvus" else []
        if subprocess.call([*server, sys.executable, "-m", "claims.record", engine]) != 0:
            sys.exit(f"recording on {engine} failed")
    return [Recording(raw_path(engine, recipe), engine, recipe) for recipe in RECIPES]


def main() -> None:
    if not BINARY.exists():
        sys.exit(f"{BINARY} is missing: build it as the README says")
    tables = page.tables({engine: recordings_of(engine) for engine in ENGINES})
    for name, table in tables.items():
        print(f"## {name}\n\n{table}\n")
    markdown.rewrite(ROOT / "docs" / "chat-claims.md", tables)


main()
