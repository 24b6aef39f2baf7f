"""Gathering an assessment's stages into one tree, with its summary."""

import datetime
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayeshull._utils.kernels import threaded_map
from bayeshull.assessment.class_survey.verdict import class_verdict
from bayeshull.assessment.cracks_and_loads import (
    crack_sizes,
    crack_summary,
    crack_warnings,
    critical_warnings,
    load_summary,
)
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.outlook import Outlook
from bayeshull.assessment.prior_sensitivity import prior_sensitivity
from bayeshull.assessment.reruns.stored_stages import NEVER_REUSED, StoredStage, by_stage, stage_groups
from bayeshull.assessment.result import Assessment
from bayeshull.assessment.sections import capacities_in, section_summary, turning_summary, turning_warnings
from bayeshull.bayes.corrosion.checks.space_condition import space_condition, spaces_by_loss
from bayeshull.bayes.corrosion.checks.survey_predictions import ALL_GROUPS, conflict_warnings
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.storage import corrosion_datasets
from bayeshull.bayes.sampling.diagnostics import worst_of
from bayeshull.bayes.sampling.fitted import carried_draws
from bayeshull.bayes.user_draws import UserPosterior
from bayeshull.errors import InputError
from bayeshull.hull_girder.capacity import assumed_flange_zones, method_warnings, range_warnings
from bayeshull.hull_girder.class_rules import ClassRules
from bayeshull.hull_girder.limit_states import load_warnings
from bayeshull.hull_girder.model_factor import benchmark_summary, factor_warnings
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.io.results import inputs_dataset, provenance
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.bands import (
    BAND_QUANTILES,
    band_of,
    beta_band,
    headline_error,
    target_age_error_years,
    target_ages,
)
from bayeshull.reliability.chances import NOTABLE_CHANCE
from bayeshull.reliability.dips import past_dips, within_horizon
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.section import MemberKey
from bayeshull.ship.ship import Ship

_NOTABLE_ERROR, _NOTABLE_ERROR_YEARS = 0.05, 0.5
_PLAUSIBLE_NEW_BETA = (1.0, 8.0)
_ASSUMED_FACTORS = {"strength": ("model_factor", "material_factor"), "loads": ("still_water_factor", "wave_factor")}


def assemble(
    ship: Ship,
    seed: int,
    today: datetime.date,
    stages: Sequence[StoredStage],
    hull_draws: HullDraws,
    curves: Sequence[xr.Dataset],
    todays: Sequence[xr.Dataset],
    outlook: Outlook,
    reused: Sequence[str],
    users: UserPosterior | None,
) -> Assessment:
    """`hull_draws` are the last stage's. `curves` has each stage's draws at all its ages, and `todays` today.

    `reused` names the stages that were used again.
    """
    corrosion, now = hull_draws.corrosion, by_stage(todays, stages)
    of_stages = stage_groups(stages, carried_draws(ship.settings.sampling))
    yearly = of_stages["reliability"]
    summary = _summary(ship, seed, today, stages, curves, now) | outlook.summary()
    summary["prior_sensitivity"] = (
        prior_sensitivity(ship, stages[-1].posterior, curves[-1].beta, now.beta[-1]) if stages[-1].diagnostics else None
    )
    summary |= section_summary(ship, curves[-1], now.isel(stage=-1))
    summary["turning_axis"] = turning_summary(corrosion, float(now.age_years))
    summary["warnings"] += turning_warnings(ship, summary["turning_axis"])
    capacity_knm = {name: knm[:, None] for name, knm in capacities_in(todays[-1]).items()}
    benchmark = summary["benchmark_factor"] = benchmark_summary(ship.settings.strength, hull_draws.states, capacity_knm)
    summary["warnings"] += factor_warnings(ship.settings.strength, benchmark["beta"] if benchmark else None)
    summary["spaces"] = spaces_by_loss(corrosion, float(now.age_years))
    summary["reused_stages"] = list(reused)
    summary["extended"] = users and {"by": users.origin, "added": list(users.added)}
    summary["warnings"] += _outlook_warnings(corrosion, yearly.age_years.to_numpy(), outlook)

    own_groups: dict[str, xr.Dataset | None] = {}
    try:
        limits = Scantlings(ship, ship.settings.plan, f"{ship.path}, plan")
    except InputError as error:
        limits, summary["class"] = None, None
        summary["warnings"].append(f"There is no class verdict. {error}")
    if limits:
        ages_years = outlook.checks.age_years.to_numpy()[:-1]
        verdict = class_verdict(ClassRules(limits), corrosion, ages_years, today, summary["trusted"])
        summary["class"] = verdict.summary
        summary["warnings"] += verdict.warnings
        own_groups |= verdict.groups
    if hull_draws.cracks:
        sizes = crack_sizes(hull_draws.cracks, yearly.age_years.to_numpy())
        own_groups |= {"cracks": sizes, "crack_lives": hull_draws.cracks.to_dataset()}
        summary["cracks"] = crack_summary(hull_draws, float(now.age_years))
        summary["warnings"] += critical_warnings(ship, summary["cracks"])
    if hull_draws.loads is not None:
        own_groups["loads"] = hull_draws.loads
        summary["loads"] = load_summary(stages[0].posterior, stages[-1].posterior)

    groups = own_groups | {
        "/": xr.Dataset(attrs=provenance("assessment", seed, summary) | _user_laws(ship)),
        **of_stages,
        "sample_stats": stages[-1].fits["corrosion"].sample_stats,
        **{f"extension/{name}": group for name, group in (users.groups if users else {}).items() if group.data_vars},
        "reliability_now": now,
        "members": _members(corrosion, yearly.age_years.to_numpy(), limits),
        "spaces": space_condition(corrosion, yearly.age_years.to_numpy()),
        "lifetime": outlook.lifetime.assign_coords(age_years=outlook.lifetime.age_years.astype(int)),
        "checks": _without_today(outlook.checks),
        "section_checks": _without_today(outlook.section_checks) if ship.hull.has_several else None,
        "panels": _without_today(outlook.panels),
        **{f"corrosion/{name}".rstrip("/"): dataset for name, dataset in corrosion_datasets(corrosion).items()},
        "inputs": inputs_dataset(ship.sources),
    }
    tree = xr.DataTree.from_dict({path: group for path, group in groups.items() if group is not None})
    return Assessment(tree, tuple(ship.input_paths))


def _user_laws(ship: Ship) -> dict[str, str]:
    """The attribute that keeps the user's laws, which the stored ship file cannot be read without."""
    laws = {prior.law_name: vars(prior.user_law) for prior in ship.settings.corrosion.values() if prior.user_law}
    return {"laws": json.dumps(list(laws.values()))} if laws else {}


def _without_today(curves: xr.Dataset) -> xr.Dataset:
    """Today's is the last age. The others are integers, unless a repair lies between them."""
    rest = curves.isel(age_years=slice(-1))
    return rest if (rest.age_years % 1).any() else rest.assign_coords(age_years=rest.age_years.astype(int))


def _outlook_warnings(corrosion: Corrosion, ages_years: np.ndarray, outlook: Outlook) -> list[str]:
    ship = corrosion.ship
    first_ages: dict[str, Any] = {}
    if ship.settings.strength.method not in ("smith", "isum") or ship.settings.strength.material_degrades:
        for age_years in ages_years[::-1]:
            thickness_mm = corrosion.thickness_mm(age_years)
            for alone, at in zip(ship.by_section, ship.hull.stations, strict=True):
                found = range_warnings(alone, thickness_mm[:, at.members])
                first_ages |= {ship.hull.located(warning, at.members.start): age_years for warning in found}
    warnings = [
        f"From an age of {age_years} years, in over 5% of the draws, {warning}."
        for warning, age_years in first_ages.items()
    ]
    if missing := [direction for direction in DIRECTIONS if f"csr-{direction}" not in outlook.checks.check]:
        warnings.append(
            f"No CSR check in {' or '.join(missing)}: the rule moments do not cover this length. Give them "
            "under [checks]."
        )
    for alone, at in zip(ship.by_section, ship.hull.stations, strict=True):
        for flange, zones in assumed_flange_zones(alone).items():
            chance = outlook.section_checks.probability_failed.sel(check=f"{flange}-area", section=at.name)[-1]
            if len(zones) > 1 and chance >= NOTABLE_CHANCE:
                warnings.append(
                    f"Assumed for the {ship.hull.located(f'{flange}-area check', at.members.start)}: all steel within "
                    f"a tenth of the depth, from the zones {', '.join(zones)}. Give "
                    f"{ship.settings.section_key(at.terms)}.{flange}_zones to choose."
                )
    if outlook.drivers["sensitivity_factors"] is None:
        warnings.append(
            "The search for the design point did not converge, so there are no sensitivity factors. β does not "
            "depend on it."
        )
    return warnings + method_warnings(ship)


def _summary(
    ship: Ship,
    seed: int,
    today: datetime.date,
    stages: Sequence[StoredStage],
    curves: Sequence[xr.Dataset],
    now: xr.Dataset,
) -> dict[str, Any]:
    terms, today_years = ship.settings.assessment, float(now.age_years)
    verdicts: list[dict[str, Any]] = []
    for stage, curve in zip(stages, curves, strict=True):
        betas_now = now.beta.sel(stage=stage.label).to_numpy()
        ages_years, betas = curve.age_years.to_numpy(), curve.beta.to_numpy()
        crossings_years = target_ages(ages_years, betas, terms.target_beta, today_years)
        dips = past_dips(ages_years, mean_pf_beta(betas), terms.target_beta, today_years)
        verdicts.append(
            {name: float(value) for name, value in beta_band(betas_now).items()}
            | {"beta_monte_carlo_error": headline_error(betas_now)}
            | {key: within_horizon(age_years, terms.horizon_years) for key, age_years in crossings_years.items()}
            | {"past_dips": [dip._asdict() for dip in dips]}
        )
    sampled = [stage.diagnostics for stage in stages if stage.diagnostics]
    error_years = target_age_error_years(ages_years, betas, terms.target_beta, today_years)
    latest = verdicts[-1] | {"target_age_monte_carlo_error_years": error_years}
    return {
        "ship": ship.name,
        "date": today.isoformat(),
        "age_years": float(now.age_years),
        **latest,
        "target_beta": terms.target_beta,
        "meets_target": verdicts[-1]["beta"] >= terms.target_beta,
        "horizon_years": terms.horizon_years,
        "trusted": all(diagnostics.trusted for diagnostics in sampled),
        "diagnostics": worst_of(sampled).summary() if sampled else None,
        "stages": [
            {"stage": stage.label, "survey_age_years": stage.age_years, **verdict}
            | {"diagnostics": stage.diagnostics.summary() if stage.diagnostics else None}
            for stage, verdict in zip(stages, verdicts, strict=True)
        ],
        "change": _change(stages, verdicts),
        "strength_method": ship.settings.strength.method,
        "torsion_edition": ship.settings.strength.torsion_edition,
        "seed": seed,
        "likely_mistakes": len(ship.likely_mistakes),
        "warnings": list(_warnings(ship, today, stages, latest, float(curves[0].beta[:, 0].median()))),
    }


def _change(stages: Sequence[StoredStage], verdicts: list[dict[str, Any]]) -> dict[str, Any] | None:
    """What the latest records changed, and the groups in which they fell outside their 90% prediction."""
    if len(stages) < 2:
        return None
    surprises = []
    if (rows := stages[-1].survey_predictions) is not None and len(rows):
        rows = rows[
            (rows.against == rows.against.iloc[-1]) & (rows.group != ALL_GROUPS) & (rows["tail"] < BAND_QUANTILES[0])
        ]
        surprises = rows.sort_values("tail")[["group", "measure", "observed", "expected", "lower", "upper"]].to_dict(
            "records"
        )
    return {"stage": stages[-1].label, "before": verdicts[-2], "after": verdicts[-1], "surprises": surprises}


def _warnings(
    ship: Ship, today: datetime.date, stages: Sequence[StoredStage], verdict: dict[str, Any], new_beta: float
) -> Iterator[str]:
    for stage in stages:
        if stage.diagnostics and not stage.diagnostics.trusted:
            yield f"Stage {stage.label} is not to be trusted: {stage.diagnostics.failure()}"
    for stage in stages:
        yield from conflict_warnings(stage.survey_predictions) if stage.survey_predictions is not None else ()
    yield from (*ship.warnings, *stages[-1].warnings, *load_warnings(ship), *crack_warnings(ship))
    assumed = [
        f"{table}.{key}"
        for table, keys in _ASSUMED_FACTORS.items()
        for key in keys
        if key not in getattr(ship.settings, table).model_fields_set
    ]
    if assumed:
        yield f"Assumed, as the ship file gives none: {', '.join(assumed)}."
    if not _PLAUSIBLE_NEW_BETA[0] < new_beta < _PLAUSIBLE_NEW_BETA[1]:
        yield (
            f"β as built is {new_beta:.1f}, which no real design has. Check that the moments are in kNm and the "
            "section in m and mm."
        )
    if ship.coating_surveys and not ship.surveys:
        yield "The ship has no gaugings, so its corrosion rests on the priors and the coating grades alone."
    elif not ship.surveys and stages[-1].key == NEVER_REUSED:
        yield "The ship has no surveys, so its corrosion rests on the priors and on whatever was added to the model."
    elif not ship.surveys:
        yield f"The ship has no surveys, so {'its corrosion' if len(stages) > 1 else 'this'} is the prior alone."
    records: list[Any] = [*ship.surveys, *ship.inspections, *ship.monitoring]
    simulated = [record.terms.file for record in records if record.terms.simulated]
    if simulated := simulated + [survey.name for survey in ship.coating_surveys if survey.simulated]:
        yield f"Simulated, not measured: {', '.join(dict.fromkeys(simulated))}."
    if later := [file for file, date in ship.record_dates.items() if date > min(today, datetime.date.today())]:
        yield f"Dated after {min(today, datetime.date.today())}, and used all the same: {', '.join(later)}."
    if ship.settings.age_years(today) > ship.settings.assessment.horizon_years:
        yield "The ship is older than horizon_years, so the curves end in the past. Raise it to see a forecast."
    if verdict["beta_monte_carlo_error"] > _NOTABLE_ERROR:
        yield (
            f"A few bad draws rule the mean Pf, so β today has a Monte Carlo error of "
            f"{verdict['beta_monte_carlo_error']:.2f}. Raise sampling.carried_draws."
        )
    if (error_years := verdict["target_age_monte_carlo_error_years"]) > _NOTABLE_ERROR_YEARS:
        yield (
            f"A few bad draws rule the forecast, so the age at the target has a Monte Carlo error of about "
            f"{error_years:.1f} years. Raise sampling.draws and sampling.carried_draws."
        )


def _members(corrosion: Corrosion, ages_years: np.ndarray, limits: Scantlings | None) -> xr.Dataset:
    members = corrosion.ship.hull.members

    def columns_at(age_years: float) -> dict[str, np.ndarray]:
        thickness_mm = corrosion.thickness_mm(age_years)
        lower, median, upper = band_of(thickness_mm)
        columns = {"thickness_mm": median, "lower_mm": lower, "upper_mm": upper}
        if limits is None:
            return columns
        due, thin = ((thickness_mm < limit_mm).mean(axis=0) for limit_mm in (limits.renewal_mm, limits.substantial_mm))
        return columns | {
            "renewal_mm": limits.renewal_mm,
            "probability_renew": due,
            "probability_substantial": thin - due,
        }

    by_age = list(threaded_map(columns_at, ages_years))
    labels = {name: [getattr(member.key, name) for member in members] for name in MemberKey._fields}
    labels |= {name: [getattr(member, name) for member in members] for name in ("group", "zone", "as_built_mm")}
    labels["space"] = corrosion.ship.division.member_spaces
    labels["section"] = corrosion.ship.hull.member_sections
    dims = ("member_index", "age_years")
    return xr.Dataset(
        {name: (dims, np.transpose([columns[name] for columns in by_age])) for name in by_age[0]},
        {"age_years": ages_years} | {name: ("member_index", values) for name, values in labels.items()},
    )
