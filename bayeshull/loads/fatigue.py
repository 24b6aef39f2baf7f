"""S-N fatigue: Eqs. 12-15 of Ayyub, White and Purcell. Stresses are in the unit of the S-N curve, N = C / Sᵐ."""

from typing import NamedTuple

import numpy as np
import rainflow
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.ship.variables import Variable


class Cycles(NamedTuple):
    """Stress ranges, and how many cycles each has. What is left unclosed at the end counts as half cycles."""

    ranges: Floats
    counts: Floats


def rainflow_cycles(series: ArrayLike) -> Cycles:
    """Count the cycles of a stress history by the rainflow method.

    Parameters
    ----------
    series
        Stresses or moments in order of time, in any unit.

    Returns
    -------
    Cycles
        It has `ranges` and `counts`. What is left at the ends counts in half cycles.

    Notes
    -----
    **Valid for** a history with no masked or missing samples, and sampled fast enough to hold its peaks.

    **Source:** ASTM E1049.
    """
    values = np.asarray(series, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all() or np.ma.is_masked(series):
        raise InputError(
            "the series must be one row of finite numbers, none of them masked. Count each unbroken stretch on its own."
        )
    # The library takes a series' end for a reversal only from the third sample on. Repeating it changes no cycle.
    counted = np.array(rainflow.count_cycles([*values.tolist(), *values[-1:].tolist()])).reshape(-1, 2)
    return Cycles(*counted[counted[:, 0] > 0].T)


@takes(ranges=FINITE, counts=FINITE, slope=FINITE)
def equivalent_stress_range(ranges: ArrayLike, counts: ArrayLike, slope: float) -> float:
    """Return the constant range that does the same damage in as many cycles: (Σ n Sᵐ / Σ n)^(1/m).

    Parameters
    ----------
    ranges
        Stress ranges, in the unit of the S-N curve.
    counts
        The number of cycles at each range.
    slope
        The S-N curve's inverse slope m.

    Returns
    -------
    float
        The range, in the unit of `ranges`.

    Notes
    -----
    **Valid for** an S-N curve with one slope and no fatigue limit.

    **Source:** Miner's rule, as in Ayyub, White and Purcell.
    """
    total = np.asarray(counts, dtype=float).sum()
    if not total > 0:
        raise InputError("there are no cycles, so there is no equivalent stress range.")
    return float((miner_damage(ranges, counts, slope, 0.0) / total) ** (1 / slope))


@takes(ranges=FINITE, counts=FINITE, slope=FINITE, log10_constant=FINITE)
def miner_damage(ranges: ArrayLike, counts: ArrayLike, slope: float, log10_constant: float) -> float:
    """Return Miner's sum Σ n / N.

    Parameters
    ----------
    ranges
        Stress ranges, in the unit of the S-N curve.
    counts
        The number of cycles at each range.
    slope
        The S-N curve's inverse slope m.
    log10_constant
        log₁₀ C of the S-N curve N = C / Sᵐ, in the unit of the stresses.

    Returns
    -------
    float
        The damage, which is 1 at failure.

    Notes
    -----
    **Valid for** an S-N curve with one slope and no fatigue limit.

    **Source:** Miner's rule, on the S-N line in Eq. 13 of Ayyub, White and Purcell.
    """
    stresses, cycles = np.asarray(ranges, dtype=float), np.asarray(counts, dtype=float)
    if stresses.shape != cycles.shape or not (np.all(stresses >= 0) and np.all(cycles >= 0) and slope > 0):
        raise InputError("give one count for each stress range, none of them negative, and a slope above 0.")
    return float(np.sum(cycles * stresses**slope) / 10**log10_constant)


@takes(slope=POSITIVE, test_cov=MAGNITUDE, model_cov=MAGNITUDE, intercept_cov=MAGNITUDE, stress_cov=MAGNITUDE)
def munse_total_cov(
    slope: Tensor, test_cov: Tensor, *, model_cov: Tensor = 0.15, intercept_cov: Tensor = 0.4, stress_cov: Tensor = 0.1
) -> Tensor:
    """Return the scatter of a fatigue life from all causes. The defaults are the paper's typical values.

    Parameters
    ----------
    slope
        The S-N curve's inverse slope m.
    test_cov
        The coefficient of variation of the tests about the S-N curve.
    model_cov
        That of the fatigue model.
    intercept_cov
        That of the curve's constant C.
    stress_cov
        That of the stress analysis.

    Returns
    -------
    number or array
        The life's coefficient of variation.

    Notes
    -----
    **Valid for** independent causes, to first order.

    **Source:** Eq. 15 of Ayyub, White and Purcell.
    """
    return np.sqrt(test_cov**2 + model_cov**2 + intercept_cov**2 + (slope * stress_cov) ** 2)


@takes(stress_range=FINITE, slope=POSITIVE, log10_constant=FINITE, total_cov=MAGNITUDE)
def munse_life_cycles(stress_range: Tensor, slope: Tensor, log10_constant: Tensor, total_cov: Tensor) -> Variable:
    """Return the Weibull fatigue life whose mean is the S-N curve's.

    Parameters
    ----------
    stress_range
        The equivalent stress range, in the unit of the S-N curve.
    slope
        The S-N curve's inverse slope m.
    log10_constant
        log₁₀ C of the S-N curve N = C / Sᵐ, in the unit of the stresses.
    total_cov
        The life's coefficient of variation: see `munse_total_cov`.

    Returns
    -------
    Variable
        The life in cycles. Its `probability_below(cycles)` is the chance of failure.

    Notes
    -----
    **Valid for** an S-N curve with one slope and no fatigue limit.

    **Source:** Munse's model, Eq. 14 of Ayyub, White and Purcell.
    """
    if not np.all(np.asarray(stress_range) > 0):
        raise InputError("the stress range must be above 0.")
    return Variable("weibull", mean=10.0**log10_constant / np.asarray(stress_range, float) ** slope, cov=total_cov)
