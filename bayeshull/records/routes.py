"""Reading a scatter diagram and a transfer function."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayeshull.errors import InputError
from bayeshull.loads.route import LongTermMoments, long_term_moments
from bayeshull.records.sheets import Sheet
from bayeshull.records.tables import MOST_TITLE_ROWS, Found, Row, read_rows, tables_or_refusal

_TRANSFER_COLUMNS = ("frequency_rad_per_s", "moment_knm_per_m")
# A transfer function that is still this high at an end of its range has been cut short.
_NOTABLE_END_SHARE = 0.3
_LEAST_PEAK_RAD_PER_S = 0.2


def read_route(scatter: Path, transfer: Path) -> tuple[LongTermMoments, list[str]]:
    """The long-term moments, and warnings."""
    table, *others = tables_or_refusal(scatter, _scatter_diagram, lambda _: [], None, ("hs_m", "5.5", "6.5", "..."))
    height_name, *period_names = filter(None, table.header)
    periods_s = [float(name) for name in period_names]

    def sea_states(row: Row) -> list[float]:
        counts = (row.number_within(name, 0, np.inf, default=0.0) for name in period_names)
        return [row.number_within(height_name, 0, 30), *counts]

    if others or not (rows := table.parsed(sea_states)):
        raise InputError(f"{scatter}: give one table, with a row for each height and a column for each period.")
    states, gains = np.array(rows), _read_transfer(transfer)
    try:
        moments = long_term_moments(states[:, 0], periods_s, states[:, 1:], gains.columns, gains)
    except InputError as error:
        raise InputError(f"{scatter} with {transfer}: {error}") from None
    is_cut = gains.iloc[:, [0, -1]].max(axis=None) > _NOTABLE_END_SHARE * gains.max(axis=None)
    return moments, [
        f"{transfer}: the transfer function is still large at an end of its range, and is taken as 0 beyond. That "
        "understates the moments: extend it."
    ] * bool(is_cut)


def _scatter_diagram(sheet: Sheet) -> Found | None:
    """Its header is the first row with periods in it. The heights stand just before them."""
    for at, (_, cells) in enumerate(sheet.lines[:MOST_TITLE_ROWS]):
        periods = [cell.replace(",", ".") if re.fullmatch(r"\d\d?([.,]\d+)?", cell) else "" for cell in cells]
        if any(periods) and (first := periods.index(next(filter(None, periods)))) > 0:
            return Found(sheet, at, [*periods[: first - 1], "hs_m", *periods[first:]])
    return None


def _read_transfer(path: Path) -> pd.DataFrame:
    """By (heading, frequency)."""

    def parse(row: Row) -> tuple[float, float, float]:
        frequency, gain = (
            row.number_within(_TRANSFER_COLUMNS[0], 1e-3, 20),
            row.number_within(_TRANSFER_COLUMNS[1], 0, 1e9),
        )
        return row.number("heading_deg", default=180.0), frequency, gain

    rows = pd.DataFrame(read_rows(path, parse, _TRANSFER_COLUMNS, ("heading_deg",)), columns=["heading", "at", "gain"])
    if rows.duplicated(["heading", "at"]).any():
        raise InputError(f"{path}: a frequency stands twice for one heading. Keep one, or add heading_deg.")
    gains = rows.pivot(index="heading", columns="at", values="gain")
    if gains.isna().any(axis=None) or gains.shape[1] < 2:
        raise InputError(f"{path}: every heading needs the same frequencies, two or more. Fill in the missing rows.")
    if (peak := gains.max().idxmax()) < _LEAST_PEAK_RAD_PER_S:
        raise InputError(
            f"{path}: the response peaks at {peak:g} rad/s, in waves longer than any sea has. Multiply Hz by 2π."
        )
    return gains
