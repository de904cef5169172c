"""Seeds that every simulator accepts."""

import secrets

import numpy as np


def fresh_seed() -> int:
    return secrets.randbelow(2**31 - 2) + 1


def derived_seed(seed: int, *labels: int | str) -> int:
    """A seed in 1..2³¹−2, which every simulator accepts, unrelated to that for any other labels."""
    key = [label if isinstance(label, int) else int.from_bytes(label.encode()) for label in labels]
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0]) % (2**31 - 2) + 1
