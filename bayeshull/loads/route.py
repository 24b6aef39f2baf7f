"""A route's long-term wave moments, from its scatter diagram and the hull's transfer function."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.loads.extremes import RULE_EXCEEDANCE, SECONDS_PER_YEAR
from bayeshull.ship.variables import Variable

_FREQUENCY_POINTS = 600
# The Weibull curve goes through the long-term distribution at this chance and at the rules'.
_FATIGUE_EXCEEDANCE = 1e-2


@takes(frequency_rad_per_s=MAGNITUDE, height_m=MAGNITUDE, period_s=POSITIVE)
def pierson_moskowitz_m2s(frequency_rad_per_s: Tensor, height_m: Tensor, period_s: Tensor) -> Floats:
    """Return the two-parameter Pierson-Moskowitz wave spectrum.

    Parameters
    ----------
    frequency_rad_per_s
        The wave frequency, in rad/s.
    height_m
        The significant wave height, in m.
    period_s
        The zero-crossing period, in s.

    Returns
    -------
    array
        The spectral density, in m² s.

    Notes
    -----
    **Valid for** the open ocean, with no separate swell.

    **Source:** IACS Recommendation 34.
    """
    # The spectrum is 0 long before the frequency is.
    frequency_rad_per_s = np.maximum(frequency_rad_per_s, 1e-9)
    ratio = (2 * np.pi / period_s / frequency_rad_per_s) ** 4
    return height_m**2 / (4 * np.pi) * ratio / frequency_rad_per_s * np.exp(-ratio / np.pi)


@dataclass(frozen=True, eq=False)
class LongTermMoments:
    """Rayleigh peaks in each sea state and heading: their variance, and that state's cycles per second of sailing."""

    variance_knm2: Floats
    cycles_per_s: Floats

    @property
    def period_s(self) -> float:
        return float(1 / self.cycles_per_s.sum())

    def exceedance(self, moment_knm: Tensor) -> Floats:
        """The chance that one peak passes this moment."""
        return np.exp(self._log_exceedance(moment_knm))

    def moment_knm(self, exceedance: float) -> float:
        """The moment that one peak passes with this chance."""
        from scipy.optimize import brentq

        if not 0 < exceedance < 1:
            raise InputError(f"an exceedance of {exceedance:g} has no moment. Give a chance between 0 and 1.")
        most_knm = 1.01 * np.sqrt(-2 * self.variance_knm2.max() * np.log(exceedance))
        return brentq(lambda knm: self._log_exceedance(knm) - np.log(exceedance), 0.0, most_knm)

    @property
    def weibull_shape(self) -> float:
        """Of the Weibull curve that agrees at exceedances of 10⁻² and 10⁻⁸."""
        rare, common = RULE_EXCEEDANCE, _FATIGUE_EXCEEDANCE
        return float(np.log(np.log(rare) / np.log(common)) / np.log(self.moment_knm(rare) / self.moment_knm(common)))

    def maximum_knm(self, years: float = 1.0, time_share: float = 1.0) -> Variable:
        """The Gumbel law of the largest peak. Peaks are taken as independent, which errs on the safe side."""
        mode_knm = self.moment_knm(self.period_s / (years * time_share * SECONDS_PER_YEAR))
        shares = special.softmax(np.log(self.cycles_per_s) - mode_knm**2 / (2 * self.variance_knm2))
        scale_knm = 1 / (mode_knm * shares @ (1 / self.variance_knm2))
        return Variable("gumbel", mean=mode_knm + np.euler_gamma * scale_knm, sd=scale_knm * np.pi / np.sqrt(6))

    def _log_exceedance(self, moment_knm: Tensor) -> Floats:
        exponents = -(np.asarray(moment_knm, dtype=float)[..., None] ** 2) / (2 * self.variance_knm2)
        return special.logsumexp(exponents, b=self.cycles_per_s * self.period_s, axis=-1)


@takes(
    heights_m=FINITE, periods_s=FINITE, occurrences=FINITE, frequencies_rad_per_s=FINITE, transfer_knm_per_m=MAGNITUDE
)
def long_term_moments(
    heights_m: ArrayLike,
    periods_s: ArrayLike,
    occurrences: ArrayLike,
    frequencies_rad_per_s: ArrayLike,
    transfer_knm_per_m: ArrayLike,
) -> LongTermMoments:
    """Sum the hull's linear response over a scatter diagram of sea states.

    Parameters
    ----------
    heights_m
        The significant wave heights, in m.
    periods_s
        The zero-crossing periods, in s.
    occurrences
        How often each sea occurs, by (height, period), on any scale.
    frequencies_rad_per_s
        Rising wave frequencies, in rad/s.
    transfer_knm_per_m
        The moment's amplitude in kNm for each metre of wave amplitude, at each frequency, and 0 outside them. It may
        have one row for each heading; all are equally likely.

    Returns
    -------
    LongTermMoments
        The long-term distribution of the moment's peaks, in kNm.

    Notes
    -----
    **Valid for** a linear response to long-crested seas, with cycles counted as at zero speed.

    **Source:** the spectrum of IACS Recommendation 34, with Rayleigh peaks in each sea.
    """
    heights, periods, frequencies = (np.asarray(x, dtype=float) for x in (heights_m, periods_s, frequencies_rad_per_s))
    weights = np.asarray(occurrences, dtype=float)
    transfer = np.atleast_2d(np.asarray(transfer_knm_per_m, dtype=float))
    if weights.shape != (len(heights), len(periods)) or not (np.all(weights >= 0) and weights.sum() > 0):
        raise InputError("occurrences needs a row for each height and a column for each period, with counts from 0 up.")
    if not (np.all(periods > 0) and np.all(heights >= 0)):
        raise InputError("the periods must be above 0, and no height below 0.")
    if (
        len(frequencies) < 2
        or transfer.shape[-1] != len(frequencies)
        or not np.all(np.diff(frequencies, prepend=0) > 0)
    ):
        raise InputError("the transfer function needs a value at each of two or more rising frequencies above 0.")
    fine = np.linspace(frequencies[0], frequencies[-1], _FREQUENCY_POINTS)
    gains = np.array([np.interp(fine, frequencies, row) ** 2 for row in transfer])
    response = gains[:, None, :] * pierson_moskowitz_m2s(fine, 1.0, periods[:, None])
    zeroth, second = (np.trapezoid(response * fine**order, fine) for order in (0, 2))
    variance_knm2 = heights[:, None] ** 2 * zeroth[:, None, :]
    with np.errstate(invalid="ignore"):
        cycles_per_s = weights / weights.sum() / len(gains) * np.sqrt(second / zeroth)[:, None, :] / (2 * np.pi)
    kept = (variance_knm2 > 0) & (cycles_per_s > 0)
    if not kept.any():
        raise InputError("the transfer function is 0 wherever the sea has energy. Check that frequencies are in rad/s.")
    return LongTermMoments(variance_knm2[kept], cycles_per_s[kept])
