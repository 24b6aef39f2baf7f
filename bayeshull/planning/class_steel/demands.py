"""What a renewal must achieve: class in enough of the draws, and β. Exactly, and in a linear form for the search.

The confidence is asked of each space's steel, all of it together, and of each criterion of each section's girder. The
whole ship need only be likely to pass: to ask more of her would renew sound tanks, each for a chance of a few per cent
that its coat fails, which the survey at the dock will show.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.hull_girder.class_rules import ClassRules, Criterion
from bayeshull.planning.class_steel.search import Search
from bayeshull.planning.least_steel import Choice
from bayeshull.reliability.chances import LIKELY

# The plan must still hold on fresh draws, so it clears the confidence by this many Monte Carlo errors.
_ERRORS_CLEARED = 2.0
_ROUNDING_TONNES = 1e-6
_TELLING_DRAWS = 24
# So that a unit that restores no steel, but is rid of a crack, gains alike in every draw.
_LEAST_RESTORED_MM = 0.1

type Shortfall = Callable[[Floats], Floats]


class Check(NamedTuple):
    """Steel that must pass together: some `units`, and some pairs of (girder criterion, section)."""

    units: np.ndarray
    girder: tuple[tuple[int, int], ...]
    draws_allowed_to_fail: int


@dataclass(frozen=True, eq=False)
class Demands:
    """A set of units is an array that is true for each unit renewed."""

    rules: ClassRules
    choice: Choice
    confidence: float
    needs_class: bool = True
    needs_beta: bool = True
    _spares: dict[bytes, tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def tonnes(self) -> Floats:
        return self.rules.scantlings.by_unit(self.rules.scantlings.tonnes)

    def draws_allowed_to_fail(self, confidence: float) -> int:
        count, risk = len(self.choice.old.corrosion), 1 - confidence
        return max(math.floor(count * risk - _ERRORS_CLEARED * math.sqrt(count * risk * (1 - risk))), 0)

    @cached_property
    def checks(self) -> list[Check]:
        """The whole ship's is the last."""
        allowed, everything = self.draws_allowed_to_fail(self.confidence), np.ones(len(self.tonnes), dtype=bool)
        pairs = tuple(product(range(len(self.rules.girder_criteria)), range(len(self.rules.sections))))
        spaces = self.rules.scantlings.by_unit(self.rules.ship.division.is_facing) > 0
        return [
            *(Check(units, (), allowed) for units in spaces),
            *(Check(~everything, (pair,), allowed) for pair in pairs),
            Check(everything, pairs, self.draws_allowed_to_fail(LIKELY)),
        ]

    @cached_property
    def is_under(self) -> np.ndarray:
        """By (old or new steel, draw, unit): whether any of it falls under its renewal thickness."""
        limits = self.rules.scantlings
        thickness_mm = np.min([[mm for mm, _ in steel] for steel in self.choice.states], axis=0)
        return limits.by_unit(thickness_mm < limits.renewal_mm) > 0

    def members(self, units: np.ndarray) -> np.ndarray:
        return units[..., self.rules.scantlings.member_unit]

    def failures(self, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what fails before the next survey: by (draw, unit), and by (draw, girder criterion, section)."""
        ratios = [self.rules.girder_ratios(mm, age_years) for age_years, mm in self._thicknesses_mm(units)]
        return np.where(units, *self.is_under[::-1]), np.min(ratios, axis=0) < 1

    def is_failed(self, units: np.ndarray) -> np.ndarray:
        """Return by (check, draw) whether it is failed."""
        is_under, in_girder = self.failures(units)
        return np.array(
            [
                np.any([is_under[:, check.units].any(axis=1), *(in_girder[:, *at] for at in check.girder)], axis=0)
                for check in self.checks
            ]
        )

    def meets_class(self, units: np.ndarray) -> bool:
        return bool((self.is_failed(units).sum(axis=1) <= [one.draws_allowed_to_fail for one in self.checks]).all())

    def beta_and_spare(self, units: np.ndarray) -> tuple[float, float]:
        """Return the least β, and how far it clears the target and its margin."""
        if (key := units.tobytes()) not in self._spares:
            self._spares[key] = self.choice.spare(self.members(units))
        return self._spares[key]

    def meets_beta(self, units: np.ndarray) -> bool:
        return self.beta_and_spare(units)[1] >= 0

    def holds(self, units: np.ndarray) -> bool:
        return (not self.needs_class or self.meets_class(units)) and (not self.needs_beta or self.meets_beta(units))

    def search_about(self, anchor: np.ndarray, forced: np.ndarray) -> tuple[Search, np.ndarray]:
        """Return a search that is exact for the set `anchor`, and its units: those not `forced` that can help."""
        totals = _Totals(anchor)
        shortfalls = [
            self._class_shortfall(totals, check, np.flatnonzero(is_failed))
            for check, is_failed in zip(self.checks, self.is_failed(forced) | self.is_failed(anchor), strict=True)
            if self.needs_class and is_failed.sum() > check.draws_allowed_to_fail
        ]
        if self.needs_beta and not (self.meets_beta(forced) and self.meets_beta(anchor)):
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

    def _class_shortfall(self, totals: "_Totals", check: Check, draws: Indices) -> Shortfall:
        """Return the tonnes that would bring a failing draw to class: the mean over all but the dearest allowed."""
        old, new = self.is_under[:, draws] * (self.tonnes * check.units)
        due = totals.add(np.where(totals.anchor, new, old).sum(axis=1), (new - old).T)
        girder = [measures for pair in check.girder for measures in self._girder_measures(totals, *pair, draws)]
        kept = len(draws) - check.draws_allowed_to_fail

        def shortfall(rows: Floats) -> Floats:
            tonnes = rows[:, due].copy()
            for criterion, columns, tonnes_per_ratio in girder:
                ratio = criterion.ratio({name: rows[:, at] for name, at in columns.items()})
                tonnes += np.maximum(1 - ratio, 0) * tonnes_per_ratio
            # Among so many ties, np.partition takes three times as long.
            return np.sort(tonnes, axis=1)[:, :kept].mean(axis=1)

        return shortfall

    def _girder_measures(
        self, totals: "_Totals", number: int, at: int, draws: Indices
    ) -> Iterator[tuple[Criterion, dict[str, slice], float]]:
        """Yield for each age a section's criterion, the columns of its measures, and the tonnes that add 1 to one."""
        criterion, section = self.rules.girder_criteria[number], self.rules.sections[at]
        for (age_years, anchor_mm), (old, new) in zip(
            self._thicknesses_mm(totals.anchor), self.choice.states, strict=True
        ):
            if age_years < criterion.from_years:
                continue
            values = section.measures(anchor_mm[draws, section.members])
            slopes = section.slopes_per_mm(anchor_mm[:, section.members].mean(axis=0))
            columns, best_gain = {}, 1e-12
            for name in dict.fromkeys(name for route in criterion.routes for name in route):
                by_member = np.zeros((len(draws), anchor_mm.shape[1]))
                by_member[:, section.members] = (new[0] - old[0])[draws, section.members] * slopes[name]
                gains = self.rules.scantlings.by_unit(by_member)
                columns[name] = totals.add(values[name], gains.T)
                best_gain = max(best_gain, float((gains.mean(axis=0) / self.tonnes).max()))
            yield criterion, columns, 1 / best_gain

    def _beta_shortfall(self, totals: "_Totals") -> Shortfall:
        """Return the tonnes that β lacks. Its totals are the β of each limit state in a few draws that stand for all.

        A unit adds to a draw's moments what it adds to the mean hull's, in proportion to the steel that it restores.
        """
        anchor, choice, limits = totals.anchor, self.choice, self.rules.scantlings
        by_draw_knm, sign = choice.capacities_knm(self.members(anchor)), np.where(anchor, -1, 1)[:, None]
        draws, weights = _telling_draws(np.array(list(map(choice.old.states.beta, by_draw_knm))).min(axis=0))
        flipped = self.members(np.vstack([anchor, anchor ^ np.eye(len(anchor), dtype=bool)]))
        by_age = zip(choice.states, by_draw_knm, choice.rough_capacities_knm(flipped), strict=True)
        columns = []
        for ((old_mm, _), (new_mm, _)), drawn_knm, mean_knm in by_age:
            restored = limits.by_unit((np.maximum(new_mm - old_mm, 0) + _LEAST_RESTORED_MM) * limits.surface_m2)
            shares = (restored[draws] / restored.mean(axis=0)).T
            # By (the anchor and then each unit flipped, limit state and draw).
            betas = np.hstack(
                [
                    state.beta(drawn_knm[state.direction][draws, at] + np.vstack([0 * draws, shares]) * (knm - knm[0]))
                    for at, states in enumerate(choice.old.states.typical.by_section)
                    for state in states
                    for knm in [mean_knm[state.direction][:, at, None]]
                ]
            )
            columns.append(totals.add(betas[0], sign * (betas[1:] - betas[0])))
        weights = np.resize(weights, columns[0].stop - columns[0].start)

        def headline(rows: Floats) -> Floats:
            pf = np.max([special.ndtr(-rows[:, at]) @ weights for at in columns], axis=0)
            return -special.ndtri(np.clip(pf, 1e-300, 1 - 1e-16))

        at_anchor = np.concatenate(totals.at_anchor)
        betas = headline(np.vstack([at_anchor, at_anchor + sign * np.hstack(totals.gains)]))
        needed = betas[0] - self.beta_and_spare(anchor)[1]
        best_gain = max(float((sign[:, 0] * (betas[1:] - betas[0]) / self.tonnes).max()), 1e-12)
        return lambda rows: np.maximum(needed - headline(rows), 0) / best_gain


def _telling_draws(betas: Floats) -> tuple[Indices, Floats]:
    """Return a few draws and their weights: half chosen by their share of the mean Pf, and half evenly."""
    order = np.argsort(betas, kind="stable")
    chances = (special.softmax(special.log_ndtr(-betas[order])) + 1 / len(betas)) / 2
    picked, counts = np.unique(
        np.searchsorted(chances.cumsum(), (np.arange(_TELLING_DRAWS) + 0.5) / _TELLING_DRAWS), return_counts=True
    )
    weights = counts / chances[picked]
    return order[picked], weights / weights.sum()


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
