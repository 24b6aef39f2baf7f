"""A hull that fails if any of its sections does. All meet the same voyage, the same sea and the same model factors.

Sections whose loads differ only in scale fail in order of their β, so the weakest decides. Where the mix of still
water and waves differs, each has a slightly different way to fail, and a stronger one may go first. In the space of
normal scores each limit state is then taken as a plane, at its exact β and square to its own design point, and the
chance of passing any of those planes is integrated.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.reliability.annual import LimitState, annual_beta, summed_beta
from bayeshull.reliability.quadrature import mean_score

# Design points are found at these β, and held beyond them.
_RADII = np.arange(1.0, 7.0)
_ITERATIONS, _STEP = 40, 0.1
_PARALLEL, _WIDEST_ANGLE = 1e-4, 1.4
_ACROSS = np.linspace(-7.5, 7.5, 51)
_LOG_WEIGHTS = special.log_softmax(-(_ACROSS**2) / 2)

# By direction: ultimate moments with the sections on the last axis.
type Capacities = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class SeriesSystem:
    """Each section's limit states, one for each loading condition in the same order."""

    by_section: tuple[tuple[LimitState, ...], ...]

    @cached_property
    def typical(self) -> "SeriesSystem":
        """With loads that are the same in every draw."""
        return SeriesSystem(tuple(tuple(state.typical for state in states) for states in self.by_section))

    def beta(self, capacity_knm: Capacities) -> Floats:
        """Return the ship's annual β."""
        return summed_beta(self.condition_betas(capacity_knm))

    def section_betas(self, capacity_knm: Capacities) -> Floats:
        """Return each section's own annual β, on the last axis."""
        by_section = (
            annual_beta(states, {direction: knm[..., number] for direction, knm in capacity_knm.items()})
            for number, states in enumerate(self.by_section)
        )
        return np.stack(list(by_section), axis=-1)

    def summed_beta(self, capacity_knm: Capacities) -> Floats:
        """Return β of the sum of the sections' probabilities: a lower bound, which every weak section bears on."""
        betas = self.section_betas(capacity_knm)
        return summed_beta(np.moveaxis(betas, -1, 0)) if len(self.by_section) > 1 else betas[..., 0]

    def condition_betas(self, capacity_knm: Capacities) -> Floats:
        """Return β of any section failing in each loading condition, on the first axis."""
        found = []
        for states, angles in zip(zip(*self.by_section, strict=True), self._angles, strict=True):
            betas = np.array([state.beta(capacity_knm[state.direction][..., at]) for at, state in enumerate(states)])
            found.append(betas.min(axis=0) if np.abs(angles).max() < _PARALLEL else _union_beta(betas, angles))
        return np.array(found)

    @cached_property
    def _angles(self) -> list[Floats]:
        """For each condition, by (section, radius): the angle between a design point and the sections' mean one."""
        if len(self.by_section) == 1:
            return [np.zeros((1, len(_RADII))) for _ in self.by_section[0]]
        found = []
        for states in zip(*self.typical.by_section, strict=True):
            directions = np.array([_design_directions(state) for state in states])
            departures = directions - directions.mean(axis=0)
            # The sections differ mostly in one way, the mix of their loads.
            way = np.linalg.svd(departures.reshape(-1, departures.shape[-1]), full_matrices=False).Vh[0]
            found.append(np.arcsin(np.clip(departures @ way, -1, 1)))
        return found


def _design_directions(state: LimitState) -> Floats:
    """Return, by (radius, variable), the direction in which the capacity needed is greatest on a sphere of scores."""
    strength, *loads = variables = (
        *(state.strength_factor, state.still_water_factor, state.still_water_knm),
        *(state.wave_factor, state.nonlinearity_factor, state.wave_knm),
    )

    def need(scores: Floats) -> Floats:
        values = [load.from_score(score) for load, score in zip(loads, np.moveaxis(scores, -1, 0)[1:], strict=True)]
        load_knm = np.prod(values[:2], axis=0) + np.prod(values[2:], axis=0)
        return np.arctan2(load_knm / state.scale_knm, strength.from_score(scores[..., 0]))

    directions, steps = np.zeros((len(_RADII), len(variables))), _STEP * np.eye(len(variables))
    for _ in range(_ITERATIONS):
        scores = (_RADII[:, None] * directions)[:, None]
        gradient = need(scores + steps) - need(scores - steps)
        directions += gradient / np.maximum(np.linalg.norm(gradient, axis=1, keepdims=True), 1e-300)
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    return directions


def _union_beta(betas: Floats, angles: Floats) -> Floats:
    """Return β of passing any of the planes. `betas` has the sections first, and `angles` is by (section, radius)."""
    least = betas.min(axis=0)
    bearings = np.array([np.interp(least, _RADII, by_radius) for by_radius in angles])
    # Measured from the weakest section's design point, that section alone gives its own β exactly.
    bearings -= np.take_along_axis(bearings, betas.argmin(axis=0)[None], axis=0)
    bearings = bearings.clip(-_WIDEST_ANGLE, _WIDEST_ANGLE)[..., None]
    nearest = ((betas[..., None] - np.sin(bearings) * _ACROSS) / np.cos(bearings)).min(axis=0)
    return np.minimum(mean_score(nearest, -1, _LOG_WEIGHTS), least)
