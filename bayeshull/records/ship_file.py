"""Reading ship.toml and the files that it names."""

import datetime
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bayeshull.errors import InputError, suggest
from bayeshull.records.gaugings import no_readings, read_gaugings
from bayeshull.records.section_file import read_section, split_panel_warnings
from bayeshull.records.tables import read_bytes
from bayeshull.records.toml_file import read_toml, validated
from bayeshull.ship.section import Section
from bayeshull.ship.ship import LONGEST_HORIZON_YEARS, SHIP_FORMAT, Ship, ShipFile
from bayeshull.ship.survey import OTHER_ZONES, Survey

_DIMENSION_TOLERANCE = 0.15
_NOTABLE_CUT_SHARE = 0.02
_NOTABLE_COV = 5.0


def load_ship(path: str | Path) -> Ship:
    """Read and check a ship file with its section and surveys. Raises InputError with every problem found."""
    return read_ship(Path(path))


def read_ship(path: Path, *, needs_gaugings: bool = True, needs_priors: bool = True) -> Ship:
    """As `load_ship`, for jobs that can do without the surveys' files or the corrosion priors."""
    stated = _read_stated(path)
    section_path = path.parent / stated.section.file
    section = read_section(section_path, stated.section, stated.corrosion if needs_priors else None)

    problems = [f"{path}, {problem}" for problem in _date_problems(stated)]
    for key in ("deck_zones", "bottom_zones"):
        unknown = [zone for zone in getattr(stated.section, key) if zone not in section.zones]
        problems += [
            f"{path}, section.{key}: unknown zone '{zone}'. {suggest(zone, section.zones)}" for zone in unknown
        ]
    surveys, files = [], {path.name: path, stated.section.file: section_path}
    for number, terms in enumerate(stated.survey, start=1):
        survey_path = path.parent / terms.file
        if survey_path.resolve() in [file.resolve() for file in files.values()]:
            problems.append(f"{path}, survey[{number}].file: '{terms.file}' is listed twice. List each file once.")
            continue
        files[terms.file] = survey_path
        try:
            is_read = needs_priors and (needs_gaugings or survey_path.exists())
            readings = read_gaugings(survey_path, section, terms) if is_read else no_readings()
        except InputError as error:
            problems += error.problems
            continue
        surveys.append(Survey(terms, stated.age_years(terms.date), readings))
        place = f"{path}, survey[{number}].probability_of_inspection"
        problems += [f"{place}: {problem}" for problem in _inspection_problems(surveys[-1], section)]
    if problems:
        raise InputError(*problems)

    warnings = [
        f"{path}: {warning}" for warning in (*_dimension_warnings(stated, section), *_prior_warnings(stated, section))
    ]
    sources = {name: read_bytes(file) for name, file in files.items() if file.is_file()}
    return Ship(
        path=path,
        stated=stated,
        section=section,
        surveys=tuple(sorted(surveys, key=lambda survey: survey.terms.date)),
        sources=sources,
        warnings=(*warnings, *_copy_warnings(path.parent, sources), *split_panel_warnings(section_path, section)),
    )


def _read_stated(path: Path) -> ShipFile:
    content = read_toml(path)
    if isinstance(content.get("format"), int) and content["format"] > SHIP_FORMAT:
        raise InputError(
            f"{path}, format: this bayeshull reads format {SHIP_FORMAT}, not {content['format']}. Upgrade bayeshull."
        )
    return validated(path, ShipFile, content)


def _date_problems(stated: ShipFile) -> Iterator[str]:
    dates: dict[str, datetime.date | None] = {"assessment.date": stated.assessment.date}
    dates |= {f"survey[{number}].date": terms.date for number, terms in enumerate(stated.survey, start=1)}
    for key, date in dates.items():
        if date and date < stated.delivered:
            yield f"{key}: {date} is before delivery on {stated.delivered}. Correct one of the two dates."
        if date and stated.age_years(date) > LONGEST_HORIZON_YEARS:
            yield f"{key}: {date} is over {LONGEST_HORIZON_YEARS} years after delivery. Correct one of the two dates."


def _inspection_problems(survey: Survey, section: Section) -> Iterator[str]:
    inspection = survey.terms.probability_of_inspection
    if inspection is None:
        return
    for zone in inspection:
        if zone not in (*section.zones, OTHER_ZONES):
            yield f"unknown zone '{zone}'. {suggest(zone, section.zones)}"
    if missing := [zone for zone in section.zones if survey.terms.inspection_key(zone) not in inspection]:
        yield f"no value for {', '.join(missing)}. Give every zone one, or add {OTHER_ZONES} = ... for the rest."
        return
    in_section = np.array([not position for position in survey.readings.position], dtype=bool)
    for zone in sorted({section.members[index].zone for index in survey.readings.member[in_section]}):
        if inspection[survey.terms.inspection_key(zone)].mean == 0:
            yield f"it is 0 in the zone '{zone}', yet {survey.terms.file} reports members there. Raise it."


def _copy_warnings(folder: Path, sources: dict[str, bytes]) -> Iterator[str]:
    first_names: dict[bytes, str] = {}
    for name, content in sources.items():
        if (first := first_names.setdefault(content, name)) != name:
            yield f"{folder / name} is a copy of {first}, so the same readings count twice."


def _dimension_warnings(stated: ShipFile, section: Section) -> Iterator[str]:
    lowest_m, highest_m = section.height_range_m
    breadth_m = float(np.ptp([y_m for strake in section.strakes for y_m in (strake.y1_m, strake.y2_m)]))
    for key, drawn_m in (("depth_m", highest_m - lowest_m), ("breadth_m", breadth_m)):
        if abs(drawn_m / getattr(stated, key) - 1) > _DIMENSION_TOLERANCE:
            yield f"{key} is {getattr(stated, key):g}, but the section measures {drawn_m:.3g} m. Check both."


def _prior_warnings(stated: ShipFile, section: Section) -> Iterator[str]:
    for group, prior in stated.corrosion.items():
        if group not in section.groups:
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
