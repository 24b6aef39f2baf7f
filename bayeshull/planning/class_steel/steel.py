"""steel.csv: the lightest renewal found that meets class and the target β together until the next survey."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.progress import Progress
from bayeshull.assessment.class_survey import findings as found
from bayeshull.hull_girder.class_rules import RENEWAL_THICKNESS, ClassRules
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.class_steel.demands import Demands
from bayeshull.planning.class_steel.ordering import grade_of, profiles_of
from bayeshull.planning.least_steel import Choice
from bayeshull.planning.renewals import member_table, with_places
from bayeshull.reliability.chances import LIKELY

BY_READINGS, BY_WASTAGE, FOR_CONFIDENCE, FOR_GIRDER = (
    "gauged past its limit, in whole or part",
    "forecast to pass its limit",
    "for the confidence asked",
    "for the hull girder",
)
_MOST_SEARCHES, _MOST_DROPS_TRIED = 6, 12
# Where making a set hold adds more than this share of its weight, some of its other units may no longer be needed.
_NOTABLE_ADDITION = 0.03
_FIRST_COLUMNS = ["section", "member", "part", "side", "tonnes"]


def lightest_units(demands: Demands, forced: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a set that holds, given that renewing everything does. Each search is made exact at the last one's set."""
    if demands.holds(forced):
        return forced
    best, anchor, tried, overshot = np.ones_like(forced), forced, set[bytes](), set[bytes]()
    for _ in range(_MOST_SEARCHES):
        search, free = demands.search_about(anchor, forced)
        found = forced.copy()
        found[free] = search.lightest(anchor[free], rng)
        if found.tobytes() in tried:
            break
        tried.add(found.tobytes())
        anchor = _made_to_hold(demands, found, forced)
        if anchor @ demands.tonnes > (1 + _NOTABLE_ADDITION) * (found @ demands.tonnes):
            overshot.add(anchor.tobytes())
        tried.add(anchor.tobytes())
        best = min(best, anchor, key=lambda units: float(units @ demands.tonnes))
    return _without_spare(demands, best, forced) if best.tobytes() in overshot else best


def _made_to_hold(demands: Demands, units: np.ndarray, forced: np.ndarray) -> np.ndarray:
    """A set that the search's linear form passes may just miss. Units are added to it until the draws agree."""
    while not demands.holds(units):
        search, free = demands.search_about(units, forced)
        more = units.copy()
        more[free] = search.filled(units[free])
        if np.array_equal(more, units):
            return np.ones_like(units)
        units = more
    return units


def _without_spare(demands: Demands, units: np.ndarray, forced: np.ndarray) -> np.ndarray:
    """Drop, heaviest first, the units that the search could spare and the draws can too."""
    search, free = demands.search_about(units, forced)
    for unit in free[search.spare(units[free])][:_MOST_DROPS_TRIED]:
        fewer = units & (np.arange(len(units)) != unit)
        if demands.holds(fewer):
            units = fewer
    return units


def condemned_units(limits: Scantlings, findings: pd.DataFrame) -> np.ndarray:
    """Return by unit whether a reading, a pit or a hole asks for its renewal."""
    members = findings[(findings.status == found.RENEW) & (findings.section != "")].member_index
    return limits.units[:, members.to_numpy(int)].any(axis=1)


def steel_for_class(
    basis: PlanBasis, choice: Choice, findings: pd.DataFrame, rng: np.random.Generator, progress: Progress
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the members to renew and a summary. `findings` are as they will stand on arriving at the dock."""
    progress("Steel for class and β", 0.0)
    limits, rules, confidence = basis.scantlings, ClassRules(basis.scantlings), basis.terms.confidence
    asked = Demands(rules, choice, confidence)
    by_readings = condemned_units(limits, findings)
    is_wasted = asked.is_under[0].sum(axis=0) > asked.draws_allowed_to_fail(confidence)
    forced = by_readings | is_wasted

    everything = np.ones_like(forced)
    class_is_possible = asked.meets_class(forced) or asked.meets_class(everything)
    beta_is_possible = asked.meets_beta(forced) or asked.meets_beta(everything)
    demands = replace(asked, needs_class=class_is_possible, needs_beta=beta_is_possible)
    units = lightest_units(demands, forced, rng)
    progress("Steel for class and β", 1.0)

    (is_under, in_girder), chances = asked.failures(units), asked.is_under[0].mean(axis=0)
    # A unit is there for the girder if the spaces pass without it.
    in_spaces = [(check.units, check.draws_allowed_to_fail) for check in asked.checks[:-1] if check.units.any()]
    is_for_a_space = np.zeros_like(units)
    for inside, allowed in in_spaces:
        failing_without = (is_under[:, inside].any(axis=1)[:, None] | asked.is_under[0]).sum(axis=0)
        is_for_a_space |= inside & (failing_without > allowed)
    is_girder_sound = asked.meets_beta(forced) and not asked.failures(forced)[1].any()
    reasons = [by_readings, is_wasted, is_for_a_space | is_girder_sound]
    today_mm = basis.hull_draws.corrosion.thickness_mm(basis.today_years)
    is_due_now = by_readings | ((limits.by_unit(today_mm < limits.renewal_mm) > 0).mean(axis=0) > LIKELY)
    table = member_table(basis.ship.hull).assign(
        tonnes=limits.tonnes,
        thickness_mm=basis.hull_draws.new_thickness_mm(basis.dock_years),
        profile=profiles_of(basis.ship.hull),
        grade=list(map(grade_of, limits.yield_mpa)),
        length_m=[limits.lengths_m[name] for name in basis.ship.hull.member_sections],
        reason=asked.members(np.select(reasons, [BY_READINGS, BY_WASTAGE, FOR_CONFIDENCE], FOR_GIRDER)),
        due=asked.members(np.where(is_due_now, "now", "at the dock")),
        probability_renew=asked.members(chances),
    )
    table = with_places(table[asked.members(units)], basis.ship)
    names = [RENEWAL_THICKNESS, *(criterion.name for criterion in rules.girder_criteria)]
    is_failed = np.column_stack([is_under.any(axis=1), in_girder.any(axis=2)])
    is_in_doubt = table.reason.isin((BY_WASTAGE, FOR_CONFIDENCE)) & (table.probability_renew < LIKELY)
    summary = {
        "until_age_years": basis.until_years,
        "confidence": confidence,
        "meets_class": class_is_possible,
        "meets_target": beta_is_possible or asked.beta_and_spare(units)[0] >= basis.target_beta,
        "members": len(table),
        "tonnes": float(table.tonnes.sum()),
        "tonnes_due_now": float(table.tonnes[table.due == "now"].sum()),
        "tonnes_in_doubt": float(table.tonnes[is_in_doubt].sum()),
        "sections": {name: float(table.tonnes[table.section == name].sum()) for name in basis.ship.hull.names},
        "probability_passes": float(1 - is_failed.any(axis=1).mean()),
        "probability_failed": dict(zip(names, is_failed.mean(axis=0).tolist(), strict=True)),
        "beta": asked.beta_and_spare(units)[0],
    }
    return table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]], summary


def other_steel(basis: PlanBasis, findings: pd.DataFrame) -> pd.DataFrame:
    """Return the gauged steel outside the sections that is past its limit, or on course to be by the next survey.

    The model does not follow such steel. Assumed: it goes on at its own mean rate since delivery, or loses what its
    space's members do on average, whichever is more.
    """
    corrosion, ship = basis.hull_draws.corrosion.as_built_only(), basis.ship
    rows = findings[(findings.section == "") & (findings.status != found.RENEWED)]
    ages_years = {date: ship.settings.age_years(pd.Timestamp(date).date()) for date in set(rows.date)}
    then_mm = corrosion.depth_mm(basis.until_years).mean(axis=0)
    is_facing = ship.division.is_facing
    # The last entry is for steel whose space is not known.
    of_space_mm = {
        date: np.append(is_facing @ (then_mm - corrosion.depth_mm(age).mean(axis=0)) / is_facing.sum(axis=1), 0.0)
        for date, age in ages_years.items()
    }
    gauged_years = rows.date.map(ages_years).astype(float).clip(lower=1.0)
    own_mm = (rows.original_mm - rows.gauged_mm) * (basis.until_years / gauged_years - 1)
    further_mm = np.fmax(own_mm, [of_space_mm[date][at] for date, at in zip(rows.date, rows.space_index, strict=True)])
    rows = rows.assign(forecast_mm=rows.gauged_mm - further_mm.where(rows.kind.isin(found.GENERAL_KINDS), 0.0))
    rows = rows[(rows.status == found.RENEW) | (rows.forecast_mm < rows.limit_mm)]
    rows = rows.assign(due=np.where(rows.status == found.RENEW, "now", "at the dock"))
    columns = ["item", "kind", "space", "due", "original_mm", "limit_mm", "gauged_mm", "forecast_mm", "date"]
    return rows[columns].reset_index(drop=True)
