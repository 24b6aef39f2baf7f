"""What a renewal must achieve: class in enough of the draws, and β. Exactly, and in a linear form for the search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.assessment.class_survey.verdict import class_ratios
from bayeshull.hull_girder.class_rules import ClassRules, Criterion
from bayeshull.planning.class_steel.search import Search
from bayeshull.planning.least_steel import Choice

# The plan must still hold on fresh draws, so it clears the confidence by this many Monte Carlo errors.
_ERRORS_CLEARED = 2.0
_ROUNDING_TONNES = 1e-6

type Shortfall = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Demands:
    """A set of units is an array that is true for each unit renewed. A `confidence` of 0 asks nothing of class."""

    rules: ClassRules
    choice: Choice
    confidence: float
    needs_beta: bool = True

    @cached_property
    def tonnes(self) -> Floats:
        return self.rules.scantlings.by_unit(self.rules.scantlings.tonnes)

    @cached_property
    def draws_allowed_to_fail(self) -> int:
        count, risk = len(self.choice.old.corrosion), 1 - self.confidence
        return max(math.floor(count * risk - _ERRORS_CLEARED * math.sqrt(count * risk * (1 - risk))), 0)

    @cached_property
    def is_under(self) -> np.ndarray:
        """By (old or new steel, draw, unit): whether any of it falls under its renewal thickness."""
        limits = self.rules.scantlings
        thickness_mm = np.min([[mm for mm, _ in steel] for steel in self.choice.states], axis=0)
        return limits.by_unit(thickness_mm < limits.renewal_mm) > 0

    def members(self, units: np.ndarray) -> np.ndarray:
        return units[..., self.rules.scantlings.member_unit]

    def is_failed(self, units: np.ndarray) -> np.ndarray:
        """Return by (draw, criterion) whether it is failed at any section before the next survey."""
        by_age = [class_ratios(self.rules, mm, age_years) for age_years, mm in self._thicknesses_mm(units)]
        return (np.array(by_age) < 1).any(axis=(0, 3))

    def meets_class(self, units: np.ndarray) -> bool:
        return bool(self.is_failed(units).any(axis=1).sum() <= self.draws_allowed_to_fail)

    def holds(self, units: np.ndarray) -> bool:
        return self.meets_class(units) and (not self.needs_beta or self.choice.holds(self.members(units)))

    def search_about(self, anchor: np.ndarray, forced: np.ndarray) -> tuple[Search, np.ndarray]:
        """Return a search that is exact for the set `anchor`, and its units: those not `forced` that can help."""
        totals = _Totals(anchor)
        shortfalls = [self._class_shortfall(totals, forced)]
        if self.needs_beta and not self.choice.holds(self.members(forced)):
            shortfalls.append(self._beta_shortfall(totals))
        gains = np.hstack(totals.gains)
        free = np.flatnonzero(~forced & gains.any(axis=1))
        with_forced = np.concatenate(totals.at_anchor) + (forced.astype(float) - anchor) @ gains

        def shortfall(rows: Floats) -> Floats:
            return np.maximum(sum(one(rows) for one in shortfalls) - _ROUNDING_TONNES, 0.0)

        return Search(with_forced, gains[free], self.tonnes[free], shortfall), free

    def _thicknesses_mm(self, units: np.ndarray) -> list[tuple[float, Floats]]:
        ages_and_steel = zip(self.choice.ages_years.tolist(), self.choice.states, strict=True)
        return [(age, np.where(self.members(units), new[0], old[0])) for age, (old, new) in ages_and_steel]

    def _class_shortfall(self, totals: "_Totals", forced: np.ndarray) -> Shortfall:
        """Return the tonnes that would bring each failing draw to class, summed over all but the dearest allowed."""
        draws = np.flatnonzero((self.is_failed(forced) | self.is_failed(totals.anchor)).any(axis=1))
        old, new = self.is_under[:, draws] * self.tonnes
        due = totals.add(np.where(totals.anchor, new, old).sum(axis=1), (new - old).T)
        girder = self._girder_measures(totals, forced, draws)
        kept = max(len(draws) - self.draws_allowed_to_fail, 0)

        def shortfall(rows: Floats) -> Floats:
            tonnes = rows[:, due].copy()
            for criterion, columns, tonnes_per_ratio in girder:
                ratio = criterion.ratio({name: rows[:, at] for name, at in columns.items()})
                tonnes += np.maximum(1 - ratio, 0) * tonnes_per_ratio
            return np.partition(tonnes, kept - 1, axis=1)[:, :kept].sum(axis=1) / kept if kept else np.zeros(len(rows))

        return shortfall

    def _girder_measures(
        self, totals: "_Totals", forced: np.ndarray, draws: np.ndarray
    ) -> list[tuple[Criterion, dict[str, slice], float]]:
        """Return each criterion that some draw fails at a section and an age, with the columns of its measures."""
        found, limits = [], self.rules.scantlings
        ages = zip(self._thicknesses_mm(totals.anchor), self._thicknesses_mm(forced), self.choice.states, strict=True)
        for (age_years, anchor_mm), (_, forced_mm), ((old_mm, _), (new_mm, _)) in ages:
            is_at_risk = (self.rules.girder_ratios(np.vstack([anchor_mm, forced_mm]), age_years) < 1).any(axis=0)
            for number, at in np.argwhere(is_at_risk):
                criterion, section = self.rules.girder_criteria[number], self.rules.sections[at]
                values = section.measures(anchor_mm[draws, section.members])
                slopes = section.slopes_per_mm(anchor_mm[:, section.members].mean(axis=0))
                columns, best_gain = {}, 1e-12
                for name in dict.fromkeys(name for route in criterion.routes for name in route):
                    by_member = np.zeros((len(draws), anchor_mm.shape[1]))
                    by_member[:, section.members] = (new_mm - old_mm)[draws, section.members] * slopes[name]
                    gains = limits.by_unit(by_member)
                    columns[name] = totals.add(values[name], gains.T)
                    best_gain = max(best_gain, float((gains.mean(axis=0) / self.tonnes).max()))
                found.append((criterion, columns, 1 / best_gain))
        return found

    def _beta_shortfall(self, totals: "_Totals") -> Shortfall:
        """Return the tonnes that β lacks. It follows the mean hull's, whose moments are linear in the units here."""
        anchor, summed_beta = totals.anchor, self.choice.old.states.typical.summed_beta
        sets = np.vstack([anchor, anchor ^ np.eye(len(anchor), dtype=bool)])
        by_age_knm, sign = self.choice.rough_capacities_knm(self.members(sets)), np.where(anchor, -1, 1)
        columns = [
            {name: totals.add(knm[0], sign[:, None] * (knm[1:] - knm[0])) for name, knm in at_age.items()}
            for at_age in by_age_knm
        ]
        betas = np.min(list(map(summed_beta, by_age_knm)), axis=0)
        needed = betas[0] - self.choice.spare(self.members(anchor))[1]
        best_gain = max(float((sign * (betas[1:] - betas[0]) / self.tonnes).max()), 1e-12)

        def shortfall(rows: Floats) -> Floats:
            by_age = [summed_beta({name: rows[:, at] for name, at in at_age.items()}) for at_age in columns]
            return np.maximum(needed - np.min(by_age, axis=0), 0) / best_gain

        return lambda rows: shortfall(rows) if len(rows) else np.zeros(0)


class _Totals:
    """Gathers the search's totals: their values for the set `anchor`, and what each unit adds to them."""

    def __init__(self, anchor: np.ndarray) -> None:
        self.anchor = anchor
        self.at_anchor: list[Floats] = []
        self.gains: list[Floats] = []

    def add(self, at_anchor: Floats, gains: Floats) -> slice:
        start = sum(map(len, self.at_anchor))
        self.at_anchor.append(at_anchor)
        self.gains.append(gains)
        return slice(start, start + len(at_anchor))
