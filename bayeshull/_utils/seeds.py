"""One seed for a whole job."""

import numpy as np

from bayeshull.errors import InputError

LARGEST_SEED = 2**63 - 1


def random_stream(seed: int, *purpose: int) -> np.random.Generator:
    """An independent stream for each purpose."""
    if not isinstance(seed, int | np.integer) or not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"the seed is {seed!r}. Give a whole number from 0 to {LARGEST_SEED}.")
    return np.random.default_rng([seed, *purpose])
