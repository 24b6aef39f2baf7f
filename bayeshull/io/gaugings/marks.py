"""What a workbook's marks stand for, and which pits its words report: their kind, their side and their depth."""

import math
import re
from collections.abc import Iterator, Mapping

from bayeshull.io.gaugings.cells import LOCAL, clauses_of, findings_in, sides_in
from bayeshull.io.tables.sheets import Numeric, Sheet
from bayeshull.ship.records.findings import EDGE_CORROSION, GROOVE, PIT

_SIGN = r"[*†‡#]+|[A-Z]{1,2}"
_LEGEND = re.compile(rf"(?:^|(?<=[\s;,:(]))\(?({_SIGN})\)?\s*([=:])\s*([a-zA-Z][^=;,]*?)(?=[;,]|$|\s+\S{{1,4}}\s*[=:])")
_OF_THE_STEEL = re.compile(r"renew|repair|pit|groov|corro|hole|crop", re.IGNORECASE)
_NOTE, _FOOTNOTE = (
    re.compile(r"\bnote ?(\d+)", re.IGNORECASE),
    re.compile(r"note ?(\d+)\s*[:.)-]\s*(.+)", re.IGNORECASE),
)
_KINDS = {GROOVE: "groov", EDGE_CORROSION: "edge corr", PIT: r"\bpit"}
_DENIAL = re.compile(r"\b(no|not|nil|none|without)\b(?!\.? ?\d)", re.IGNORECASE)
_NUMBER = r"\d+(?:[.,]\d+)?"
_SIZES = re.compile(rf"(?<![\d.,x×])({_NUMBER}(?:\s*[/-]\s*{_NUMBER})*)(?![\d.,]*\d)", re.IGNORECASE)
_NO_DEPTH_BEFORE = re.compile(r"(\b(fr|frames?|no|note|dia\w*|width|length)|[ø#×]|(?<![a-z])x)[\s.:]*$", re.IGNORECASE)
_NO_DEPTH_AFTER = re.compile(
    r"\s*(%|[x×]|(mm|m)?\s*(wide|long|dia|in length|from)|m\b|(st|nd|rd|th|pits|places|off)\b)", re.I
)
_DEPTH_WORDS = re.compile(r"\bdepths?\b|\bdeep\b|\bd ?=", re.IGNORECASE)
_LEFT_WORDS = re.compile(r"\b(rem\w*|resid\w*|left|thk|thickness)\b", re.IGNORECASE)
_SHARE_OF_THICKNESS = re.compile(rf"({_NUMBER})\s*%\s*(of )?(the |orig\w* |plate )*(thickness|thk|t\b|deep)", re.I)
_PERCENT = re.compile(rf"({_NUMBER})\s*%")
# A larger number is a year, a frame or a length.
_MOST_TIMES_THE_STEEL = 1.1


def legend_on(sheet: Sheet) -> dict[str, str]:
    """Return the meaning of each mark and numbered note, from lines such as "* = edge corrosion; R = renewed"."""
    legend = {}
    for _, cells in sheet.lines:
        filled = [cell for cell in cells if cell]
        if len(filled) == 2 and re.fullmatch(_SIGN, filled[0]) and _OF_THE_STEEL.search(filled[1]):
            legend[filled[0]] = filled[1].lstrip("=: ")
        for text in (cell for cell in filled if not isinstance(cell, Numeric)):
            for sign, joint, meaning in _LEGEND.findall(text) if "=" in text or len(filled) == 1 else ():
                legend |= {sign: meaning.strip(" .")} if joint == "=" or _OF_THE_STEEL.search(meaning) else {}
            if found := _FOOTNOTE.fullmatch(text):
                legend[f"note {found[1]}"] = found[2]
    return legend


def spelt_out(remark: str, legend: Mapping[str, str]) -> str:
    """Return a remark with its marks and its references to notes in words."""
    noted = _NOTE.sub(lambda found: legend.get(f"note {found[1]}", found[0]), remark)
    marks = re.split(r"\s*[,;/+]\s*", noted)
    return "; ".join(legend[mark] for mark in marks) if all(mark in legend for mark in marks) else noted


def local_reports(text: str, side: str) -> dict[str, str]:
    """Return the words about each kind of local wastage that a text reports on one side.

    A clause that names no kind or no side has those of the one before. If the text names just one side, all is of it.
    """
    reports: dict[str, str] = {}
    clauses = [clause for clause in clauses_of(text) if clause]
    named = {one for clause in clauses if not _DENIAL.search(clause) for one in sides_in(clause)}
    kinds, sides = list[str](), named if len(named) == 1 else set[str]()
    for clause in clauses:
        sides = sides_in(clause) or sides
        mentioned = [kind for kind, word in _KINDS.items() if re.search(word, clause, re.IGNORECASE)]
        if LOCAL in findings_in(clause):
            kinds = mentioned or [PIT]
        elif mentioned or _DENIAL.search(clause):
            continue
        if not sides or side in sides or side == "C":
            reports |= {kind: f"{reports.get(kind, '')}; {clause}".lstrip("; ") for kind in kinds}
    return reports


def local_kind(text: str) -> str:
    return next((kind for kind, word in _KINDS.items() if re.search(word, text, re.IGNORECASE)), PIT)


def thickness_left_mm(text: str, around_mm: float) -> float:
    """Return what is left at the deepest of the pits in steel `around_mm` thick, or NaN if the words do not say."""
    return min((mm for clause in clauses_of(text) for mm in _left_in_mm(clause, around_mm)), default=math.nan)


def _left_in_mm(clause: str, around_mm: float) -> Iterator[float]:
    if share := _SHARE_OF_THICKNESS.search(clause):
        lost = _value(share[1]) / 100
        yield around_mm * (lost if re.search(r"\b(rem\w*|resid\w*|left)\b", clause, re.IGNORECASE) else 1 - lost)
    for found in _SIZES.finditer(clause):
        before, after = clause[: found.start()], clause[found.end() :]
        sizes_mm = list(map(_value, re.findall(_NUMBER, found[1])))
        is_about_depth = re.search(r"mm|pit|groov|max|depth|deep|rem", clause, re.IGNORECASE)
        if is_about_depth and not (_NO_DEPTH_BEFORE.search(before) or _NO_DEPTH_AFTER.match(after)):
            # Only the words between the neighbouring numbers say which kind this one is.
            words = f"{re.split('[0-9]', before)[-1]} {'' if re.search('[0-9]', after) else after}"
            if not max(sizes_mm) > _MOST_TIMES_THE_STEEL * around_mm:
                yield from (pit_reading_left_mm(mm, words, around_mm) for mm in sizes_mm)


def pit_reading_left_mm(read_mm: float, words: str, around_mm: float) -> float:
    """A pit's number is its depth if the words say so, or if they say nothing and it is under half the steel.

    "Max" says so too, since no one reports the most that is left.
    """
    says_depth = _DEPTH_WORDS.search(words) or re.search(r"\bmax|\bup to\b", words, re.IGNORECASE)
    is_depth = says_depth or (read_mm < around_mm / 2 and not _LEFT_WORDS.search(words))
    return max(around_mm - read_mm, 0.0) if is_depth else read_mm


def intensity_percent(text: str) -> float:
    return max(map(_value, _PERCENT.findall(_SHARE_OF_THICKNESS.sub("", text))), default=math.nan)


def _value(number: str) -> float:
    return float(number.replace(",", "."))
