"""Importance sampling from unit normals around the design points, and judging the weights that it gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.reliability.problem import Problem
from bayeshull.reliability.sampling.design_points import DesignPoints
from bayeshull.reliability.sampling.estimates import (
    LEAST_EFFECTIVE_SAMPLES,
    Estimate,
    RareEvent,
    lognormal_bounds,
    normal_scores,
)
from bayeshull.reliability.sampling.subset import last_level

type Outcome = Callable[[Floats], Floats]

_VALUES_AT_ONCE, _MOST_VALUES_KEPT = 200_000, 20_000_000
_ADAPTATIONS, _LEAST_EFFECTIVE_TO_ADAPT = 3, 5
# This much is shared evenly among the centres, so that a wrong guess at their shares starves none.
_EVEN_SHARE = 0.2
# Beyond this the weights have no variance (Vehtari et al. 2024), so their standard error means nothing.
_MOST_PARETO_K = 0.5
_HARMLESS_WEIGHT_IN_ERRORS = 0.2
# What a root search leaves, where sampling leaves nothing.
_LEAST_RELATIVE_ERROR = 1e-7


@dataclass(frozen=True, eq=False)
class Mixture:
    """`centres` has scores by (variable, centre, *shape), and `shares` the chance of drawing from each."""

    centres: Floats
    shares: Floats

    @classmethod
    def around(cls, points: DesignPoints) -> "Mixture":
        """With no design point, this is plain Monte Carlo."""
        is_used = points.is_found.copy()
        is_used[0] |= ~is_used.any(axis=0)
        log_chances = np.where(is_used, special.log_ndtr(-points.betas), -np.inf)
        return cls(points.points, _evened(special.softmax(log_chances, axis=0), is_used))

    @property
    def squared_distances(self) -> Floats:
        return np.where(self.shares > 0, (self.centres**2).sum(axis=0), np.inf)

    @property
    def is_plain(self) -> np.ndarray:
        return ~((self.shares > 0) & (self.squared_distances > 0)).any(axis=0)

    @property
    def unit(self) -> Floats:
        """Weights are given in this unit, so that their squares do not underflow."""
        return np.exp(-self.squared_distances.min(axis=0) / 2)

    def drawn_centres(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = (rng.random((count, 1, *self.shares.shape[1:])) > self.shares.cumsum(axis=0)[:-1]).sum(axis=1)
        return np.take_along_axis(self.centres, chosen[None], axis=1)

    def weights(self, scores: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(-special.logsumexp(self._log_densities(scores), axis=0))

    def opposite(self, scores: Floats) -> Floats:
        """Return each point mirrored in the centre that was likeliest to draw it."""
        likeliest = self._log_densities(scores).argmax(axis=0)
        return 2 * np.take_along_axis(self.centres, likeliest[None], axis=1) - scores

    def adapted(self, scores: Floats, outcomes: Floats) -> "Mixture":
        """Return the mixture after one step of the cross-entropy method, in which a centre moves along its own ray.

        Curvature in many variables puts the event's mass well before or behind a design point. Moving across the ray
        too would only add noise.
        """
        owed = special.softmax(self._log_densities(scores), axis=0) * self.weights(scores) * outcomes
        totals, is_used = owed.sum(axis=1), self.shares > 0
        is_known = totals**2 > _LEAST_EFFECTIVE_TO_ADAPT * (owed**2).sum(axis=1)
        rays = self.centres / np.sqrt(np.maximum((self.centres**2).sum(axis=0), 1e-24))
        along = np.einsum("vk...,vs...,ks...->k...", rays, scores, owed, optimize=True) / np.where(is_known, totals, 1)
        shares = _evened(totals / np.maximum(totals.sum(axis=0), 1e-300), is_used)
        return Mixture(
            np.where(is_known, rays * along, self.centres), np.where(is_known.any(axis=0), shares, self.shares)
        )

    def _log_densities(self, scores: Floats) -> Floats:
        """Of each part, over the standard normal's and in `unit`, by (centre, sample, *shape)."""
        with np.errstate(divide="ignore"):
            offsets = np.log(self.shares) - (self.squared_distances + self.squared_distances.min(axis=0)) / 2
        return np.einsum("vk...,vs...->ks...", self.centres, scores) + offsets[:, None]


def _evened(shares: Floats, is_used: np.ndarray) -> Floats:
    return (1 - _EVEN_SHARE) * shares + _EVEN_SHARE * is_used / is_used.sum(axis=0)


def scout_count(problem: Problem, samples: int) -> int:
    """Return how many samples each pilot run may take."""
    affordable = _MOST_VALUES_KEPT // (len(problem.random) * max(1, int(np.prod(problem.shape))))
    return max(100, min(max(samples // 5, 500), 4000, affordable))


def weighted_estimate(
    event: RareEvent, outcome: Outcome, mixture: Mixture, samples: int, rng: np.random.Generator, signs: tuple[int, ...]
) -> tuple[Estimate, dict[str, Tensor]]:
    """Return the mean of `outcome` under the standard normal law, and the reasons to doubt its bounds.

    `signs` is (1,) for independent samples, and (1, −1) for pairs that lie opposite about their centre.
    """
    problem = event.problem
    scouts = scout_count(event.problem, samples)
    draws = samples // len(signs)
    for _ in range(0 if mixture.is_plain.all() else _ADAPTATIONS):
        scores = mixture.drawn_centres(scouts, rng) + normal_scores(problem, scouts, rng)
        mixture = mixture.adapted(scores, outcome(scores))

    def weighted(scores: Floats) -> Floats:
        outcomes = outcome(scores)
        return np.where(outcomes > 0, mixture.weights(scores), 0.0) * outcomes

    size = max(1, int(np.prod(problem.shape)))
    (total, squares, largest), kept = np.zeros((3, *problem.shape)), []
    for first in range(0, draws, batch := max(1, _VALUES_AT_ONCE // size)):
        count = min(batch, draws - first)
        centres = mixture.drawn_centres(count, rng)
        noise = normal_scores(problem, count, rng)
        values = np.mean([weighted(centres + sign * noise) for sign in signs], axis=0)
        total, squares = total + values.sum(axis=0), squares + (values**2).sum(axis=0)
        largest = np.maximum(largest, values.max(axis=0))
        if first * size < _MOST_VALUES_KEPT:
            kept.append(values)
    mean, is_seen = total / draws, total > 0
    error = np.sqrt(np.maximum(squares - total**2 / draws, 0) / (draws * (draws - 1)))
    error = np.maximum(error, _LEAST_RELATIVE_ERROR * mean)
    effective = total**2 / np.where(squares > 0, squares, 1.0)
    pareto_k = _pareto_k(np.concatenate(kept), (largest - mean) / draws > _HARMLESS_WEIGHT_IN_ERRORS * error)

    chance = mean * mixture.unit
    least, most = lognormal_bounds(chance, error * mixture.unit)
    most = np.where(is_seen, most, _bound_if_unseen(mixture, draws))

    def is_heavy(scores: Floats) -> np.ndarray:
        """Whether drawing this point once would move the estimate by more than its error."""
        alone = weighted(scores)
        as_drawn = (alone + weighted(mixture.opposite(scores))) / 2 if len(signs) > 1 else alone
        return np.minimum(alone, as_drawn) > mean + error * draws

    unreached = _chance_of_part(event, is_heavy, scouts, rng)
    doubts = {
        f"Fewer than {LEAST_EFFECTIVE_SAMPLES} samples really count. Raise samples, or use subset_simulation.": (
            is_seen & (effective < LEAST_EFFECTIVE_SAMPLES)
        ),
        f"A few weights rule: their Pareto k is over {_MOST_PARETO_K}. Use subset_simulation.": (
            pareto_k > _MOST_PARETO_K
        ),
        "Part of the event lies where these samples hardly reach. Use subset_simulation.": (
            is_seen & (unreached > error * mixture.unit / 2)
        ),
    }
    return Estimate(chance, error * mixture.unit, least, most, effective, pareto_k), doubts


def _pareto_k(values: Floats, is_wanted: np.ndarray) -> Floats:
    pareto_k = np.full(is_wanted.shape, np.nan)
    for problem in map(tuple, np.argwhere(is_wanted)):
        from arviz_stats.base import array_stats

        column = values[:, *problem]
        # Too few that count, or too few that differ, have no tail to fit.
        if len(np.unique(column)) > max(LEAST_EFFECTIVE_SAMPLES, 3 * np.sqrt(len(column))):
            pareto_k[problem] = array_stats.pareto_khat(column[None] / column.max(), r_eff=1.0, tail="right")
    return pareto_k


def _bound_if_unseen(mixture: Mixture, draws: int) -> Floats:
    """With none seen, the sampled chance is under `unseen`; Cauchy-Schwarz carries that back through the weights."""
    unseen = 1 - 0.05 ** (1 / draws)
    with np.errstate(divide="ignore"):
        log_mean_square = (mixture.squared_distances - np.log(mixture.shares)).min(axis=0)
    return np.where(mixture.is_plain, unseen, np.exp(np.minimum(0, (np.log(unseen) + log_mean_square) / 2)))


def _chance_of_part(
    event: RareEvent, is_in_part: Callable[[Floats], np.ndarray], scouts: int, rng: np.random.Generator
) -> Floats:
    """Weights that were drawn say nothing of a failure mode that never was. A small subset simulation can find it."""
    try:
        level = last_level(event, scouts, rng, may_be_undefined=True)
        return level.chance * (level.is_in_event & is_in_part(level.scores)).mean(axis=0)
    except (ValueError, ArithmeticError):
        # The limit state is not defined everywhere that the levels went.
        return np.zeros(event.problem.shape)
