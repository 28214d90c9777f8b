"""The check on includes finds what it is there for."""

import pytest

from check_layers import circle_faults, file_faults, type_faults


@pytest.mark.parametrize(
    ("layer", "text", "faults"),
    [
        ("job", '#include "engine/milvus.h"', 0),
        ("engine", '#include "job/tune.h"', 1),
        ("engine", "#include <job/tune.h>", 1),
        ("engine", '#include "engine/../job/tune.h"', 1),
        ("report", '#include "engine/milvus.h"', 1),
        ("job", '#include "tune.h"', 1),
        ("source", '#include "audit/audit.h"', 1),
        ("audit", '#include "options/options.h"', 1),
        ("audit", '#include "options/groups.h"', 0),
        ("engine", '#include "proto/milvus.pb-c.h"', 1),
        ("operator", '#include "operator/kube/api.h"', 0),
        ("operator/kube", '#include "operator/context.h"', 1),
        ("operator/status", '#include "operator/kube/api.h"', 1),
        ("operator/status", '#include "run/connect.h"', 1),
        ("operator/status", "ht_clock_format(ht_clock_unix_s(), 0);", 1),
        ("job", '#include "operator/request/request.h"', 1),
        ("search", '#include "common/clock.h"', 1),
        ("search", "#include <time.h>", 1),
        ("search", 'printf("x"); time (NULL);', 2),
        ("search", 'snprintf(text, size, "time (s)"); /* printf() */ engine->time(engine);', 0),
    ],
)
def test_faults(layer, text, faults):
    assert len(list(file_faults(layer, text))) == faults


def test_a_circle_is_found_through_source_files_too():
    texts = {"job/a.h": "", "job/a.c": '#include "job/a.h"\n#include "job/b.h"', "job/b.h": ""}
    assert not list(circle_faults(texts))
    [fault] = circle_faults(texts | {"job/b.c": '#include "job/a.h"'})
    assert "job/a" in fault


def test_a_type_has_one_home():
    texts = {"job/a.h": "typedef struct {\n} ht_a;", "job/b.h": "typedef enum { B } ht_b;"}
    assert not list(type_faults(texts))
    assert len(list(type_faults(texts | {"run/c.c": "typedef enum { C } ht_a;"}))) == 1
