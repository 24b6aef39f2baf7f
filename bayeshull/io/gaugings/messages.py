"""Saying each kind of thing about a file of gaugings once, with a count and the cells that it concerns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.sheets import Line, Place, Sheet, filled_cells

_PASSED_OVER = {
    "title": "skipped as titles, totals or footers, or as having no reading",
    "among": "words among the readings that are no member's row, and are skipped",
    "derived": "diminutions, means and the like, which follow from the readings and are not read",
    "remark": "remarks that report no pit, hole or renewal, and change nothing",
    "damage": "these report cracks or deformation, which are in neither β nor the class verdict",
    "empty": "no reading where the rest of the row has one, so not gauged",
    "marked": "read without their marks, which stand for no pit, hole or renewal",
    "pit": "these are pits or local wastage, so they are kept apart from the general wastage, and are not in β",
    "pitted": "local wastage is remarked on. The readings beside it count as general wastage, and pits are not in β",
    "old": "marked as renewed, but read as worn, so judged by the reading. If it is new, list it in a repair's items",
    "new": "these are of new steel that is not yet in the ship file's past, so they are not used",
}
_LIKELY_MISTAKES = {
    "apart": "these count as readings of the same steel today, though far apart. Take out any that is not",
    "words": "words in place of readings count as not gauged. If they mean wastage, give the thickness",
    "code": "these are codes for a missing value, and count as not gauged. Clear them, or give the thickness",
    "limit": "these cannot be the allowance or the renewal thickness of their rows, and are not used. Correct them",
}
_UNUSED_READINGS = {"empty": "not gauged", "words": "not gauged", "code": "not gauged", "pit": "of pits"}
_UNUSED_READINGS |= {"new": "of new steel"}
_PLACED = re.compile(r"(.+?), ((?:sheet '.*?', )?(?:rows?|lines?) \d+(?:, cells? [A-Z\d, ]+)?): (.+)", re.DOTALL)
_MOST_ALIKE_SHOWN, _MOST_PLACES_NAMED = 3, 40


@dataclass(frozen=True)
class PassedOver:
    """The cells that gave no reading, or that need a word, by kind and then by sheet."""

    _cells: dict[str, dict[str, tuple[Sheet, dict[Place, str]]]] = field(default_factory=dict)

    def add(self, sheet: Sheet, kind: str, place: Place, text: str = "") -> None:
        self._cells.setdefault(kind, {}).setdefault(sheet.name, (sheet, {}))[1][place] = text

    def add_rows(self, sheet: Sheet, rows: Iterable[Line]) -> None:
        for place, _ in filled_cells(rows):
            self.add(sheet, "title", place)

    @property
    def unused(self) -> dict[str, int]:
        """The count of cells under a heading of readings that gave none, by the reason."""
        counts: dict[str, int] = defaultdict(int)
        for kind, reason in _UNUSED_READINGS.items():
            counts[reason] += sum(len(cells) for _, cells in self._cells.get(kind, {}).values())
        return dict(counts)

    def report(self) -> None:
        for kind, by_sheet in self._cells.items():
            places = [
                (f"sheet '{sheet.name}', " if sheet.name else "") + _listed(kind, sheet, cells)
                for sheet, cells in by_sheet.values()
            ]
            path, count = (
                next(iter(by_sheet.values()))[0].path,
                sum(_count(kind, cells) for _, cells in by_sheet.values()),
            )
            text = f"{path}, {'; '.join(places)}: {(_PASSED_OVER | _LIKELY_MISTAKES)[kind]}"
            (flag_mistake if kind in _LIKELY_MISTAKES else note)(f"{text}{f' ({count} cells)' * (count > 1)}.")


def _count(kind: str, cells: dict[Place, str]) -> int:
    """Derived cells are listed by their headings, which alone have a text."""
    return sum(not text for text in cells.values()) if kind == "derived" else len(cells)


def _listed(kind: str, sheet: Sheet, cells: dict[Place, str]) -> str:
    if kind == "derived":
        return f"under {sheet.cells(sorted(place for place, text in cells.items() if text))}"
    return sheet.cells(sorted(cells)) if kind in ("title", "empty") else sheet.quoted(cells.items())


def grouped(problems: Sequence[str]) -> list[str]:
    """Return the problems with each large family told once: its first in full, and then the places of the rest."""
    families: dict[object, list[re.Match[str]]] = defaultdict(list)
    keys: dict[str, object] = dict.fromkeys(problems)
    for found in filter(None, map(_PLACED.fullmatch, keys)):
        keys[found[0]] = found[1], _kind_of(found[3])
        families[keys[found[0]]].append(found)
    told = []
    for problem, key in keys.items():
        if len(family := families.get(key, [])) <= _MOST_ALIKE_SHOWN:
            told.append(problem)
        elif problem == family[0][0]:
            told.append(f"{problem} {len(family) - 1} more are like it: {_places(family[1:])}.")
    return told


def _kind_of(message: str) -> str:
    """Its first sentence, without the names and the numbers."""
    return re.split(r" at |\. ", re.sub(r"(?<!\w)'.*?'(?!\w)|[\d.]*\d", "", message))[0]


def _places(family: list[re.Match[str]]) -> str:
    """Each is given by its cells if it has any, and with the first words that its message quotes."""
    by_sheet: dict[str, list[str]] = defaultdict(list)
    for found in family[:_MOST_PLACES_NAMED]:
        sheet, _, place = found[2].rpartition("', ")
        quoted = re.search(r"(?<!\w)'.*?'(?!\w)", found[3])
        place = re.sub(r"rows? \d+, cells? ", "", place)
        by_sheet[f"{sheet}', " if sheet else ""].append(f"{quoted[0]} ({place})" if quoted else place)
    listed = "; ".join(sheet + ", ".join(dict.fromkeys(places)) for sheet, places in by_sheet.items())
    return listed + (f" and {len(family) - _MOST_PLACES_NAMED} more" if len(family) > _MOST_PLACES_NAMED else "")
