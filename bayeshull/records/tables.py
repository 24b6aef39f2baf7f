"""The one reader of tables. It collects every problem, each with its file and line."""

import csv
import datetime
import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from bayeshull.errors import InputError, suggest

# Python's float() also takes "1_0", "nan" and "inf", which no table means.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_STORED: ContextVar[Mapping[Path, bytes] | None] = ContextVar("stored files", default=None)


@dataclass(frozen=True)
class Row:
    """A row's cells by column name, stripped of spaces. Its methods raise InputError for a bad cell."""

    line: int
    cells: dict[str, str]

    def text(self, column: str, default: str | None = None) -> str:
        if value := self.cells.get(column):
            return value
        if default is None:
            raise InputError(f"{column} is empty. Fill it in, or remove the row.")
        return default

    def choice(self, column: str, allowed: Sequence[str]) -> str:
        value = self.text(column)
        for option in allowed:
            if option.lower() == value.lower():
                return option
        raise InputError(f"unknown {column} '{value}'. {suggest(value, allowed)}")

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.cells.get(column):
            return default
        value = self.text(column)
        if not _NUMBER.fullmatch(value) or not math.isfinite(float(value)):
            raise InputError(f"{column} is '{value}', which is not a number. Write it like 12.5.")
        return float(value)

    def date(self, column: str) -> datetime.date:
        """An ISO date. A time of day may follow it."""
        try:
            return datetime.datetime.fromisoformat(self.text(column)).date()
        except ValueError:
            raise InputError(f"{column} is '{self.text(column)}'. Write a date like 2019-05-27.") from None

    def number_within(self, column: str, least: float, most: float, default: float | None = None) -> float:
        value = self.number(column, default)
        if not least <= value <= most:
            raise InputError(f"{column} is {value:g}. Give a value from {least:g} to {most:g}; check its unit.")
        return value


@contextmanager
def stored_files(contents: Mapping[Path, bytes]) -> Iterator[None]:
    """Read these, and nothing from the disk."""
    token = _STORED.set(contents)
    try:
        yield
    finally:
        _STORED.reset(token)


def is_present(path: Path) -> bool:
    return path.is_file() if (stored := _STORED.get()) is None else path in stored


def read_bytes(path: Path) -> bytes:
    if (stored := _STORED.get()) is not None:
        if path not in stored:
            raise InputError(f"{path}: the stored result does not hold this file. Assess the ship again.")
        return stored[path]
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name; paths in a ship file are relative to it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a file that you may read.") from None


def read_text(path: Path) -> str:
    content = read_bytes(path)
    try:
        if b"\0" not in content:
            return content.decode("utf-8-sig")
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8 (a table as 'CSV UTF-8').")


def read_rows[T](
    path: Path, parse: Callable[[Row], T], required: Sequence[str], optional: Sequence[str] = ()
) -> list[T]:
    """Parse each row of a CSV file that has a header. Other columns are ignored, and empty rows skipped."""
    lines = _lines(path)
    if not lines:
        raise InputError(f"{path}: the file is empty. Start it with the header {','.join(required)}.")
    header = [name.lower() for name in lines[0][1]]
    if problems := _header_problems(header, required, optional):
        raise InputError(*(f"{path}, line {lines[0][0]}: {problem}" for problem in problems))

    parsed, problems = [], []
    for line, cells in lines[1:]:
        try:
            if any(cells[len(header) :]):
                raise InputError("the row has more cells than the header. Use a decimal point, and quote any comma.")
            parsed.append(parse(Row(line, dict(zip(header, cells, strict=False)))))
        except InputError as error:
            problems += [f"{path}, line {line}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return parsed


def filled_table(path: Path, rows: Sequence[Any], columns: Sequence[str]) -> pd.DataFrame:
    if not rows:
        raise InputError(f"{path}: there are no rows under the header. Add one for each measurement.")
    return pd.DataFrame(rows, columns=list(columns))


def read_header(path: Path) -> list[str]:
    if not (lines := _lines(path)):
        raise InputError(f"{path}: the file is empty. Start it with a header.")
    return [name.lower() for name in lines[0][1]]


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(read_text(path), newline=""), strict=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV ({error}). Check its quotes.") from None


def _header_problems(header: list[str], required: Sequence[str], optional: Sequence[str]) -> list[str]:
    known = (*required, *optional)
    if len(header) == 1 and len(required) > 1:
        return [f"the header is not a list of columns. Start the file with {','.join(required)}, parted by commas."]
    problems = [f"the column '{name}' stands twice. Keep one." for name in known if header.count(name) > 1]
    strangers = [name for name in header if name not in known]
    for name in known:
        if name in header:
            continue
        # A misspelt optional column would otherwise be dropped in silence.
        if misspelt := get_close_matches(name, strangers, n=1, cutoff=0.6 if name in required else 0.85):
            problems.append(f"the column '{name}' is missing. Is '{misspelt[0]}' meant? Then rename it.")
        elif name in required:
            problems.append(f"the column '{name}' is missing. The header needs {', '.join(required)}.")
    return problems
