"""The ship's name and the dates that a delivery gives, held against the ship file's."""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayeshull.errors import InputError
from bayeshull.io.sources import note
from bayeshull.io.tables.cells import Habits
from bayeshull.io.tables.rows import MOST_TITLE_ROWS
from bayeshull.io.tables.sheets import Sheet

NAME, BUILT, FIRST_DAY, LAST_DAY = "name", "built", "first day", "last day"
_MEASURED = r"(?:thickness )?(?:measurements?|gaugings?|survey|inspection)"
_LABELS = {
    NAME: r"(?:ship|vessel)(?:['’]?s)? name|name of (?:the )?(?:ship|vessel)|(?:ship|vessel)(?= ?:|$)",
    BUILT: r"date of (?:build|delivery)|(?:build|delivery) date|delivered",
    FIRST_DAY: rf"first date of {_MEASURED}|{_MEASURED} (?:start(?:ed)?|commenced)(?: date| on)?",
    LAST_DAY: rf"(?:last )?date of {_MEASURED}|{_MEASURED} (?:date|completed(?: on)?|end date)",
}
_FIELDS = {kind: re.compile(rf"(?:{label})\b[\s:.…]*(.*)", re.IGNORECASE) for kind, label in _LABELS.items()}
_PREFIX = re.compile(r"^m\W?[vts]\W+", re.IGNORECASE)


class Particulars(NamedTuple):
    """What the ship file says."""

    name: str
    delivered: datetime.date


class Field(NamedTuple):
    kind: str
    text: str
    place: str


def fields_on(sheet: Sheet) -> Iterator[Field]:
    for line, cells in sheet.lines[:MOST_TITLE_ROWS]:
        filled = [(column, cell) for column, cell in enumerate(cells) if cell]
        for (column, label), after in zip(filled, [*filled[1:], (0, "")], strict=True):
            for kind, found in ((kind, pattern.fullmatch(label)) for kind, pattern in _FIELDS.items()):
                at, text = (column, found[1]) if found and found[1] else after
                # A table's header may have such words over a column.
                if found and text and (found[1] or ":" in label or len(filled) <= 4) and not text.endswith(":"):
                    yield Field(kind, text, sheet.place(line, [at]))


def compare_particulars(sheets: Sequence[Sheet], ship: Particulars, surveyed: datetime.date) -> None:
    """Warn once of each name or date that is not the ship file's."""
    fields = list({(one.kind, one.text): one for sheet in reversed(sheets) for one in fields_on(sheet)}.values())
    days = [day for one in fields if one.kind in (FIRST_DAY, LAST_DAY) for day in _dates_in(one.text)[:1]]
    is_within = {FIRST_DAY, LAST_DAY} <= {one.kind for one in fields} and days and min(days) <= surveyed <= max(days)
    for kind, text, place in fields:
        if kind == NAME and _bare(text) != _bare(ship.name):
            note(
                f"{place}: the report is of '{text}', and the ship file of '{ship.name}'. Check that they are one ship."
            )
        elif kind == BUILT and text != str(ship.delivered.year) and ship.delivered not in _dates_in(text):
            note(f"{place}: the ship was built on '{text}', but the ship file says {ship.delivered}. Check that.")
        elif kind == LAST_DAY and not is_within and surveyed not in _dates_in(text):
            note(
                f"{place}: the report is dated '{text}', but its survey has date = {surveyed}, which is used. Check it."
            )


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, _PREFIX.sub("", name).casefold()))


def _dates_in(text: str) -> list[datetime.date]:
    """Return the dates that the text can mean: with the day first, and with the month first."""
    dates = []
    for settled_by in ("13/01/2000", "01/13/2000"):
        try:
            dates.append(Habits([settled_by]).date(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)))
        except InputError:
            continue
    return dates
