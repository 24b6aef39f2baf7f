"""What a ship file's parts must agree on, and what merely looks odd."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import permutations
from pathlib import Path

import numpy as np

from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.errors import InputError, suggest
from bayeshull.loads.rules import RULE_LENGTH_RANGE_M, csr_still_water_moment_knm, csr_wave_moment_knm
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.hull import Hull
from bayeshull.ship.loading import Condition
from bayeshull.ship.records.cracks import NOTHING_FOUND, REPAIRED, Inspection
from bayeshull.ship.records.findings import item_label, spelling_of
from bayeshull.ship.records.monitoring import WAVE, LoadRecords
from bayeshull.ship.records.repairs import Repair
from bayeshull.ship.records.survey import OTHER_ZONES, Reporting, Survey
from bayeshull.ship.ship import LONGEST_HORIZON_YEARS, ShipFile

_NOTABLE_CUT_SHARE = 0.02
_NOTABLE_COV = 5.0
_USUAL_MOMENT_SHARES = (0.2, 5.0)


def settings_problems(settings: ShipFile, hull: Hull) -> Iterator[str]:
    dates: dict[str, datetime.date | None] = {"assessment.date": settings.assessment.date}
    for table in ("survey", "inspection", "repair"):
        dates |= {
            f"{table}[{number}].date": terms.date for number, terms in enumerate(getattr(settings, table), start=1)
        }
    for key, date in dates.items():
        if date and (problem := _date_problem(settings, date)):
            yield f"{key}: {problem}"
    for number, space in enumerate(settings.space, start=1):
        try:
            hull.chosen(space.sections)
        except InputError as error:
            yield f"space[{number}].sections: {error}"


def policy_problems(settings: ShipFile, division: Division) -> Iterator[str]:
    for number, policy in enumerate(settings.plan.policies, start=1):
        for name in (*policy.renew_spaces, *policy.recoat_spaces):
            try:
                division.named(name)
            except InputError as error:
                yield f"plan.policy[{number}]: {error}"


def item_problems(settings: ShipFile, hull: Hull, surveys: Sequence[Survey]) -> Iterator[str]:
    """A repair's `items` must be steel that was gauged and is in no section, or a pit or a hole."""
    if not any(terms.items for terms in settings.repair):
        return
    labels: dict[str, str] = {}
    for readings in (survey.readings for survey in surveys):
        elsewhere = {place for place in zip(readings.member.tolist(), readings.position, strict=True) if place[1]}
        found = [item_label(hull, *place) for place in sorted(elsewhere)] + [
            one.member.label for one in readings.others
        ]
        found += [item_label(hull, one.member, one.position, one.kind) for one in readings.local]
        labels |= {spelling_of(label): label for label in found}
    for number, terms in enumerate(settings.repair, start=1):
        for item in (item for item in terms.items if spelling_of(item) not in labels):
            cure = suggest(item, labels.values()) if labels else "The surveys have none."
            yield f"repair[{number}].items: unknown item '{item}'. {cure} A section's own steel goes under members."


def inspection_problems(terms: Reporting, hull: Hull, zones: tuple[str, ...], reported: np.ndarray) -> Iterator[str]:
    """`zones` are those that need a probability, and `reported` the members that the file has rows for."""
    inspection = terms.probability_of_inspection
    if inspection is None:
        return
    for zone in inspection:
        if zone not in (*hull.zones, OTHER_ZONES):
            yield f"unknown zone '{zone}'. {suggest(zone, hull.zones)}"
    if missing := [zone for zone in zones if terms.inspection_key(zone) not in inspection]:
        yield f"no value for {', '.join(missing)}. Give every zone one, or add {OTHER_ZONES} = ... for the rest."
        return
    for zone in sorted({hull.members[index].zone for index in reported}):
        if inspection[terms.inspection_key(zone)].mean == 0:
            yield f"it is 0 in the zone '{zone}', yet {terms.file} reports members there. Raise it."


def check_load_records(place: str, file: Path, settings: ShipFile, condition: Condition, records: LoadRecords) -> None:
    for date in (records.dates.min().item(), records.last_date):
        if problem := _date_problem(settings, date):
            raise InputError(f"{file}: {problem}")
    if (
        records.load != WAVE
        and records.moment_knm.mean() < 0
        and not (condition.still_water_opposes or condition.deadweight_ratio)
    ):
        raise InputError(
            f"{file}: the moments are negative on average, but they are magnitudes in the {condition.direction} "
            "direction. "
            f"Drop the sign, or give '{condition.name}' still_water_opposes = true if they really act against "
            "the waves."
        )
    if records.load == WAVE and condition.time_share is None:
        raise InputError(f"{place}: to scale maxima up to a year, '{condition.name}' needs its time_share. Give it.")


def moment_warnings(settings: ShipFile) -> Iterator[str]:
    """Loading manuals often give tonne-metres. One condition may well be mild, so the severest is judged."""
    if not RULE_LENGTH_RANGE_M[0] <= settings.length_m <= RULE_LENGTH_RANGE_M[1]:
        return
    for key, rule in (("still_water_knm", csr_still_water_moment_knm), ("wave_knm", csr_wave_moment_knm)):
        shares = [
            (abs(moment.typical.mean) + 2 * moment.typical.sd)
            / rule(settings.length_m, settings.breadth_m, settings.block_coefficient, condition.direction)
            for condition in settings.loads.conditions
            if (moment := getattr(condition, key))
        ]
        if any(shares) and not _USUAL_MOMENT_SHARES[0] < max(shares) < _USUAL_MOMENT_SHARES[1]:
            yield (
                f"loads.condition: the severest {key} reaches {max(shares):.2g} times the rule moment. Check that it "
                "is in kNm: a tonne-metre is 9.81 kNm, and a MNm 1,000."
            )


def same_day_warnings(folder: Path, inspections: Sequence[Inspection]) -> Iterator[str]:
    for repairing, other in permutations(inspections, 2):
        is_clear = np.isin(other.site, repairing.site[repairing.result == REPAIRED]) & (other.result == NOTHING_FOUND)
        if other.terms.date == repairing.terms.date and is_clear.any():
            yield (
                f"{folder / other.terms.file}, line {other.line[is_clear][0]}: nothing is found where a crack "
                "was repaired "
                "that day, so this counts as a miss of that crack. Date a check of the repair a day later."
            )


def repair_warnings(path: Path, settings: ShipFile, hull: Hull, repair: Repair) -> Iterator[str]:
    priors = {group: settings.corrosion.get(group) for group in (hull.members[index].group for index in repair.members)}
    bare = [group for group, prior in priors.items() if prior and prior.parameters[COATING_LIFE].mean == 0]
    if bare and not repair.renews and repair.terms.coating_life_years is None:
        yield (
            f"{path}, {repair.label}: the coating life of {', '.join(bare)} is 0, so recoating does nothing "
            "there. Give the repair its own coating_life_years."
        )
    if repair.terms.date > (settings.assessment.date or datetime.date.today()):
        yield f"{path}, {repair.label} is dated {repair.terms.date}, so β from then on counts on work not yet done."


def copy_warnings(folder: Path, settings: ShipFile, sources: dict[str, bytes]) -> Iterator[str]:
    """Two inspections may well find the same, two repairs list it, and two surveys grade alike: those are no copies."""
    may_repeat = [terms.file for terms in settings.inspection] + [terms.file for terms in settings.repair]
    may_repeat += [terms.names for terms in settings.survey]
    may_repeat += [file for terms in settings.sections for file in terms.files]
    may_repeat += [terms.coating for terms in settings.survey if terms.coating != terms.file]
    first_names: dict[bytes, str] = {}
    for name, content in sources.items():
        first = first_names.setdefault(content, name)
        if first != name and name not in may_repeat:
            yield f"{folder / name} is a copy of {first}, so the same readings count twice."


def _date_problem(settings: ShipFile, date: datetime.date) -> str:
    if date < settings.delivered:
        return f"{date} is before delivery on {settings.delivered}. Correct one of the two dates."
    if settings.age_years(date) > LONGEST_HORIZON_YEARS:
        return f"{date} is over {LONGEST_HORIZON_YEARS} years after delivery. Correct one of the two dates."
    return ""


def prior_warnings(settings: ShipFile, hull: Hull) -> Iterator[str]:
    for group, prior in settings.corrosion.items():
        if group not in hull.groups:
            yield f"no strake uses the corrosion group '{group}', so it is ignored."
            continue
        for name, variable in prior.parameters.items():
            if variable.sd > _NOTABLE_COV * variable.mean:
                yield (
                    f"corrosion.{group}.{name} has a cov of {variable.sd / variable.mean:.3g}. A cov is a share: "
                    "0.4, not 40."
                )
            if (cut_share := variable.probability_below(0.0)) > _NOTABLE_CUT_SHARE:
                yield (
                    f"{cut_share:.0%} of the prior of corrosion.{group}.{name} lies below 0 and is cut off, which "
                    "raises its mean. A lognormal keeps the stated mean."
                )
