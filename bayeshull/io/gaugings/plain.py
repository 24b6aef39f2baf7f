"""A plain table of gaugings: one row for each reading, or for each member with a column for each side."""

import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

import numpy as np

from bayeshull.errors import InputError
from bayeshull.io.gaugings.allowances import limit_column
from bayeshull.io.gaugings.cells import describes_a_pit, findings_in, is_not_gauged, remarks_on_steel
from bayeshull.io.gaugings.columns import (
    DIMINUTION,
    ORIGINAL,
    POSITION_COLUMNS,
    THICKNESS,
    Cell,
    Column,
    are_dated,
    column_of,
    is_row_of_units,
    latest_year,
)
from bayeshull.io.gaugings.form_headers import headers_on
from bayeshull.io.gaugings.headings import (
    form_number,
    frames_in,
    is_of_the_girder,
    name_rows_among_readings,
    section_heading,
    section_in,
)
from bayeshull.io.gaugings.marks import legend_on, spelt_out
from bayeshull.io.gaugings.names.matching import NOT_IN_THE_SECTION, AsWritten
from bayeshull.io.gaugings.other_members import Whereabouts, read_other_cell
from bayeshull.io.gaugings.rows import Gauged, GaugedRow, Reading, originals_in
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.member_names import MEMBER_COLUMNS, PART_WORDS, SIDE_WORDS
from bayeshull.io.tables.rows import (
    MOST_TITLE_ROWS,
    Found,
    Row,
    header_place,
    header_problems,
    key_of,
    likeliest_header,
)
from bayeshull.io.tables.sheets import Line, Numeric, Sheet, Struck, cell_at, filled_cells
from bayeshull.ship.section import PARTS, SIDES

TEXT_COLUMNS = ("member", "part", "side", "position")
_NAMES = MEMBER_COLUMNS | dict.fromkeys(POSITION_COLUMNS, "position")
# Less than this may be gauge error, or a plate that was rolled thick.
_CLEAR_LOSS_MM = 0.3
_NOT_A_SURVEY_DATE = {"built", "build", "renewal", "renewed", "no", "number", "ref"}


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
                has_readings if column.kind != ORIGINAL else any("original" in mapped_key for mapped_key in mapping)
            )
            header.append(cell if column and not is_taken else "")
    return header


def plain_table(sheet: Sheet, mapping: dict[str, str]) -> Found | None:
    for at, (line, cells) in enumerate(sheet.lines[:MOST_TITLE_ROWS]):
        below = sheet.lines[at + 1][1] if at + 1 < len(sheet.lines) else []
        cells = _with_units(cells, below)
        header = _header(cells, mapping)
        columns = {name: column for name in header if name not in TEXT_COLUMNS and (column := column_of(name))}
        if (
            "member" in header
            and set(mapping) <= set(header)
            and any(holds.kind != ORIGINAL for holds in columns.values())
        ):
            read = _columns_to_read(columns)
            kept = [name if name in (*TEXT_COLUMNS, *read) else "" for name in header]
            if problems := [
                *header_problems(cells, kept, ("member",), TEXT_COLUMNS[1:]),
                *_column_problems(kept, read),
                *_layout_problems(Found(sheet, at, kept), read, bool(mapping)),
            ]:
                place = sheet.place(line, (index for index, cell in enumerate(cells) if cell or cell_at(below, index)))
                raise InputError(*(f"{place}: {problem}" for problem in problems))
            for name in (name for name, column in read.items() if not column.unit):
                note(f"{sheet.place(line, [kept.index(name)])}: '{name}' names no unit, and is read as mm.")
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
    cells = table.sheet.lines[table.at][1]
    body = [row_cells for _, row_cells in table.sheet.lines[table.at + 1 :]]
    unread = [cell for cell, name in zip(cells, table.header, strict=True) if not name]
    dated = [cell for cell in unread if column_of(re.sub(r"\b(19|20)\d\d\b", "", cell)) and not column_of(cell)]
    bare = [name for name, holds in read.items() if holds.words == {"thickness"} and name != "thickness_mm"]
    if dated and bare and not is_mapped:
        yield f"'{bare[0]}' and '{dated[0]}' may each be the readings. Name them under [survey.columns]."
    if are_dated(names := [name for name, column in read.items() if column.kind != ORIGINAL]):
        named = " and ".join(map(repr, names))
        yield f"{named} look like readings of different dates. Name this survey's under [survey.columns]."
    for index, cell in enumerate(cells):
        if not table.header[index] and {"date", "years", "survey"} & set(key_of(cell).split("_")):
            years = {latest_year([cell_at(row, index)]) or 0 for row in body} - {0}
            if years and max(years) - min(years) > 1 and not _NOT_A_SURVEY_DATE & set(key_of(cell).split("_")):
                yield f"'{cell}' runs from {min(years)} to {max(years)}. Give each survey its own sheet or file."
    last = max(index for index, name in enumerate(table.header) if name in read)
    if table.sheet.delimiter == "," and last + 1 < len(cells) and not table.header[last + 1]:
        pairs = [(cell_at(row_cells, last), cell_at(row_cells, last + 1)) for row_cells in body]
        if not any("." in whole for whole, _ in pairs) and any(all(map(str.isdigit, pair)) for pair in pairs):
            yield (
                f"every '{cells[last]}' is a whole number, with digits in the next column, as if decimal commas had "
                "split them. Use a decimal point."
            )


def _columns_to_read(columns: dict[str, Column]) -> dict[str, Column]:
    """Thickness rather than diminution, mm rather than another unit, and thickness_mm rather than anything."""
    originals = {name: holds for name, holds in columns.items() if holds.kind == ORIGINAL}
    kind = THICKNESS if any(holds.kind == THICKNESS for holds in columns.values()) else DIMINUTION
    chosen = {name: holds for name, holds in columns.items() if holds.kind == kind}
    chosen = {name: holds for name, holds in chosen.items() if name == "thickness_mm"} or chosen
    unit = next((wanted for wanted in ("mm", "in") if any(column.unit == wanted for column in chosen.values())), None)
    return {name: holds for name, holds in chosen.items() if unit is None or holds.unit in (unit, "")} | dict(
        list(originals.items())[:1]
    )


def _column_problems(header: list[str], columns: dict[str, Column]) -> Iterator[str]:
    readings = {name: holds for name, holds in columns.items() if holds.kind != ORIGINAL}
    if len({holds.words for holds in readings.values()}) > 1:
        yield f"{' and '.join(map(repr, readings))} may each be the readings. Name them under [survey.columns]."
    for name, holds in readings.items():
        if header.count(name) > 1:
            yield f"the column '{name}' stands twice. Keep one, or number them."
        elif holds.kind == DIMINUTION and not holds.unit:
            yield f"'{name}' may be in mm or in %. Add the unit to it, or name it under [survey.columns]."
        elif holds.kind == THICKNESS and holds.unit == "percent":
            yield f"'{name}' is a thickness in %. Give it in mm or inches, or give the diminution."
        elif not holds.side and "side" not in header:
            yield "the column 'side' is missing. Add it, or give port and starboard columns of their own."


def complaints(sheet: Sheet, mapping: dict[str, str]) -> list[str]:
    if forms := [form for form in headers_on(sheet) if not any(_header(sheet.lines[form.sides][1], mapping)[:1])]:
        if mapping:
            return [f"{sheet.path}: [survey.columns] is for plain tables, and this is a class form. Take it out."]
        return [problem for form in forms for problem in form.problems()]
    line, cells = likeliest_header(sheet, partial(_header, mapping=mapping))
    header = _header(cells, mapping)
    if sum(map(bool, header)) < 2:
        return []
    wanted = {key: text for key, text in mapping.items() if key not in header} or {
        "thickness_mm" if "member" in header else "member": ""
    }
    problems, place = [], header_place(sheet, sheet.lines.index((line, cells)), header)
    for key, text in wanted.items():
        nearest = get_close_matches(
            text or key, [cell for cell, name in zip(cells, header, strict=True) if not name], n=1
        )
        hint = f"Is '{nearest[0]}' meant? " if nearest else ""
        problems.append(
            f"{place}: the column '{text or key}' is missing. {hint}Rename it, or name it under [survey.columns]."
        )
    return problems


def with_section_column(table: Found) -> Found:
    """Return the table with a column `section` for its positions, if it has no other. Our own tables call it so."""
    keys = [key_of(cell) for cell in table.sheet.lines[table.at][1]]
    if "position" in table.header or "section" not in keys:
        return table
    header = ["position" if key == "section" else name for key, name in zip(keys, table.header, strict=False)]
    return Found(table.sheet, table.at, header)


def plain_readings(table: Found, gauged: Gauged) -> list[Reading]:
    headings, legend, is_girder = (
        table.sheet.lines[table.at][1],
        gauged.legend | legend_on(table.sheet),
        is_plain_girder(table),
    )
    limits = {
        index: column
        for index, name in enumerate(table.header)
        if not name and (column := limit_column(headings[index]))
    }
    where = Whereabouts(form_number([table.sheet.name])).after(table.sheet.lines[: table.at])
    cells = {
        name: Cell("", index, column)
        for index, name in enumerate(table.header)
        if name not in ("", *TEXT_COLUMNS) and (column := column_of(name))
    }
    original = next((cell for cell in cells.values() if cell.holds.kind == ORIGINAL), None)
    read = {name: cell for name, cell in cells.items() if cell is not original}
    table = replace(table, header=[headings[at] if at in limits else name for at, name in enumerate(table.header)])
    others = [index for index, name in enumerate(table.header) if not name and remarks_on_steel(headings[index])]
    positions: dict[int, str] = {}
    # Among several sections, each may have a sheet or a file of its own.
    frames = frames_named(table) if gauged.names.hull.has_several else set()

    def parse(row: Row) -> list[Reading] | None:
        written = [cell._replace(text=cell_at(row.cells, cell.column)) for cell in read.values()]
        remarks = {index: text for index in others if findings_in(spelt_out(text := cell_at(row.cells, index), legend))}
        if len(read) == 1 and not written[0].text and not remarks:
            raise row.refusal(name := next(iter(read)), f"{name} is empty. Fill it in, or remove the row.")
        if not remarks and all(is_not_gauged(cell.text) or isinstance(cell.text, Struck) for cell in written):
            return None
        part = row.choice("part", PARTS, PART_WORDS) if row.text("part", "") else None
        positions[row.line] = row.text("position", "")
        position = gauged.position(positions[row.line] or min(frames, default=""))
        is_pit = any(describes_a_pit(text) and len(text.split()) < 3 for text in remarks.values())
        built = original and original._replace(text=cell_at(row.cells, original.column))
        as_written = AsWritten((row.text("member"),), tuple(originals_in(built, row.habits)))
        name = (gauged.matched_name(as_written, position) or row.text("member")) if is_girder else NOT_IN_THE_SECTION
        about = GaugedRow(table.sheet, row.line, row.habits, name, part, position, remarks, is_pit, legend=legend)
        about = replace(
            about,
            limits=tuple(Cell(cell_at(row.cells, index), index, column) for index, column in limits.items()),
            description=" ".join(remarks.values()),
        )
        found = []
        for cell in written:
            if is_not_gauged(cell.text):
                gauged.passed_over.add(table.sheet, "empty", (row.line, cell.column))
            side = cell.holds.side or row.choice("side", SIDES, SIDE_WORDS)
            if name == NOT_IN_THE_SECTION:
                other = replace(about, name=f"{row.text('member')} {part or ''}".strip())
                read_other_cell(
                    gauged, other, replace(where, location=positions[row.line] or where.location), side, cell, built
                )
            else:
                found += gauged.readings(about, side, cell, built)
        return found

    readings = [reading for row in table.parsed(parse) for reading in row or ()]
    if not is_girder:
        return []
    _check_percentages(table, [cell.column for cell in read.values() if cell.holds.unit == "percent"])
    _flag_empty_positions(table, gauged, positions)
    among = [row for row in _headings(table) if row[0] < max(positions, default=0) and not section_heading(row[1])]
    name_rows_among_readings(table.sheet, among)
    _flag_unread_columns(table, readings)
    if all(cell.holds.kind == DIMINUTION for cell in read.values()):
        _flag_gains(table, gauged, readings)
    else:
        _check_against_losses(table, gauged, readings)
    return readings


def is_plain_girder(table: Found) -> bool:
    return is_of_the_girder([table.sheet.name, *(text for _, text in filled_cells(table.sheet.lines[: table.at]))])


def frames_named(table: Found) -> set[str]:
    """The frames in the sheet's name, titles and headings, if no column says where each reading is."""
    labels = [section_in(cells) for _, cells in [(0, [table.sheet.name]), *table.sheet.lines[: table.at]]]
    labels += [section_heading(cells) for _, cells in _headings(table)]
    frames = (frames_in(label) for label in labels if "position" not in table.header)
    return {in_label[0] for in_label in frames if len(in_label) == 1 and in_label[0].isdigit()}


def _headings(table: Found) -> list[Line]:
    return [row for row in table.sheet.lines[table.at + 1 :] if sum(map(bool, row[1])) == 1]


def _flag_unread_columns(table: Found, readings: list[Reading]) -> None:
    """A column that is not read may be what tells one member's readings apart."""
    (line, headings), rows = table.sheet.lines[table.at], dict(table.sheet.lines)
    for index in (index for index, name in enumerate(table.header) if not name):
        texts = {cell_at(rows[reading.line], index) for reading in readings} - {""}
        place = table.sheet.place(line, [index])
        if len(texts) > 1 and "position" not in table.header and all(map(frames_in, texts)):
            flag_mistake(f"{place}: '{headings[index]}' has several frames, which are pooled. Head it 'position'.")
        elif len(texts) > 1 and key_of(headings[index]) in ("survey", "campaign"):
            flag_mistake(f"{place}: '{headings[index]}' has several surveys, which are pooled. Give each its own file.")


def _check_percentages(table: Found, columns: list[int]) -> None:
    texts = [cell_at(cells, column) for _, cells in table.sheet.lines[table.at + 1 :] for column in columns]
    plain = [text for text in texts if isinstance(text, Numeric) or re.fullmatch(r"\d+([.,]\d*)?|[.,]\d+", text)]
    if plain and 0 < max(abs(float(text.replace(",", "."))) for text in plain) < 1:
        raise InputError(
            f"{table.sheet.place(table.sheet.lines[table.at][0], columns)}: every diminution is under 1, so they may "
            "be shares, as a cell formatted as % holds them. Give plain numbers like 8.8, or mm."
        )


def _flag_empty_positions(table: Found, gauged: Gauged, positions: dict[int, str]) -> None:
    """Where the assessed section is written out, an empty cell under another position may well mean "the same"."""
    assessed = gauged.position("")
    if not any(text and gauged.position(text) == assessed for text in positions.values()):
        return
    above, empty = assessed, []
    for line, text in positions.items():
        above = gauged.position(text) if text else above
        if not text and above != assessed:
            empty.append((line, table.header.index("position")))
    if empty:
        flag_mistake(
            f"{table.sheet.label}, {table.sheet.cells(empty)}: an empty position is read as the assessed section, "
            "though the row above is elsewhere. Fill it in."
        )


def _built_mm(gauged: Gauged, reading: Reading) -> float:
    return gauged.built_mm[reading.member] if np.isnan(reading.original_mm) else reading.original_mm


def _flag_gains(table: Found, gauged: Gauged, readings: list[Reading]) -> None:
    losses_mm = np.array([_built_mm(gauged, reading) - reading.thickness_mm for reading in readings])
    if np.sum(losses_mm < -_CLEAR_LOSS_MM) > max(float(np.sum(losses_mm > 0)), len(losses_mm) / 10):
        gains = [(reading.line, reading.column) for reading, mm in zip(readings, losses_mm, strict=True) if mm < 0]
        flag_mistake(
            f"{table.sheet.label}, {table.sheet.cells(gains)}: these diminutions are negative, and are read as steel "
            "thicker than as built. If they are losses, drop the minus signs."
        )


def _check_against_losses(table: Found, gauged: Gauged, readings: list[Reading]) -> None:
    """Beside a column of losses, a plain "Thickness" may be the original one. The losses tell which."""
    (line, headings), rows = table.sheet.lines[table.at], dict(table.sheet.lines)
    for index, column in enumerate(map(column_of, headings)):
        if not column or column.kind != DIMINUTION or table.header[index]:
            continue
        as_built = []
        for reading in readings:
            if re.fullmatch(r"\d+([.,]\d+)?", text := cell_at(rows[reading.line], index)):
                built_mm = _built_mm(gauged, reading)
                loss_mm = float(text.replace(",", ".")) * {"percent": built_mm / 100, "in": 25.4}.get(column.unit, 1)
                if loss_mm > _CLEAR_LOSS_MM:
                    as_built.append(abs(built_mm - reading.thickness_mm) < 0.051)
        if as_built and np.mean(as_built) > 0.6:
            thickness = readings[0].column
            raise InputError(
                f"{table.sheet.place(line, [thickness, index])}: '{headings[thickness]}' is as built where "
                f"'{headings[index]}' shows a loss, so it cannot be the gauged thickness. Head it 'Original', or name "
                "the columns under [survey.columns]."
            )
