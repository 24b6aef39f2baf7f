"""Reading a route: its scatter diagram and the hull's transfer function."""

from pathlib import Path

import pandas as pd

from bayeshull.errors import InputError
from bayeshull.io.loads.scatter import read_scatter
from bayeshull.io.tables.rows import Row, read_rows
from bayeshull.loads.route import LongTermMoments, long_term_moments

_TRANSFER_COLUMNS = ("frequency_rad_per_s", "moment_knm_per_m")
# A transfer function that is still this high at an end of its range has been cut short.
_NOTABLE_END_SHARE = 0.3
_LEAST_PEAK_RAD_PER_S = 0.2


def read_route(scatter: Path, transfer: Path) -> tuple[LongTermMoments, list[str]]:
    """The long-term moments, and warnings."""
    seas, gains = read_scatter(scatter), _read_transfer(transfer)
    try:
        moments = long_term_moments(*seas, gains.columns, gains)
    except InputError as error:
        raise InputError(f"{scatter} with {transfer}: {error}") from None
    is_cut = gains.iloc[:, [0, -1]].max(axis=None) > _NOTABLE_END_SHARE * gains.max(axis=None)
    return moments, (
        [
            f"{transfer}: the transfer function is still large at an end of its range, and is taken as 0 beyond. That "
            "understates the moments: extend it."
        ]
        if is_cut
        else []
    )


def _read_transfer(path: Path) -> pd.DataFrame:
    """By (heading, frequency)."""

    def parse(row: Row) -> tuple[float, float, float]:
        frequency = row.number_within(_TRANSFER_COLUMNS[0], 1e-3, 20)
        gain = row.number_within(_TRANSFER_COLUMNS[1], 0, 1e9)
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
