"""What to renew, when to look again, and how long the ship lasts: the job behind `bayeshull plan`."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.progress import Progress, side_by_side, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.class_survey.findings import findings_of
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.result import Assessment
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.bayes.corrosion.checks.survey_predictions import reading_terms
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.errors import InputError
from bayeshull.hull_girder.scantlings import ASSUMED, Scantlings
from bayeshull.io.results import provenance
from bayeshull.io.ship_file.spelling import respelt_plan
from bayeshull.io.toml_file import read_toml, validated
from bayeshull.planning.basis import PlanBasis, date_at
from bayeshull.planning.class_steel.budget import budget_of
from bayeshull.planning.class_steel.steel import condemned_units, other_steel, steel_for_class
from bayeshull.planning.gauging import rank_members
from bayeshull.planning.gauging_sheet import LITTLE, gauging_sheet, spaces_to_gauge
from bayeshull.planning.least_steel import MOST_MARGIN, Choice, least_steel
from bayeshull.planning.policies import NOTHING, compare, recoating_warnings, space_policies, usual_policies
from bayeshull.planning.renewals import renewal_list, substantial_corrosion, with_places
from bayeshull.planning.result import Plan
from bayeshull.planning.zones import rank_zones
from bayeshull.reliability.chances import LIKELY
from bayeshull.ship.plan import PlanTerms, Policy
from bayeshull.ship.ship import Ship

_PLAN_STREAM = 3
_BEST_MEMBERS = 30


def plan(
    assessment: Assessment,
    *,
    settings: str | Path | None = None,
    until_age_years: float | None = None,
    confidence: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Plan:
    """Plan the next dry dock from an assessment's draws, with no more sampling.

    Parameters
    ----------
    assessment
        The result of `assess`, fresh or stored.
    settings
        A TOML file whose `[plan]` takes the place of the ship file's.
    until_age_years
        The age in years until which the least steel must keep β on target, and the steel class as well.
    confidence
        The chance, from 0.5 to 0.99, with which each space's steel and each section's girder must pass class
        until then.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    Plan
        What to renew, in members and tonnes; the budget; each policy's life and cost; and what to gauge.

    Notes
    -----
    **Valid for** the sections that were assessed. Other steel is listed by its readings, and has no weight. The
    class surveyor decides.

    **Source:** the renewal rules and the choice of zone follow Hu et al. (2004).
    """
    hull_draws = stored_hull_draws(assessment.tree, assessment._ship)
    today = datetime.date.fromisoformat(assessment.summary["date"])
    scantlings = plan_settings(hull_draws.ship, today, settings, until_age_years, confidence)
    rngs = iter(random_stream(seed, 0, _PLAN_STREAM).spawn(8))
    hull_draws = hull_draws.extended(hull_draws.ship.settings.age_years(today) + 1, next(rngs))
    next_survey = _next_survey(hull_draws, scantlings.terms, today)
    dock_date = scantlings.terms.dock_date or datetime.date.fromisoformat(next_survey["latest_date"])
    basis = PlanBasis(
        hull_draws,
        scantlings,
        today,
        dock_date,
        reading_terms(hull_draws.ship, assessment.tree["posterior"].to_dataset()),
    )
    if basis.until_years <= basis.dock_years:
        raise InputError(
            f"{scantlings.place}: until_age_years is {basis.until_years:g}, but the ship docks at an age of "
            f"{basis.dock_years:.1f}. Give a later age, or an earlier dock_date."
        )
    reach_years = basis.horizon_years + basis.terms.survey_interval_years
    basis = replace(basis, hull_draws=hull_draws.extended(reach_years, next(rngs)))

    renewals, steel = renewal_list(basis)
    findings = findings_of(scantlings, dock_date)
    zones_rng, policy_rng, dock_rng, class_rng, budget_rng, sheet_rng = rngs

    def through_life(progress: Progress) -> tuple[Any, ...]:
        zones, girder_limit = rank_zones(basis, zones_rng, progress)
        chosen = basis.terms.policies or (
            *usual_policies(zones.zone[0], basis.terms.survey_interval_years),
            *space_policies(basis),
        )
        compared = compare(basis, tuple(policy for policy in chosen if policy != NOTHING), policy_rng, progress)
        return zones, girder_limit, chosen, *compared

    def at_the_dock(progress: Progress) -> tuple[Any, ...]:
        choice = Choice.at_the_dock(basis, dock_rng)
        lightest = (
            *least_steel(basis, choice, progress),
            *steel_for_class(basis, choice, findings, class_rng, progress),
        )
        budget = budget_of(basis, condemned_units(scantlings, findings), budget_rng)
        gauging, width = rank_members(basis)
        return *lightest, budget, gauging, width, gauging_sheet(basis, gauging.narrowing, sheet_rng)

    of_life, of_dock = side_by_side([through_life, at_the_dock], progress)
    zones, girder_limit, chosen, policies, curves = of_life
    members, least, to_renew, for_class, budget, gauging, width, sheet = of_dock
    others = other_steel(basis, findings)

    summary = {
        **{key: assessment.summary[key] for key in ("ship", "date", "age_years", "beta", "target_beta")},
        "dock_date": dock_date.isoformat(),
        "dock_age_years": basis.dock_years,
        "horizon_years": basis.horizon_years,
        "rule": basis.terms.rule,
        "renewal_length_m": max(scantlings.lengths_m.values()),
        "renewal_lengths_m": scantlings.lengths_m,
        "governing_section": assessment.summary.get("governing_section"),
        "next_survey": next_survey,
        "checks_failed_by_dock": _checks_failed_by(assessment, basis.dock_years),
        "class": assessment._with_class[0].get("class"),
        "steel": for_class | {"other_items": len(others)},
        "budget": budget,
        "renewals": steel,
        "policies": _records(policies),
        "zones": _records(zones),
        "girder_limit": girder_limit,
        "least_steel": least,
        "gauging": {
            "age_years": basis.until_years,
            "band_width": width,
            "members": len(best := gauging[:_BEST_MEMBERS]),
            "band_width_after": float(best.band_width.iloc[-1]),
            "first_on_the_sheet": sheet.item[sheet.settles != LITTLE][:_BEST_MEMBERS].tolist(),
            "spaces": spaces_to_gauge(basis.ship, sheet),
            "best": [basis.ship.hull.labels[member] for member in best.index],
        },
        "trusted": assessment.trusted,
        "extended": assessment.summary.get("extended"),
        "seed": seed,
        "warnings": [
            *assessment.outdated,
            *assessment.summary["warnings"],
            *_warnings(basis, chosen, next_survey, least),
            *recoating_warnings(chosen, policies),
        ],
    }
    tables = {"renewals": renewals, "policies": policies, "policy_beta": curves, "zones": zones}
    tables |= {"least_steel": members, "gauging": gauging}
    tables |= {"steel": to_renew, "other_steel": others, "gauging_sheet": sheet}
    tables["substantial"] = substantial_corrosion(basis, findings, renewals, to_renew)
    tables |= {name: with_places(tables[name], basis.ship) for name in ("renewals", "least_steel", "gauging")}
    tree = xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=provenance("plan", seed, summary))}
        | {name: table.rename_axis("row").to_xarray() for name, table in tables.items()}
    )
    tree["assessment"] = assessment.tree.copy()
    result = Plan(tree, (*assessment.input_paths, *([Path(settings)] if settings else [])))
    result.assessment._knowing(assessment._ship)
    return result


def plan_settings(
    ship: Ship,
    today: datetime.date,
    settings: str | Path | None,
    until_age_years: float | None,
    confidence: float | None = None,
) -> Scantlings:
    """Checked against the ship. Call this before a long assessment."""
    terms, place = ship.settings.plan, f"{settings or ship.path}, plan"
    if settings is not None:
        if not isinstance(stated := read_toml(Path(settings)).get("plan"), dict):
            raise InputError(f"{settings}: there is no [plan] table. Add one.")
        terms = respelt_plan(validated(place, PlanTerms, stated), ship.hull)
    given = {"until_age_years": until_age_years, "confidence": confidence}
    if given := {key: float(value) for key, value in given.items() if value is not None}:
        validated("plan", PlanTerms, given)
        terms = terms.model_copy(update=given)
    dates = {"dock_date": terms.dock_date} | {f"policy '{policy.name}'": policy.renew_date for policy in terms.policies}
    for key, date in dates.items():
        if date and not today <= date <= date_at(ship, ship.settings.age_years(today) + 50):
            raise InputError(
                f"{place}, {key}: {date} is not within 50 years from {today}. Give a later or an earlier date; work "
                "that is done goes in a [[repair]]."
            )
    if any(policy.name == NOTHING.name and policy != NOTHING for policy in terms.policies):
        raise InputError(f"{place}: the name '{NOTHING.name}' is taken by the policy with no measures. Choose another.")
    return Scantlings(ship, terms, place)


def _next_survey(hull_draws: HullDraws, terms: PlanTerms, today: datetime.date) -> dict[str, Any]:
    """No later than the interval after the last survey, nor than the day on which β reaches its target."""
    ship, today_years = hull_draws.ship, hull_draws.ship.settings.age_years(today)
    due_years = max((survey.age_years for survey in ship.surveys), default=0.0) + terms.survey_interval_years
    last_years = max(due_years, today_years)
    hull_draws = hull_draws.extended(last_years, random_stream(0))
    target_years, doubt_years = (
        hull_draws.target_age_years(today_years, last_years, key) for key in ("beta", "beta_lower")
    )
    return {
        "latest_date": date_at(ship, last_years if target_years is None else target_years).isoformat(),
        "set_by": "interval" if target_years is None else "target",
        "due_date": date_at(ship, due_years).isoformat(),
        "band_reaches_target_date": None if doubt_years is None else date_at(ship, doubt_years).isoformat(),
    }


def _checks_failed_by(assessment: Assessment, age_years: float) -> list[str]:
    """The rule checks that are likely to be failed by then, with no more work done."""
    checks = assessment.checks
    return [
        f"{name} at {section}" if checks.section.nunique() > 1 else str(name)
        for (name, section), check in checks.groupby(["check", "section"], sort=False)
        if np.interp(age_years, check.age_years, check.probability_failed) > LIKELY
    ]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _warnings(
    basis: PlanBasis, policies: tuple[Policy, ...], next_survey: dict[str, Any], least: dict[str, Any]
) -> Iterator[str]:
    terms, stated = basis.terms, basis.terms.model_fields_set
    lengthless = [station.name for station in basis.ship.hull.stations if station.terms.length_m is None]
    assumed = {
        "allowance_percent": "an allowance of 20%" if ASSUMED in basis.scantlings.sources else "",
        "renewal_length_m": f"a renewal length of {basis.scantlings.lengths_m[lengthless[0]]:.1f} m"
        if lengthless
        else "",
        "probability_of_inspection": "a probability of inspection of 0.8",
    }
    if texts := [text for key, text in assumed.items() if text and key not in stated]:
        yield f"Assumed, as [plan] gives none: {', '.join(texts)}."
    if next_survey["due_date"] < basis.today.isoformat():
        yield f"A survey was due by {next_survey['due_date']}."
    if next_survey["set_by"] == "target" and next_survey["latest_date"] < basis.dock_date.isoformat():
        yield f"β reaches its target on {next_survey['latest_date']}, before the dock. Nothing in this plan mends that."
    if least["margin"] >= MOST_MARGIN:
        yield "A few bad draws rule β, so the least steel is uncertain. Raise sampling.carried_draws, and assess again."
    for policy in policies:
        if policy.renew_date and basis.ship.settings.age_years(policy.renew_date) >= basis.horizon_years:
            yield f"The renewal of the policy '{policy.name}' lies beyond the horizon, and is left out."
    bare = [group for group, prior in basis.ship.group_priors.items() if prior.parameters[COATING_LIFE].mean == 0]
    if bare and terms.recoat_life_years is None and any(policy.recoat_every_years for policy in policies):
        yield f"Recoating does nothing for {', '.join(bare)}, whose coating life is 0. Give recoat_life_years."
