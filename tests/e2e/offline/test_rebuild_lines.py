"""The printed rebuild keeps how a collection is loaded, and can be undone."""

import json
import re
import textwrap
from unittest import mock

import pytest
from pymilvus import MilvusClient

from support import results
from support.binary import OK, hnswtune
from support.fake_data import column
from support.fake_milvus import ROWS, TUNE, FakeMilvus, Refusal

ODD_NAME = 'east"); import os #'
TODAY = {"index_type": "IVF_FLAT", "nlist": "64", "mmap.enabled": "true"}


def report(result, tmp_path):
    """The text of a stored result, and its lines of Python."""
    store = results.store_of(tmp_path, [result | {"action": "rebuild"}])
    text = hnswtune("report", "01", "--history", store.location).expect(OK).stdout
    lines = re.search(r"MilvusClient:\n\n((?: {4}.*\n)+)", text)[1]
    return " ".join(text.split()), textwrap.dedent(lines)


def pasted(code):
    client = mock.create_autospec(MilvusClient, instance=True)
    client.prepare_index_params.side_effect = MilvusClient.prepare_index_params
    client.list_indexes.return_value = ["vector"]
    names = {"client": client, "queries": []}
    exec(code, names)
    return client, names


def tuned(version, groups, **columns):
    class Replicated(FakeMilvus):
        def GetReplicas(self, _):
            if groups is None:
                raise Refusal(1401, "permission deny")
            return {"replicas": [{"resource_group_name": group} for group in groups]}

    fake = Replicated(version, vector=column(ROWS, **TODAY), **columns)
    return fake.run(*TUNE, "--field", "vector", "--min-recall", 0.9).result()


def test_replicas_groups_fields_and_mmap_survive_the_rebuild_and_its_undoing(tmp_path):
    unloaded = column(ROWS)
    unloaded.loaded = False
    text, code = report(tuned("2.5.27", ["west", ODD_NAME, "west"], image=unloaded), tmp_path)
    assert "not known" not in text
    assert re.search(r"cannot be searched while its index is rebuilt: about \S+", text)
    load = {"resource_groups": ["west", ODD_NAME, "west"], "load_fields": ["id", "vector"]}
    ending = [
        mock.call.alter_index_properties("items", "vector", {"mmap.enabled": "true"}),
        mock.call.load_collection("items", replica_number=3, **load),
    ]
    client, names = pasted(code)
    assert client.method_calls[-3:-1] == ending
    client.create_index.assert_called_once()

    names["undo_rebuild"]()
    assert client.method_calls[-2:] == ending
    [old] = client.create_index.call_args.args[1]
    assert old.get_index_configs() == {"index_type": "IVF_FLAT", "metric_type": "L2", "nlist": 64}


@pytest.mark.parametrize(
    ("groups", "load"),
    [
        (["west"] * 2, {"replica_number": 2, "resource_groups": ["west"]}),
        (["__default_resource_group"] * 2, {"replica_number": 2}),
        (None, {}),
    ],
)
def test_what_the_server_does_not_tell_is_said(groups, load, tmp_path):
    _, code = report(tuned("2.6.4", groups), tmp_path)
    pasted(code)[0].load_collection.assert_called_once_with("items", **load)
    assert ("replicas are not known" in code) == (groups is None)
    assert "load_fields are not known" in code


def test_an_older_result_promises_no_way_back(tmp_path):
    assert "described" not in json.dumps(results.tune())
    _, code = report(results.tune(), tmp_path)
    assert "undo_rebuild" not in pasted(code)[1]
    assert "lacks today's index parameters" in code
    assert "replicas are not known" in code
    assert "about 16" in code


def test_the_outage_for_some_partitions_is_a_lower_bound(tmp_path):
    partial = results.tune() | {"notices": [{"code": "some-partitions", "message": ""}]}
    assert "rebuilt: more than 16" in report(partial, tmp_path)[0]
