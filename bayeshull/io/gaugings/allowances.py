"""A row's own limit: its allowable diminution, or its renewal thickness and any voluntary addition."""

import math
import re
from collections.abc import Iterable

from bayeshull.errors import InputError
from bayeshull.io.gaugings.cells import is_not_gauged
from bayeshull.io.gaugings.columns import UNITS, Cell, Column
from bayeshull.io.tables.cells import Habits
from bayeshull.io.tables.rows import CellError, key_of
from bayeshull.ship.records.findings import Limits

ALLOWANCE, RENEWAL, VOLUNTARY = "allowance", "renewal thickness", "voluntary addition"
_ALLOWED = r"(alwb|allow\w*|permi\w*|limit\w*)"
_THICKNESS = r"(thk|thick\w*|t)"
_HEADINGS = {
    VOLUNTARY: re.compile(r"\bvol(untary)?\b|\bowner s extra\b"),
    RENEWAL: re.compile(
        rf"\bren(ewal)? {_THICKNESS}\b|\bt ren\b|\bmin\w* {_ALLOWED}|\b{_ALLOWED} min|"
        rf"\b{_ALLOWED} {_THICKNESS}( mm| in)?$"
    ),
    ALLOWANCE: re.compile(
        rf"\bmax\w* {_ALLOWED}|\b{_ALLOWED} (max\w* )?(dim|wast|loss|reduc|corr)|\b(wastage|dim\w*) {_ALLOWED}|"
        r"^allowance\b"
    ),
}
_WORKED_OUT = re.compile(r"\b(remain\w*|used|share|of (the )?allow\w*|substantial|pit\w*|edge|groov\w*)\b")
# No allowance is outside these shares of the thickness. A smaller one is likely a percentage, stored as a share.
_LEAST_SHARE, _MOST_SHARE = 0.04, 0.6


def limit_column(heading: str, unit: str = "", side: str = "") -> Column | None:
    words = key_of(heading).replace("_", " ")
    kinds = [kind for kind, pattern in _HEADINGS.items() if pattern.search(words) and not _WORKED_OUT.search(words)]
    unit = unit or next((word for word in reversed(words.split()) if word in UNITS), "")
    if unit == "percent" and re.match(rf"min\w* {_THICKNESS}\b", words):
        kinds.append(RENEWAL)
    return Column(kinds[0], unit, side) if kinds else None


def limits_in(cells: Iterable[Cell], original_mm: float, habits: Habits, part: int = 0) -> Limits:
    """Return the limits of steel that was `original_mm` thick. `part` picks from a cell such as "2.8/4".

    It raises CellError for a limit that cannot be that steel's.
    """
    found: dict[str, float] = {}
    for cell in (cell for cell in cells if not is_not_gauged(cell.text)):
        texts = cell.text.split("/") if "/" in cell.text and cell.holds.unit != "in" else [cell.text]
        if part >= len(texts) and cell.holds.kind == RENEWAL:
            continue
        value_mm = _mm(cell._replace(text=texts[min(part, len(texts) - 1)]), original_mm, habits)
        lost_mm = original_mm - value_mm if cell.holds.kind == RENEWAL else value_mm
        is_possible = (
            _LEAST_SHARE * original_mm * (cell.holds.kind != VOLUNTARY) <= lost_mm <= _MOST_SHARE * original_mm
        )
        if not is_possible and not math.isnan(original_mm):
            raise CellError(f"'{cell.text}' cannot be the {cell.holds.kind} of this steel", cell.column)
        found[cell.holds.kind] = value_mm
    renewal_mm = found.get(RENEWAL, original_mm - found.get(ALLOWANCE, math.nan))
    return Limits(round(renewal_mm, 6), found.get(VOLUNTARY, 0.0))


def _mm(cell: Cell, original_mm: float, habits: Habits) -> float:
    unit = "percent" if cell.text.endswith("%") else cell.holds.unit
    try:
        value = cell._replace(holds=cell.holds._replace(unit=unit)).value(habits)
    except InputError:
        raise CellError(f"'{cell.text}' is no {cell.holds.kind}", cell.column) from None
    # A cell that shows 20% stores 0.2.
    return original_mm * (value if value < 1 else value / 100) if unit == "percent" else value
