"""Limit states whose probability of failure is known, by a closed form or a one-dimensional integral."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

from bayeshull.reliability import Variable


@dataclass(frozen=True)
class KnownProblem:
    """`margin` takes a list of the variables, which are standard normal unless `variable` says otherwise."""

    count: int
    margin: Callable
    pf: float
    design_points: str = "1"
    variable: tuple = ("normal", 0.0, 1.0)

    def solved(self, sampler, runs=(), **terms):
        """With `runs`, so many independent runs at once."""
        dist, mean, sd = self.variable
        variables = {f"x{number}": Variable(dist, mean=np.full(runs, mean), sd=sd) for number in range(self.count)}
        return sampler(lambda **values: self.margin([values[name] for name in variables]), **variables, **terms)


def _over(distribution, chance_given):
    return integrate.quad(lambda x: distribution.pdf(x) * chance_given(x), *distribution.ppf([1e-14, 1 - 1e-14]))[0]


def _squares(values):
    return sum(value**2 for value in values)


def _any_of(*chances):
    return 1 - np.prod(1 - np.array(chances))


def _linear(count, beta):
    return KnownProblem(count, lambda x: beta * np.sqrt(count) - sum(x), ndtr(-beta))


def _paraboloid(count, offset, curvature, design_points="1"):
    pf = _over(stats.chi2(count - 1), lambda squares: ndtr(-offset - curvature * squares))
    return KnownProblem(count, lambda x: offset + curvature * _squares(x[1:]) - x[0], pf, design_points)


def _four_branches(x):
    across, along = (x[0] - x[1]) / np.sqrt(2), (x[0] + x[1]) / np.sqrt(2)
    return np.minimum(3 + 0.2 * across**2 - abs(along), np.sqrt(2) * (3.5 - abs(across)))


_FOUR_BRANCHES_PF = (
    2 * ndtr(-3.5) + integrate.quad(lambda v: stats.norm.pdf(v) * 2 * ndtr(-3 - 0.2 * v**2), -3.5, 3.5)[0]
)
_PRODUCT_PF = 2 * integrate.quad(lambda x: stats.norm.pdf(x) * ndtr(-7 / x), 0, 12)[0]

PROBLEMS = {
    "plane, 2 variables": _linear(2, 3),
    "plane, 10 variables, β 5": _linear(10, 5),
    "plane, 100 variables": _linear(100, 3.5),
    "plane, β 8": _linear(4, 8),
    "plane that nearly always fails": _linear(5, -3),
    "convex, 2 variables": _paraboloid(2, 2.5, 0.3),
    "concave, 10 variables": _paraboloid(10, 4, -0.08),
    "concave, 50 variables": _paraboloid(50, 5, -0.03),
    "convex, 100 variables": _paraboloid(100, 2, 0.02),
    "failing mean point, 100 variables": _paraboloid(100, -4.5, 0.1, "none"),
    "parabola with two nearest points": _paraboloid(2, 5, -0.5, "2"),
    "both tails": KnownProblem(3, lambda x: 3.5 - abs(sum(x)) / np.sqrt(3), 2 * ndtr(-3.5), "2"),
    "product": KnownProblem(2, lambda x: 7 - x[0] * x[1], _PRODUCT_PF, "2"),
    "two modes in series": KnownProblem(
        2, lambda x: np.minimum(3 - x[0], 3.5 - x[1]), _any_of(ndtr(-3), ndtr(-3.5)), "2"
    ),
    "two modes on different scales": KnownProblem(
        2, lambda x: np.minimum(4.5 - x[0], 30 * (4 - x[1])), _any_of(ndtr(-4.5), ndtr(-4)), "2"
    ),
    "two modes, 40 variables": KnownProblem(
        40,
        lambda x: np.minimum(4 - sum(x[:20]) / np.sqrt(20), 4.2 + sum(x[20:]) / np.sqrt(20)),
        _any_of(ndtr(-4), ndtr(-4.2)),
        "2",
    ),
    "four branches": KnownProblem(2, _four_branches, _FOUR_BRANCHES_PF, "4"),
    "largest of 10": KnownProblem(10, lambda x: 4 - np.max(x, axis=0), 1 - ndtr(4) ** 10, "10"),
    "largest of 60": KnownProblem(60, lambda x: 4.2 - np.max(x, axis=0), 1 - ndtr(4.2) ** 60, "60"),
    "outside a sphere": KnownProblem(10, lambda x: 36 - _squares(x), stats.chi2(10).sf(36), "a continuum"),
    "three in parallel": KnownProblem(3, lambda x: 1.8 - np.min(x, axis=0), ndtr(-1.8) ** 3, "a corner"),
    "a corner and a plane": KnownProblem(
        3,
        lambda x: np.minimum(3.8 - x[0], 2.3 - np.minimum(x[1], x[2])),
        _any_of(ndtr(-3.8), ndtr(-2.3) ** 2),
        "2",
    ),
    "a band": KnownProblem(2, lambda x: abs((x[0] + 0.3 * x[1]) / np.hypot(1, 0.3) - 3.4) - 0.4, ndtr(-3) - ndtr(-3.8)),
    "sum of 20 exponentials": KnownProblem(20, lambda x: 40 - sum(x), stats.gamma(20).sf(40), "1", ("weibull", 1, 1)),
    "product of 30 lognormals": KnownProblem(
        30,
        lambda x: 8 - np.prod(x, axis=0),
        stats.norm.sf(np.log(8), -15 * np.log(1.01), np.sqrt(30 * np.log(1.01))),
        "1",
        ("lognormal", 1, 0.1),
    ),
}
