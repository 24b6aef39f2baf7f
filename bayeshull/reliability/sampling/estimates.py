"""What every sampler of a limit state shares: which outcome it counts, its result, and its warning."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import CalculationError, InputError
from bayeshull.reliability.problem import Problem, plain

LEAST_EFFECTIVE_SAMPLES = 40
ONE_SIDED_95 = 1.645
_PILOT_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class SampledResult:
    """Numbers for one problem, arrays for many. The bounds are each one-sided at 95%, and together 90%.

    If no failure was seen (or no survival), `pf`, `beta` and `standard_error` are NaN and only the bounds stand.
    `trusted` is false where a warning said that the bounds may miss. `effective_samples` is the number of equal weights
    that would be as good as those drawn. `pareto_k` is the shape of their tail, and NaN where no weight stands out.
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
    trusted: Tensor = True
    effective_samples: Tensor = np.nan
    pareto_k: Tensor = np.nan


@dataclass(frozen=True, eq=False)
class RareEvent:
    """The rarer of failure and survival, which is the one that a sampler counts."""

    problem: Problem
    is_survival: np.ndarray

    @classmethod
    def of(cls, problem: Problem, rng: np.random.Generator) -> "RareEvent":
        """By a few samples. With many variables, the point of medians can fail though nearly all samples survive."""
        margins = problem.margin(normal_scores(problem, _PILOT_SAMPLES, rng))
        return cls(problem, (margins < 0).mean(axis=0) > 0.5)

    def distance(self, points: Floats, may_be_undefined: bool = False) -> Floats:
        """Return the margin, turned so that it is negative in the event. Where it may be undefined, NaN is far off."""
        margins = self.problem.margin(points)
        if not may_be_undefined and np.isnan(margins).any():
            raise CalculationError(
                "The limit state gave NaN for some samples. Make it defined wherever its variables reach."
            )
        turned = np.where(self.is_survival, -np.nextafter(margins, np.inf), margins)
        return np.where(np.isnan(turned), np.inf, turned)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The chance of the rare event, which is 0 if it was never seen, with its standard error and 90% bounds."""

    chance: Floats
    error: Floats
    least: Floats
    most: Floats
    effective_samples: Floats
    pareto_k: Tensor = np.nan


def normal_scores(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((len(problem.random), count, *problem.shape))


def check_samples(samples: int, least: int) -> None:
    if not isinstance(samples, int | np.integer) or samples < least:
        raise InputError(f"samples is {samples!r}. Give a whole number of {least} or more.")


def lognormal_bounds(chance: Floats, error: Floats, quantile: Tensor = ONE_SIDED_95) -> tuple[Floats, Floats]:
    """A mean of skewed weights is more often too low than too high, and these bounds lean the same way."""
    factor = np.exp(quantile * error / np.where(chance > 0, chance, 1.0))
    return chance / factor, np.minimum(chance * factor, 1.0)


def sampled_result(
    event: RareEvent, found: Estimate, doubts: Mapping[str, Tensor], samples: int, seed: int
) -> SampledResult:
    """Return the result, and warn of any of `doubts`: each a reason and its cure, with where it holds."""
    is_doubted = np.zeros(event.problem.shape, dtype=bool)
    for where in doubts.values():
        is_doubted = is_doubted | where
    if is_doubted.any():
        among = f" in {is_doubted.sum()} of {is_doubted.size} problems (see `trusted`)" if is_doubted.ndim else ""
        reasons = " ".join(reason for reason, where in doubts.items() if np.any(where))
        warnings.warn(f"The bounds on Pf and β cannot be trusted{among}. {reasons}", RuntimeWarning, stacklevel=3)
    is_seen, bounds = found.chance > 0, (found.least, found.most)
    chances = np.array(
        [
            np.where(is_seen & (found.chance < 1), found.chance, np.nan),
            *np.where(event.is_survival, bounds[::-1], bounds),
        ]
    )
    pf, pf_lower, pf_upper = np.where(event.is_survival, 1 - chances, chances)
    beta, beta_upper, beta_lower = np.where(event.is_survival, 1, -1) * special.ndtri(chances)
    return SampledResult(
        beta=plain(beta),
        pf=plain(pf),
        standard_error=plain(np.where(is_seen, found.error, np.nan)),
        pf_lower=plain(pf_lower),
        pf_upper=plain(pf_upper),
        beta_lower=plain(beta_lower),
        beta_upper=plain(beta_upper),
        samples=samples,
        seed=seed,
        trusted=plain(~is_doubted),
        effective_samples=plain(found.effective_samples),
        pareto_k=plain(np.broadcast_to(found.pareto_k, is_doubted.shape)),
    )
