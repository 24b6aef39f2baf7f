"""The second-order reliability method."""

import warnings
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError, suggest
from bayeshull.reliability.first_order import FormResult, Search, form_result, search
from bayeshull.reliability.problem import Correlation, LimitStateFunction, Problem, plain

FORMULAS = ("breitung", "hohenbichler", "tvedt")
_SCORE_STEP = 2e-3
# The formulas blow up as 1 + βκ nears 0, where the surface follows the sphere about the origin.
_LEAST_FLATNESS = 0.1


@dataclass(frozen=True, eq=False)
class SormResult:
    """Where `converged` is false, β and Pf are NaN: the search failed, or the surface curves too much for the formula.

    `curvatures` are on the last axis, and positive where the surface bends towards failure.
    """

    beta: Tensor
    pf: Tensor
    converged: Tensor
    formula: str
    curvatures: Floats
    form: FormResult


def sorm(
    limit_state: LimitStateFunction,
    /,
    *,
    formula: str = "breitung",
    correlation: Correlation | None = None,
    max_iterations: int = 200,
    **variables: Tensor,
) -> SormResult:
    """Find the reliability index by the second-order reliability method: `form`, corrected for the surface's curvature.

    Parameters
    ----------
    limit_state
        A function of the variables, by name, that is negative at failure. It may work on arrays.
    formula
        "breitung", "hohenbichler" or "tvedt".
    correlation
        The variables' own correlations by pair, such as `{("r", "s"): 0.3}`.
    max_iterations
        The most steps that the search for the design point may take.
    **variables
        Each a `Variable`, or a fixed number. Arrays among them give one problem for each element.

    Returns
    -------
    SormResult
        β, Pf and the curvatures. They are NaN where the surface curves too much for the formula.

    Notes
    -----
    **Valid for** a smooth limit state with one design point, and best at a large β.

    **Source:** Breitung (1984), Hohenbichler and Rackwitz (1988), and Tvedt (1983).
    """
    if formula not in FORMULAS:
        raise InputError(f"unknown formula '{formula}'. {suggest(formula, FORMULAS)}")
    problem = Problem(limit_state, variables, correlation)
    found = search(problem, max_iterations)
    first_order = form_result(problem, found)
    with np.errstate(all="ignore"):
        curvatures = _curvatures(problem, found)
        # The formulas hold for the side away from the origin, which is the safe side when β is negative.
        side, distance = np.where(found.beta < 0, -1.0, 1.0), np.abs(found.beta)
        log_beyond = special.log_ndtr(-distance) + np.log(_correction(formula, distance, side[..., None] * curvatures))
        is_gentle = np.all(1 + (side * distance)[..., None] * curvatures > _LEAST_FLATNESS, axis=-1)
        beta = np.where((log_beyond < 0) & is_gentle, -side * special.ndtri_exp(log_beyond), np.nan)
    beta = np.where(np.isfinite(beta), beta, np.nan)
    if (np.isnan(beta) & found.converged).any():
        warnings.warn(
            f"The surface curves too much for {formula}'s formula: β is NaN there. Sample instead.", RuntimeWarning, 2
        )
    return SormResult(plain(beta), plain(special.ndtr(-beta)), plain(~np.isnan(beta)), formula, curvatures, first_order)


def _curvatures(problem: Problem, found: Search) -> Floats:
    count, steepness = len(found.point), np.sqrt((found.gradient**2).sum(axis=0))
    nudges = _SCORE_STEP * np.eye(count).reshape(count, count, *[1] * len(problem.shape))
    hessian = np.empty((*problem.shape, count, count))
    for row, column in combinations_with_replacement(range(count), 2):
        corners = (
            one * other * problem.margin(found.point + one * nudges[row] + other * nudges[column])
            for one in (1, -1)
            for other in (1, -1)
        )
        hessian[..., row, column] = hessian[..., column, row] = sum(corners) / (4 * _SCORE_STEP**2 * steepness)

    usable = found.converged & np.isfinite(hessian).all(axis=(-1, -2))
    normal = np.where(usable[..., None], np.moveaxis(found.gradient / steepness, 0, -1), 1.0)
    tangents = np.linalg.svd(normal[..., None, :]).Vh[..., 1:, :]
    curvatures = np.linalg.eigvalsh(tangents @ np.where(usable[..., None, None], hessian, 0.0) @ tangents.mT)
    return np.where(usable[..., None], curvatures, np.nan)


def _correction(formula: str, distance: Floats, curvatures: Floats) -> Floats:
    """The second-order probability over the first-order one."""

    def shrinkage(reach: Tensor) -> Tensor:
        return np.prod((1 + reach[..., None] * curvatures) ** -0.5, axis=-1)

    distance = np.asarray(distance)
    hazard = np.asarray(np.exp(-np.square(distance) / 2 - special.log_ndtr(-distance)) / np.sqrt(2 * np.pi))
    if formula == "hohenbichler":
        return shrinkage(hazard)
    breitung = shrinkage(distance)
    if formula == "breitung":
        return breitung
    second = breitung - shrinkage(np.asarray(distance + 1))
    third = breitung - shrinkage(np.asarray(distance + 1j)).real
    return breitung + (distance - hazard) * (second + (distance + 1) * third)
