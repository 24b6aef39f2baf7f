"""The distribution of a function of two independent variables, accurate far into both tails.

A distribution is held as its quantiles against the standard normal score, a nearly straight line. In the
plane of two scores, each contour of the function is integrated across the function's gradient and solved
exactly along it. So the result is as good for a narrow or fixed variable as for a wide one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.ship.variables import Variable

LAST_SCORE = 50.0
# A power below this adds nothing to 1, and one that underflows is slow.
_LEAST_POWER = -700.0
# Chances under this are summed as logarithms.
_LEAST_CHANCE = 1e-280


def _scores(last: float, count: int) -> Floats:
    """Closely spaced near 0, and ever more widely in the tails."""
    reach = np.arcsinh(last / 5)
    return 5 * np.sinh(np.linspace(-reach, reach, count))


_ALONG = _scores(LAST_SCORE, 601)
_ACROSS = _scores(LAST_SCORE, 101)
_BEARINGS = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_LOG_WEIGHTS = special.log_softmax(np.log(np.gradient(_ACROSS)) - _ACROSS**2 / 2)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A distribution as rising `values` at rising standard normal `scores`."""

    scores: Floats
    values: Floats

    @property
    def is_fixed(self) -> bool:
        return len(self.values) == 1

    def from_score(self, score: Tensor) -> Floats:
        return _interpolate(score, self.scores, self.values)

    def to_score(self, value: Tensor) -> Floats:
        if self.is_fixed:
            return np.sign(value - self.values[0]) * LAST_SCORE
        return np.clip(_interpolate(value, self.values, self.scores), -LAST_SCORE, LAST_SCORE)


def combine(
    function: Callable[[Tensor, Tensor], Tensor], first: Variable | Tabulated, second: Variable | Tabulated
) -> Tabulated:
    """The distribution of `function(first, second)`."""

    def at(first_score: Tensor, second_score: Tensor) -> Floats:
        return function(first.from_score(first_score), second.from_score(second_score))

    gradient = np.array([at(1.0, 0.0) - at(-1.0, 0.0), at(0.0, 1.0) - at(0.0, -1.0)])
    if not gradient.any():
        return Tabulated(np.zeros(1), np.atleast_1d(at(0.0, 0.0)))
    cosine, sine = gradient / np.hypot(*gradient)
    lines = at(cosine * _ALONG - sine * _ACROSS[:, None], sine * _ALONG + cosine * _ACROSS[:, None])

    # The extremes on a circle of scores lie near the quantiles at its radius, which spaces the table well.
    radii = _ALONG[len(_ALONG) // 2 :, None]
    circles = at(radii * np.cos(_BEARINGS), radii * np.sin(_BEARINGS))
    values = np.unique([circles.min(axis=1), circles.max(axis=1)])
    scores, kept = np.unique(score_of(*_log_shares(lines, values)), return_index=True)
    return Tabulated(scores[np.isfinite(scores)], values[kept][np.isfinite(scores)])


def _log_shares(lines: Floats, values: Floats) -> Floats:
    """The logarithms of the chances of lying below and above each value.

    A product with a variable that changes sign turns back on itself, so each stretch of a line is taken on its own.
    """
    stretches, crossings = [], []
    for line, rising, log_weight in zip(lines, np.diff(lines) >= 0, _LOG_WEIGHTS, strict=True):
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(rising)) + 1), len(line) - 1]):
            order = slice(None, None, 1 if rising[first] else -1)
            crossings.append(np.interp(values, line[first : last + 1][order], _ALONG[first : last + 1][order]))
            stretches.append((_ALONG[first], _ALONG[last], rising[first], log_weight))
    starts, ends, are_rising, log_weights = np.transpose(stretches)[..., None]
    start, middle, end = map(_log_tails, (starts, np.array(crossings), ends))
    halves = np.array([_log_chance_between(start, middle), _log_chance_between(middle, end)])
    return log_sum_exp(np.where(are_rising, halves, halves[::-1]) + log_weights, axis=1)


def _log_tails(score: Tensor) -> tuple[Floats, Floats]:
    """The logarithms of the chances that a standard normal variable lies below a score, and above."""
    small = special.log_ndtr(-np.abs(score))
    large = np.log1p(-np.exp(np.maximum(small, _LEAST_POWER)))
    return np.where(score < 0, small, large), np.where(score < 0, large, small)


def _log_chance_between(lower: tuple[Floats, Floats], upper: tuple[Floats, Floats]) -> Floats:
    """From the tails of two scores, worked in whichever is the nearer."""
    mirrored = lower[0] > upper[1]
    far, near = np.where(mirrored, upper[1], lower[0]), np.where(mirrored, lower[1], upper[0])
    with np.errstate(divide="ignore"):
        return near + np.log(-np.expm1(np.clip(far - near, _LEAST_POWER, 0.0)))


def log_sum_exp(powers: Floats, axis: int) -> Floats:
    """As SciPy's `logsumexp`, in a third of the time."""
    greatest = powers.max(axis=axis, keepdims=True)
    below = np.maximum(powers - np.where(np.isfinite(greatest), greatest, 0.0), _LEAST_POWER)
    return np.log(np.exp(below).sum(axis=axis)) + greatest.squeeze(axis)


def mean_score(scores: Floats, axis: int, log_weights: Floats | None = None) -> Floats:
    """Return the score whose Φ is the mean of these scores' along an axis. Any weights must add up to 1."""
    along = np.moveaxis(scores, axis, -1)
    log_weights = np.full(along.shape[-1], -np.log(along.shape[-1])) if log_weights is None else log_weights
    log_chances, tail = [], special.ndtr(-np.abs(along))
    for signed in (along, -along):
        chance = np.vecdot(np.where(signed < 0, tail, 1 - tail), np.exp(log_weights))
        log_chance = np.array(np.log(np.maximum(chance, _LEAST_CHANCE)))
        if (is_faint := chance < _LEAST_CHANCE).any():
            log_chance[is_faint] = log_sum_exp(special.log_ndtr(signed[is_faint]) + log_weights, axis=-1)
        log_chances.append(log_chance)
    return score_of(*log_chances)


def score_of(log_below: Tensor, log_above: Tensor) -> Floats:
    """Φ⁻¹(p) from ln p and ln(1 − p), by whichever is the more precise."""
    return np.where(log_below < log_above, 1.0, -1.0) * special.ndtri_exp(np.minimum(log_below, log_above))


def _interpolate(x: Tensor, known_x: Floats, known_y: Floats) -> Floats:
    """Linear, and carried on along the end segments."""
    inside = np.interp(x, known_x, known_y)
    if len(known_x) == 1:
        return np.asarray(inside)
    first_slope, last_slope = (np.diff(known_y[ends]) / np.diff(known_x[ends]) for ends in ([0, 1], [-2, -1]))
    return inside + first_slope[0] * np.minimum(x - known_x[0], 0) + last_slope[0] * np.maximum(x - known_x[-1], 0)
