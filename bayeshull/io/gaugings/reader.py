"""Reading a survey's thickness readings, from plain tables or class forms, and checking that they are one survey's."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.errors import LINES_PER_SHEET, InputError, suggest
from bayeshull.io.gaugings.columns import column_of, latest_year
from bayeshull.io.gaugings.forms import Form, forms_on
from bayeshull.io.gaugings.headings import survey_numbers, survey_year
from bayeshull.io.gaugings.likely_mistakes import name_cells, reading_mistakes, without_unmeasured
from bayeshull.io.gaugings.plain import (
    TEXT_COLUMNS,
    complaints,
    frames_named,
    is_plain_girder,
    plain_readings,
    plain_table,
    with_section_column,
)
from bayeshull.io.gaugings.rows import Gauged, Reading
from bayeshull.io.sources import LikelyMistake, flag_mistake, mistakes_with_any_refusal, note, notes_so_far
from bayeshull.io.tables.member_names import names_of
from bayeshull.io.tables.rows import Found, every_result, find_tables
from bayeshull.io.tables.sheets import Sheet, sheet_names
from bayeshull.ship.hull import Hull
from bayeshull.ship.positions import frame_number, same_position
from bayeshull.ship.records.survey import Readings, SurveyTerms

GAUGING_COLUMNS = ("member", "part", "side", "thickness_mm")
_MOST_PLACES_NAMED = 6


def read_gaugings(
    path: Path, hull: Hull, terms: SurveyTerms, built_mm: Floats | None = None, renewed: Collection[int] = ()
) -> Readings:
    """`built_mm` is what a diminution is taken from where the file gives no original: by default, as built.

    `renewed` has the members that the ship file renews about the survey's date.
    """
    built_mm = hull.as_built_mm if built_mm is None else built_mm
    names = names_of(hull)
    gauged = Gauged(names, built_mm, _assessed_position(path, hull, terms), terms.date, renewed)
    if unknown := [key for key in terms.columns if key not in TEXT_COLUMNS and not column_of(key)]:
        raise InputError(
            f"{path}: '{unknown[0]}' under [survey.columns] is not known. Use {', '.join(TEXT_COLUMNS)}, thickness_mm, "
            "thickness_in, diminution_mm, diminution_percent, port_mm, starboard_mm or original_mm."
        )

    def find(sheet: Sheet) -> Found | list[Form] | None:
        if not terms.columns and (forms := forms_on(sheet, names)):
            return forms
        table = plain_table(sheet, terms.columns)
        return table and (with_section_column(table) if hull.has_several else table)

    with mistakes_with_any_refusal():
        found = find_tables(path, find, partial(complaints, mapping=terms.columns), terms.sheet, GAUGING_COLUMNS)
        tables = [table for tables in found for table in (tables if isinstance(tables, list) else [tables])]
        return _read(path, tables, gauged, terms)


def _assessed_position(path: Path, hull: Hull, terms: SurveyTerms) -> str:
    if "assessed_position" not in terms.model_fields_set:
        is_amidships = hull.find(terms.assessed_position) is not None
        return "" if hull.has_several else terms.assessed_position if is_amidships else hull.midship.name
    if hull.has_several and not hull.find(terms.assessed_position):
        raise InputError(
            f"{path}: its assessed_position, '{terms.assessed_position}', is none of the ship's sections. "
            f"{suggest(terms.assessed_position, hull.names)}"
        )
    return terms.assessed_position


def no_readings() -> Readings:
    return _readings([], {})


def _read(path: Path, tables: list[Found | Form], gauged: Gauged, terms: SurveyTerms) -> Readings:
    hull = gauged.names.hull
    is_named = "assessed_position" in terms.model_fields_set or _is_a_frame(gauged)
    forms = [table for table in tables if isinstance(table, Form) and table.is_of_the_girder]
    plain = [table for table in tables if isinstance(table, Found) and is_plain_girder(table)]
    for pooled in [[table] for table in plain] if hull.has_several else [plain]:
        _check_one_frame(path, pooled, gauged)
    is_spread = hull.has_several or _has_several_sections(path, forms, gauged, is_named)
    jobs: list[Callable[[], list[Reading]]] = [
        partial(table.readings, gauged, is_spread)
        if isinstance(table, Form)
        else partial(plain_readings, table, gauged)
        for table in tables
    ]
    sheets = sheet_names([table.sheet for table in tables])
    try:
        rows = every_result(jobs)
    except InputError as error:
        likely_mistakes = reading_mistakes(path, _readings(gauged.made, sheets), hull, gauged.built_mm)
        raise InputError(*dict.fromkeys(error.problems), *likely_mistakes) from None
    gauged.name_what_was_set_aside()
    readings = _readings(rows, sheets)
    positions = sorted({row.position for row in rows})
    if not terms.sheet:
        _check_one_survey(path, [*forms, *plain], readings)
    if problems := list(_names_used_twice(path, hull, readings)):
        raise InputError(*problems)
    if not rows and not terms.reports_findings_only:
        passed_over = [
            text for text in notes_so_far() if text.startswith(str(path)) and not isinstance(text, LikelyMistake)
        ]
        raise InputError(
            f"{path}: there are no readings. Add them, or take the survey out of the ship file.", *passed_over
        )
    if hull.has_several:
        _note_places(path, hull, readings, terms)
    elif positions and "" not in positions:
        if terms.reports_findings_only and not is_named:
            raise InputError(
                f"{path}: every finding is at another position ({', '.join(positions[:5])}), so the assessed section "
                "would count as free of findings. Name its position with assessed_position under [[survey]]."
            )
        note(
            f"{path}: no reading is at the assessed position '{gauged.assessed_position}', so all count as steel "
            f"elsewhere ({', '.join(positions[:5])}). If one is the assessed section, name it with assessed_position."
        )
    elif "amidships" in positions and any(form.is_tm1 for form in forms):
        note(
            f"{path}, {name_cells(readings, np.array(readings.position) == 'amidships')}: TM1's plates amidships count "
            f"as steel elsewhere, since the assessed position is '{gauged.assessed_position}'. If they lie in that "
            "section, copy their readings into its form."
        )
    return without_unmeasured(path, readings, hull)


def _note_places(path: Path, hull: Hull, readings: Readings, terms: SurveyTerms) -> None:
    """For a ship of several sections: a position that was meant for one of them must not pass unseen."""
    if elsewhere := Counter(position for position in readings.position if position):
        listed = ", ".join(f"{position} ({count})" for position, count in elsewhere.most_common(_MOST_PLACES_NAMED))
        is_all = elsewhere.total() == len(readings.position)
        (flag_mistake if is_all and terms.reports_findings_only else note)(
            f"{path}: {elsewhere.total()} readings are at none of the sections {', '.join(hull.names)}, and count as "
            f"steel elsewhere: {listed}{', ...' if len(elsewhere) > _MOST_PLACES_NAMED else ''}. If one of those is "
            "a section, give both the same name."
        )


def _readings(rows: list[Reading], sheets: dict[int, str]) -> Readings:
    columns = {name: [getattr(row, name) for row in rows] for name in Reading._fields}
    return Readings(
        position=tuple(columns["position"]),
        thickness_mm=np.array(columns["thickness_mm"], dtype=float),
        original_mm=np.array(columns["original_mm"], dtype=float),
        sheets=sheets,
        **{name: np.array(columns[name], dtype=int) for name in ("member", "line", "column", "original_column")},
    )


def _is_a_frame(gauged: Gauged) -> bool:
    return frame_number(gauged.names.hull.midship.name) is not None


def _has_several_sections(path: Path, forms: list[Form], gauged: Gauged, is_named: bool) -> bool:
    belts = [
        (form, block)
        for form in forms
        if not form.is_tm1 and form.header.position_column is None
        for block in form.header.blocks
    ]
    positions = {form.position(gauged, block, True) for form, block in belts}
    if len(positions) > 1 and "" not in positions:
        raise InputError(
            f"{path}: it has the transverse sections {', '.join(sorted(positions))}, and none is "
            f"'{gauged.assessed_position}'. Name the assessed one with assessed_position."
        )
    if len(positions) == 1 and not is_named and (only := min(positions)) and not same_position(only, "amidships"):
        note(
            f"{path}: its only transverse section, '{belts[0][0].section_label(belts[0][1])}', is taken as the "
            "assessed one. To confirm that, or to name another, give assessed_position."
        )
    return len(positions) > 1 or is_named


def _check_one_frame(path: Path, tables: list[Found], gauged: Gauged) -> None:
    frames = sorted({frame for table in tables for frame in frames_named(table)})
    if len(frames) > 1:
        raise InputError(
            f"{path}: its sheets or headings part the rows into frames {', '.join(frames)}. Put those in a column "
            "'position'."
        )
    assessed_position = gauged.assessed_position if any(map(str.isdigit, gauged.assessed_position)) else ""
    assessed_position = assessed_position or (gauged.names.hull.midship.name if _is_a_frame(gauged) else "")
    if frames and assessed_position and not gauged.names.hull.has_several and gauged.position(frames[0]):
        flag_mistake(
            f"{path}: a title or heading names frame {frames[0]}, but every row counts at the assessed position, "
            f"'{assessed_position}'. Give a column 'position'."
        )


def _check_one_survey(path: Path, tables: list[Found | Form], readings: Readings) -> None:
    """By the years in the names and titles of the sheets, and by steel that several of them read."""
    by_year, numbers = {}, set()
    for table in tables:
        titles = table.titles if isinstance(table, Form) else table.sheet.lines[: table.at]
        numbers |= survey_numbers(titles)
        if year := latest_year([table.sheet.name]) or survey_year(titles):
            by_year[year] = table.sheet.name
    sheets_of: dict[tuple[int, str], set[int]] = defaultdict(set)
    for member, position, line in zip(readings.member, readings.position, readings.line, strict=True):
        sheets_of[member, position].add(line // LINES_PER_SHEET)
    shared = sorted(
        {number for sheet_numbers in sheets_of.values() if len(sheet_numbers) > 1 for number in sheet_numbers}
    )
    # One survey may run into a new year.
    if len(by_year) > 1 and max(by_year) - min(by_year) > (not shared):
        named = " and ".join(
            f"{year} (sheet '{name}')" if name else str(year) for year, name in sorted(by_year.items())
        )
        raise InputError(
            f"{path}: it has the tables of {named}, which would be pooled as one survey. Give each survey its own "
            "[[survey]], and choose its sheets there with sheet, which may be a list."
        )
    if len(numbers) > 1:
        flag_mistake(
            f"{path}: its titles name the surveys {' and '.join(sorted(numbers))}, which are pooled. Part them."
        )
    is_tm1 = {table.sheet.name for table in tables if isinstance(table, Form) and table.is_tm1}
    if len(names := [readings.sheets[number] for number in shared if readings.sheets[number] not in is_tm1]) > 1:
        flag_mistake(
            f"{path}: the sheets {', '.join(map(repr, names))} read the same steel, and are pooled as one survey. "
            "Choose this survey's with sheet, which may be a list."
        )


def _names_used_twice(path: Path, hull: Hull, readings: Readings) -> Iterator[str]:
    first_rows: dict[tuple[int, str], int] = {}
    named = set()
    for row in np.flatnonzero(~np.isnan(readings.original_mm)).tolist():
        first = first_rows.setdefault((readings.member[row], readings.position[row]), row)
        both, key = readings.original_mm[[first, row]], hull.members[readings.member[row]].key
        if np.ptp(both) > 0.051 and (cells := name_cells(readings, [first, row], of_originals=True)) not in named:
            named.add(cells)
            place = f" at {readings.position[row]}" if readings.position[row] else ""
            yield (
                f"{path}, {cells}: '{key.member}'{place} has two original thicknesses, {both[0]:g} and {both[1]:g} mm, "
                "so one name stands for two members. Rename one, or correct the thickness."
            )
