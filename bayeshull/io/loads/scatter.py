"""Reading a scatter diagram of sea states, whichever way round it lies and whichever period it gives."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.io.gaugings.cells import is_not_gauged
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.rows import MOST_TITLE_ROWS, Found, Row, find_tables
from bayeshull.io.tables.sheets import Sheet, cell_at, filled_cells

_NUMBER = r"(\d\d?(?:[.,]\d+)?|[.,]\d+)"
_CLASS = re.compile(rf"(<=?|>=?|≤|≥|under|over|)\s*{_NUMBER}(?:\s*(?:-|–|to)\s*{_NUMBER})?\s*(?:m|s|ft)?\s*(\+?)", re.I)
_TOTAL = re.compile(r"(sub)?totals?|sum|all|σ|∑|%", re.IGNORECASE)
_HEIGHT, _PERIOD = re.compile(r"\bh_?(s|m0|1/3)?\b|height", re.I), re.compile(r"\bt_?([zpem\d]*|peak)\b|period", re.I)
# Over the zero-crossing period, in the Pierson-Moskowitz spectrum.
_OTHER_PERIODS = {
    "peak": (re.compile(r"\bt ?p(eak)?\b|\b(peak|modal|dominant) (wave )?period", re.IGNORECASE), 1.408),
    "energy": (re.compile(r"\bt ?(e|m? ?[-−] ?1,?0)\b|\benergy (wave )?period", re.IGNORECASE), 1.206),
    "mean": (re.compile(r"\bt ?(1|m?01)\b|\bmean (wave )?period", re.IGNORECASE), 1.086),
}
_FEET = re.compile(r"(\bh ?(s|m0|1/3)?|heights?)\W*((is|are) )?(in )?(ft|feet)\b|[\d(\[] ?(ft|feet)[)\]]?$", re.I)
_M_PER_FOOT, _GRAVITY_M_PER_S2 = 0.3048, 9.81
# Waves break at a height of a seventh of their length, and no whole sea comes near that.
_STEEPEST, _NOTABLE_SHARE = 1 / 7, 0.05
_HIGHEST_M = 30.0


class Scatter(NamedTuple):
    """`occurrences` is by (height, zero-crossing period)."""

    heights_m: Floats
    periods_s: Floats
    occurrences: Floats

    @property
    def impossible_share(self) -> float:
        lengths_m = _GRAVITY_M_PER_S2 * self.periods_s**2 / (2 * np.pi)
        is_too_steep = self.heights_m[:, None] > _STEEPEST * lengths_m
        return float(self.occurrences[is_too_steep].sum() / max(self.occurrences.sum(), 1e-300))


def read_scatter(path: Path) -> Scatter:
    table, *others = find_tables(path, _diagram_on, lambda _: [], None, ("hs_m", "5.5", "6.5", "..."))
    sheet, (line, headings) = table.sheet, table.sheet.lines[table.at]
    corner, *columns = (index for index, name in enumerate(table.header) if name)

    def parse(row: Row) -> tuple[str, list[float]] | None:
        if _TOTAL.fullmatch(label := row.text("the class")):
            return None
        if not _CLASS.fullmatch(label):
            raise row.refusal("the class", f"'{label}' is no class of sea states. Write it like 2.5, 2-3 or >12.")
        names = (table.header[index] for index in columns)
        return label, [
            0.0 if is_not_gauged(row.text(name, "")) else row.number_within(name, 0, np.inf) for name in names
        ]

    if others or not (rows := list(filter(None, table.parsed(parse)))):
        raise InputError(f"{path}: give one table, with a row for each height and a column for each period.")
    down = _centres(sheet, [label for label, _ in rows])
    across = _centres(sheet, [headings[index] for index in columns])
    counts = np.array([counts for _, counts in rows])
    classes = [*(label for label, _ in rows), *(headings[index] for index in columns)]
    # The header's own words come before the titles', the footers' and the sheet's name.
    words = [*headings, *(text for _, text in filled_cells(sheet.lines) if not _CLASS.fullmatch(text)), sheet.name]
    words = [text.replace("_", " ") for text in words]
    is_in_feet = any(map(_FEET.search, (*classes, *headings))) or any(
        _FEET.search(text) and _HEIGHT.search(text) for text in words
    )
    scale_m = _M_PER_FOOT if is_in_feet else 1.0
    kind, ratio = _period_kind(words)
    if len(set(down)) < len(down):
        flag_mistake(f"{sheet.label}: some classes stand twice, and are added. Take out any table that is cumulative.")
    usual, turned = Scatter(scale_m * down, across / ratio, counts), Scatter(scale_m * across, down / ratio, counts.T)
    # The rows' own label may stand under the corner, which then names the columns.
    below = cell_at(sheet.lines[table.at + 1][1], corner)
    label = headings[corner] if _CLASS.fullmatch(below) else f"{below} / {headings[corner]}"
    is_turned = _is_turned(label.replace("_", " "), usual, turned)
    found = turned if is_turned else usual
    taken = {
        "the rows are periods and the columns heights": is_turned,
        f"the periods are {kind} periods, {ratio} times the zero-crossing ones of a Pierson-Moskowitz sea": ratio != 1,
        "the heights are in feet": scale_m != 1,
    }
    if named := " and that ".join(text for text, holds in taken.items() if holds):
        note(f"{sheet.place(line, [corner])}: it is taken that {named}.")
    if found.heights_m.max() > _HIGHEST_M:
        raise InputError(f"{path}: no sea is {found.heights_m.max():g} m high. Give the heights in m.")
    if found.impossible_share > _NOTABLE_SHARE:
        flag_mistake(
            f"{path}: {found.impossible_share:.0%} of its seas are steeper than waves can be. Check the units."
        )
    return found


def _diagram_on(sheet: Sheet) -> Found | None:
    """Its header is the first row with classes in it, after a corner cell. A title may have one number, not two."""
    for least in (2, 1):
        for at, (line, cells) in enumerate(sheet.lines[:MOST_TITLE_ROWS]):
            classes = [index for index, cell in enumerate(cells) if _CLASS.fullmatch(cell)]
            if len(classes) < least or not classes[0]:
                continue
            header = [(f"the count under {cell}" if index in classes else "") for index, cell in enumerate(cells)]
            header[classes[0] - 1] = "the class"
            for index in range(1, len(cells)):
                has_counts = any(cell_at(row, index)[:1].isdigit() for _, row in sheet.lines[at + 1 :])
                is_odd = (has_counts and not header[index]) or (header[index] and header.count(header[index]) > 1)
                if (is_odd and not _TOTAL.fullmatch(cells[index])) or (
                    index == classes[0] - 1 and _has_classes_left(sheet, at, index)
                ):
                    raise InputError(
                        f"{sheet.place(line, [index])}: the heading '{cells[index]}' is no class of its own. Write it "
                        "like 8.5, 8-9 or >12, or head a column of totals 'Total'."
                    )
            return Found(sheet, at, header)
    return None


def _has_classes_left(sheet: Sheet, at: int, corner: int) -> bool:
    """Whether the heights stand further left, so that what was taken for them is a column of counts."""
    heading = sheet.lines[at][1][corner]
    is_named = bool(_HEIGHT.search(heading) or _PERIOD.search(heading))
    return not is_named and all(_CLASS.fullmatch(row[corner - 1]) for _, row in sheet.lines[at + 1 : at + 3])


def _centres(sheet: Sheet, labels: list[str]) -> Floats:
    """An open class is taken to be as wide as the one next to it."""
    classes = [found for label in labels if (found := _CLASS.fullmatch(label))]
    centres = np.array(
        [np.mean([float(end.replace(",", ".")) for end in found.group(2, 3) if end]) for found in classes]
    )
    closed = centres[[not (found[1] or found[4]) for found in classes]]
    for number, found in enumerate(classes):
        if found[1] or found[4]:
            if not len(closed):
                raise InputError(f"{sheet.label}: every class is open, like '{found[0]}'. Give each its middle value.")
            side = -1 if found[1].lower() in ("<", "<=", "≤", "under") else 1
            half_width = np.abs(closed - centres[number]).min() or np.diff(np.unique([0, *closed]))[-1]
            centres[number] = max(centres[number] + side * half_width, centres[number] / 2)
            note(
                f"{sheet.label}: the open class '{found[0]}' is taken at {centres[number]:g}. If its seas reach much "
                "further, give its own middle value."
            )
    return centres


def _period_kind(texts: list[str]) -> tuple[str, float]:
    for text in texts:
        if re.search(r"\bt ?(z|m?02)\b|zero", text, re.IGNORECASE):
            break
        for kind, (words, ratio) in _OTHER_PERIODS.items():
            if words.search(text):
                return kind, ratio
    return "zero-crossing", 1.0


def _is_turned(corner: str, usual: Scatter, turned: Scatter) -> bool:
    """Diagrams disagree on the order of "Tz / Hs", so the corner decides only where either way is a possible sea."""
    if abs(usual.impossible_share - turned.impossible_share) > _NOTABLE_SHARE:
        return turned.impossible_share < usual.impossible_share
    period, height = _PERIOD.search(corner), _HEIGHT.search(corner)
    return bool(period and (not height or period.start() < height.start()))
