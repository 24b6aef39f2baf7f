"""All the design points of a limit state, by local searches that start wherever widely scattered samples fail."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.reliability.first_order import Search, search
from bayeshull.reliability.sampling.estimates import RareEvent, normal_scores

_ROUNDS, _STARTS_PER_ROUND, _MOST_ITERATIONS = 4, 8, 50
# Unit normals that are centred closer together than this cover the same ground.
_SAME_POINT = 0.5
_LEAST_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class DesignPoints:
    """`points` has scores by (variable, design point, *shape). Not every problem has them all: see `is_found`."""

    points: Floats
    is_found: np.ndarray

    @property
    def betas(self) -> Floats:
        return np.sqrt((self.points**2).sum(axis=0))

    @property
    def log_chances(self) -> Floats:
        """By the first-order method, and −inf where there is no such point."""
        return np.where(self.is_found, special.log_ndtr(-self.betas), -np.inf)

    def reach(self, scores: Floats) -> Floats:
        """Return how far each sample lies beyond each point's tangent plane, by (design point, sample, *shape)."""
        along = np.einsum("vk...,vs...->ks...", self.points / np.maximum(self.betas, 1e-12), scores)
        return np.where(self.is_found[:, None], along - self.betas[:, None], -np.inf)

    def with_point(self, point: Floats, is_converged: np.ndarray) -> "DesignPoints":
        """Return the same object if, in every problem, the point is known or too far out to matter."""
        point = np.where(is_converged, point, 0.0)
        is_known = (self.is_found & (((self.points - point[:, None]) ** 2).sum(axis=0) < _SAME_POINT**2)).any(axis=0)
        log_chance = special.log_ndtr(-np.sqrt((point**2).sum(axis=0)))
        is_new = is_converged & ~is_known & (log_chance > self.log_chances.max(axis=0) + np.log(_LEAST_SHARE))
        if not is_new.any():
            return self
        return DesignPoints(
            np.concatenate([self.points, (point * is_new)[:, None]], axis=1), np.concatenate([self.is_found, [is_new]])
        )


def find_design_points(event: RareEvent, scouts: int, rng: np.random.Generator) -> DesignPoints:
    """Return the points of the rare event that are locally nearest the origin: none, if the origin is in it."""
    problem = event.problem
    is_outside = event.distance(problem.origin(), may_be_undefined=True) >= 0

    def is_design_point(found: Search) -> np.ndarray:
        return found.converged & is_outside & (np.where(event.is_survival, -found.beta, found.beta) > 0)

    nearest = search(problem)
    is_found = is_design_point(nearest)
    known = DesignPoints(np.where(is_found, nearest.point, 0.0)[:, None], is_found[None])
    # At this spread a mode as far out as the first is met by one scout in six.
    spreads = np.linspace(np.ones(problem.shape), np.where(is_found, np.maximum(known.betas[0], 2.0), 4.0), scouts)
    for _ in range(_ROUNDS):
        scores, before = normal_scores(problem, scouts, rng) * spreads, known
        try:
            is_unexplained = (event.distance(scores, may_be_undefined=True) < 0) & is_outside
            is_unexplained &= (known.reach(scores) < 0).all(axis=0)
            if not is_unexplained.any():
                break
            # The scouts of least spread come first, and are the likeliest points.
            chosen = np.argsort(~is_unexplained, axis=0, kind="stable")[:_STARTS_PER_ROUND]
            found = search(problem, _MOST_ITERATIONS, np.take_along_axis(scores, chosen[None], axis=1))
        except (ValueError, ArithmeticError):
            # A limit state need not be defined so far out.
            spreads = (1 + spreads) / 2
            continue
        for number, is_converged in enumerate(is_design_point(found)):
            known = known.with_point(found.point[:, number], is_converged)
        if known is before:
            break
    return known
