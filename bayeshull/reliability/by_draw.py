"""A limit state in which each draw has load parameters of its own.

This is the method of quadrature.py on a coarser grid, for all draws at once. A distribution is a row of quantiles
at _SCORES.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor, look_up
from bayeshull.reliability.annual import LimitState, product_of
from bayeshull.reliability.quadrature import LAST_SCORE, Tabulated
from bayeshull.ship.variables import Variable

_REACH = 12.0
_SCORES = np.linspace(-_REACH, _REACH, 109)
_ACROSS = np.linspace(-8.0, 8.0, 25)[:, None]
_WEIGHTS = special.softmax(-(_ACROSS**2) / 2)
_DRAWS_AT_ONCE = 100
_LEAST_FACTOR = 1e-6


@dataclass(frozen=True, eq=False)
class DrawnLimitState(LimitState):
    """Capacities have the draws first. The fields of `LimitState` hold the moments at the draws' mean parameters."""

    drawn_still_water_knm: Variable | None = None
    drawn_wave_knm: Variable | None = None

    @cached_property
    def typical(self) -> LimitState:
        return LimitState(**{field.name: getattr(self, field.name) for field in fields(LimitState)})

    def beta(self, capacity_knm: Tensor) -> Floats:
        rows_knm = np.reshape(capacity_knm, (len(capacity_knm), -1))
        betas = _scores_of(np.arctan(rows_knm / self.typical.scale_knm), self._angles)
        return np.clip(betas, -LAST_SCORE, LAST_SCORE).reshape(np.shape(capacity_knm))

    def typical_capacity_knm(self, capacity_knm: Floats) -> Floats:
        return np.clip(self.typical.capacity_knm(self.beta(capacity_knm)), 0.0, 4 * capacity_knm.max())

    @cached_property
    def _angles(self) -> Floats:
        if self.drawn_still_water_knm:
            factor = np.maximum(_quantiles(self.still_water_factor), _LEAST_FACTOR)
            still_water_knm = _combine(np.multiply, factor, _quantiles(self.drawn_still_water_knm))
        else:
            still_water_knm = _quantiles(product_of(self.still_water_factor, self.still_water_knm))
        wave = self.drawn_wave_knm or product_of(self.wave_factor, self.nonlinearity_factor, self.wave_knm)
        load = _combine(np.add, still_water_knm, _quantiles(wave)) / self.typical.scale_knm
        return _combine(np.arctan2, load, _quantiles(self.strength_factor))


def with_drawn_moments(
    state: LimitState, still_water: Variable | None = None, wave: Variable | None = None
) -> DrawnLimitState:
    """A drawn wave moment is the true one, so the factors on it fall away."""
    terms = {field.name: getattr(state, field.name) for field in fields(LimitState)}
    for name, drawn in (("still_water_knm", still_water), ("wave_knm", wave)):
        if drawn:
            terms |= {
                name: Variable(drawn.dist, mean=np.mean(drawn.mean), sd=np.mean(drawn.sd)),
                f"drawn_{name}": drawn,
            }
    if wave:
        terms |= dict.fromkeys(("wave_factor", "nonlinearity_factor"), Variable.fixed(1.0))
    return DrawnLimitState(**terms)


def _quantiles(variable: Variable | Tabulated) -> Floats:
    return variable.from_score(_SCORES[:, None]).T


def _combine(function: Callable[[Tensor, Tensor], Tensor], first: Floats, second: Floats) -> Floats:
    first, second = np.broadcast_arrays(first, second)
    starts = range(0, len(first), _DRAWS_AT_ONCE)
    return np.vstack(
        [_some(function, *(values[at : at + _DRAWS_AT_ONCE] for values in (first, second))) for at in starts]
    )


def _some(function: Callable[[Tensor, Tensor], Tensor], first: Floats, second: Floats) -> Floats:
    """Lines along each draw's gradient, by (draw, line, place on it), are cut at the values of the middle one."""
    first, second, rows = (
        np.ascontiguousarray(first),
        np.ascontiguousarray(second),
        np.arange(len(first))[:, None, None],
    )

    def at(first_score: Tensor, second_score: Tensor) -> Floats:
        shares = (0.5 + np.asarray(score) / (2 * _REACH) for score in (first_score, second_score))
        return function(*(look_up(table, rows, share) for table, share in zip((first, second), shares, strict=True)))

    bearing = np.arctan2(at(0, 3) - at(0, -3), at(3, 0) - at(-3, 0))
    cosine, sine = np.cos(bearing), np.sin(bearing)
    lines = at(cosine * _SCORES - sine * _ACROSS, sine * _SCORES + cosine * _ACROSS)
    # A line turns back only far out, where a moment changes sign. It is held level from there.
    middle = len(_SCORES) // 2
    lines[..., middle:] = np.maximum.accumulate(lines[..., middle:], axis=-1)
    lines[..., middle::-1] = np.minimum.accumulate(lines[..., middle::-1], axis=-1)
    values = lines[:, len(_ACROSS) // 2]
    crossings = np.array(
        [[np.interp(row, line, _SCORES) for line in some] for row, some in zip(values, lines, strict=True)]
    )
    side = np.where(_SCORES > 0, -1.0, 1.0)
    scores = side * special.ndtri((_WEIGHTS * special.ndtr(side * crossings)).sum(axis=1))
    return _scores_of(np.tile(_SCORES, (len(values), 1)), scores, values)


def _scores_of(sought: Floats, known: Floats, found: Floats | None = None) -> Floats:
    """Row by row, where `sought` lies among the rising `known`: as a score, or among `found`. It extrapolates."""
    found = np.broadcast_to(_SCORES, known.shape) if found is None else found
    inside = np.array([np.interp(*arguments) for arguments in zip(sought, known, found, strict=True)])
    for end, inner, beyond in ((0, 6, np.minimum), (-1, -7, np.maximum)):
        run, rise = (np.abs(curve[:, [end]] - curve[:, [inner]]) for curve in (known, found))
        inside += rise / np.maximum(run, 1e-12) * beyond(sought - known[:, [end]], 0)
    return inside
