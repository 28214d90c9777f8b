"""The check on includes finds what it is there for."""

import pytest

from check_layers import file_faults


@pytest.mark.parametrize(
    ("layer", "text", "faults"),
    [
        ("job", '#include "engine/milvus.h"', 0),
        ("engine", '#include "job/tune.h"', 1),
        ("engine", "#include <job/tune.h>", 1),
        ("engine", '#include "engine/../job/tune.h"', 1),
        ("report", '#include "engine/milvus.h"', 1),
        ("job", '#include "tune.h"', 1),
        ("engine", '#include "proto/milvus.pb-c.h"', 1),
        ("search", '#include "common/clock.h"', 1),
        ("search", "#include <time.h>", 1),
        ("search", 'printf("x"); time (NULL);', 2),
        ("search", 'snprintf(text, size, "time (s)"); /* printf() */ engine->time(engine);', 0),
    ],
)
def test_faults(layer, text, faults):
    assert len(list(file_faults(layer, text))) == faults
