"""Fashion-MNIST (Zalando Research, MIT licence), from Debian's dataset-fashion-mnist."""

import gzip
import struct
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FOLDER = Path("/usr/share/datasets/fashion-mnist")


def read_images(split: Literal["train", "t10k"], count: int) -> NDArray[np.float32]:
    """The first `count` images as rows of 784 pixels; train has 60,000, and t10k 10,000 others."""
    with gzip.open(FOLDER / f"{split}-images-idx3-ubyte.gz") as file:
        _magic, available, height, width = struct.unpack(">4I", file.read(16))
        if count > available:
            raise ValueError(f"{split} has only {available} images")
        pixels = np.frombuffer(file.read(count * height * width), dtype=np.uint8)
    return pixels.reshape(count, height * width).astype(np.float32)
