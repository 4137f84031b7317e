"""Random streams that depend on the seed and a purpose, never on job order or cores."""

import hashlib

import numpy as np


def random_stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """An independent generator for each purpose, such as `("abc", batch)`."""
    digest = hashlib.sha256("/".join(map(str, purpose)).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "big")])
