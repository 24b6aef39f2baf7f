"""The one reader of tables: it finds the header, and collects every problem, each with its file and line."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayeshull.errors import LINES_PER_SHEET, InputError, name_lines, suggest
from bayeshull.io.sources import mistakes_with_any_refusal, note
from bayeshull.io.tables.cells import MM_PER_INCH, Habits
from bayeshull.io.tables.files import DELIMITERS, SheetChoice, readings_of
from bayeshull.io.tables.sheets import Line, Sheet, Unreadable, cell_at, filled_cells
from bayeshull.io.tables.workbooks import flag_rows_left_out

if TYPE_CHECKING:
    import pandas as pd

MOST_TITLE_ROWS = 60
_MOST_PROBLEMS, _ROWS_QUOTED = 500, 6
_OTHER_WORDS = {"inch": "in", "inches": "in", "pct": "percent", "yr": "years", "yrs": "years", "year": "years"}
# A name like "1.10" says nothing about the decimal mark.
_NAME_COLUMNS = ("member", "strake", "detail", "group", "position", "zone")
_TOTALS = re.compile(r"(grand |sub ?)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)
FOOTER = re.compile(
    r"(total|sign|survey(or|ed)|operator|note|remark|page|end\b|generated|printed|source|date\b|checked|approved|prepared)",
    re.IGNORECASE,
)


def key_of(header: str) -> str:
    """ "Age (years)" and "age_years" are one column."""
    words = re.findall(r"[^\W_]+", header.casefold().replace("%", " percent ").replace('"', " in "))
    return "_".join(_OTHER_WORDS.get(word, word) for word in words)


class CellError(InputError):
    """A problem with a row, and the columns that it lies in."""

    def __init__(self, problem: str, *columns: int) -> None:
        super().__init__(problem)
        self.columns = columns


def problems_in_row(sheet: Sheet, row: Line, error: InputError, read_columns: Iterable[int]) -> list[str]:
    """Return the problems with their cells: those that the error gives or quotes, or else all that were read."""
    line, cells = row
    read = sorted(set(read_columns))
    quoted = [
        column
        for column in read
        if any(form.format(cell_at(cells, column)) in str(error) for form in ("'{}'", "number {},"))
    ]
    columns = error.columns if isinstance(error, CellError) else quoted or read
    return [f"{sheet.place(line, columns)}: {problem}" for problem in error.problems]


@dataclass(frozen=True, slots=True)
class Row:
    """A row's cells, and the place of each column among them. Its methods raise InputError for a bad cell."""

    line: int
    cells: list[str]
    columns: dict[str, int]
    habits: Habits
    sheet: Sheet

    def place(self, *columns: str) -> str:
        return self.sheet.place(self.line, (self.columns[name] for name in columns if name in self.columns))

    def refusal(self, column: str, problem: str) -> CellError:
        return CellError(problem, *(self.columns[name] for name in {column, _in_inches(column)} & self.columns.keys()))

    def text(self, column: str, default: str | None = None) -> str:
        value = cell_at(self.cells, self.columns.get(column, self.columns.get(_in_inches(column))))
        if isinstance(value, Unreadable):
            raise self.refusal(column, f"{column} is {value.problem}")
        if value:
            return value
        if default is None and not {column, _in_inches(column)} & self.columns.keys():
            raise CellError(f"the column '{column}' is missing, and some rows need it. Add it.")
        if default is None:
            raise self.refusal(column, f"{column} is empty. Fill it in, or remove the row.")
        return default

    def name(self, column: str, default: str | None = None) -> str:
        """Text in which letter case does not matter: each name is spelt as it first was."""
        text = str(self.text(column, default))
        return self.habits.spellings.setdefault((column, text.casefold()), text)

    def choice(self, column: str, allowed: Sequence[str], others: Mapping[str, str] | None = None) -> str:
        """`others` has other words for the choices, in the form of `key_of`."""
        value = self.text(column)
        for option in allowed:
            if option.lower() == value.lower():
                return option
        if found := (others or {}).get(key_of(value)):
            return found
        raise self.refusal(column, f"unknown {column} '{value}'. {suggest(value, allowed)}")

    def number(self, column: str, default: float | None = None) -> float:
        """A column in mm may stand in the file in inches."""
        if default is not None and not self.text(column, ""):
            return default
        text, is_inches = self.text(column), column not in self.columns
        unit = (
            "in"
            if is_inches
            else {"percent": "%"}.get(
                last := column.rpartition("_")[2], last if "_" in column and last.isalpha() else ""
            )
        )
        try:
            return self.habits.number(text, unit) * (MM_PER_INCH if is_inches else 1)
        except InputError as error:
            raise self.refusal(column, f"{column} is {error}") from None

    def number_within(self, column: str, least: float, most: float, default: float | None = None) -> float:
        value = self.number(column, default)
        if not least <= value <= most:
            raise self.refusal(
                column, f"{column} is {value:g}. Give a value from {least:g} to {most:g}; check its unit."
            )
        return value

    def date(self, column: str) -> datetime.date:
        text = self.text(column)
        try:
            return self.habits.date(text)
        except InputError as error:
            raise self.refusal(column, f"{column} is {error}") from None


def _in_inches(column: str) -> str:
    return f"{column[:-3]}_in" if column.endswith("_mm") else column


@dataclass(frozen=True)
class Found:
    """A table on a sheet: `header` names the columns to read, and has "" for the rest. It is at `sheet.lines[at]`."""

    sheet: Sheet
    at: int
    header: list[str]

    def parsed[T](self, parse: Callable[[Row], T], least_cells: int = 2) -> list[T]:
        """Titles, footers and headings are passed over, and noted. So is a row for which `parse` gives None."""
        body, width = self.sheet.lines[self.at + 1 :], len(self.sheet.lines[self.at][1])
        columns = {name: index for index, name in enumerate(self.header) if name}
        valued = [index for name, index in columns.items() if name not in _NAME_COLUMNS]
        habits = Habits(
            (cells[index] for _, cells in body for index in valued if index < len(cells)), self.sheet.delimiter
        )
        parsed: list[T] = []
        problems: list[str] = []
        skipped, empty, last_read = self.sheet.lines[: self.at], [], 0
        footers: list[tuple[Line, InputError]] = []
        for number, row in enumerate(body):
            line, cells = row
            try:
                if self._is_furniture(cells, least_cells) or (number == 0 and self._is_units(cells)):
                    skipped.append(row)
                elif any(cells[width:]):
                    raise InputError(
                        "the row has more cells than the header. Use a decimal point, and quote any comma."
                    )
                elif (value := parse(Row(line, cells, columns, habits, self.sheet))) is None:
                    empty.append(row)
                else:
                    parsed.append(value)
                    last_read = line
            except InputError as error:
                if number >= len(body) - MOST_TITLE_ROWS and FOOTER.match(next(filter(None, cells))):
                    footers.append((row, error))
                elif isinstance(error, CellError) and not error.columns:
                    missing = f"{header_place(self.sheet, self.at, self.header)}: {error}"
                    if missing not in problems:
                        problems.append(missing)
                else:
                    problems += problems_in_row(self.sheet, row, error, columns.values())
                if len(problems) >= _MOST_PROBLEMS:
                    break
        for row, refusal in footers:
            # Amid the table and with numbers of its own, it is a row whose name merely begins like a footer.
            if (
                row[0] < last_read
                and sum(_is_numeric(cell_at(row[1], index)) for index in valued) > (len(valued) - 1) / 2
            ):
                problems += problems_in_row(self.sheet, row, refusal, columns.values())
            else:
                skipped.append(row)
        if problems:
            raise InputError(*problems)
        self._note_other_columns(body)
        note_skipped(self.sheet, sorted(skipped), "a title, heading or footer")
        note_skipped(self.sheet, empty, "having no reading")
        return parsed

    def _note_other_columns(self, body: list[Line]) -> None:
        line, headings = self.sheet.lines[self.at]
        counts = {
            column: count
            for column, name in enumerate(self.header)
            if not name and (count := sum(bool(cell_at(cells, column)) for _, cells in body))
        }
        if counts:
            named = ", ".join(
                f"{headings[column] or 'one with no heading'} ({count} filled)" for column, count in counts.items()
            )
            note(f"{self.sheet.place(line, counts)}: these columns are not read: {named}.")

    def _is_units(self, cells: list[str]) -> bool:
        """A row that only repeats the units of the header."""
        units = [
            (key_of(cell), key_of(name))
            for cell, name in zip(cells, self.header, strict=False)
            if name and key_of(cell)
        ]
        return bool(units) and all(name.endswith(f"_{unit}") for unit, name in units)

    def _is_furniture(self, cells: list[str], least_cells: int) -> bool:
        filled = [cell for cell in cells if cell]
        if any(isinstance(cell, Unreadable) for cell, name in zip(cells, self.header, strict=False) if name):
            return bool(_TOTALS.fullmatch(filled[0]))
        if len(filled) < least_cells:
            # A number, a unit, or a row parted by another delimiter is a problem, not a heading.
            is_parted = any(filled[0].count(delimiter) > 1 for delimiter in DELIMITERS[:3])
            return not (is_parted or _is_numeric(filled[0]) or key_of(filled[0]) in ("in", "mm", "cm", "m", "percent"))
        return filled[0].startswith("# ") or bool(_TOTALS.fullmatch(filled[0])) or cells == self.sheet.lines[self.at][1]


def _is_numeric(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,+\-:/ ]+", text)) and any(map(str.isdigit, text))


def note_skipped(sheet: Sheet, rows: list[Line], reason: str) -> None:
    if rows:
        cells = f" ({sheet.cells(place for place, _ in filled_cells(rows))})" if sheet.name else ""
        lines = name_lines((line % LINES_PER_SHEET for line, _ in rows), most=None)
        listed = lines.replace("line", "row") if sheet.name else lines
        note(f"{sheet.label}: {len(rows)} skipped as {reason}: {listed}{cells}.")


def find_tables[T](
    path: Path,
    find: Callable[[Sheet], T | None],
    complain: Callable[[Sheet], list[str]],
    sheet: SheetChoice,
    header: Sequence[str],
    reveal: Callable[[Sheet], Sheet] | None = None,
) -> list[T]:
    """What `find` makes of each sheet. `complain` says what is wrong with one that nearly holds a table, if it does.

    `header` is what to suggest if none does. `reveal` may bring back some of a sheet's hidden rows.
    """
    first_problems: list[str] = []
    first_sheets: list[Sheet] = []
    for stored in readings_of(path, sheet):
        sheets = list(map(reveal, stored)) if reveal else stored
        for tried in sheets:
            flag_rows_left_out(tried, tried.hidden, "hidden", "Unhide")
        try:
            found = [(sheet, find(sheet)) for sheet in sheets if sheet.lines]
        except InputError as error:
            first_problems = first_problems or list(error.problems)
            continue
        problems = [problem for tried, table in found if table is None for problem in complain(tried)]
        if not problems and any(table is not None for _, table in found):
            for other in (tried for tried, table in found if table is None):
                note(
                    f"{path}: the sheet '{other.name}' holds no such table, and its {len(other.lines)} rows are not "
                    f"read. They begin {other.quoted(filled_cells(other.lines[:_ROWS_QUOTED]))}."
                )
            return [table for _, table in found if table is not None]
        if not found:
            raise InputError(f"{path}: the file is empty. Start it with a header.")
        # The header may be on another row than the likeliest, with a cell spoilt.
        problems += [
            f"{tried.label}: it begins {tried.quoted(filled_cells(tried.lines[:_ROWS_QUOTED]))}."
            for tried, table in found
            if tried.name and table is None and complain(tried)
        ]
        first_problems = first_problems or problems
        first_sheets = first_sheets or [tried for tried, _ in found]
    if first_problems:
        raise InputError(*first_problems)
    raise InputError(
        *(
            f"{tried.label}: no header was found. Start the table with {','.join(header)}. It begins "
            f"{tried.quoted(filled_cells(tried.lines[:_ROWS_QUOTED]))}."
            for tried in first_sheets
        )
    )


def read_rows[T](
    path: Path,
    parse: Callable[[Row], T],
    required: Sequence[str],
    optional: Sequence[str] = (),
    other_names: Mapping[str, str] | None = None,
    sheet: SheetChoice = None,
    shares_workbook: bool = False,
) -> list[T]:
    """Parse each row under a header with these columns. Other columns are noted, and not read.

    A sheet that has two of them is taken for a faulty table. If it `shares_workbook`, one must be a required column.
    """
    known = {key_of(spelling): spelling for name in (*required, *optional) for spelling in (_in_inches(name), name)}

    def names(cells: list[str]) -> list[str]:
        keys = [key_of(cell) for cell in cells]
        # A column's own name wins over another name for it.
        others = {other: name for other, name in (other_names or {}).items() if key_of(name) not in keys}
        return [known.get(key) or others.get(key, "") for key in keys]

    def find(tried: Sheet) -> Found | None:
        for at, (_, cells) in enumerate(tried.lines[:MOST_TITLE_ROWS]):
            if all(name in (header := names(cells)) or _in_inches(name) in header for name in required):
                if problems := header_problems(cells, header, required, optional):
                    raise InputError(*(f"{header_place(tried, at, header)}: {problem}" for problem in problems))
                return Found(tried, at, header)
        return None

    def complain(tried: Sheet) -> list[str]:
        line, cells = likeliest_header(tried, names)
        if sum(map(bool, names(cells))) < min(2, len(required)) or (
            shares_workbook and not {*required} & {*names(cells)}
        ):
            return []
        place = header_place(tried, tried.lines.index((line, cells)), names(cells))
        return [f"{place}: {problem}" for problem in header_problems(cells, names(cells), required, optional)]

    with mistakes_with_any_refusal():
        tables = find_tables(path, find, complain, sheet, required)
        return every_result(partial(table.parsed, parse, min(2, len(required))) for table in tables)


def header_place(sheet: Sheet, at: int, header: list[str]) -> str:
    """Name the header's row, and the cells in it that name no column to read though there is something under them."""
    line, cells = sheet.lines[at]
    used = {column for (_, column), _ in filled_cells(sheet.lines[at : at + MOST_TITLE_ROWS])}
    return sheet.place(line, (column for column in range(len(cells)) if column in used and not header[column]))


def likeliest_header(sheet: Sheet, names: Callable[[list[str]], list[str]]) -> Line:
    return max(sheet.lines[:MOST_TITLE_ROWS], key=lambda line: sum(map(bool, names(line[1]))))


def every_result[T](jobs: Iterable[Callable[[], list[T]]]) -> list[T]:
    """Joined, or else the problems of them all."""
    results: list[T] = []
    problems: list[str] = []
    for job in jobs:
        try:
            results += job()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return results


def header_problems(cells: list[str], header: list[str], required: Sequence[str], optional: Sequence[str]) -> list[str]:
    strangers = {key_of(cell): cell for cell, name in zip(cells, header, strict=True) if cell and not name}
    problems = []
    for name in (*required, *optional):
        if (count := sum(heading in (name, _in_inches(name)) for heading in header)) > 1:
            problems.append(f"the column '{name}' stands twice. Keep one.")
        # A misspelt optional column would otherwise be dropped in silence.
        elif not count and (
            misspelt := get_close_matches(name, strangers, n=1, cutoff=0.6 if name in required else 0.85)
        ):
            problems.append(f"the column '{name}' is missing. Is '{strangers[misspelt[0]]}' meant? Then rename it.")
        elif not count and name in required:
            problems.append(f"the column '{name}' is missing. The header needs {', '.join(required)}.")
    return problems


def columns_among(path: Path, names: Sequence[str]) -> list[str]:
    """Those of `names` that the header has."""
    for sheets in readings_of(path):
        for _, cells in (line for sheet in sheets for line in sheet.lines[:MOST_TITLE_ROWS]):
            keys = set(map(key_of, cells))
            if sum(map(bool, cells)) > 1 and (found := [name for name in names if key_of(name) in keys]):
                return found
    return []


def filled_table(path: Path, rows: Sequence[Any], columns: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    if not rows:
        raise InputError(f"{path}: there are no rows under the header. Add one for each measurement.")
    return pd.DataFrame(rows, columns=list(columns))
