"""From the long-term distribution of wave moments to that of their maximum."""

import numpy as np
from scipy import special

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, SHARE, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.errors import InputError
from bayeshull.ship.variables import Variable

SECONDS_PER_YEAR = 365 * 24 * 3600
RULE_EXCEEDANCE = 1e-8
_LEAST_CYCLES = 10


@takes(years=MAGNITUDE, time_share=SHARE, wave_period_s=POSITIVE)
def wave_cycles(years: Tensor, time_share: Tensor = 1.0, wave_period_s: Tensor = 8.0) -> Tensor:
    """Return the number of waves met in one loading condition.

    Parameters
    ----------
    years
        The time in service, in years.
    time_share
        The share of the time that is spent in the loading condition.
    wave_period_s
        The mean wave period, in s.

    Returns
    -------
    number or array
        The number of waves.

    Notes
    -----
    **Valid for** one mean period for all seas.

    **Source:** Eq. 30 of Woloszyk and Garbatov (2019).
    """
    return years * time_share * SECONDS_PER_YEAR / wave_period_s


@takes(rule_moment_knm=MAGNITUDE, cycles=FINITE, weibull_shape=FINITE)
def weibull_to_gumbel(
    rule_moment_knm: Tensor, cycles: Tensor, weibull_shape: Tensor = 1.0, exceedance: float = RULE_EXCEEDANCE
) -> Variable:
    """Return the law of the largest of many Weibull wave moments.

    Parameters
    ----------
    rule_moment_knm
        The moment in kNm that each wave passes with the chance `exceedance`.
    cycles
        The number of waves.
    weibull_shape
        The shape of the long-term Weibull law.
    exceedance
        The chance that one wave passes `rule_moment_knm`.

    Returns
    -------
    Variable
        A Gumbel variable, in kNm.

    Notes
    -----
    **Valid for** many independent waves.

    **Source:** Eqs. 28-29 of Woloszyk and Garbatov (2019). Their Eq. 28 prints the exponent h where 1/h belongs.
    """
    if not (
        np.all(np.asarray(cycles) >= _LEAST_CYCLES) and np.all(np.asarray(weibull_shape) > 0) and 0 < exceedance < 1
    ):
        raise InputError(
            f"a Gumbel maximum needs {_LEAST_CYCLES} cycles or more, a shape above 0, and an exceedance between "
            "0 and 1."
        )
    weibull_scale_knm = rule_moment_knm / (-np.log(exceedance)) ** (1 / weibull_shape)
    mode_knm = weibull_scale_knm * np.log(cycles) ** (1 / weibull_shape)
    scale_knm = mode_knm / (weibull_shape * np.log(cycles))
    return Variable("gumbel", mean=mode_knm + np.euler_gamma * scale_knm, sd=scale_knm * np.pi / np.sqrt(6))


@takes(count=FINITE)
def normal_to_gumbel(parent: Variable, count: Tensor) -> Variable:
    """Return the Gumbel law of the largest of `count` independent variables like `parent`.

    For a normal parent it is the asymptotic law of Ayyub, White and Purcell, Tables 3-4. For a lognormal, Weibull or
    Gumbel parent it is the law that is exact at the mode, and where the largest is e times less likely to reach.
    A lognormal's far tail is heavier than that.

    Parameters
    ----------
    parent
        A normal, lognormal, Weibull or Gumbel variable.
    count
        The number of independent values.

    Returns
    -------
    Variable
        A Gumbel variable, in the parent's unit.

    Notes
    -----
    **Valid for** large counts.

    **Source:** Ayyub, White and Purcell, Tables 3-4.
    """
    if not isinstance(parent, Variable) or (parent.dist == "beta" and not parent.is_fixed):
        raise InputError(
            "only an unbounded Variable has a Gumbel maximum. Give a normal, lognormal, weibull or gumbel."
        )
    if not np.all(np.asarray(count) >= _LEAST_CYCLES):
        raise InputError(f"a Gumbel maximum needs {_LEAST_CYCLES} records or more. Give shorter records.")
    if parent.dist != "normal":
        commonest, rarer = (parent.from_score(-special.ndtri(-np.expm1(-rate / count))) for rate in (1, 1 / np.e))
        scale = rarer - commonest
        return Variable("gumbel", mean=commonest + np.euler_gamma * scale, sd=scale * np.pi / np.sqrt(6))
    reach = np.sqrt(2 * np.log(count))
    mode = reach - (np.log(np.log(count)) + np.log(4 * np.pi)) / (2 * reach)
    mean = parent.mean + parent.sd * (mode + np.euler_gamma / reach)
    return Variable("gumbel", mean=mean, sd=parent.sd * np.pi / (np.sqrt(6) * reach))


@takes(cycles=FINITE)
def el_badan_still_water_cov(cycles: Tensor) -> Tensor:
    """Return the scatter of the extreme still-water moment.

    Parameters
    ----------
    cycles
        The number of loadings.

    Returns
    -------
    number or array
        Its coefficient of variation.

    Notes
    -----
    **Valid for** a rough estimate only: the paper states no range.

    **Source:** Eq. 5 of El-Badan et al. (2002).
    """
    return 0.523 / np.exp(0.199475 * _decades(cycles) ** 1.1251)


@takes(cycles=FINITE)
def el_badan_wave_cov(cycles: Tensor) -> Tensor:
    """Return the scatter of the extreme wave moment.

    Parameters
    ----------
    cycles
        The number of waves.

    Returns
    -------
    number or array
        Its coefficient of variation.

    Notes
    -----
    **Valid for** a rough estimate only: the paper states no range.

    **Source:** Eq. 7 of El-Badan et al. (2002).
    """
    return 0.9760 / np.exp(1.272 * _decades(cycles) ** 0.361)


def _decades(cycles: Tensor) -> Tensor:
    """The paper writes "log". Only base 10 makes Eq. 7 follow the cov of the largest of exponential peaks."""
    if not np.all(np.asarray(cycles) >= 1):
        raise InputError("cycles must be 1 or more.")
    return np.log10(cycles)
