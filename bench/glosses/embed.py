"""Embeds WordNet's definitions and example sentences with all-MiniLM-L6-v2.

Also saves data that the correction of synthetic queries was not fitted to: the token embeddings of
DistilGPT2, and SIFT descriptors of the MATE desktop's photographs.
"""

import random
import sys
from pathlib import Path

import cv2  # type: ignore[import-not-found]
import numpy as np
import onnxruntime  # type: ignore[import-not-found]
from huggingface_hub import hf_hub_download  # type: ignore[import-not-found]
from numpy.typing import NDArray
from safetensors import safe_open  # type: ignore[import-not-found]
from tokenizers import Tokenizer  # type: ignore[import-not-found]

MODEL = "Xenova/all-MiniLM-L6-v2"
DEFINITIONS, SENTENCES, BATCH = 32_000, 6_000, 64


def read_wordnet() -> tuple[list[str], list[str]]:
    definitions: set[str] = set()
    sentences: set[str] = set()
    for path in Path("/usr/share/wordnet").glob("data.*"):
        for line in path.read_text(encoding="latin-1").splitlines():
            if " | " in line and not line.startswith(" "):
                definition, *quoted = line.split(" | ", 1)[1].split('"')
                definitions.add(definition.strip("; "))
                sentences.update(quoted[::2])
    draw = random.Random(1)
    return draw.sample(sorted(definitions), DEFINITIONS), draw.sample(sorted(sentences), SENTENCES)


def embed(texts: list[str]) -> NDArray[np.float32]:
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.enable_padding()
    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"), options)
    vectors = np.empty((len(texts), 384), np.float32)
    by_length = np.argsort([len(text) for text in texts])
    for batch in np.array_split(by_length, len(texts) // BATCH):
        encoded = tokenizer.encode_batch([texts[i] for i in batch])
        ids = np.array([one.ids for one in encoded])
        mask = np.array([one.attention_mask for one in encoded])
        inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)}
        pooled = (model.run(None, inputs)[0] * mask[:, :, None]).sum(1)
        vectors[batch] = pooled / np.linalg.norm(pooled, axis=1, keepdims=True)
    return vectors


def token_embeddings(model: str, tensor: str) -> NDArray[np.float32]:
    with safe_open(hf_hub_download(model, "model.safetensors"), "np") as file:
        tokens: NDArray[np.float32] = file.get_tensor(tensor)
    return np.random.default_rng(1).permutation(tokens)


def sift_descriptors() -> NDArray[np.float32]:
    detector = cv2.SIFT_create(nfeatures=10_000, contrastThreshold=0.005)
    found = [
        detector.detectAndCompute(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), None)[1]
        for path in sorted(Path("/usr/share/backgrounds/mate/nature").glob("*.jpg"))
    ]
    return np.random.default_rng(1).permutation(np.unique(np.vstack(found), axis=0))


if __name__ == "__main__":
    definitions, sentences = read_wordnet()
    embedded = {"definitions": embed(definitions), "sentences": embed(sentences)}
    embedded["gpt2"] = token_embeddings("distilbert/distilgpt2", "transformer.wte.weight")
    embedded["sift"] = sift_descriptors()
    np.savez(sys.argv[1], allow_pickle=False, **embedded)
