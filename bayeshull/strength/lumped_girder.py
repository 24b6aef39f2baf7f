"""Paik and Mansour's (1995) ultimate moment, as in section 5 of Hu et al. (2004)."""

from dataclasses import dataclass

import numpy as np

from bayeshull._utils.arguments import FINITE, POSITIVE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.ship.loading import is_sagging
from bayeshull.strength.element_states import ElementStates
from bayeshull.strength.elements import CORNER, TRANSVERSE, Elements
from bayeshull.strength.panels import paik_thayamballi

_BISECTIONS = 48
# Plating counts as level up to 30°, and as a flange within these shares of the depth.
_LEVEL_RISE = 0.5
_BOTTOM_SHARE, _INNER_BOTTOM_SHARE, _DECK_SHARE = 0.04, 0.3, 0.85


@dataclass(frozen=True, eq=False)
class Part:
    """A deck, a bottom or the sides: its area, its yield stress and its ultimate stress in compression."""

    area_m2: Tensor
    yield_mpa: Tensor
    ultimate_mpa: Tensor

    def __post_init__(self) -> None:
        if not all(np.all(np.asarray(value) >= 0) and np.isfinite(value).all() for value in vars(self).values()):
            raise InputError("a part's area and stresses are finite magnitudes. Give 0 or more for each.")


@dataclass(frozen=True, eq=False)
class PaikMansourResult:
    """The sides yield up to `yielded_m` from the tension flange, and have collapsed beyond `collapsed_m` (H).

    Where `balanced` is false, one flange is stronger than all the rest together and cannot reach its limit. The
    method does not cover that; the moment is then that of the rest at their limits about that flange.
    """

    moment_knm: Floats
    yielded_m: Floats
    collapsed_m: Floats
    balanced: np.ndarray


@takes(depth_m=POSITIVE, double_bottom_m=FINITE)
def paik_mansour(
    direction: str,
    *,
    depth_m: Tensor,
    deck: Part,
    bottom: Part,
    sides: Part,
    inner_bottom: Part | None = None,
    double_bottom_m: Tensor = 0.0,
) -> PaikMansourResult:
    """Return the ultimate moment by Paik and Mansour's presumed distribution of stress.

    The compression flange is at its ultimate stress, the tension flange at yield, and the sides in balance. A double
    bottom in hogging often breaks the paper's unstated limit H ≤ D − D_B, and then the sides yield near the deck as
    well. An inner bottom that is weaker than the sides can give two balances, of which this finds one.

    Parameters
    ----------
    direction
        "sagging" or "hogging".
    depth_m
        The depth from the bottom to the deck, in m.
    deck
        The deck.
    bottom
        The outer bottom.
    sides
        All the sides and longitudinal bulkheads: twice the paper's A_S.
    inner_bottom
        The inner bottom, if there is one.
    double_bottom_m
        Its height above the bottom, in m.

    Returns
    -------
    PaikMansourResult
        It has `moment_knm`, `yielded_m`, `collapsed_m` and `balanced`.

    Notes
    -----
    **Valid for** a box-like section. `balanced` is false where one flange is too strong for the rest.

    **Source:** Eqs. 25-29 of Hu et al. (2004). Eq. 28 as printed has its braces misplaced.
    """
    inner = inner_bottom or Part(0.0, 0.0, 0.0)
    if not np.all((np.asarray(double_bottom_m) >= 0) & (np.asarray(double_bottom_m) < depth_m)):
        raise InputError("the double bottom's height must lie from 0 to below depth_m.")
    pulled, pushed, inner_m = (
        (bottom, deck, double_bottom_m) if is_sagging(direction) else (deck, bottom, depth_m - double_bottom_m)
    )
    stress_range_mpa = sides.yield_mpa + sides.ultimate_mpa

    def resultants(progress_m: Tensor) -> tuple[Floats, Floats]:
        """Net tension in MN, and the moment in MNm about the tension flange."""
        first_m = np.maximum(progress_m - depth_m, 0)
        last_m = np.minimum(progress_m, depth_m)
        along = (inner_m - first_m) / np.maximum(last_m - first_m, 1e-12)
        inner_mpa = np.select(
            [along >= 1, along < 0], [-inner.ultimate_mpa, inner.yield_mpa], sides.yield_mpa - stress_range_mpa * along
        )
        # The sides are all at −ultimate, plus a trapezium of height yield + ultimate.
        per_m = sides.area_m2 / depth_m
        sides_mn = per_m * (stress_range_mpa * (first_m + last_m) / 2 - sides.ultimate_mpa * depth_m)
        sides_mnm = per_m * (
            stress_range_mpa * (first_m**2 + first_m * last_m + last_m**2) / 6 - sides.ultimate_mpa * depth_m**2 / 2
        )
        pushed_mn, inner_mn = pushed.area_m2 * pushed.ultimate_mpa, inner.area_m2 * inner_mpa
        return (
            pulled.area_m2 * pulled.yield_mpa + sides_mn + inner_mn - pushed_mn,
            pushed_mn * depth_m - sides_mnm - inner_mn * inner_m,
        )

    low_m = np.zeros_like(resultants(depth_m)[0])
    high_m = low_m + 2 * depth_m
    least_mn, most_mn = resultants(low_m)[0], resultants(high_m)[0]
    for _ in range(_BISECTIONS):
        middle_m = (low_m + high_m) / 2
        pulls = resultants(middle_m)[0] > 0
        low_m, high_m = np.where(pulls, low_m, middle_m), np.where(pulls, middle_m, high_m)
    net_mn, moment_mnm = resultants(low_m)
    # What is out of balance belongs to the flange that is too strong, or to the inner bottom where its stress jumps.
    lever_m = np.select([least_mn > 0, most_mn < 0], [0.0, depth_m], inner_m)
    return PaikMansourResult(
        (moment_mnm + net_mn * lever_m) * 1e3,
        np.maximum(low_m - depth_m, 0),
        np.minimum(low_m, depth_m),
        (least_mn <= 0) & (most_mn >= 0),
    )


def paik_mansour_of_section(
    direction: str, elements: Elements, states: ElementStates, height_range_m: tuple[float, float]
) -> PaikMansourResult:
    """Sort the elements into the method's four parts by their height and slope. What is left counts as sides."""
    lowest_m, highest_m = height_range_m
    share = (elements["height_mm"] / 1e3 - lowest_m) / (highest_m - lowest_m)
    is_level = np.abs(elements["plate_rise"]) <= _LEVEL_RISE
    deck, bottom = is_level & (share >= _DECK_SHARE), is_level & (share <= _BOTTOM_SHARE)
    inner = is_level & ~bottom & (share <= _INNER_BOTTOM_SHARE)
    by_formula_mpa = states.yield_mpa * paik_thayamballi(states.column_slenderness, states.plate_slenderness)
    ultimate_mpa = np.where(np.isin(elements["kind"], (CORNER, TRANSVERSE)), states.web_mpa, by_formula_mpa)

    def part(chosen: np.ndarray) -> Part:
        areas_mm2 = states.area_mm2[..., chosen] * elements["effective_share"][chosen]
        total_mm2 = areas_mm2.sum(axis=-1)
        stresses = (
            (areas_mm2 * mpa[..., chosen]).sum(axis=-1) / np.maximum(total_mm2, 1e-12)
            for mpa in (states.yield_mpa, ultimate_mpa)
        )
        return Part(total_mm2 / 1e6, *stresses)

    def height_m(chosen: np.ndarray, otherwise_m: float) -> float:
        return (
            np.average(elements["height_mm"][chosen], weights=elements["width_mm"][chosen]) / 1e3
            if chosen.any()
            else otherwise_m
        )

    base_m = height_m(bottom, lowest_m)
    return paik_mansour(
        direction,
        depth_m=height_m(deck, highest_m) - base_m,
        deck=part(deck),
        bottom=part(bottom),
        sides=part(~(deck | bottom | inner)),
        inner_bottom=part(inner),
        double_bottom_m=height_m(inner, base_m) - base_m,
    )
