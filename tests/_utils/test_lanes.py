"""Arithmetic in vector lanes, against NumPy and SciPy in double precision."""

import numpy as np
import pytest
from numba import njit
from scipy import special

from bayeshull._utils.lane_functions import exp, expm1, log, log_ndtr, softplus
from bayeshull._utils.lanes import LANES, as_lanes, dot, gather, tally

LAST_DIGIT = np.finfo(np.float32).eps


@njit
def apply_all(given, found):
    values, results = as_lanes(given), as_lanes(found)
    for at in range(len(values)):
        results[0, at], results[1, at], results[2, at] = exp(values[at]), expm1(values[at]), log(values[at] ** 2)
        results[3, at], results[4, at] = softplus(values[at])
        results[5, at], results[6, at] = log_ndtr(values[at])


def applied(values):
    given = np.asarray(values, np.float32).reshape(-1, LANES)
    found = np.empty((7, *given.shape), np.float32)
    apply_all(given, found)
    return given.ravel().astype(float), found.reshape(7, -1)


def test_the_functions_hold_to_a_few_last_digits():
    """An exponential's error grows with its power, whose own last digit it magnifies."""
    x, found = applied(np.random.default_rng(0).normal(0, [[1e-4], [1], [10]], (3, 4000)).clip(-39, 39))
    expected = np.exp(x), np.expm1(x), np.log(x**2), np.logaddexp(0, x), special.expit(x)
    for ours, theirs, least in zip(found, expected, (0, 0, 1, 0, 0), strict=False):
        assert np.all(np.abs(ours - theirs) <= LAST_DIGIT * (5 + np.abs(x)) * (np.abs(theirs) + least))
    assert found[5] == pytest.approx(special.log_ndtr(x), rel=2e-6, abs=2e-6)
    slopes = np.exp(-(x**2) / 2 - special.log_ndtr(x)) / np.sqrt(2 * np.pi)
    assert found[6] == pytest.approx(slopes, rel=1e-5, abs=1e-9)


def test_what_is_no_number_stays_so_and_in_its_own_lane():
    _, found = applied([np.nan, 1, np.inf, 1, 1, 1, 1, 1])
    assert np.isnan(found[:, 0]).all()
    assert np.isnan(found[2, 2])
    assert np.isfinite(found[:, [1, 3, 4, 5, 6, 7]]).all()


@njit
def summed_and_picked(weights, given, places, totals):
    for _ in range(1000):
        tally(totals, dot(weights, as_lanes(given)))
    as_lanes(places)[0] = gather(weights, as_lanes(places)[0])


@pytest.mark.parametrize("count", [1, 4, 7, 30])
def test_sums_are_kept_in_double_precision_and_each_lane_picks_its_own_value(count):
    """Whole numbers, so that each sum is exact: in single precision the total would lose its last digits."""
    rng = np.random.default_rng(count)
    weights, given = (rng.integers(500, size=shape).astype(np.float32) for shape in (count, (count, LANES)))
    wanted, totals = rng.integers(count, size=LANES), np.zeros(LANES)
    summed_and_picked(weights, given, places := wanted[None].astype(np.float32), totals)
    assert np.array_equal(totals, 1000 * (weights.astype(float) @ given))
    assert np.array_equal(places[0], weights[wanted])
