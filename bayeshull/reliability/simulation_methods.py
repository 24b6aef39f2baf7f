"""Failure probabilities by sampling, each with its error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshull.arrays import Floats, Tensor
from bayeshull.errors import CalculationError, InputError, suggest
from bayeshull.reliability.first_order import search
from bayeshull.reliability.problem import Correlation, LimitStateFunction, Problem, plain
from bayeshull.seeds import random_stream

_VALUES_AT_ONCE = 200_000
_LEAST_SAMPLES = 20
_LAST_SCORE, _BISECTIONS = 37.0, 32
_BRACKETS = (*np.arange(0.5, 8.5, 0.5), 10.0, 14.0, 22.0, _LAST_SCORE)
_ONE_SIDED_95 = 1.645


@dataclass(frozen=True, eq=False)
class SampledResult:
    """Numbers for one problem, arrays for many. The bounds are each one-sided at 95%, and together 90%.

    If no failure was seen (or no survival), `pf`, `beta` and `standard_error` are NaN and only the bounds stand.
    """

    beta: Tensor
    pf: Tensor
    standard_error: Tensor
    pf_lower: Tensor
    pf_upper: Tensor
    beta_lower: Tensor
    beta_upper: Tensor
    samples: int
    seed: int


def importance_sampling(
    limit_state: LimitStateFunction,
    /,
    *,
    samples: int = 10_000,
    seed: int = 0,
    correlation: Correlation | None = None,
    **variables: Tensor,
) -> SampledResult:
    """Sample around FORM's design point. Where that is not found, this is plain Monte Carlo.

    A second failure mode far from the design point will be missed, and the error will not show it.
    """
    problem = Problem(limit_state, variables, correlation)
    found = search(problem)
    centre = np.where(found.converged, found.point, 0.0)[:, None]
    distance_squared = (centre**2).sum(axis=0)[0]
    # The rarer outcome is the one counted.
    counts_survivals = np.where(found.converged, found.beta < 0, problem.margin(problem.origin()) < 0)

    def weighted(scores: Floats) -> Floats:
        seen = (_checked(problem.margin(centre + scores)) < 0) != counts_survivals
        return seen * np.exp(-(centre * scores).sum(axis=0))

    mean, error = (value * np.exp(-distance_squared / 2) for value in _average(problem, weighted, samples, seed))
    # With none seen, the sampled chance is under `unseen`; Cauchy-Schwarz carries that back through the weights.
    unseen = 1 - 0.05 ** (1 / samples)
    bound = np.where(distance_squared > 0, np.exp(np.minimum(0, (np.log(unseen) + distance_squared) / 2)), unseen)
    return _result(mean, error, bound, counts_survivals, samples, seed)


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
    """Conditional expectation with antithetic variates, as in Ayyub, White and Purcell.

    The `control` variable is integrated exactly and the others are sampled in opposite pairs. The limit state must
    only rise, or only fall, with it. By default it is the variable that matters most at the design point.
    """
    problem = Problem(limit_state, variables, correlation)
    if control is None:
        slopes = np.nan_to_num(search(problem).slopes).reshape(len(problem.random), -1) ** 2
        control = list(problem.random)[np.argmax((slopes / np.maximum(slopes.sum(axis=0), 1e-300)).sum(axis=1))]
    if control not in problem.random:
        raise InputError(f"the control '{control}' is not a random variable. {suggest(control, problem.random)}")
    problem = Problem(limit_state, variables, correlation, last=control)
    counts_survivals = problem.margin(problem.origin()) < 0

    def paired(scores: Floats) -> Tensor:
        return (
            sum(special.ndtr(np.where(counts_survivals, 1, -1) * _own_beta(problem, sign * scores)) for sign in (1, -1))
            / 2
        )

    mean, error = _average(problem, paired, samples, seed, per_draw=2)
    is_seen = mean > 2 * special.ndtr(-_LAST_SCORE)
    return _result(mean * is_seen, error, 1 - 0.05 ** (2 / samples), counts_survivals, samples, seed)


def _own_beta(problem: Problem, scores: Floats) -> Floats:
    """β along the last score with the others held: where the margin changes sign, or ±37 if it never does."""

    def fails(last: Tensor) -> np.ndarray:
        scores[-1] = last
        return _checked(problem.margin(scores)) < 0

    # Widen the bracket from the middle, since a limit state need not make sense far out.
    at_middle = fails(0.0)
    near, far = np.zeros((2, *scores.shape[1:]))
    other_side = np.zeros(far.shape, dtype=bool)
    for reach in _BRACKETS:
        for side in (reach, -reach):
            # The other side is watched a little further, where a second root would still matter.
            is_open = (far == 0) | ((far * side < 0) & (reach <= np.abs(far) + 1))
            if is_open.any():
                changes = is_open & (fails(side * is_open) != at_middle)
                other_side |= changes & (far != 0)
                far = np.where(changes & (far == 0), side, far)
    if other_side.any():
        raise InputError("the limit state both rises and falls with the control variable. Name another with control=.")
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        same = fails(middle) == at_middle
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return np.where(at_middle, -1, 1) * np.where(far == 0, _LAST_SCORE, np.abs(far))


def _average(
    problem: Problem, estimate: Callable[[Floats], Floats], samples: int, seed: int, per_draw: int = 1
) -> tuple[Floats, Floats]:
    """The mean of `estimate` over standard normal scores, and its standard error."""
    if not isinstance(samples, int | np.integer) or samples < _LEAST_SAMPLES:
        raise InputError(f"samples is {samples!r}. Give a whole number of {_LEAST_SAMPLES} or more.")
    rng, draws = random_stream(seed), samples // per_draw
    batch = max(1, _VALUES_AT_ONCE // max(1, int(np.prod(problem.shape))))
    total, squares = np.zeros((2, *problem.shape))
    for first in range(0, draws, batch):
        values = estimate(rng.standard_normal((len(problem.random), min(batch, draws - first), *problem.shape)))
        total, squares = total + values.sum(axis=0), squares + (values**2).sum(axis=0)
    return total / draws, np.sqrt(np.maximum(squares - total**2 / draws, 0) / (draws * (draws - 1)))


def _checked(margins: Floats) -> Floats:
    if np.isnan(margins).any():
        raise CalculationError(
            "The limit state gave NaN for some samples. Make it defined wherever its variables reach."
        )
    return margins


def _result(
    mean: Floats, error: Floats, bound: Tensor, counts_survivals: np.ndarray, samples: int, seed: int
) -> SampledResult:
    """`mean` is the chance of the outcome counted; `bound` limits it where none was seen."""
    is_seen = mean > 0
    least, most = (
        np.maximum(mean - _ONE_SIDED_95 * error, 0),
        np.where(is_seen, np.minimum(mean + _ONE_SIDED_95 * error, 1), bound),
    )
    chances = np.array(
        [np.where(is_seen & (mean < 1), mean, np.nan), *np.where(counts_survivals, (most, least), (least, most))]
    )
    pf, pf_lower, pf_upper = np.where(counts_survivals, 1 - chances, chances)
    beta, beta_upper, beta_lower = np.where(counts_survivals, 1, -1) * special.ndtri(chances)
    figures = (beta, pf, np.where(is_seen, error, np.nan), pf_lower, pf_upper, beta_lower, beta_upper)
    return SampledResult(*map(plain, figures), samples=samples, seed=seed)  # type: ignore[misc]
