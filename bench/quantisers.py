"""Checks refinement and the choice of a quantiser, by building what hnswtune advises.

Usage: scripts/with-milvus --lite env PYTHONPATH=scripts/lib:tests/e2e python bench/quantisers.py

Milvus 2.6 is the tests' model of it, whose indexes are Faiss's. Sizes are those of their files.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import exact
import populate
from exact import Vectors
from fashion_mnist import read_images
from live import Collection, K, glosses, hnswtune
from support.gateway import Gateway
from support.model_milvus import ModelMilvus

ROWS, ASKED = 10_000, 4000
DEFAULT = {"index_type": "HNSW", "M": 18, "efConstruction": 240}
QUICK = ("--timing", "200ms", "--metrics-url=")


def run(model: Any, command: str, *options: object) -> Any:
    with Gateway(model) as gateway:
        return hnswtune(command, "items", "--uri", gateway.uri, *QUICK, *options)


def recall(model: Any, queries: Vectors, params: dict[str, float]) -> str:
    column = model.items.columns["vector"]
    found = model.answer(queries, params)[0].tolist()
    return f"{exact.recall(column.rows, queries, found, column.index['metric_type'], K):.3f}"


def shrink(label: str, model: Any, unseen: Vectors, *options: object) -> None:
    before = model.memory()
    result = run(model, "tune", "--minimize", "size", *options)
    best = result["recommended"]
    model.rebuild(best)
    print(
        f"{label}: {best['index_params']} {best['search_params']} takes "
        f"{model.memory() / before:.2f} of the memory, at recall "
        f"{recall(model, unseen, best['search_params'])}, after {result['cost']['builds']} builds;",
        {kind["name"]: (kind.get("ceiling"), kind["state"]) for kind in result["kinds"]},
        flush=True,
    )


def shrink_on_lite(rows: Vectors, unseen: Vectors, *options: object) -> None:
    source = Collection.load("quantisers", [rows], "COSINE", 18, 240)
    result = hnswtune("tune", source.name, "--minimize", "size", *QUICK, *options)
    best = result["recommended"]
    index = source.client.prepare_index_params()
    params = {"params": best["index_params"]}
    index.add_index(populate.FIELD, best["index_type"], metric_type="COSINE", params=params)
    source.client.release_collection(source.name)
    source.client.drop_index(source.name, result["current"]["index_name"])
    source.client.create_index(source.name, index)
    source.client.load_collection(source.name)
    true = source.recall(unseen, exact.true_neighbours(rows, unseen, "COSINE", K), best["ef"])
    print("Lite:", best["index_params"], f"saves {result['size_saving']:.2f}, at recall {true:.3f}")


def main() -> None:
    definitions, sentences = glosses()
    rows, unseen = definitions[:ROWS], sentences[ASKED:]
    images = read_images("t10k", ASKED + 2000)
    with tempfile.TemporaryDirectory() as folder:
        np.save(of_text := Path(folder) / "text.npy", sentences[:ASKED])
        np.save(of_images := Path(folder) / "images.npy", images[:ASKED])
        auto = ModelMilvus(rows, "COSINE")
        print("AUTOINDEX levels off at", recall(auto, unseen, {"ef": 1024}))
        for given, queries in ((("--queries", of_text), unseen), ((), definitions[-2000:])):
            params = run(auto, "audit", *given)["current"]["search_params_for_target"]
            print("audit", *given[:1], params, "gives", recall(auto, queries, params), flush=True)
        shrink("Text", ModelMilvus(rows, "COSINE", **DEFAULT), unseen, "--queries", of_text)
        fashion = ModelMilvus(read_images("train", ROWS), **DEFAULT)
        shrink("Images", fashion, images[ASKED:], "--queries", of_images, "--min-recall", 0.99)
        shrink_on_lite(rows, unseen, "--queries", of_text, "--query-count", 1000)


if __name__ == "__main__":
    main()
