"""The tonnes that class will ask for at the dock, in each draw, and what recoating a tank now would save."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.hull_girder.class_rules import ClassRules, Criterion
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.class_steel.ordering import PLATE, grade_of, profiles_of
from bayeshull.reliability.bands import interval

# A line of the budget that is expected to weigh less than this is left out.
_LEAST_TONNES = 0.05
_MOST_SPACES_TRIED = 8


def units_due(
    rules: ClassRules, thickness_mm: Floats, age_years: float, condemned: Tensor = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return by (draw, unit) what is wasted or `condemned`, and that with what the girder then still needs."""
    limits, built_mm = rules.scantlings, rules.ship.hull.as_built_mm
    is_wasted = (limits.by_unit(thickness_mm < limits.renewal_mm) > 0) | condemned
    is_due, tonnes = is_wasted.copy(), limits.by_unit(limits.tonnes)

    def renewed_mm() -> Floats:
        return np.where(is_due[:, limits.member_unit], np.maximum(built_mm, thickness_mm), thickness_mm)

    for number, at in np.argwhere((rules.girder_ratios(renewed_mm(), age_years) < 1).any(axis=0)):
        criterion, section, left_mm = rules.girder_criteria[number], rules.sections[at], renewed_mm()
        measures = section.measures(left_mm[:, section.members])
        slopes = section.slopes_per_mm(left_mm[:, section.members].mean(axis=0))
        draws, gains = np.flatnonzero(criterion.ratio(measures) < 1), {}
        for name, slope in slopes.items():
            by_member = np.zeros((len(draws), len(built_mm)))
            by_member[:, section.members] = np.maximum(built_mm - left_mm[draws], 0)[:, section.members] * slope
            gains[name] = limits.by_unit(by_member)
        lacking = {name: 1 - ratio[draws] for name, ratio in measures.items()}
        is_due[draws] |= _lightest_route(criterion, lacking, gains, tonnes)
    return is_wasted, is_due


def _lightest_route(
    criterion: Criterion, lacking: dict[str, Floats], gains: dict[str, Floats], tonnes: Floats
) -> np.ndarray:
    """Return by (draw, unit) the steel that makes up each measure of a route, the most gain for its weight first."""
    by_route, weights = [], []
    for route in criterion.routes:
        chosen, is_short = np.zeros(gains[route[0]].shape, dtype=bool), np.zeros(len(lacking[route[0]]), dtype=bool)
        for name in route:
            order = np.argsort(-gains[name] / tonnes, axis=1, kind="stable")
            ranked = np.take_along_axis(gains[name], order, axis=1).clip(min=0)
            is_needed = (ranked.cumsum(axis=1) - ranked < lacking[name][:, None]) & (ranked > 0)
            chosen |= np.take_along_axis(is_needed, order.argsort(axis=1), axis=1)
            is_short |= ranked.sum(axis=1) < lacking[name]
        by_route.append(chosen)
        weights.append(chosen @ tonnes + is_short * tonnes.sum())
    return np.array(by_route)[np.argmin(weights, axis=0), np.arange(len(weights[0]))]


def budget_of(basis: PlanBasis, condemned: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
    """Return plan.json's `budget`. The units that the readings have `condemned` are due in every draw.

    It leaves out any renewal that the ship file has for the day of the dock.
    """
    ship, limits, rules = basis.ship, basis.scantlings, ClassRules(basis.scantlings)

    def due_in(corrosion: Corrosion) -> tuple[Floats, Floats]:
        thickness_mm = corrosion.thickness_mm(basis.dock_years)
        wasted, due = (
            units[:, limits.member_unit] for units in units_due(rules, thickness_mm, basis.dock_years, condemned)
        )
        return wasted * limits.tonnes, due * limits.tonnes

    wasted, tonnes = due_in(basis.hull_draws.corrosion)
    division = ship.division_by_section
    by_space = [
        {"section": space.section, "space": space.name, "side": space.side, "description": space.description}
        | _weight(tonnes @ is_facing)
        for space, is_facing in zip(division.spaces, division.is_facing, strict=True)
    ]
    recoating = []
    expected = ship.division.is_facing @ tonnes.mean(axis=0)
    for space in (at for at in np.argsort(-expected)[:_MOST_SPACES_TRIED].tolist() if expected[at] >= _LEAST_TONNES):
        members, about = ship.division.members_in([space]), ship.division.spaces[space]
        life_years = basis.terms.recoat_life_years
        recoated = basis.hull_draws.corrosion.recoated(basis.today_years, members, rng, life_years, [space])
        recoating.append(
            {"space": about.name, "side": about.side, "section": about.section, "description": about.description}
            | interval("tonnes_saved", (tonnes - due_in(recoated)[1]).sum(axis=1))
            | {"coated_m2": float(limits.surface_m2 @ ship.division.faces_coated(members, [space]).mean(axis=1))}
        )
    return _weight(tonnes.sum(axis=1)) | {
        "date": basis.dock_date.isoformat(),
        "for_hull_girder": _weight((tonnes - wasted).sum(axis=1)),
        "sections": [{"section": at.name} | _weight(tonnes[:, at.members].sum(axis=1)) for at in ship.hull.stations],
        "spaces": _heaviest_first(by_space),
        "order": _order(basis, tonnes),
        "recoating": sorted(recoating, key=lambda row: -row["tonnes_saved"]),
    }


def _order(basis: PlanBasis, tonnes: Floats) -> list[dict[str, Any]]:
    """A stiffener is ordered whole, so its thickness is that of its web."""
    limits, new_mm = basis.scantlings, basis.hull_draws.new_thickness_mm(basis.dock_years)
    first_of_unit = limits.units.argmax(axis=1)[limits.member_unit]
    kinds = pd.DataFrame({"profile": profiles_of(basis.ship.hull), "thickness_mm": new_mm[first_of_unit]})
    kinds["yield_mpa"] = limits.yield_mpa
    rows = [
        {"profile": profile, "thickness_mm": float(mm), "grade": grade_of(mpa), "yield_mpa": float(mpa)}
        | _weight(tonnes[:, members].sum(axis=1))
        for (profile, mm, mpa), members in kinds.groupby(list(kinds)).indices.items()
    ]
    return sorted(_heaviest_first(rows), key=lambda row: row["profile"] != PLATE)


def _weight(tonnes: Floats) -> dict[str, Any]:
    return interval("tonnes", tonnes) | {"tonnes_mean": float(tonnes.mean())}


def _heaviest_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted((row for row in rows if row["tonnes_mean"] >= _LEAST_TONNES), key=lambda row: -row["tonnes_mean"])
