"""The class verdict: every criterion by the readings, and its chance of being failed at each age by the posterior."""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import threaded_map
from bayeshull.assessment.class_survey import findings as found
from bayeshull.assessment.class_survey.diminution import diminution_curves, diminution_spread
from bayeshull.assessment.class_survey.gauged_section import surveyors_thickness_mm
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.hull_girder.class_rules import OTHER_STEEL, PITS, RENEWAL_THICKNESS, ClassRules, Criterion
from bayeshull.hull_girder.scantlings import ASSUMED
from bayeshull.reliability.bands import BAND_QUANTILES, band_of, interval
from bayeshull.reliability.chances import LIKELY
from bayeshull.reliability.dips import coming_crossing_years

PASSES, IN_DOUBT, FAILS, NOT_KNOWN = "passes", "in doubt", "fails", "not known"
# Assumed: from this chance of failing a criterion, a pass is in doubt.
_DOUBTFUL_CHANCE = 0.1
_MOST_ITEMS_NAMED = 10


@dataclass(frozen=True, eq=False)
class ClassVerdict:
    """`summary` is that of summary.json, and `groups` go into result.nc."""

    summary: dict[str, Any]
    groups: dict[str, xr.Dataset]
    warnings: list[str]


def class_ratios(rules: ClassRules, thickness_mm: Floats, age_years: float) -> Floats:
    """Return by (draw, criterion, section) the least thickness over its renewal thickness, and then the girder's."""
    shares = thickness_mm / rules.scantlings.renewal_mm
    least = np.stack([shares[..., at.members].min(axis=-1) for at in rules.ship.hull.stations], axis=-1)
    return np.concatenate([least[..., None, :], rules.girder_ratios(thickness_mm, age_years)], axis=-2)


def class_verdict(
    rules: ClassRules, corrosion: Corrosion, ages_years: Floats, today: datetime.date, is_trusted: bool
) -> ClassVerdict:
    """`ages_years` rise, and have the instants around each repair."""
    ship, limits, today_years = rules.ship, rules.scantlings, rules.ship.settings.age_years(today)
    findings = found.findings_of(limits, today)
    outside = findings[findings.kind.isin((found.ELSEWHERE, found.OTHER_MEMBER))]
    local = rules.local_criteria(ASSUMED in limits.sources, bool((outside.limit_from == ASSUMED).any()))
    forecast = [local[0], *rules.girder_criteria]

    def ratios_at(age_years: float) -> Floats:
        return class_ratios(rules, corrosion.thickness_mm(age_years), age_years)

    *by_age, now = threaded_map(ratios_at, [*ages_years.tolist(), today_years])
    ratios = np.stack(by_age, axis=-1)
    is_failed, chance_now = ratios < 1, float((now < 1).any(axis=(1, 2)).mean())
    chances = is_failed.any(axis=(1, 2)).mean(axis=0)
    by_readings = _by_readings(rules, findings, today)
    criteria = {
        criterion.name: _described(criterion) | {"by_readings": by_readings.get(criterion.name)}
        for criterion in (*local, *rules.girder_criteria)
    }
    for number, criterion in enumerate(forecast):
        criteria[criterion.name] |= {
            "probability_failed": float((now[:, number] < 1).any(axis=1).mean()),
            "section": ship.hull.names[int(np.quantile(now[:, number], BAND_QUANTILES[0], axis=0).argmin())],
            "likely_failed_age_years": _likely_age_years(
                ages_years, is_failed[:, number].any(axis=1).mean(axis=0), today_years
            ),
        }
    fails_by_readings = any(not result["passes"] for result in by_readings.values())
    curves = diminution_curves(ship, findings)
    today_mm = corrosion.thickness_mm(today_years)
    summary = {
        "verdict": _verdict(fails_by_readings, found.NOT_JUDGED in set(findings.status), chance_now, is_trusted),
        "rules": "csr" if limits.is_csr else "pre-csr",
        "ship_type": ship.settings.ship_type,
        "by_readings": {"passes": not fails_by_readings, **_counts(findings)} if len(findings) else None,
        "probability_failed": chance_now,
        "likely_failed_age_years": _likely_age_years(ages_years, chances, today_years),
        "due_now": _due_now(rules, today_mm),
        "criteria": criteria,
        "allowances_from": dict(Counter(map(str, limits.sources))),
        "diminution": diminution_spread(curves),
    }
    tables = {"findings": findings, "diminution": curves} if len(findings) else {}
    groups = {name: table.rename_axis("row").to_xarray() for name, table in tables.items() if len(table)}
    groups["class"] = _by_age(ship.hull.names, forecast, ages_years, ratios, chances)
    return ClassVerdict(summary, groups, [*_warnings(rules, findings), *_doubted_readings(rules, findings, today_mm)])


def _verdict(fails_by_readings: bool, has_unjudged: bool, chance: float, is_trusted: bool) -> str:
    """The readings can fail a ship by themselves, but only trusted draws can pass her."""
    if fails_by_readings:
        return FAILS
    if not is_trusted:
        return NOT_KNOWN
    return FAILS if chance > LIKELY else IN_DOUBT if has_unjudged or chance >= _DOUBTFUL_CHANCE else PASSES


def _described(criterion: Criterion) -> dict[str, Any]:
    unforecast = dict.fromkeys(("probability_failed", "section", "likely_failed_age_years"))
    return {
        "rule": criterion.rule,
        "source": criterion.source,
        "assumed": criterion.is_assumed,
        "of_the_girder": bool(criterion.routes),
    } | unforecast


def _by_readings(rules: ClassRules, findings: pd.DataFrame, today: datetime.date) -> dict[str, dict[str, Any]]:
    """Return what the readings say of each criterion that they bear on."""
    chosen = {
        RENEWAL_THICKNESS: findings.kind == found.IN_SECTION,
        OTHER_STEEL: findings.kind.isin((found.ELSEWHERE, found.OTHER_MEMBER)),
        PITS: ~findings.kind.isin(found.GENERAL_KINDS),
    }
    results = {
        name: {"passes": not (findings.status[rows] == found.RENEW).any(), **_counts(findings[rows])}
        for name, rows in chosen.items()
        if rows.any()
    }
    thickness_mm, hull = surveyors_thickness_mm(rules.ship, findings, today), rules.ship.hull
    is_gauged = [not np.isnan(thickness_mm[at.members]).any() for at in hull.stations]
    if any(is_gauged):
        thickness_mm = np.where(np.isnan(thickness_mm), hull.as_built_mm, thickness_mm)
        ratios = rules.girder_ratios(thickness_mm, rules.ship.settings.age_years(today))
        for criterion, by_section in zip(rules.girder_criteria, ratios.tolist(), strict=True):
            gauged = {
                name: ratio for name, ratio, is_read in zip(hull.names, by_section, is_gauged, strict=True) if is_read
            }
            worst = min(gauged, key=gauged.__getitem__)
            results[criterion.name] = {"passes": gauged[worst] >= 1, "section": worst, "ratios": gauged}
    return results


def _counts(findings: pd.DataFrame) -> dict[str, Any]:
    due = findings[findings.status == found.RENEW]
    counts = {
        name: int((findings.status == status).sum())
        for name, status in (("substantial", found.SUBSTANTIAL), ("not_judged", found.NOT_JUDGED))
    }
    worst = due.item[:_MOST_ITEMS_NAMED].tolist()
    return {"date": findings.date.max(), "items": len(findings), "renew": len(due), **counts, "worst": worst}


def _due_now(rules: ClassRules, thickness_mm: Floats) -> dict[str, Any]:
    """Return the members under their renewal thickness today, their weight as whole units, and where most of it is."""
    limits, division = rules.scantlings, rules.ship.division_by_section
    is_under = thickness_mm < limits.renewal_mm
    tonnes = (limits.by_unit(is_under) > 0)[:, limits.member_unit] * limits.tonnes
    in_spaces, chances = division.is_facing @ tonnes.mean(axis=0), is_under.mean(axis=0)
    likely = [index for index in np.argsort(-chances, kind="stable") if chances[index] > LIKELY]
    return (
        interval("members", is_under.sum(axis=1))
        | interval("tonnes", tonnes.sum(axis=1))
        | interval("substantial_members", (~is_under & (thickness_mm < limits.substantial_mm)).sum(axis=1))
        | {"space": division.spaces[int(in_spaces.argmax())].description if in_spaces.any() else None}
        | {"likeliest": [rules.ship.hull.labels[index] for index in likely[:_MOST_ITEMS_NAMED]]}
    )


def _likely_age_years(ages_years: Floats, chances: Floats, today_years: float) -> float | None:
    """Return the age from which a criterion is more likely failed than not: in the present spell, or in the next."""
    return coming_crossing_years(ages_years, 1 - chances, 1 - LIKELY, today_years)


def _by_age(
    sections: list[str], criteria: list[Criterion], ages_years: Floats, ratios: Floats, chances: Floats
) -> xr.Dataset:
    lower, median, upper = band_of(ratios)
    columns = {
        "probability_failed": (ratios < 1).mean(axis=0),
        "ratio": median,
        "ratio_lower": lower,
        "ratio_upper": upper,
    }
    return xr.Dataset(
        {name: (("criterion", "section", "age_years"), values) for name, values in columns.items()}
        | {"probability_any_failed": ("age_years", chances)},
        {"criterion": [criterion.name for criterion in criteria], "section": sections, "age_years": ages_years},
    )


def _doubted_readings(rules: ClassRules, findings: pd.DataFrame, thickness_mm: Floats) -> Iterator[str]:
    """Name the members that are gauged under their limit, but which the posterior all but clears."""
    due = findings[(findings.kind == found.IN_SECTION) & (findings.status == found.RENEW)]
    chances = (thickness_mm < rules.scantlings.renewal_mm).mean(axis=0)
    if len(doubted := due[chances[due.member_index.to_numpy(int)] < BAND_QUANTILES[0]]):
        yield (
            f"Gauged under the limit, but put above it by the model: {_first_named(doubted)}. The model weighs a "
            "reading against the other surveys and the steel around it. The class verdict and the plan go by the "
            "readings, while β and members.csv go by the model. Check those readings, or gauge again."
        )


def _warnings(rules: ClassRules, findings: pd.DataFrame) -> Iterator[str]:
    if count := int((rules.scantlings.sources == ASSUMED).sum()):
        yield (
            f"Assumed for the class verdict: an allowance of 20% for {count} members, since neither [plan] nor a "
            "gauging form gives theirs."
        )
    if len(unjudged := findings[findings.status.isin((found.NOT_JUDGED, found.NOTED))]):
        yield (
            f"{len(unjudged)} findings give no thickness or no original to judge them by, and are left to the "
            f"surveyor: {_first_named(unjudged)}. findings.csv has them all."
        )


def _first_named(findings: pd.DataFrame, most: int = 3) -> str:
    named = ", ".join(f"{row.item} ({row.file}, {row.place})" for row in findings[:most].itertuples())
    return f"{named} and {len(findings) - most} more" if len(findings) > most else named
