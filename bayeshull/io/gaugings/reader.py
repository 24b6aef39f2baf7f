"""Reading a survey's thickness readings, from plain tables or class forms, and checking that they are one survey's."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayeshull.errors import LINES_PER_SHEET, InputError, name_lines, suggest
from bayeshull.io.gaugings.columns import column_of, latest_year
from bayeshull.io.gaugings.forms.form import Form, forms_on
from bayeshull.io.gaugings.forms.hidden_rows import with_lone_hidden_rows
from bayeshull.io.gaugings.headings import form_number, survey_numbers, survey_year
from bayeshull.io.gaugings.likely_mistakes import name_cells, reading_mistakes, without_unmeasured
from bayeshull.io.gaugings.marks import legend_on
from bayeshull.io.gaugings.messages import grouped
from bayeshull.io.gaugings.names.matching import NameMatcher
from bayeshull.io.gaugings.particulars import Particulars, compare_particulars, fields_on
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
from bayeshull.io.tables.sheets import Line, Numeric, Sheet, filled_cells, sheet_names
from bayeshull.ship.hull import Hull
from bayeshull.ship.positions import frame_number, same_position
from bayeshull.ship.records.repairs import Repair, new_thickness_mm, renewed_about
from bayeshull.ship.records.survey import Readings, SurveyTerms

GAUGING_COLUMNS = ("member", "part", "side", "thickness_mm")
_MOST_PLACES_NAMED = 6
_ASSUMED_LAYOUTS = {"TM5", "TM7"}
# The sheets of a plan's workbook that are not to be filled in say this.
NO_READINGS_HERE = "This sheet holds no readings."


def read_gaugings(
    path: Path,
    hull: Hull,
    terms: SurveyTerms,
    repairs: Sequence[Repair] = (),
    matcher: NameMatcher | None = None,
    particulars: Particulars | None = None,
) -> Readings:
    """Return a survey's readings. The ship's `repairs` are in order of date.

    `matcher` brings the survey's `names` table and the ship's spaces, and is left with the names that it could not
    match. The report's own name and dates are held against `particulars`.
    """
    names, earlier = names_of(hull), [repair for repair in repairs if repair.terms.date < terms.date]
    gauged = Gauged(
        matcher or NameMatcher(names),
        new_thickness_mm(hull, repairs, terms.date),
        _assessed_position(path, hull, terms),
        terms.date,
        renewed_about(repairs, terms.date),
        renewed_about(earlier, terms.date),
    )
    if unknown := [key for key in terms.columns if key not in TEXT_COLUMNS and not column_of(key)]:
        raise InputError(
            f"{path}: '{unknown[0]}' under [survey.columns] is not known. Use {', '.join(TEXT_COLUMNS)}, thickness_mm, "
            "thickness_in, diminution_mm, diminution_percent, port_mm, starboard_mm or original_mm."
        )

    sheets: dict[str, Sheet] = {}

    def find(sheet: Sheet) -> list[Found] | list[Form] | None:
        sheets[sheet.name] = sheet
        if any(NO_READINGS_HERE in cell for _, cell in filled_cells(sheet.lines[:3])):
            note(f"{sheet.label}: not read, since it says that it holds no readings.")
            return []
        if not terms.columns and (forms := forms_on(sheet, names)):
            return forms
        if table := plain_table(sheet, terms.columns):
            return [with_section_column(table) if hull.has_several else table]
        if sheet.name and _holds_only_particulars(sheet, terms):
            gauged.passed_over.add_rows(sheet, sheet.lines)
            return []
        return None

    with mistakes_with_any_refusal():
        found = find_tables(
            path,
            find,
            partial(_complaints, mapping=terms.columns),
            terms.sheet,
            GAUGING_COLUMNS,
            partial(with_lone_hidden_rows, names=names),
        )
        for sheet in sheets.values():
            gauged.legend.update({sign: words for sign, words in legend_on(sheet).items() if "note" not in sign})
        if particulars:
            compare_particulars(list(sheets.values()), particulars, terms.date)
        return _read(path, [table for on_sheet in found for table in on_sheet], gauged, terms)


def _holds_only_particulars(sheet: Sheet, terms: SurveyTerms) -> bool:
    return any(fields_on(sheet)) and not _complaints(sheet, terms.columns) and not _rows_of_numbers(sheet)


def _rows_of_numbers(sheet: Sheet) -> list[Line]:
    return [row for row in sheet.lines if sum(isinstance(cell, Numeric) for cell in row[1]) > 1]


def _complaints(sheet: Sheet, mapping: dict[str, str]) -> list[str]:
    """A class form in a layout that is not known must not pass for a sheet of notes."""
    if problems := complaints(sheet, mapping):
        return problems
    titles = [sheet.name, *(cell for _, cell in filled_cells(sheet.lines[:3]))]
    if not (form := form_number(titles)) or not (rows := _rows_of_numbers(sheet)):
        return []
    line, cells = next((row for row in reversed(sheet.lines) if row[0] < rows[0][0]), rows[0])
    return [
        f"{sheet.place(line, (at for at, cell in enumerate(cells) if cell))}: this {form} is in a layout that is not "
        "known. Give it a header with 'Gauged' over 'P' and 'S', or leave it out with the survey's key sheet."
    ]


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
        # A TM1's title is known by the item that other forms put beside the same words.
        for table in sorted(tables, key=lambda table: isinstance(table, Form) and table.is_tm1)
    ]
    sheets = sheet_names([table.sheet for table in tables])
    try:
        rows = sorted(every_result(jobs), key=lambda reading: reading.line)
    except InputError as error:
        likely_mistakes = reading_mistakes(path, _readings(gauged.made, sheets), hull, gauged.built_mm)
        raise InputError(*grouped(error.problems), *_unmatched(path, gauged), *likely_mistakes) from None
    gauged.passed_over.report()
    _note_names(path, gauged)
    readings = replace(
        _readings(rows, sheets),
        others=tuple(gauged.others),
        local=tuple(gauged.local),
        unused=gauged.passed_over.unused,
    )
    _note_others(path, tables, readings)
    positions = sorted({row.position for row in rows})
    if not terms.sheet:
        _check_one_survey(path, [*forms, *plain], readings)
    if problems := list(_names_used_twice(path, hull, readings)):
        raise InputError(*grouped(problems))
    if not rows and not readings.others and not terms.reports_findings_only:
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
        # Naming a position that no row has is a slip. Leaving it out may be meant.
        (flag_mistake if "assessed_position" in terms.model_fields_set else note)(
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


def _unmatched(path: Path, gauged: Gauged) -> Iterator[str]:
    if (count := len({key for key, _ in gauged.matcher.unmatched})) > 1:
        yield (
            f"{path}: {count} of its names cannot be matched to the section's for certain. `bayeshull check` writes a "
            "table of proposals for the survey's key names."
        )


def _note_names(path: Path, gauged: Gauged) -> None:
    if respelt := [f"'{written}' as {name}" for written, name in gauged.matcher.respelt.items()]:
        note(
            f"{path}: matched by their words and original thickness: {', '.join(respelt[:_MOST_PLACES_NAMED])}"
            + (f" and {len(respelt) - _MOST_PLACES_NAMED} more." if len(respelt) > _MOST_PLACES_NAMED else ".")
        )
    if tanks := list(gauged.matcher.unknown_tanks):
        named = ", ".join(map(repr, tanks[:_MOST_PLACES_NAMED])) + ", ..." * (len(tanks) > _MOST_PLACES_NAMED)
        note(
            f"{path}: none of the ship's spaces is surely {named}. Those readings are judged against their "
            "allowances, and teach the model nothing. The survey's names table can name the space."
        )


def _note_others(path: Path, tables: list[Found | Form], readings: Readings) -> None:
    if readings.others:
        note(
            f"{path}, {name_lines((one.line for one in readings.others), readings.sheets)}: these members are not in "
            "the hull girder. Each is judged against its own allowance, and is evidence about its tank."
        )
    forms = {table.where.form for table in tables if isinstance(table, Form) and table.body}
    if assumed := sorted(forms & _ASSUMED_LAYOUTS):
        note(
            f"{path}: the layout of {' and '.join(assumed)} is assumed, for want of a sample. Hold what was read "
            "against the form once: `bayeshull gaugings --others` prints it."
        )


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
    arrays: dict[str, Any] = {
        name: np.array(values, dtype=float if name.endswith("_mm") else int)
        for name, values in columns.items()
        if name != "position"
    }
    return Readings(position=tuple(columns["position"]), sheets=sheets, **arrays)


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
    sheets_of: dict[tuple[int, str, bool], set[int]] = defaultdict(set)
    is_tm1 = {table.sheet.name for table in tables if isinstance(table, Form) and table.is_tm1}
    for member, position, line in zip(readings.member, readings.position, readings.line, strict=True):
        # A strake's plate amidships is on its TM1 and on the section's form too.
        number = line // LINES_PER_SHEET
        sheets_of[member, position, readings.sheets.get(number) in is_tm1].add(number)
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
