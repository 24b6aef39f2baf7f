"""Reading a survey's thickness readings, from a plain table or a class form."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from functools import partial
from pathlib import Path

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.records.doubts import reading_doubts
from bayeshull.records.form_headers import cell_at, headers_on
from bayeshull.records.forms import Form, forms_on
from bayeshull.records.gauged import (
    DIMINUTION,
    FRAME,
    NOT_GAUGED,
    ORIGINAL,
    POSITION_COLUMNS,
    THICKNESS,
    Column,
    Gauged,
    Reading,
    column_of,
    is_row_of_units,
)
from bayeshull.records.member_names import MEMBER_COLUMNS, PART_WORDS, SIDE_WORDS, names_of
from bayeshull.records.sheets import Numeric, Sheet, sheet_names
from bayeshull.records.sources import note
from bayeshull.records.tables import (
    MOST_TITLE_ROWS,
    Found,
    Row,
    every_result,
    header_problems,
    key_of,
    likeliest_header,
    tables_or_refusal,
)
from bayeshull.ship.section import PARTS, SIDES, Section
from bayeshull.ship.survey import Readings, SurveyTerms

GAUGING_COLUMNS = ("member", "part", "side", "thickness_mm")
_NAMES = MEMBER_COLUMNS | dict.fromkeys(POSITION_COLUMNS, "position")
_TEXT_COLUMNS = ("member", "part", "side", "position")


def read_gaugings(path: Path, section: Section, terms: SurveyTerms, built_mm: Floats | None = None) -> Readings:
    """`built_mm` is what a diminution is taken from where the file gives no original: by default, as built."""
    gauged = Gauged(names_of(section), section.as_built_mm if built_mm is None else built_mm, terms.assessed_position)
    if unknown := [key for key in terms.columns if key not in _TEXT_COLUMNS and not column_of(key)]:
        raise InputError(
            f"{path}: '{unknown[0]}' under [survey.columns] is not known. Use {', '.join(_TEXT_COLUMNS)}, "
            "thickness_mm, "
            "thickness_in, diminution_mm, diminution_percent, port_mm, starboard_mm or original_mm."
        )

    def find(sheet: Sheet) -> Found | list[Form] | None:
        return (not terms.columns and forms_on(sheet)) or _plain_table(sheet, terms.columns)

    tables = tables_or_refusal(path, find, partial(_complaints, mapping=terms.columns), terms.sheet, GAUGING_COLUMNS)
    forms = [form for table in tables if isinstance(table, list) for form in table]
    is_spread = _has_several_sections(path, forms, gauged, "assessed_position" in terms.model_fields_set)
    jobs: list[Callable[[], list[Reading]]] = []
    for table in tables:
        jobs += (
            [partial(form.readings, gauged, is_spread) for form in table]
            if isinstance(table, list)
            else [partial(_plain_readings, table, gauged)]
        )
    sheets = sheet_names([table[0].sheet if isinstance(table, list) else table.sheet for table in tables])
    try:
        rows = every_result(jobs)
    except InputError as error:
        doubts = reading_doubts(path, _readings(gauged.made, sheets), section, gauged.built_mm)
        raise InputError(*error.problems, *doubts) from None
    if not rows and not terms.reports_findings_only:
        raise InputError(f"{path}: there are no readings. Add them, or take the survey out of the ship file.")
    positions = sorted({row.position for row in rows})
    if (
        terms.reports_findings_only
        and positions
        and "" not in positions
        and "assessed_position" not in terms.model_fields_set
    ):
        raise InputError(
            f"{path}: every finding is at another position ({', '.join(positions[:5])}), so the assessed section would "
            "count as free of findings. Name its position with assessed_position under [[survey]]."
        )
    if positions and "" not in positions:
        note(
            f"{path}: no reading is at the assessed position '{gauged.assessed_position}', so all count as steel "
            f"elsewhere ({', '.join(positions[:5])}). If one is the assessed section, name it with assessed_position."
        )
    return _readings(rows, sheets)


def no_readings() -> Readings:
    return _readings([], {})


def _readings(rows: list[Reading], sheets: dict[int, str]) -> Readings:
    members, positions, thicknesses_mm, lines, originals_mm = zip(*rows, strict=True) if rows else [()] * 5
    arrays = np.array(members, dtype=int), positions, np.array(thicknesses_mm), np.array(lines, dtype=int)
    return Readings(*arrays, np.array(originals_mm), sheets)


def _has_several_sections(path: Path, forms: list[Form], gauged: Gauged, is_named: bool) -> bool:
    positions = {
        form.position(gauged, block, True) for form in forms if not form.is_tm1 for block in form.header.blocks
    }
    if len(positions) > 1 and "" not in positions:
        raise InputError(
            f"{path}: it has the transverse sections {', '.join(sorted(positions))}, and none is "
            f"'{gauged.assessed_position}'. Name the assessed one with assessed_position."
        )
    return len(positions) > 1 or is_named


def _header(cells: list[str], mapping: dict[str, str]) -> list[str]:
    """The text columns by their own names, and the columns of numbers by their header. `mapping` comes first."""
    mapped = {key_of(text): key for key, text in mapping.items()}
    keys = [key_of(cell) for cell in cells]
    has_readings = any((column := column_of(key)) and column.kind != ORIGINAL for key in mapping)
    has_stbd = any((column := column_of(cell)) and column.side == "S" for cell in cells)
    header = []
    for cell, key in zip(cells, keys, strict=True):
        name = "" if key == "ps" and has_stbd else _NAMES.get(key, "")
        if key in mapped:
            header.append(mapped[key])
        elif name:
            header.append("" if name in mapping or (name != key and name in keys) else name)
        else:
            column = column_of(cell)
            is_taken = column and (
                has_readings if column.kind != ORIGINAL else any("original" in own for own in mapping)
            )
            header.append(cell if column and not is_taken else "")
    return header


def _plain_table(sheet: Sheet, mapping: dict[str, str]) -> Found | None:
    for at, (line, cells) in enumerate(sheet.lines[:MOST_TITLE_ROWS]):
        cells = _with_units(cells, sheet.lines[at + 1][1] if at + 1 < len(sheet.lines) else [])
        header = _header(cells, mapping)
        columns = {name: column for name in header if name not in _TEXT_COLUMNS and (column := column_of(name))}
        if "member" in header and set(mapping) <= set(header) and any(own.kind != ORIGINAL for own in columns.values()):
            read = _columns_to_read(columns)
            kept = [name if name in (*_TEXT_COLUMNS, *read) else "" for name in header]
            if problems := [
                *header_problems(cells, kept, ("member",), _TEXT_COLUMNS[1:]),
                *_column_problems(kept, read),
                *_layout_problems(Found(sheet, at, kept), read, bool(mapping)),
            ]:
                raise InputError(*(f"{sheet.place(line)}: {problem}" for problem in problems))
            if ignored := [cell for cell, name in zip(cells, kept, strict=True) if cell and not name]:
                note(f"{sheet.place(line)}: these columns are not read: {', '.join(ignored)}.")
            for name in (name for name, column in read.items() if not column.unit):
                note(f"{sheet.place(line)}: '{name}' names no unit, and is read as mm.")
            return Found(sheet, at, kept)
    return None


def _with_units(cells: list[str], below: list[str]) -> list[str]:
    """A row of units completes the headers that have none."""
    if not is_row_of_units(below):
        return cells
    units = (cell_at(below, index) for index in range(len(cells)))
    return [
        f"{cell} ({unit})" if unit and (column := column_of(cell)) and not column.unit else cell
        for cell, unit in zip(cells, units, strict=True)
    ]


def _layout_problems(table: Found, read: dict[str, Column], is_mapped: bool) -> Iterator[str]:
    """Layouts that would be read without a fault, and wrongly."""
    cells, body = table.sheet.lines[table.at][1], [own for _, own in table.sheet.lines[table.at + 1 :]]
    unread = [cell for cell, name in zip(cells, table.header, strict=True) if not name]
    dated = [cell for cell in unread if column_of(re.sub(r"\b(19|20)\d\d\b", "", cell)) and not column_of(cell)]
    bare = [name for name, own in read.items() if own.words == {"thickness"} and name != "thickness_mm"]
    if dated and bare and not is_mapped:
        yield f"'{bare[0]}' and '{dated[0]}' may each be the readings. Name them under [survey.columns]."
    headings = {found[1] for own in body if not any(own[1:]) and (found := FRAME.search(own[0])) and found[1]}
    if len(headings) > 1 and "position" not in table.header:
        yield f"headings part the rows into frames {', '.join(sorted(headings))}. Put those in a column 'position'."
    last = max(index for index, name in enumerate(table.header) if name in read)
    if table.sheet.delimiter == "," and last + 1 < len(cells) and not table.header[last + 1]:
        pairs = [(cell_at(own, last), cell_at(own, last + 1)) for own in body]
        if not any("." in whole for whole, _ in pairs) and any(all(map(str.isdigit, pair)) for pair in pairs):
            yield (
                f"every '{cells[last]}' is a whole number, with digits in the next column, as if decimal commas had "
                "split them. Use a decimal point."
            )


def _columns_to_read(columns: dict[str, Column]) -> dict[str, Column]:
    """Thickness rather than diminution, mm rather than another unit, and thickness_mm rather than anything."""
    originals = {name: own for name, own in columns.items() if own.kind == ORIGINAL}
    kind = THICKNESS if any(own.kind == THICKNESS for own in columns.values()) else DIMINUTION
    chosen = {name: own for name, own in columns.items() if own.kind == kind}
    chosen = {name: own for name, own in chosen.items() if name == "thickness_mm"} or chosen
    unit = next((own for own in ("mm", "in") if any(column.unit == own for column in chosen.values())), None)
    return {name: own for name, own in chosen.items() if unit is None or own.unit in (unit, "")} | dict(
        list(originals.items())[:1]
    )


def _column_problems(header: list[str], columns: dict[str, Column]) -> Iterator[str]:
    readings = {name: own for name, own in columns.items() if own.kind != ORIGINAL}
    if len({own.words for own in readings.values()}) > 1:
        yield f"{' and '.join(map(repr, readings))} may each be the readings. Name them under [survey.columns]."
    for name, own in readings.items():
        if header.count(name) > 1:
            yield f"the column '{name}' stands twice. Keep one, or number them."
        elif own.kind == DIMINUTION and not own.unit:
            yield f"'{name}' may be in mm or in %. Add the unit to it, or name it under [survey.columns]."
        elif own.kind == THICKNESS and own.unit == "percent":
            yield f"'{name}' is a thickness in %. Give it in mm or inches, or give the diminution."
        elif not own.side and "side" not in header:
            yield "the column 'side' is missing. Add it, or give port and starboard columns of their own."


def _complaints(sheet: Sheet, mapping: dict[str, str]) -> list[str]:
    if forms := [own for own in headers_on(sheet) if not any(_header(sheet.lines[own.sides][1], mapping)[:1])]:
        if mapping:
            return [f"{sheet.path}: [survey.columns] is for plain tables, and this is a class form. Take it out."]
        return [problem for own in forms for problem in own.problems()]
    line, cells = likeliest_header(sheet, partial(_header, mapping=mapping))
    header = _header(cells, mapping)
    if sum(map(bool, header)) < 2:
        return []
    wanted = {key: text for key, text in mapping.items() if key not in header} or {
        "thickness_mm" if "member" in header else "member": ""
    }
    problems = []
    for key, text in wanted.items():
        nearest = get_close_matches(
            text or key, [cell for cell, name in zip(cells, header, strict=True) if not name], n=1
        )
        hint = f"Is '{nearest[0]}' meant? " if nearest else ""
        problems.append(
            f"{sheet.place(line)}: the column '{text or key}' is missing. {hint}Rename it, or name it under "
            "[survey.columns]."
        )
    return problems


def _plain_readings(table: Found, gauged: Gauged) -> list[Reading]:
    columns = {
        name: column for name in table.header if name not in ("", *_TEXT_COLUMNS) and (column := column_of(name))
    }
    original = next((name for name, own in columns.items() if own.kind == ORIGINAL), None)
    read = {name: own for name, own in columns.items() if name != original}
    percents: list[str] = []

    def parse(row: Row) -> list[Reading] | None:
        filled = {name: own for name, own in read.items() if row.text(name, "").lower() not in NOT_GAUGED}
        if len(read) == 1 and not row.text(next(iter(read)), ""):
            raise InputError(f"{next(iter(read))} is empty. Fill it in, or remove the row.")
        part = row.choice("part", PARTS, PART_WORDS) if row.text("part", "") else None
        position, built = (
            gauged.position(row.text("position", "")),
            (row.text(original, ""), columns[original]) if original else None,
        )
        percents.extend(row.text(name) for name, own in filled.items() if own.unit == "percent")
        return [
            gauged.reading(
                gauged.names.index(
                    row.text("member"), part, own.side or row.choice("side", SIDES, SIDE_WORDS), bool(own.side)
                ),
                position,
                row.line,
                (row.text(name), own),
                built,
                row.habits,
            )
            for name, own in filled.items()
        ] or None

    readings = [reading for row in table.parsed(parse) for reading in row or ()]
    plain = [
        abs(float(own.replace(",", ".")))
        for own in percents
        if isinstance(own, Numeric) or own.replace(",", "").replace(".", "").isdigit()
    ]
    if plain and 0 < max(plain) < 1:
        raise InputError(
            f"{table.sheet.place(table.sheet.lines[table.at][0])}: every diminution is under 1, so they may be "
            "shares, as a "
            "cell formatted as % holds them. Give plain numbers like 8.8, or mm."
        )
    return readings
