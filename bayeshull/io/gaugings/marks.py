"""What a sheet's marks stand for, and how deep the pits are that it reports."""

import math
import re

from bayeshull.io.gaugings.cells import HOLED, findings_in
from bayeshull.io.tables.sheets import Numeric, Sheet
from bayeshull.ship.records.findings import EDGE_CORROSION, GROOVE, HOLE, PIT

_LEGEND = re.compile(r"(?:^|(?<=[\s;,:(]))\(?([*†‡#]+|[A-Z]{1,2})\)?\s*=\s*([a-zA-Z][^=;,]*?)(?=[;,]|$|\s+\S{1,4}\s*=)")
_NUMBER = r"(\d+(?:[.,]\d+)?)(?![\d.,]*\s*(?:%|x\s*\d))"
_DEPTH = re.compile(rf"\b(?:depths?|d ?=)[^\d,;]{{0,12}}{_NUMBER}|{_NUMBER}\s*(?:mm)?\s*deep", re.IGNORECASE)
_LEFT = re.compile(
    rf"\b(?:rem\w*|resid\w*|thk|thickness)[^\d,;]{{0,12}}{_NUMBER}|{_NUMBER}\s*(?:mm)?\s*(?:left|rem\w*)", re.IGNORECASE
)
_BARE = re.compile(rf"\b(?:pit|groov)\w*[\s:=(]+(?:max\w*\.?\s*|(?:up )?to\s+)?{_NUMBER}", re.IGNORECASE)
_INTENSITY = re.compile(r"(\d+(?:[.,]\d+)?)\s*%")


def legend_on(sheet: Sheet) -> dict[str, str]:
    """Return the meaning of each mark, from a line such as "* = edge corrosion; R = renewed"."""
    texts = (cell for _, cells in sheet.lines for cell in cells if "=" in cell and not isinstance(cell, Numeric))
    return {found[1]: found[2].strip(" .") for text in texts for found in _LEGEND.finditer(text)}


def local_kind(text: str) -> str:
    if HOLED in findings_in(text):
        return HOLE
    return GROOVE if "groov" in text.casefold() else EDGE_CORROSION if "edge" in text.casefold() else PIT


def thickness_left_mm(text: str, around_mm: float) -> float:
    """Return what is left at the foot of a pit in steel `around_mm` thick, or NaN if the words do not say."""
    if found := _DEPTH.search(text):
        return max(around_mm - _number(found), 0.0)
    if found := _LEFT.search(text):
        return _number(found)
    return pit_reading_left_mm(_number(found), "", around_mm) if (found := _BARE.search(text)) else math.nan


def pit_reading_left_mm(read_mm: float, words: str, around_mm: float) -> float:
    """A pit's number is its depth if the words say so, or if they say nothing and it is under half the steel."""
    is_depth = re.search(r"\bdepths?\b|\bdeep\b", words, re.IGNORECASE) or (
        read_mm < around_mm / 2 and not re.search(r"\b(rem\w*|resid\w*|left|thk|thickness)\b", words, re.IGNORECASE)
    )
    return max(around_mm - read_mm, 0.0) if is_depth else read_mm


def intensity_percent(text: str) -> float:
    return _number(found) if (found := _INTENSITY.search(text)) else math.nan


def _number(found: re.Match[str]) -> float:
    return float(next(filter(None, found.groups())).replace(",", "."))
