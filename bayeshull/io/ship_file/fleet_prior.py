"""Reading the fleet prior that a ship file names, and keeping a ship's readings from counting twice."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from bayeshull.errors import InputError
from bayeshull.io.toml_file import read_toml, validated
from bayeshull.ship.corrosion import SEVERITY, SHIP_WIDE
from bayeshull.ship.fleet import FLEET_PRIOR_FORMAT, FleetFile, FleetPrior, UsedSurvey
from bayeshull.ship.hull import Hull
from bayeshull.ship.records.survey import Survey
from bayeshull.ship.ship import ShipFile

# Two ships may well share fewer numbers than this by chance.
_LEAST_TELLING_READINGS = 10


def read_fleet_file(path: Path) -> FleetFile:
    content = read_toml(path)
    if "sampling_did_not_converge" in content:
        raise InputError(f"{path}: its sampling did not converge. Run `calibrate fleet` again, with more draws.")
    if not isinstance(stated := content.get("fleet_prior_format"), int):
        raise InputError(f"{path}: this is no fleet prior. Name a prior that `bayeshull calibrate fleet` wrote.")
    if stated > FLEET_PRIOR_FORMAT:
        raise InputError(f"{path}: this bayeshull reads format {FLEET_PRIOR_FORMAT}, not {stated}. Upgrade it.")
    return validated(path, FleetFile, content)


def with_fleet_priors(settings: ShipFile, fleet: FleetFile, hull: Hull) -> tuple[ShipFile, FleetPrior, str]:
    """The fleet's groups replace the ship file's, whose `[corrosion_model]` keys stand. The text says so."""
    groups = {group: prior for group, prior in fleet.corrosion.items() if group in hull.groups}
    if not groups:
        raise InputError(
            f"the section has none of its groups ({', '.join(fleet.corrosion)}). Give the groups the fleet's names."
        )
    taken = fleet.corrosion_model.model_fields_set - settings.corrosion_model.model_fields_set
    ship_wide = {name: getattr(fleet.corrosion_model, name) for name in SHIP_WIDE if name in taken}
    model = settings.corrosion_model.model_copy(update=ship_wide)
    names = fleet.correlation.names
    labels = [name for name in names if name in (SEVERITY, *ship_wide) or name.rpartition(".")[0] in groups]
    prior = FleetPrior(tuple(labels), FleetPrior(names, fleet.correlation.matrix).correlation_of(labels))
    ships = ", ".join(dict.fromkeys(used.ship for used in fleet.survey))
    replaced = ", and replace the ship file's" if groups.keys() & settings.corrosion.keys() else ""
    text = f"The priors of {', '.join(groups)} were learnt from a fleet ({ships}){replaced}."
    return settings.model_copy(update={"corrosion": settings.corrosion | groups, "corrosion_model": model}), prior, text


def used_survey(settings: ShipFile, survey: Survey) -> UsedSurvey:
    """The fingerprint is of the numbers read, so it outlasts new names, a new order or a new file format."""
    numbers = sorted(round(mm, 3) for mm in survey.readings.thickness_mm.tolist() if mm == mm)
    fingerprint = hashlib.sha256(repr(numbers).encode()).hexdigest()[:24]
    readings = fingerprint if len(numbers) >= _LEAST_TELLING_READINGS else ""
    return UsedSurvey(ship=settings.name, delivered=settings.delivered, date=survey.terms.date, readings=readings)


def used_twice(
    settings: ShipFile, surveys: Sequence[Survey], used: Sequence[UsedSurvey]
) -> Iterator[tuple[str, UsedSurvey]]:
    """Each file that has a used survey's readings; or its ship, delivery and date, as a corrected copy would."""
    for survey in surveys:
        this_survey = used_survey(settings, survey)
        for other in used:
            is_same_event = (this_survey.ship, this_survey.delivered, this_survey.date) == (
                other.ship,
                other.delivered,
                other.date,
            )
            if is_same_event or (this_survey.readings and this_survey.readings == other.readings):
                yield survey.terms.file, other
                break
