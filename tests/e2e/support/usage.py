"""The commands and flags that --help lists."""

import functools
import re

from support.binary import OK, hnswtune


@functools.cache
def commands():
    return set(re.findall(r"^  ([a-z-]+) ", hnswtune("--help").expect(OK).stdout, re.M))


@functools.cache
def flags_of(command):
    return set(re.findall(r"^  (--[\w-]+)", hnswtune(command, "--help").expect(OK).stdout, re.M))
