"""Checks that C includes point one way and form no circle, that no type is defined twice, and that
the search and the operator's status touch neither I/O nor a clock.

Usage: check_layers.py [ROOT]
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

# A layer may include itself and the layers of later rows, but not its neighbours in a row.
ROWS = [
    ["cli"],
    ["operator"],
    ["operator/http"],
    ["operator/status", "operator/kube"],
    ["operator/request"],
    ["job"],
    ["testbed"],
    ["audit"],
    ["source"],
    ["run"],
    ["engine", "history", "report", "options"],
    ["index"],
    ["search", "workload", "milvus_client"],
    ["common", "proto"],
]
RANK = {layer: rank for rank, row in enumerate(ROWS) for layer in row}
# These take the groups of options that they need.
STEPS = {"testbed", "audit", "source", "run"}
SUFFIXES = {".c", ".h", ".cc", ".cpp", ".hpp"}

SEARCH_MAY_INCLUDE = re.compile(
    r"(assert|float|inttypes|limits|math|std(arg|bool|def|int|io|lib)|string|lapacke|cblas)\.h"
    r"|search/.*|common/(error|memory|random|stats|text|units|vector_type)\.h"
)
STATUS_MAY_NOT_INCLUDE = re.compile(
    r"(job|testbed|run|engine|history)/.*|source/(?!signals\.h).*|common/(http|log)\.h"
    r"|(pthread|time|unistd)\.h"
)
WITHOUT_IO = {"search", "operator/status"}
# stdio.h and stdlib.h are allowed for snprintf, qsort and the like, so their I/O goes by name.
IO_OR_CLOCK = re.compile(
    r"(?<![\w.>])(std(in|out|err)\b|FILE\b|(v?[fd]?printf|v?f?scanf|f?put[sc]|putchar|f?get[sc]"
    r"|getchar|getline|f(re|d)?open|popen|fread|fwrite|perror|remove|rename|tmpfile|system|getenv"
    r"|time|clock\w*|ht_clock(?!_format)\w*|ht_log\w*)(?=\s*\())"
)
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')
TYPE_NAME = re.compile(r"^(?:\}|typedef [^(\n]*?) \*?(\w+);", re.M)
COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'""", re.S)


def layer_of(name: str) -> str:
    """For a file under the name by which it is included. Each folder of the operator is a layer."""
    return name.rpartition("/")[0] if name.startswith("operator/") else name.split("/")[0]


def include_fault(layer: str, header: str, *, quoted: bool) -> str | None:
    target = layer_of(header)
    if ".." in header or (quoted and target not in RANK):
        return f'write the include of {header} as "LAYER/NAME.h"'
    if target in RANK and target != layer and RANK[target] <= RANK[layer]:
        return f"{layer} may not include {header}"
    if layer in STEPS and header == "options/options.h":
        return f"{layer} may include only options/groups.h"
    if target == "proto" and layer != "milvus_client":
        return f"only milvus_client may include {header}"
    if (layer == "search" and not SEARCH_MAY_INCLUDE.fullmatch(header)) or (
        layer == "operator/status" and STATUS_MAY_NOT_INCLUDE.fullmatch(header)
    ):
        return f"{layer} uses no I/O and no clock, so it may not include {header}"
    return None


def file_faults(layer: str, text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        include = INCLUDE.match(line)
        if include and (fault := include_fault(layer, include[2], quoted=include[1] == '"')):
            yield number, fault
    if layer in WITHOUT_IO:
        code = COMMENT_OR_LITERAL.sub(lambda match: "\n" * match[0].count("\n"), text)
        for use in IO_OR_CLOCK.finditer(code):
            number = code.count("\n", 0, use.start()) + 1
            yield number, f"{layer} uses no I/O and no clock, so it may not use {use[0]}"


def circle_faults(texts: Mapping[str, str]) -> Iterator[str]:
    """`texts` has each file under the name by which it is included. NAME.c and NAME.h are one."""
    uses: dict[str, set[str]] = defaultdict(set)
    for name, text in texts.items():
        module = name.rpartition(".")[0]
        headers = (match[2] for line in text.split("\n") if (match := INCLUDE.match(line)))
        uses[module] |= {each.rpartition(".")[0] for each in headers if each in texts} - {module}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        yield f"these files include each other in a circle: {' <- '.join(error.args[1])}"


def type_faults(texts: Mapping[str, str]) -> Iterator[str]:
    homes: dict[str, set[str]] = defaultdict(set)
    for name, text in texts.items():
        for type_name in TYPE_NAME.findall(text):
            homes[type_name].add(name)
    for type_name, names in homes.items():
        if len(names) > 1:
            yield f"the type {type_name} is defined in {' and '.join(sorted(names))}"


def tree_faults(root: Path) -> Iterator[str]:
    texts = {}
    for folder in [root / "common", root / "milvus_client", *sorted(root.glob("sidecar/*/"))]:
        for path in sorted(path for path in folder.rglob("*") if path.suffix in SUFFIXES):
            name = str(path.relative_to(folder.parent))
            if layer_of(name) not in RANK:
                yield f"{path.relative_to(root)}: give its folder a place in check_layers.py"
                continue
            texts[name] = path.read_text()
            for number, fault in file_faults(layer_of(name), texts[name]):
                yield f"{path.relative_to(root)}:{number}: {fault}"
    yield from circle_faults(texts)
    yield from type_faults(texts)


if __name__ == "__main__":
    checkout = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2]
    sys.exit("\n".join(tree_faults(checkout)) or 0)
