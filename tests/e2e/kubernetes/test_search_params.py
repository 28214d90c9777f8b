"""All that an application has to send, on the model of Milvus 2.6."""

import json

import numpy as np

import exact
from support.binary import OK
from support.gateway import Gateway
from support.model_milvus import ModelMilvus
from support.operator import QUICK_OPTIONS, condition, details
from support.vectors import embedding_like

ROWS, UNSEEN = np.split(embedding_like(3000, dim=64), [2200])
NAME = "default.items"


def test_refine_k_is_published_and_ef_alone_is_not_called_enough(install):
    model = ModelMilvus(ROWS, "COSINE")
    model.ListDatabases = lambda _: {"db_names": ["default"]}
    with Gateway(model) as gateway:
        values = {"milvus": {"uri": gateway.uri}, "options": QUICK_OPTIONS | {"timing": "20ms"}}
        release = install(values | {"requests": {NAME: "min-recall=0.95"}})
        release.pod().once().expect(OK)
        data = release.recommendations()
        params = json.loads(data[f"{NAME}.params"])
        assert params["ef"] == int(data[f"{NAME}.ef"])
        found = model.answer(UNSEEN, params)[0].tolist()
        assert exact.recall(ROWS, UNSEEN, found, "COSINE", 10) >= 0.95
        assert condition(data, NAME, "TargetMet")["reason"] == "ParamsNeeded"
        assert details(data, NAME)["published"]["recall"] < 0.93
        index = json.loads(data[f"{NAME}.recommended.index"])
        assert (index["index_type"], index["params"]["refine"]) == ("HNSW_SQ", True)
        assert index["search_params"]["refine_k"] == params["refine_k"]

        release.annotate(NAME, json.dumps({"min-recall": 0.95, "search-params": params}))
        release.pod().once().expect(OK)
    assert condition(release.recommendations(), NAME, "TargetMet")["status"] == "True"
