"""The first-order reliability method, on many problems at once."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.reliability.problem import Correlation, LimitStateFunction, Problem, plain

_TOLERANCE = 1e-5
_MOST_HALVINGS = 25
_LONGEST_STEP = 8.0


@dataclass(frozen=True, eq=False)
class FormResult:
    """Numbers for one problem, arrays for many. Where `converged` is false, every figure is NaN.

    A sensitivity factor is positive for a load and negative for a resistance, and their squares add up to 1.
    A partial safety factor is the design value over the mean for a load, and the mean over it for a resistance.
    """

    beta: Tensor
    pf: Tensor
    converged: Tensor
    iterations: Tensor
    design_point: dict[str, Tensor]
    sensitivity_factors: dict[str, Tensor]
    partial_safety_factors: dict[str, Tensor]


@dataclass(frozen=True, eq=False)
class Search:
    """Where the search ended: the scores, and the limit state's gradient and own slopes there."""

    point: Floats
    gradient: Floats
    slopes: Floats
    beta: Floats
    converged: np.ndarray
    iterations: np.ndarray


def form(
    limit_state: LimitStateFunction,
    /,
    *,
    correlation: Correlation | None = None,
    max_iterations: int = 200,
    **variables: Tensor,
) -> FormResult:
    """Find the reliability index by the first-order reliability method.

    Parameters
    ----------
    limit_state
        A function of the variables, by name, that is negative at failure. It may work on arrays.
    correlation
        The variables' own correlations by pair, such as `{("r", "s"): 0.3}`.
    max_iterations
        The most steps that the search for the design point may take.
    **variables
        Each a `Variable`, or a fixed number. Arrays among them give one problem for each element.

    Returns
    -------
    FormResult
        β, Pf, the design point and the factors. β is negative when the point of medians fails.

    Notes
    -----
    **Valid for** a smooth limit state with one design point. The search is local: solve each failure mode on its own.

    **Source:** Hasofer and Lind (1974), with Nataf's model of correlation.
    """
    problem = Problem(limit_state, variables, correlation)
    return form_result(problem, search(problem, max_iterations))


def form_result(problem: Problem, found: Search) -> FormResult:
    if not found.converged.all():
        failed = f"{np.size(found.converged) - np.count_nonzero(found.converged)} of {np.size(found.converged)}"
        warnings.warn(
            f"The search for the design point did not converge in {failed} problems: β is NaN there.", RuntimeWarning, 3
        )
    known = np.where(found.converged, 1.0, np.nan)
    with np.errstate(all="ignore"):
        design = {name: value * known for name, value in problem.values(found.point).items()}
        sensitivity = dict(zip(design, -found.slopes / _norm(found.slopes) * known, strict=True))
        partial = {
            name: (design[name] / problem.random[name].mean) ** np.where(sensitivity[name] < 0, -1, 1)
            for name in design
        }
    by_name = ({name: plain(value) for name, value in values.items()} for values in (design, sensitivity, partial))
    return FormResult(
        plain(found.beta), plain(special.ndtr(-found.beta)), plain(found.converged), plain(found.iterations), *by_name
    )


def search(problem: Problem, max_iterations: int = 200, starts: Floats | None = None) -> Search:
    """Hasofer, Lind, Rackwitz and Fiessler's iteration, with the step halved until a merit function falls.

    It begins at the origin, or at each of `starts`, which has scores by (variable, start, *shape).
    """
    point = problem.origin() if starts is None else starts
    converged, failed = np.zeros((2, *point.shape[1:]), dtype=bool)
    iterations = np.zeros(point.shape[1:], dtype=int)
    with np.errstate(all="ignore"):
        margin, gradient, slopes = problem.margin_and_slopes(point)
        if starts is None and (level := gradient == 0).any():
            # A variable that enters symmetrically is level at its median, and left there would end on a saddle.
            point = (point.T + np.linspace(0.2, 0.4, len(point))).T * level
            margin, gradient, slopes = problem.margin_and_slopes(point)
        while True:
            steepness = _norm(gradient)
            direction = -gradient / steepness
            beta = (direction * point).sum(axis=0) + margin / steepness
            step = beta * direction - point
            is_on_surface = np.abs(margin / steepness) < _TOLERANCE
            converged = converged | (is_on_surface & (_norm(step) < np.sqrt(_TOLERANCE) / 10) & ~failed)
            failed = failed | (~np.isfinite(beta) & ~converged)
            active = ~converged & ~failed
            if not active.any() or iterations.max() >= max_iterations:
                return Search(
                    point,
                    gradient,
                    slopes,
                    np.where(converged, beta, np.nan),
                    np.asarray(converged),
                    np.asarray(iterations),
                )
            step = np.where(active, step * np.minimum(1.0, _LONGEST_STEP / _norm(step)), 0.0)
            weight = 2 * np.maximum(_norm(point), np.abs(beta)) / steepness
            share, stuck = _shorten(problem, point, step, margin, weight, active)
            point, failed, iterations = point + share * step, failed | stuck, iterations + active
            margin, gradient, slopes = problem.margin_and_slopes(point)


def _shorten(
    problem: Problem, point: Floats, step: Floats, margin: Floats, weight: Floats, active: np.ndarray
) -> tuple[Floats, np.ndarray]:
    """The share of each step that lowers ½|u|² + weight · |g|, and where none does."""
    merit = _norm(point) ** 2 / 2 + weight * np.abs(margin)
    share = np.ones(active.shape)
    searching = active
    for _ in range(_MOST_HALVINGS):
        trial = point + share * step
        enough = merit - 0.1 * share * _norm(step) ** 2
        searching = searching & ~(_norm(trial) ** 2 / 2 + weight * np.abs(problem.margin(trial)) <= enough)
        if not searching.any():
            break
        share = np.where(searching, share / 2, share)
    return share, searching


def _norm(vectors: Floats) -> Floats:
    return np.sqrt((vectors**2).sum(axis=0))
