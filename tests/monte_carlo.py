"""Tolerances from the Monte Carlo error of what is compared."""

import numpy as np

_BATCHES = 40
# With an error that is itself estimated from 40 batches, a comparison fails by chance about 6 times in 100,000.
ERRORS_ALLOWED = 4.5


def estimate(statistic, *draws):
    """A statistic of draws that lie along the first axis, and its standard error.

    The error is the jackknife's over runs of neighbouring draws, so it takes in a chain's correlation.
    """
    arrays = [np.asarray(values) for values in draws]
    batches = np.array_split(np.arange(len(arrays[0])), _BATCHES)
    without = [statistic(*(np.delete(values, batch, axis=0) for values in arrays)) for batch in batches]
    return np.asarray(statistic(*arrays)), np.std(without, axis=0) * np.sqrt(_BATCHES - 1)


def mean(draws):
    return estimate(lambda values: values.mean(axis=0), draws)


def sd(draws):
    return estimate(lambda values: values.std(axis=0), draws)


def shares_below(draws, limits):
    """In place of quantiles, whose jackknife is erratic."""
    return mean(np.asarray(draws)[:, None] < np.asarray(limits))


def exactly(value):
    return np.asarray(value), 0.0


def assert_agree(found, expected, allowing=0.0):
    """Each is a value and its error. `allowing` is for a known gap that is no matter of chance."""
    gap, error = np.abs(found[0] - expected[0]), np.hypot(found[1], expected[1])
    assert np.all(gap <= ERRORS_ALLOWED * error + allowing), f"{found[0]} against {expected[0]}, with errors of {error}"
