"""Reading ship.toml and the files that it names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bayeshull.degradation.user_laws import CorrosionLaw, WrittenLaw, checked_law
from bayeshull.errors import InputError, suggest
from bayeshull.io.gaugings.likely_mistakes import reading_mistakes
from bayeshull.io.gaugings.messages import grouped
from bayeshull.io.gaugings.names.matching import NameMatcher, read_names
from bayeshull.io.gaugings.particulars import Particulars
from bayeshull.io.gaugings.reader import no_readings, read_gaugings
from bayeshull.io.loads.monitoring import read_loads
from bayeshull.io.ship_file import checks as ship_checks
from bayeshull.io.ship_file.coating import read_coating_grades
from bayeshull.io.ship_file.fleet_prior import read_fleet_file, used_twice, with_fleet_priors
from bayeshull.io.ship_file.hull import (
    dimension_mistakes,
    hull_faults,
    hull_problems,
    place_mistakes,
    place_warnings,
    read_hull,
)
from bayeshull.io.ship_file.inspections import crack_sites, read_inspection
from bayeshull.io.ship_file.keys import read_settings
from bayeshull.io.ship_file.priors import LIBRARY_NAME, from_library, library, library_bytes
from bayeshull.io.ship_file.repairs import read_repair
from bayeshull.io.ship_file.section import split_panel_warnings
from bayeshull.io.ship_file.spelling import respelt_ship
from bayeshull.io.sources import LikelyMistake, is_present, note, read_bytes, reading_notes
from bayeshull.io.tables.member_names import names_of
from bayeshull.ship.corrosion import to_group_prior
from bayeshull.ship.geometry.division import divide, divide_hull
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.hull import Hull
from bayeshull.ship.records.coating import CoatingSurvey
from bayeshull.ship.records.cracks import NOT_INSPECTED, Inspection, Site
from bayeshull.ship.records.monitoring import Monitoring
from bayeshull.ship.records.repairs import Repair, new_thickness_mm
from bayeshull.ship.records.survey import Readings, Reporting, Survey, SurveyTerms
from bayeshull.ship.ship import Ship, ShipFile
from bayeshull.ship.variables import Variable

_MOST_MISTAKES_SHOWN = 8
_USUAL_LIFE_YEARS = 30.0


def load_ship(path: str | Path, laws: Sequence[CorrosionLaw] = ()) -> Ship:
    """Read and check a ship file, with its sections and its records.

    It raises `InputError` with every problem found.

    Parameters
    ----------
    path
        The ship.toml. The files that it names are found beside it.
    laws
        Corrosion laws of your own, which the file may then name. A stored result keeps them.

    Returns
    -------
    Ship
        The ship. Its `until(date)` drops the later records, and its `warnings` say what looked odd or was assumed.

    Notes
    -----
    **Valid for** ship files of this release and of every earlier one.

    **Source:** the manual's page on the ship file lists the keys.
    """
    return read_ship(Path(path), laws=laws)


def read_ship(
    path: Path, *, needs_gaugings: bool = True, needs_priors: bool = True, laws: Sequence[CorrosionLaw] = ()
) -> Ship:
    """As `load_ship`, for jobs that can do without the surveys' files, or without the priors and all records."""
    ship, problems = examine_ship(path, needs_gaugings=needs_gaugings, needs_priors=needs_priors, laws=laws)
    if problems:
        raise InputError(*problems)
    return ship


def survey_matcher(ship_path: Path, terms: SurveyTerms, hull: Hull, division: Division | None) -> NameMatcher:
    table = read_names(ship_path.parent / terms.names, names_of(hull), division) if terms.names else {}
    return NameMatcher(names_of(hull), division, table)


def examine_ship(
    path: Path,
    *,
    needs_gaugings: bool = True,
    needs_priors: bool = True,
    laws: Sequence[CorrosionLaw] = (),
    name_doubts: dict[str, NameMatcher] | None = None,
) -> tuple[Ship, list[str]]:
    """As much of the ship as can be read, and the problems with the rest. It raises only if there is no section.

    `name_doubts` is given, by file, the matcher of each survey that has names which are not certain.
    """
    with reading_notes() as notes:
        settings, problems, borrowed = read_settings(path, _written_laws(laws))
        files = {path.name: path} | {name: path.parent / name for terms in settings.sections for name in terms.files}
        fleet = None
        fleet_file = None
        if settings.fleet_prior is not None and needs_priors:
            files[settings.fleet_prior] = path.parent / settings.fleet_prior
            try:
                fleet_file = read_fleet_file(files[settings.fleet_prior])
            except InputError as error:
                problems += [f"{path}, fleet_prior: {problem}" for problem in error.problems]
        try:
            groups = [*settings.corrosion, *(fleet_file.corrosion if fleet_file else ()), *library()]
            hull, group_places = read_hull(path, settings, groups)
        except InputError as error:
            raise InputError(*problems, *error.problems) from None
        sections = tuple(station.terms for station in hull.stations)
        settings, faults = respelt_ship(settings.model_copy(update={"sections": sections}), hull), hull_faults(hull)
        problems += [fault.text for fault, _ in faults if fault.is_certain]
        problems += [f"{path}, {problem}" for problem in hull_problems(settings, hull)]
        if fleet_file:
            try:
                settings, fleet, taken = with_fleet_priors(settings, fleet_file, hull)
                borrowed = {group: source for group, source in borrowed.items() if group not in fleet_file.corrosion}
                note(taken)
            except InputError as error:
                problems.append(f"{path}, fleet_prior: {error}")
        if needs_priors and not any(key in problem for problem in problems for key in (", corrosion", ", fleet_prior")):
            settings, unknown = _with_library_priors(settings, group_places, borrowed)
            problems += unknown
        problems += [f"{path}, {problem}" for problem in ship_checks.settings_problems(settings, hull)]
        try:
            # A table that does not say where it is would be tried on every section.
            placed = () if any(problem.startswith(f"{path}, space") for problem in problems) else settings.space
            settings, division = settings.model_copy(update={"space": placed}), divide_hull(hull, placed)
        except InputError as error:
            problems += [f"{path}, {problem}" for problem in error.problems]
            settings, division = settings.model_copy(update={"space": ()}), divide_hull(hull)
        # Names of spaces cannot be checked against tables that were refused.
        knows_spaces = not any(problem.startswith(f"{path}, space") for problem in problems)
        if knows_spaces:
            problems += [f"{path}, {problem}" for problem in ship_checks.policy_problems(settings, division)]
        folder = _Folder(path, settings, hull, division if knows_spaces else None, files, problems)
        folder.name_doubts = {} if name_doubts is None else name_doubts

        def is_read(file: Path) -> bool:
            return needs_priors and (needs_gaugings or is_present(file))

        repairs = sorted(folder.repairs(), key=lambda repair: (repair.terms.date, not repair.renews))
        sites: tuple[Site, ...] = ()
        surveys, inspections = list(folder.surveys(repairs, is_read)), []
        if needs_priors and needs_gaugings and not problems:
            problems += [f"{path}, {problem}" for problem in ship_checks.item_problems(settings, hull, surveys)]
        coating_surveys = sorted(folder.coating_surveys(is_read), key=lambda survey: survey.date)
        problems += [
            f"{path}, fleet_prior: it was learnt from {file} (the survey of {used.ship} on {used.date}), whose "
            "readings "
            "would count twice. Name the prior-without-….toml that was written for this ship, or remove the line."
            for file, used in used_twice(settings, surveys, fleet_file.survey if fleet_file else ())
        ]
        with folder.collecting():
            sites = crack_sites(path, settings.crack, hull)
            inspections = list(folder.inspections(sites, is_read))
        monitoring, routes = (list(folder.monitoring()), dict(folder.routes())) if needs_priors else ([], {})

    sources = {} if problems else {name: read_bytes(file) for name, file in folder.files.items() if is_present(file)}
    likely_mistakes = (
        *grouped([text for text in notes if isinstance(text, LikelyMistake)]),
        *(fault.text for fault, is_drawn in faults if is_drawn and not fault.is_certain),
        *(f"{path}: {mistake}" for mistake in dimension_mistakes(settings, hull)),
        *(f"{path}, {mistake}" for mistake in place_mistakes(settings)),
        *ship_checks.copy_warnings(path.parent, settings, sources),
        *folder.likely_mistakes,
    )
    warnings = (
        *likely_mistakes[:_MOST_MISTAKES_SHOWN],
        *(
            [f"`bayeshull check` lists {len(likely_mistakes) - _MOST_MISTAKES_SHOWN} more likely mistakes."]
            if len(likely_mistakes) > _MOST_MISTAKES_SHOWN
            else []
        ),
        *(f"{path}, {warning}" for warning in (*place_warnings(settings), *ship_checks.moment_warnings(settings))),
        *(f"{path}: {warning}" for warning in ship_checks.prior_warnings(settings, hull)),
        *(
            f"The prior of {', '.join(repr(group) for group in borrowed if borrowed[group] == source)} is the "
            f"library's: {source}."
            for source in dict.fromkeys(borrowed.values())
        ),
        *(fault.text for fault, is_drawn in faults if not is_drawn),
        *_section_warnings(path.parent, hull, settings),
        *ship_checks.same_day_warnings(path.parent, inspections),
        *folder.warnings,
        *(text for text in dict.fromkeys(notes) if not isinstance(text, LikelyMistake)),
    )
    ship = Ship(
        path=path,
        settings=settings,
        hull=hull,
        surveys=tuple(sorted(surveys, key=lambda survey: survey.terms.date)),
        sources=sources | ({LIBRARY_NAME: library_bytes()} if borrowed else {}),
        warnings=warnings,
        likely_mistakes=likely_mistakes,
        repairs=tuple(repairs),
        crack_sites=sites,
        inspections=tuple(sorted(inspections, key=lambda inspection: inspection.terms.date)),
        monitoring=tuple(monitoring),
        route_waves_knm=routes,
        fleet=fleet,
        coating_surveys=tuple(coating_surveys),
    )
    return ship, problems


def _section_warnings(folder: Path, hull: Hull, settings: ShipFile) -> list[str]:
    """Sections that share their files have them once."""
    warnings = []
    for station in hull.stations:
        file, division = folder / station.terms.file, divide(station.section, settings.space, station.name)
        warnings += split_panel_warnings(file, station.section)
        warnings += [f"{file}, in finding the spaces: {text}" for text in division.notes]
    return list(dict.fromkeys(warnings))


def _written_laws(laws: Sequence[CorrosionLaw]) -> dict[str, WrittenLaw]:
    if not isinstance(laws, Sequence) or not all(isinstance(law, CorrosionLaw) for law in laws):
        raise InputError("laws must be a list of bayeshull.CorrosionLaw.")
    written: dict[str, WrittenLaw] = {}
    for law in laws:
        checked_law(law, _USUAL_LIFE_YEARS, written)
        written[law.name.lower()] = WrittenLaw.of(law)
    return written


def _with_library_priors(
    settings: ShipFile, group_places: dict[str, str], borrowed: dict[str, str]
) -> tuple[ShipFile, list[str]]:
    """A group with no table of its own takes the library's prior of its name, whose source goes into `borrowed`."""
    priors, problems, entries = dict(settings.corrosion), [], library()
    for group, place in group_places.items():
        if group in entries and group not in priors:
            keys, borrowed[group] = from_library({"prior": group})
            priors[group] = to_group_prior(keys)
        elif group not in priors:
            problems.append(
                f"{place}: unknown group '{group}'. {suggest(group, [*settings.corrosion, *entries])} Each group "
                "needs a [corrosion.NAME] in the ship file, or a name from the prior library."
            )
    return settings.model_copy(update={"corrosion": priors}), problems


@dataclass
class _Folder:
    """Reads the files that a ship file names, and carries on past their problems."""

    path: Path
    settings: ShipFile
    hull: Hull
    division: Division | None
    files: dict[str, Path]
    problems: list[str] = field(default_factory=list)
    likely_mistakes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    name_doubts: dict[str, NameMatcher] = field(default_factory=dict)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def surveys(self, repairs: list[Repair], is_read: Callable[[Path], bool]) -> Iterator[Survey]:
        for number, terms in enumerate(self.settings.survey, start=1):
            if not terms.file:
                continue
            with self.collecting():
                for use in [f"{sheet.casefold()} {terms.columns}" for sheet in terms.sheets] or [
                    str(terms.columns or "")
                ]:
                    file = self._claim(f"survey[{number}]", terms.file, use)
                built_mm = new_thickness_mm(self.hull, repairs, terms.date)
                readings = self._readings(file, terms, repairs) if is_read(file) else no_readings()
                self.likely_mistakes += grouped(list(reading_mistakes(file, readings, self.hull, built_mm)))
                in_section = np.array([not position for position in readings.position], dtype=bool)
                self._check_inspection(f"survey[{number}]", terms, self.hull.zones, readings.member[in_section])
                shares_its_file = [other.file for other in self.settings.survey].count(terms.file) > 1
                yield Survey(terms, self.settings.age_years(terms.date), readings, shares_its_file)

    def _readings(self, file: Path, terms: SurveyTerms, repairs: list[Repair]) -> Readings:
        matcher = survey_matcher(self.path, terms, self.hull, self.division)
        self.files |= {terms.names: self.path.parent / terms.names} if terms.names else {}
        try:
            particulars = Particulars(self.settings.name, self.settings.delivered)
            return read_gaugings(file, self.hull, terms, repairs, matcher, particulars)
        finally:
            if matcher.unmatched or matcher.unknown_tanks:
                self.name_doubts[terms.file] = matcher

    def coating_surveys(self, is_read: Callable[[Path], bool]) -> Iterator[CoatingSurvey]:
        for number, terms in enumerate(self.settings.survey, start=1):
            if terms.coating and self.division:
                with self.collecting():
                    # The grades may be a sheet of the gaugings' own workbook.
                    file = self._claim(
                        f"survey[{number}]", terms.coating, use=f"coating {terms.coating_sheet}", key="coating"
                    )
                    grades = (
                        read_coating_grades(file, self.hull, self.division, terms.coating_sheet)
                        if is_read(file)
                        else ()
                    )
                    age_years = self.settings.age_years(terms.date)
                    name = f"{terms.coating} ({terms.coating_sheet})" if terms.coating_sheet else terms.coating
                    yield CoatingSurvey(name, terms.date, age_years, grades, terms.simulated)

    def inspections(self, sites: tuple[Site, ...], is_read: Callable[[Path], bool]) -> Iterator[Inspection]:
        members = np.array([site.member for site in sites], dtype=int)
        zones = tuple(dict.fromkeys(self.hull.members[index].zone for index in members))
        for number, terms in enumerate(self.settings.inspection, start=1):
            with self.collecting():
                if not sites:
                    raise InputError(f"{self.path}, inspection[{number}]: there are no crack sites. Add a [[crack]].")
                file = self._claim(f"inspection[{number}]", terms.file)
                age_years = self.settings.age_years(terms.date)
                found = read_inspection(file if is_read(file) else None, terms, age_years, self.hull, sites)
                looked_at = members[found.site[found.result != NOT_INSPECTED]]
                self._check_inspection(f"inspection[{number}]", terms, zones, looked_at)
                yield found

    def repairs(self) -> Iterator[Repair]:
        for number, terms in enumerate(self.settings.repair, start=1):
            if terms.names_items_alone or (terms.space is not None and self.division is None):
                continue
            with self.collecting():
                self.files |= {terms.file: self.path.parent / terms.file} if terms.file else {}
                age_years = self.settings.age_years(terms.date)
                division = self.division or divide_hull(self.hull)
                repair = read_repair(self.path, f"repair[{number}]", terms, age_years, self.hull, division)
                self.warnings += ship_checks.repair_warnings(self.path, self.settings, self.hull, repair)
                yield repair

    def monitoring(self) -> Iterator[Monitoring]:
        conditions = {condition.name: condition for condition in self.settings.loads.conditions}
        for number, terms in enumerate(self.settings.monitoring, start=1):
            with self.collecting():
                place = f"{self.path}, monitoring[{number}]"
                if (condition := conditions.get(terms.condition)) is None:
                    raise InputError(
                        f"{place}: unknown condition '{terms.condition}'. {suggest(terms.condition, conditions)}"
                    )
                # One series may serve a sagging and a hogging condition.
                file = self._claim(f"monitoring[{number}]", terms.file, use=condition.direction * bool(terms.start))
                records, _ = read_loads(file, terms, condition.direction)
                ship_checks.check_load_records(place, file, self.settings, condition, records)
                yield Monitoring(terms, records)

    def routes(self) -> Iterator[tuple[str, Variable]]:
        for condition in self.settings.loads.conditions:
            if route := condition.route:
                # It needs pandas, which `check` should not wait for.
                from bayeshull.io.loads.routes import read_route

                with self.collecting():
                    self.files |= {name: self.path.parent / name for name in (route.scatter, route.transfer)}
                    moments, warnings = read_route(self.files[route.scatter], self.files[route.transfer])
                    self.warnings += [warning for warning in warnings if warning not in self.warnings]
                    yield condition.name, moments.maximum_knm(time_share=condition.time_share or 1.0)

    def _claim(self, place: str, name: str, use: str = "", key: str = "file") -> Path:
        file = self.path.parent / name
        if (file.resolve(), use) in self._claimed or file.resolve() == self.path.resolve():
            raise InputError(f"{self.path}, {place}.{key}: '{name}' is listed twice. List each file once.")
        self._claimed.add((file.resolve(), use))
        self.files[name] = file
        return file

    def __post_init__(self) -> None:
        self._claimed = {(file.resolve(), "") for file in self.files.values()}

    def _check_inspection(self, place: str, terms: Reporting, zones: tuple[str, ...], reported: np.ndarray) -> None:
        problems = ship_checks.inspection_problems(terms, self.hull, zones, reported)
        self.problems += [f"{self.path}, {place}.probability_of_inspection: {problem}" for problem in problems]
