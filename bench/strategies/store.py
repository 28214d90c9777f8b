"""Keeps results between runs, under a hash of all that they depend on."""

import ast
import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from strategies.surface import ROOT

FOLDER = ROOT / "build-bench"
PACKAGE = Path(__file__).parent


@cache
def fingerprint(path: Path) -> str:
    """Of Python, only the code counts: not its comments or layout."""
    content = path.read_bytes()
    if path.suffix == ".py":
        content = ast.dump(ast.parse(content)).encode()
    return hashlib.sha256(content).hexdigest()


def remembered(files: list[Path], arguments: object, compute: Callable[[], object]) -> Any:
    """What `compute` returns, as JSON would give it back."""
    key = repr((list(map(fingerprint, files)), arguments))
    path = FOLDER / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        draft = path.with_suffix(".tmp")
        draft.write_text(json.dumps(compute()))
        draft.replace(path)
    return json.loads(path.read_text())
