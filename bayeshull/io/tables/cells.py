"""Numbers and dates as people write them. What is ambiguous is settled by the rest of the table, or refused."""

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from bayeshull.errors import InputError
from bayeshull.io.tables.sheets import Numeric, Unreadable

MM_PER_INCH = 25.4
# Python's float() also takes "1_0", "nan" and "inf", which no table means.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?")
_TIME = r"(?:[ T]\d{1,2}:\d{2}.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d{{1,2}})[-/.](\d{{1,2}}){_TIME}")
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.])(\d{{1,2}})\2(\d{{4}}){_TIME}")
_WITH_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")


@dataclass(frozen=True, eq=False)
class Habits:
    """How one sheet writes, judged by the cells of the columns that are read. They are looked at only if need be."""

    cells: Iterable[str]
    delimiter: str = ""
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)

    @cached_property
    def _texts(self) -> set[str]:
        return {cell for cell in self.cells if not isinstance(cell, Numeric)}

    @cached_property
    def _decimal_marks(self) -> set[str]:
        marks = set()
        for cell in (other for other in self._texts if not _AMBIGUOUS.fullmatch(other)):
            if found := _DECIMAL.fullmatch(cell):
                marks.add(found[1])
            elif (found := _GROUPED.fullmatch(cell)) and (mark := found[3] or {".": ",", ",": "."}.get(found[2])):
                marks.add(mark)
        return marks

    @cached_property
    def _day_places(self) -> set[int]:
        dates = filter(None, map(_YEAR_LAST.fullmatch, self._texts))
        return {place for found in dates for place in (1, 3) if int(found[place]) > 12}

    def number(self, text: str, unit: str = "") -> float:
        if isinstance(text, Unreadable):
            raise InputError(text.problem)
        plain = text if isinstance(text, Numeric) else text.replace("−", "-").removesuffix(unit).strip()
        if not isinstance(text, Numeric) and _AMBIGUOUS.fullmatch(plain):
            plain = self._settled(plain)
        elif not _NUMBER.fullmatch(plain):
            found = _GROUPED.fullmatch(plain)
            plain = f"{found[1].replace(found[2], '')}.{found[4] or 0}" if found else plain.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise InputError(f"'{text}', which is not a number. Write it like 12.5.")
        return float(plain)

    def _settled(self, text: str) -> str:
        mark = text[-4]
        # Where commas or tabs part the columns and no number has a decimal comma, a point is a decimal one.
        if mark == "." and self.delimiter in (",", "\t") and "," not in self._decimal_marks:
            return text
        if len(self._decimal_marks) != 1:
            raise InputError(
                f"'{text}', where '{mark}' may mark decimals or thousands. Write {text}0 or {text.replace(mark, '')}."
            )
        return text.replace(mark, "." if mark in self._decimal_marks else "")

    def date(self, text: str) -> datetime.date:
        try:
            if found := _YEAR_FIRST.fullmatch(text):
                return datetime.date(*map(int, found.groups()))
            if found := _YEAR_LAST.fullmatch(text):
                places = {1} if found[2] == "." or found[1] == found[3] else self._day_places
                if len(places) != 1:
                    raise InputError(f"'{text}', which may have the day or the month first. Write it like 2019-05-27.")
                day, month = (found[1], found[3]) if 1 in places else (found[3], found[1])
                return datetime.date(int(found[4]), int(month), int(day))
        except InputError:
            raise
        except ValueError:
            pass
        for form in _WITH_MONTH_NAME:
            try:
                return datetime.datetime.strptime(re.sub(r"[-, ]+", " ", text), form).date()
            except ValueError:
                continue
        raise InputError(f"'{text}', which is not a date. Write it like 2019-05-27.")
