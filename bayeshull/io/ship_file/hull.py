"""Reading every section of a ship, and checking each against the ship file."""

from collections.abc import Collection, Iterator
from itertools import combinations
from pathlib import Path

from bayeshull.errors import InputError, suggest
from bayeshull.io.ship_file.section import read_section
from bayeshull.io.ship_file.spelling import respelt_section
from bayeshull.loads.rules import wave_share
from bayeshull.ship.geometry.faults import Fault, drawing_faults
from bayeshull.ship.hull import Hull, SectionTerms
from bayeshull.ship.positions import frame_number, same_position
from bayeshull.ship.ship import ShipFile

_DIMENSION_TOLERANCE = 0.15
# The hull keeps its midship shape between these shares of the length.
_PARALLEL_BODY = (0.3, 0.7)
_MOST_SECTIONS = 30
_LONGEST_SPAN_SHARE, _LEAST_WAVE_SHARE = 0.1, 0.35


def read_hull(path: Path, settings: ShipFile, groups: Collection[str]) -> tuple[Hull, dict[str, str]]:
    """Return the hull of the ship file at `path`, and where each corrosion group first stands."""
    if problems := [f"{path}, {problem}" for problem in _station_problems(settings)]:
        raise InputError(*problems)
    sections, group_places = [], dict[str, str]()
    for terms in settings.sections:
        try:
            section, places = read_section(path.parent / terms.file, terms, [*groups, *group_places], path.parent)
        except InputError as error:
            problems += error.problems
            continue
        sections.append((respelt_section(terms, section.zones, settings), section))
        group_places = places | group_places
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return Hull.of(sections, settings.length_m), group_places


def _station_problems(settings: ShipFile) -> Iterator[str]:
    if len(settings.sections) > _MOST_SECTIONS:
        yield f"section: there are more than the limit of {_MOST_SECTIONS}. Keep those that are gauged."
    for number, terms in enumerate(settings.sections, start=1):
        place = f"section[{number}]" if len(settings.sections) > 1 else "section"
        for key in ("name", "x_m"):
            if len(settings.sections) > 1 and key not in terms.model_fields_set:
                yield f"{place}: the key '{key}' is missing, which each of several sections needs. Add it."
        if terms.x_m is not None and not 0 < terms.x_m < settings.length_m:
            yield (
                f"{place}.x_m: {terms.x_m:g} is not within the ship's length of {settings.length_m:g} m. Give it in m, "
                "and not in mm, from the aft end of the rule length."
            )
        if terms.length_m and terms.length_m > settings.length_m:
            yield f"{place}.length_m: {terms.length_m:g} is longer than the ship. Give it in m, and not in mm."
        if terms.longitudinals_sheet and not terms.longitudinals:
            yield f"{place}: longitudinals_sheet names a sheet of the workbook 'longitudinals'. Add that."
    for one, other in combinations(settings.sections, 2):
        if one.stated_name and same_position(one.stated_name, other.stated_name):
            yield f"section: '{one.name}' and '{other.name}' are one name. Give each section its own."


def hull_problems(settings: ShipFile, hull: Hull) -> Iterator[str]:
    """Yield the names in each section's table that name nothing."""
    conditions = [condition.name for condition in settings.loads.conditions]
    for station in hull.stations:
        zones = station.section.zones
        named = {"deck_zones": zones, "bottom_zones": zones, "still_water_knm": conditions, "wave_knm": conditions}
        for key, known in named.items():
            for name in (name for name in getattr(station.terms, key) if name not in known):
                kind = "zone" if known is zones else "loading condition"
                yield f"{settings.section_key(station.terms)}.{key}: unknown {kind} '{name}'. {suggest(name, known)}"


def hull_faults(hull: Hull) -> list[tuple[Fault, bool]]:
    """Return each fault of drawing once, though sections share their files, and whether its section is drawn."""
    found = ((fault, at.section.is_drawn) for at in hull.stations for fault in drawing_faults(at.section))
    return list({fault.text: (fault, is_drawn) for fault, is_drawn in found}.values())


def dimension_mistakes(settings: ShipFile, hull: Hull) -> Iterator[str]:
    """Towards the ends a section may well be narrower than the ship."""
    for station in hull.stations:
        section, (lowest_m, highest_m) = station.section, station.section.height_range_m
        is_full = _PARALLEL_BODY[0] <= station.terms.position(settings.length_m) <= _PARALLEL_BODY[1]
        # The depth may be to the top of a trunk, or leave out a coaming.
        depth_m = min(highest_m - lowest_m, section.deck_at_side_m - lowest_m, key=lambda m: abs(m - settings.depth_m))
        name = f"the section {station.name}" if hull.has_several else "the section"
        for key, drawn_m in (("depth_m", depth_m), ("breadth_m", section.breadth_m)):
            excess = drawn_m / getattr(settings, key) - 1
            if (abs(excess) if is_full or key == "depth_m" else excess) > _DIMENSION_TOLERANCE:
                yield f"{key} is {getattr(settings, key):g}, but {name} measures {drawn_m:.3g} m. Check both."
        span_mm = max(strake.frame_spacing_mm for strake in section.strakes)
        if section.is_drawn and span_mm > 1000 * _LONGEST_SPAN_SHARE * settings.length_m:
            yield f"{name} has frames {span_mm:g} mm apart, which is very far. Check frame_spacing_mm."


def place_mistakes(settings: ShipFile) -> Iterator[str]:
    """A section that is put where the moments are small drops out of β unseen."""
    for terms in settings.sections:
        if terms.x_m is not None and terms.x_m == frame_number(terms.name) and not _is_loaded(terms, settings):
            yield f"{settings.section_key(terms)}.x_m: {terms.x_m:g} is the number of its frame. Give it in m from aft."
    placed = [(frame_number(terms.name), terms.x_m, terms.name) for terms in settings.sections if terms.x_m]
    for one, other in combinations(placed, 2):
        if one[1] == other[1] and None not in (one[0], other[0]):
            yield f"section: '{one[2]}' and '{other[2]}' have the same x_m. Correct one of them."
    # Some yards number their frames from the stem.
    by_frame = [x_m for _, x_m, _ in sorted(entry for entry in placed if entry[0] is not None)]
    if by_frame not in (sorted(by_frame), sorted(by_frame, reverse=True)):
        yield "section: the x_m of the sections are not in the order of their frames. Check each."


def place_warnings(settings: ShipFile) -> Iterator[str]:
    for terms in (terms for terms in settings.sections if not _is_loaded(terms, settings)):
        share = wave_share(terms.position(settings.length_m))
        yield (
            f"{settings.section_key(terms)}: at x_m = {terms.x_m:g} it takes only {share:.0%} of the wave moment, so "
            "its β says little. Shear and local loads rule near the ends, and are not assessed."
        )


def _is_loaded(terms: SectionTerms, settings: ShipFile) -> bool:
    return bool(terms.wave_knm) or wave_share(terms.position(settings.length_m)) >= _LEAST_WAVE_SHARE
