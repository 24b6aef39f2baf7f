"""Subset simulation (Au and Beck 2001): a rare event as a chain of likelier ones, each sampled by Markov chains."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull._utils.seeds import random_stream
from bayeshull.reliability.problem import Correlation, LimitStateFunction, Problem
from bayeshull.reliability.sampling.design_points import DesignPoints, find_design_points
from bayeshull.reliability.sampling.estimates import (
    Estimate,
    RareEvent,
    SampledResult,
    check_samples,
    lognormal_bounds,
    normal_scores,
    sampled_result,
)

# Each level keeps one sample in ten, and grows a chain of ten from each.
_CHAIN_LENGTH, _MOST_LEVELS = 10, 30
_BEST_ACCEPTANCE = 0.44
_LEAST_SAMPLES, _LEAST_FAMILIES, _SCOUTS = 100, 10, 2000


@dataclass(frozen=True, eq=False)
class Level:
    """Samples from a region that holds the rare event, and whose own probability is `chance`.

    A sample's family is its ancestor among the first, independent samples. Arrays are by (sample, *shape), and `scores`
    has the variables before those.
    """

    scores: Floats
    distances: Floats
    families: Indices
    chance: Floats

    @property
    def is_in_event(self) -> np.ndarray:
        return self.distances < 0

    @property
    def event_chance(self) -> Floats:
        return self.chance * self.is_in_event.mean(axis=0)


def subset_simulation(
    limit_state: LimitStateFunction,
    /,
    *,
    samples: int = 10_000,
    seed: int = 0,
    correlation: Correlation | None = None,
    **variables: Tensor,
) -> SampledResult:
    """Estimate the chance of failure by subset simulation, which needs no design point.

    Parameters
    ----------
    limit_state
        A function of the variables, by name, that is negative at failure. It may work on arrays.
    samples
        The number of samples for each power of ten in Pf.
    seed
        Any whole number from 0. One seed gives one result.
    correlation
        The variables' own correlations by pair, such as `{("r", "s"): 0.3}`.
    **variables
        Each a `Variable`, or a fixed number. Arrays among them give one problem for each element.

    Returns
    -------
    SampledResult
        Pf and β with their bounds. Where those cannot be trusted there is a `RuntimeWarning`, and `trusted` is false.

    Notes
    -----
    **Valid for** a Pf down to 10⁻³⁰, also with kinks, many variables or many failure modes.

    **Source:** Au and Beck (2001).
    """
    check_samples(samples, _LEAST_SAMPLES)
    rng = random_stream(seed)
    event = RareEvent.of(Problem(limit_state, variables, correlation), rng)
    level = last_level(event, samples, rng)
    found = _estimate(level)
    points = find_design_points(event, min(samples, _SCOUTS), rng)
    is_seen = found.chance > 0
    doubts = {
        "The levels never reached the limit state. Check that the margin can change sign, and falls as it nears 0.": (
            ~is_seen
        ),
        f"The samples descend from fewer than {_LEAST_FAMILIES} independent ones. Raise samples.": (
            is_seen & (found.effective_samples < _LEAST_FAMILIES)
        ),
        "The levels led away from a design point. Put the failure modes on one scale, or use importance_sampling.": (
            is_seen & _misses_a_design_point(level, found, points)
        ),
    }
    return sampled_result(event, found, doubts, samples, seed)


def last_level(event: RareEvent, samples: int, rng: np.random.Generator, may_be_undefined: bool = False) -> Level:
    """Return the first level of which a tenth lies in the event, or the last that could be reached."""
    problem, chains = event.problem, samples // _CHAIN_LENGTH
    scores = normal_scores(problem, chains * _CHAIN_LENGTH, rng)
    distances = event.distance(scores, may_be_undefined)
    level = Level(scores, distances, np.indices(distances.shape)[0], np.ones(problem.shape))
    step = np.full(problem.shape, 0.6)
    for _ in range(_MOST_LEVELS):
        order = np.argsort(level.distances, axis=0)
        threshold = np.take_along_axis(level.distances, order[chains - 1 : chains], axis=0)[0]
        # On a plateau, only what lies strictly under it leads on.
        threshold = np.where(threshold == level.distances.max(axis=0), np.nextafter(threshold, -np.inf), threshold)
        kept = (level.distances <= threshold).sum(axis=0)
        is_open = (level.is_in_event.sum(axis=0) < chains) & (kept > 0)
        if not is_open.any():
            break
        ranks = np.multiply.outer((np.arange(chains) + rng.random()) / chains, kept).astype(int)
        seeds = np.take_along_axis(order, ranks, axis=0)
        scores, distances, step = _chains_from(event, level, seeds, threshold, step, rng, may_be_undefined)
        families = np.concatenate([np.take_along_axis(level.families, seeds, axis=0)] * _CHAIN_LENGTH)
        level = Level(
            np.where(is_open, scores, level.scores),
            np.where(is_open, distances, level.distances),
            np.where(is_open, families, level.families),
            np.where(is_open, level.chance * kept / len(order), level.chance),
        )
    return level


def _chains_from(
    event: RareEvent,
    level: Level,
    seeds: Indices,
    threshold: Floats,
    step: Floats,
    rng: np.random.Generator,
    may_be_undefined: bool,
) -> tuple[Floats, Floats, Floats]:
    """Return the chains' scores and distances, and the step as tuned on the way.

    A proposal is the last point shrunk, plus noise. That leaves the normal law as it is with any number of variables,
    so it is refused only for leaving the level (Papaioannou et al. 2015).
    """
    scores = [np.take_along_axis(level.scores, seeds[None], axis=1)]
    distances = [np.take_along_axis(level.distances, seeds, axis=0)]
    for _ in range(_CHAIN_LENGTH - 1):
        proposed = np.sqrt(1 - step**2) * scores[-1] + step * normal_scores(event.problem, len(seeds), rng)
        proposed_distances = event.distance(proposed, may_be_undefined)
        is_accepted = proposed_distances <= threshold
        scores.append(np.where(is_accepted, proposed, scores[-1]))
        distances.append(np.where(is_accepted, proposed_distances, distances[-1]))
        step = np.minimum(step * np.exp(is_accepted.mean(axis=0) - _BEST_ACCEPTANCE), 1.0)
    return np.concatenate(scores, axis=1), np.concatenate(distances), step


def _estimate(level: Level) -> Estimate:
    """Families are all but independent, so their shares give an error that takes in every correlation."""
    count, shape = len(level.distances), level.chance.shape
    in_family = np.zeros(level.distances.shape)
    np.add.at(in_family, (level.families, *np.indices(shape, sparse=True)), level.is_in_event)
    shares = in_family / np.maximum(in_family.sum(axis=0), 1)
    chance, squares = level.event_chance, (shares**2).sum(axis=0)
    families = 1 / np.maximum(squares, 1 / count)
    error = chance * np.sqrt(np.maximum(squares - 1 / count, 0) * families / np.maximum(families - 1, 1))
    least, most = lognormal_bounds(chance, error, special.stdtrit(np.maximum(families - 1, 1), 0.95))
    most = np.where(chance > 0, most, level.chance * (1 - 0.05 ** (1 / count)))
    return Estimate(chance, error, least, most, np.where(chance > 0, families, 0.0))


def _misses_a_design_point(level: Level, found: Estimate, points: DesignPoints) -> np.ndarray:
    """Whether the samples beyond a point's tangent plane stand for far less than that half-space holds."""
    sampled = level.chance * ((points.reach(level.scores) > 0) & level.is_in_event).mean(axis=1)
    expected = np.exp(points.log_chances)
    is_missed = (sampled < expected / 3) & (expected - sampled > found.error / 2)
    # Where the surface curves away, much of the half-space is outside the event. That alone is no miss.
    has_most = sampled > found.chance / 2
    return (is_missed & ~has_most).any(axis=0)
