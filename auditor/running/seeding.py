"""Python's and NumPy's global generators: seeding them, and telling whether a mechanism has used them."""

import contextlib
import random
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np
import numpy.random

# Any seed would do, but for the ones that mechanisms like to set themselves, such as 0 and 42.
MARKER_SEED = 0x5EED
# What `next_numbers` returns if nothing has drawn since that seed was set.
UNTOUCHED = random.Random(MARKER_SEED).random(), np.random.RandomState(MARKER_SEED).random_sample()
# NumPy takes no seed from here up.
_NUMPY_SEEDS = 2**32


class Seeding(Enum):
    """What a job assumes about the global generators. It starts again with the next when that proves wrong."""

    UNUSED = auto()  # seeding costs more than a small mechanism does, so it waits until it proves needed
    OWN = auto()  # the mechanism seeds them itself, and so is deterministic
    OURS = auto()


class DrawsNoticed(BaseException):
    """The job's `Seeding` proved wrong."""


def seed_globals(seed: int) -> None:
    """Seed both generators."""
    random.seed(seed)
    np.random.seed(seed % _NUMPY_SEEDS)


@contextlib.contextmanager
def generators_kept() -> Iterator[None]:
    """Put both generators back as they were, after work in the caller's own process."""
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def next_numbers() -> tuple[float, float]:
    """Draw once from each generator, and return the numbers, which stand for the states that they were in."""
    return random.random(), np.random.random_sample()
