"""The least steel to renew at the dock so that β stays on target until a given age.

A plate or a whole stiffener is one unit. Units are ordered on the mean hull by what they add to β per tonne, and the
draws then say how many are needed. It is a search, so the result is light but not provably the lightest.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.progress import Progress
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.renewals import member_table
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.bands import headline_error

# The plan must still hold when it is assessed afresh, so it clears the target by this many of β's Monte Carlo errors.
_ERRORS_CLEARED, _LEAST_MARGIN, MOST_MARGIN = 3.0, 0.005, 0.1
_MOST_ORDERINGS = 40
_MOST_ZONES_COMBINED = 10
_MOST_TRIMS = 8


@dataclass(frozen=True, eq=False)
class Choice:
    """Any set of members is a mix of the hulls with none renewed and with all."""

    old: HullDraws
    new: HullDraws
    ages_years: Floats
    target_beta: float

    @classmethod
    def at_the_dock(cls, basis: PlanBasis, rng: np.random.Generator) -> "Choice":
        """β and the steel fall between repairs, so they are least just before one, or at the end."""
        steps = [one.age_years for one in basis.ship.repairs] + [one.age_years for one in basis.ship.inspections]
        steps = [age_years for age_years in steps if basis.dock_years < age_years <= basis.until_years]
        renewed = basis.hull_draws.renewed(basis.dock_years, np.arange(len(basis.ship.hull.members)), rng)
        return cls(basis.hull_draws, renewed, np.append(np.nextafter(steps, 0), basis.until_years), basis.target_beta)

    @cached_property
    def states(self) -> list[list[tuple[Floats, Floats | None]]]:
        return [[draws.steel_at(age_years) for draws in (self.old, self.new)] for age_years in self.ages_years]

    def _capacity_knm(self, chosen: np.ndarray, states: list[tuple[Floats, Any]]) -> dict[str, Floats]:
        (old_mm, old_cut_mm), (new_mm, new_cut_mm) = states
        cracks = self.old.cracks
        cut_mm = cracks and np.where(chosen[..., cracks.sites.members], new_cut_mm, old_cut_mm)
        return self.old.capacity_of_knm(np.where(chosen, new_mm, old_mm), cut_mm)

    def capacities_knm(self, chosen: np.ndarray) -> list[dict[str, Floats]]:
        """Of every draw, at each of `ages_years`."""
        return [self._capacity_knm(chosen, steel) for steel in self.states]

    def spare(self, chosen: np.ndarray) -> tuple[float, float]:
        """The least headline β, and how far it clears the target and its margin."""
        betas = min(map(self.old.states.beta, self.capacities_knm(chosen)), key=mean_pf_beta)
        beta = float(mean_pf_beta(betas))
        return beta, beta - self.target_beta - float(
            np.clip(_ERRORS_CLEARED * headline_error(betas), _LEAST_MARGIN, MOST_MARGIN)
        )

    def holds(self, chosen: np.ndarray) -> bool:
        return self.spare(chosen)[1] >= 0

    def rough_beta(self, chosen: np.ndarray) -> Any:
        """Of the mean hull, for each row of `chosen`.

        The sections' probabilities are summed, so that mending one of two that are equally weak counts for something.
        """
        return np.min(list(map(self.old.states.typical.summed_beta, self.rough_capacities_knm(chosen))), axis=0)

    def rough_capacities_knm(self, chosen: np.ndarray) -> list[dict[str, Floats]]:
        """Of the mean hull at each of `ages_years`."""
        return [self._capacity_knm(chosen, steel) for steel in self._mean_states]

    @cached_property
    def _mean_states(self) -> list[list[tuple[Floats, Any]]]:
        return [
            [(mm.mean(axis=0), None if cut is None else cut.mean(axis=0)) for mm, cut in steel] for steel in self.states
        ]


def least_steel(basis: PlanBasis, choice: Choice, progress: Progress) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The members, in the order of the hull, and a summary with the best choice of whole zones."""
    progress("Least steel", 0.0)
    hull = basis.ship.hull
    table, tonnes, member_zones = member_table(hull), basis.scantlings.tonnes, np.array(hull.member_zones, object)

    none, zones = np.zeros(len(table), dtype=bool), []
    beta_without = choice.spare(none)[0]
    is_needed = beta_without < basis.target_beta
    is_possible = not is_needed or choice.holds(~none)
    chosen = none
    if is_possible and is_needed:
        units = basis.scantlings.units
        order = _by_merit(choice, units, units @ tonnes)
        progress("Least steel", 0.4)
        count = bisect_left(
            range(len(order) + 1), True, key=lambda count: choice.holds(units[order[:count]].any(axis=0))
        )
        zones = _lightest_zones(choice, member_zones, tonnes)
        starts = (units[order[:count]].any(axis=0), np.isin(member_zones, zones))
        chosen = _trimmed(choice, min(starts, key=lambda renewed: renewed @ tonnes), units, units @ tonnes)
    progress("Least steel", 1.0)
    beta, spare = choice.spare(chosen if is_possible else ~none)
    summary = {
        "until_age_years": basis.until_years,
        "possible": bool(is_possible),
        "members": int(chosen.sum()) if is_possible else None,
        "tonnes": float(chosen @ tonnes) if is_possible else None,
        "beta": beta,
        "margin": round(beta - spare - basis.target_beta, 9),
        "beta_without": beta_without,
        "whole_zones": zones,
        "whole_zones_tonnes": float(np.isin(member_zones, zones) @ tonnes) if is_possible else None,
    }
    table = table.assign(thickness_mm=basis.hull_draws.new_thickness_mm(basis.dock_years), tonnes=tonnes)
    return table[chosen], summary


def _by_merit(choice: Choice, units: np.ndarray, tonnes: Floats) -> Indices:
    """Each batch is ranked anew, since renewing moves the neutral axis and may change the direction that governs."""
    order, left = np.zeros(0, dtype=int), np.arange(len(units))
    while len(left):
        done = units[order].any(axis=0)
        betas = choice.rough_beta(np.vstack([done, done | units[left]]))
        best = np.argsort(-(betas[1:] - betas[0]) / tonnes[left])[: -(-len(units) // _MOST_ORDERINGS)]
        order, left = np.append(order, left[best]), np.delete(left, best)
    return order


def _lightest_zones(choice: Choice, member_zones: np.ndarray, tonnes: Floats) -> list[str]:
    """Of very many zones, only runs from the most useful down are tried."""
    zones = list(dict.fromkeys(member_zones))
    if len(zones) > _MOST_ZONES_COMBINED:
        units = member_zones == np.array(zones)[:, None]
        ranked = [zones[index] for index in _by_merit(choice, units, units @ tonnes)]
        sets = [ranked[: count + 1] for count in range(len(zones))]
    else:
        sets = [list(combination) for count in range(len(zones)) for combination in combinations(zones, count + 1)]
    masks = np.array([np.isin(member_zones, zone_set) for zone_set in sets])
    rough, known_too_low = choice.rough_beta(masks), -np.inf
    for index in np.argsort(masks @ tonnes):
        # A set well under one that failed, on the mean hull, is not worth the draws.
        if rough[index] > known_too_low:
            if (spare := choice.spare(masks[index])[1]) >= 0:
                return sets[index]
            known_too_low = max(known_too_low, rough[index] - spare / 2 - 0.05)
    return zones


def _trimmed(choice: Choice, chosen: np.ndarray, units: np.ndarray, tonnes: Floats) -> np.ndarray:
    """Drop a unit, or swap one for a lighter, while that saves steel and the draws still clear the target."""
    spare = choice.spare(chosen)[1]
    for _ in range(_MOST_TRIMS):
        is_in = (units & chosen).any(axis=1)
        betas = choice.rough_beta(np.vstack([chosen, chosen ^ units]))
        change = betas[1:] - betas[0]
        inside = np.flatnonzero(is_in)
        outside = np.flatnonzero(~is_in)
        saved = tonnes[inside, None] - np.append(tonnes[outside], 0.0)
        saved *= change[inside, None] + np.append(change[outside], 0.0) > -0.9 * spare
        dropped, added = np.unravel_index(saved.argmax(), saved.shape)
        trial = (chosen ^ units[inside[dropped]]) | units[outside[added : added + 1]].any(axis=0)
        if saved.max() < 1e-9 or (spare := choice.spare(trial)[1]) < 0:
            break
        chosen = trial
    return chosen
