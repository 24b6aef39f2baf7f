"""Failure probabilities by weighted sampling, each with its error, and a warning where that cannot be trusted."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull._utils.seeds import random_stream
from bayeshull.errors import InputError, suggest
from bayeshull.reliability.first_order import search
from bayeshull.reliability.problem import Correlation, LimitStateFunction, Problem
from bayeshull.reliability.sampling.design_points import find_design_points
from bayeshull.reliability.sampling.estimates import RareEvent, SampledResult, check_samples, sampled_result
from bayeshull.reliability.sampling.mixture import Mixture, scout_count, weighted_estimate

_LEAST_SAMPLES = 20
_BISECTIONS = 32
_BRACKETS = (0.0, *np.arange(0.5, 8.5, 0.5), 10.0, 14.0, 22.0, 37.0)
# The control variable is followed outwards until what lies beyond is this share of what was found.
_NEGLIGIBLE_SHARE = 1e-8


def importance_sampling(
    limit_state: LimitStateFunction,
    /,
    *,
    samples: int = 10_000,
    seed: int = 0,
    correlation: Correlation | None = None,
    **variables: Tensor,
) -> SampledResult:
    """Estimate the chance of failure by sampling around the design points.

    Where none is found, this is plain Monte Carlo.

    Parameters
    ----------
    limit_state
        A function of the variables, by name, that is negative at failure. It may work on arrays.
    samples
        The number of samples. Pilot runs take about three times as many again.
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
    **Valid for** a failure region that lies near a few design points. Otherwise see `subset_simulation`.

    **Source:** importance sampling from a mixture of normals, with the weights judged as in Vehtari et al. (2024).
    """
    check_samples(samples, _LEAST_SAMPLES)
    rng = random_stream(seed)
    event = RareEvent.of(Problem(limit_state, variables, correlation), rng)
    mixture = Mixture.around(find_design_points(event, scout_count(event.problem, samples), rng))
    found, doubts = weighted_estimate(
        event, lambda scores: (event.distance(scores) < 0).astype(float), mixture, samples, rng, (1,)
    )

    # Plain Monte Carlo has the exact bounds of Clopper and Pearson.
    count = np.clip(np.round(found.chance * samples), 0, samples)
    least = np.nan_to_num(special.betaincinv(count, samples - count + 1, 0.05), nan=0.0)
    most = np.nan_to_num(special.betaincinv(count + 1, samples - count, 0.95), nan=1.0)
    found = replace(
        found, least=np.where(mixture.is_plain, least, found.least), most=np.where(mixture.is_plain, most, found.most)
    )
    return sampled_result(event, found, doubts, samples, seed)


def conditional_expectation(
    limit_state: LimitStateFunction,
    /,
    *,
    control: str | None = None,
    samples: int = 10_000,
    seed: int = 0,
    correlation: Correlation | None = None,
    **variables: Tensor,
) -> SampledResult:
    """Estimate the chance of failure by conditional expectation.

    One variable is integrated exactly, and the others are sampled in opposite pairs around the design points.

    Parameters
    ----------
    limit_state
        A function of the variables, by name, that is negative at failure. It may work on arrays.
    control
        The variable to integrate. By default, the one that matters most at the first design point.
    samples
        The number of samples.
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
    **Valid for** a limit state that does not change sign twice within half a standard deviation along the control.

    **Source:** Ayyub, White and Purcell, with the weights judged as in Vehtari et al. (2024).
    """
    check_samples(samples, _LEAST_SAMPLES)
    problem, rng = Problem(limit_state, variables, correlation), random_stream(seed)
    if control is None:
        slopes = np.nan_to_num(search(problem).slopes).reshape(len(problem.random), -1) ** 2
        control = list(problem.random)[np.argmax((slopes / np.maximum(slopes.sum(axis=0), 1e-300)).sum(axis=1))]
    if control not in problem.random:
        raise InputError(f"the control '{control}' is not a random variable. {suggest(control, problem.random)}")
    event = RareEvent.of(Problem(limit_state, variables, correlation, last=control), rng)
    around = Mixture.around(find_design_points(event, scout_count(problem, samples), rng))
    # The control's own score is integrated, so it is not shifted.
    mixture = Mixture(np.concatenate([around.centres[:-1], 0 * around.centres[-1:]]), around.shares)
    found, doubts = weighted_estimate(
        event, lambda scores: _chance_along_control(event, scores.copy()), mixture, samples, rng, (1, -1)
    )
    return sampled_result(event, found, doubts, samples, seed)


def _chance_along_control(event: RareEvent, scores: Floats) -> Floats:
    """Return the chance of the event over the last score, with the others held. It overwrites that score."""

    def distance(last: Tensor, may_be_undefined: bool = False) -> Floats:
        scores[-1] = last
        return event.distance(scores, may_be_undefined)

    # Walk outwards from the middle, and no further than need be: a limit state need not make sense far out.
    is_in_at_middle = distance(0.0) < 0
    was_in = {1: is_in_at_middle, -1: is_in_at_middle}
    found_so_far = 0.1 * is_in_at_middle
    crossings = np.zeros(is_in_at_middle.shape, dtype=int)
    # For the first crossing of each sample, the second and so on: the scores just inside and just outside the event.
    brackets: list[Floats] = []
    for near, far in pairwise(_BRACKETS):
        for side in (1, -1):
            is_open = special.ndtr(-near) > _NEGLIGIBLE_SHARE * found_so_far
            if not is_open.any():
                break
            try:
                distances = distance(side * far * is_open, may_be_undefined=True)
            except (ValueError, ArithmeticError):
                if not found_so_far[is_open].all():
                    raise
                continue
            if np.isposinf(distances[is_open & (found_so_far == 0)]).any():
                # Undefined before any crossing was found: this call raises.
                distance(side * far * is_open * (found_so_far == 0))
            changes = is_open & (distances < np.inf) & ((distances < 0) != was_in[side])
            for number in np.unique(crossings[changes]):
                if number == len(brackets):
                    brackets.append(np.zeros((2, *changes.shape)))
                ends = [np.where(was_in[side], near, far), np.where(was_in[side], far, near)]
                brackets[number] = np.where(changes & (crossings == number), side * np.array(ends), brackets[number])
            found_so_far = np.where(changes & (found_so_far == 0), special.ndtr(-far), found_so_far)
            crossings, was_in[side] = crossings + changes, was_in[side] ^ changes

    chance = 1.0 * is_in_at_middle
    for inside, outside in brackets:
        # A crossing adds the tail beyond it if the event lies on its far side, and takes that tail away if not.
        sign = np.sign(np.abs(inside) - np.abs(outside))
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            is_in = distance(middle, may_be_undefined=True) < 0
            inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
        chance += sign * special.ndtr(-np.abs(inside))
    return chance.clip(0, 1)
