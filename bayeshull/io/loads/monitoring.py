"""Reading still-water moments, block maxima and time series. The columns tell which a file holds."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError, name_lines
from bayeshull.io.gaugings.cells import MISSING_CODE
from bayeshull.io.instruments import are_missing_codes, set_aside
from bayeshull.io.loads.gauge_faults import clipped_values, live_blocks, live_samples, measured_rows
from bayeshull.io.tables.rows import Row, columns_among, read_rows
from bayeshull.loads.series import LONGEST_STEP_S, Blocks, cut_into_blocks
from bayeshull.ship.loading import is_sagging
from bayeshull.ship.records.monitoring import STILL_WATER, WAVE, LoadRecords, SignalTerms

_SERIES_COLUMNS, _MAXIMA_COLUMNS = ("moment_knm", "stress_mpa"), ("wave_knm", "wave_mpa")
_LARGEST_STRESS_MPA = 1000.0
_DAY_S, _LEAST_SAMPLES = 86_400, 3


@dataclass(frozen=True, eq=False)
class Series:
    """A signal as its file has it, in the unit of `column`, less what is no measurement."""

    column: str
    times_s: Floats
    values: Floats
    lines: Indices
    blocks: Blocks


def read_loads(path: Path, terms: SignalTerms, direction: str) -> tuple[LoadRecords, Series | None]:
    """The records in kNm, and the series that they were cut from, if any."""
    header = columns_among(path, ("still_water_knm", *_MAXIMA_COLUMNS, *_SERIES_COLUMNS, "hours"))
    known = [name for name in header if name != "hours"]
    if len(known) != 1:
        raise InputError(
            f"{path}: the header needs exactly one column of loads. Give date with still_water_knm, wave_knm or "
            "wave_mpa; or time_s with moment_knm or stress_mpa."
        )
    column = known[0]
    for key, is_needed in (
        ("block_hours", column in _MAXIMA_COLUMNS and "hours" not in header),
        ("start", column in _SERIES_COLUMNS),
        ("section_modulus_m3", column.endswith("mpa")),
    ):
        if is_needed and not getattr(terms, key):
            raise InputError(f"{path}: a table of {column} needs {key}. Give it.")
        if not is_needed and getattr(terms, key) is not None:
            raise InputError(f"{path}: {key} does not apply to this table of {column}. Remove it.")
    knm_per_unit = 1e3 * terms.section_modulus_m3 if terms.section_modulus_m3 else 1.0
    if column not in _SERIES_COLUMNS:
        return _dated(path, column, abs(knm_per_unit), terms.block_hours), None
    series = _series(path, column)
    sign = np.sign(knm_per_unit) * (-1 if is_sagging(direction) else 1)
    dates = np.datetime64(terms.start) + (series.times_s[series.blocks.first] // _DAY_S).astype(int)
    largest_knm = abs(knm_per_unit) * series.blocks.largest(sign)
    years = series.times_s // (365 * _DAY_S)
    is_clipped = {
        side: clipped_values(path, side * series.values, years, series.lines, needs_flat_top=True) for side in (1, -1)
    }
    clipped_blocks = np.logical_or.reduceat(is_clipped[int(sign)], series.blocks.first)
    return LoadRecords(str(path), WAVE, dates, largest_knm, series.blocks.length_s / 3600, clipped_blocks), series


def _dated(path: Path, column: str, knm_per_unit: float, block_hours: float | None) -> LoadRecords:
    is_wave = column in _MAXIMA_COLUMNS

    def parse(row: Row) -> tuple[datetime.date, float, float, int]:
        value = _load(row, column)
        if is_wave and value < 0:
            if not MISSING_CODE.fullmatch(row.text(column)):
                raise row.refusal(column, f"{column} is {value:g}, but maxima are magnitudes. Drop the sign.")
            value = np.nan
        hours = (block_hours or row.number_within("hours", 1e-3, 8784)) if is_wave else 0.0
        return row.date("date"), value, hours, row.line

    if not (rows := read_rows(path, parse, ("date", column), optional=("hours",))):
        raise InputError(f"{path}: there are no rows under the header. Add one for each voyage or block.")
    kinds = ("datetime64[D]", "float64", "float64", "int64")
    dates, values, hours, lines = (
        np.array(column, kind) for column, kind in zip(zip(*rows, strict=True), kinds, strict=True)
    )
    kept = measured_rows(path, dates, values, hours, lines)
    if is_wave and len(kept):
        kept = kept[live_blocks(path, dates[kept], values[kept], lines[kept])]
    if not len(kept):
        raise InputError(f"{path}: none of its values is a measurement. Check the gauge.")
    kept = np.sort(kept)
    years = dates[kept].astype("datetime64[Y]")
    is_clipped = clipped_values(path, values[kept], years, lines[kept]) if is_wave else np.zeros(len(kept), dtype=bool)
    load = WAVE if is_wave else STILL_WATER
    return LoadRecords(str(path), load, dates[kept], values[kept] * knm_per_unit, hours[kept], is_clipped)


def _series(path: Path, column: str) -> Series:
    rows = read_rows(
        path, lambda row: (row.number_within("time_s", 0, 5e9), _load(row, column), row.line), ("time_s", column)
    )
    table = np.reshape(rows, (-1, 3))
    is_code = are_missing_codes(table[:, 1])
    set_aside(path, table[is_code, 2], "a code for a missing value, such as -999")
    table = table[~is_code]
    is_first = np.isin(np.arange(len(table)), np.unique(table[:, 0] + 1j * table[:, 1], return_index=True)[1])
    set_aside(path, table[~is_first, 2], "a repeat of an earlier row")
    times_s = table[is_first, 0]
    values = table[is_first, 1]
    lines = table[is_first, 2].astype(int)
    if len(times_s) < _LEAST_SAMPLES:
        raise InputError(f"{path}: there are too few samples for a time series. Give the whole record.")
    if len(back := np.flatnonzero(np.diff(times_s) <= 0)):
        raise InputError(f"{path}, {name_lines([lines[back[0] + 1]])}: time_s does not rise. Sort the rows by time.")
    if (step_s := np.median(np.diff(times_s))) > LONGEST_STEP_S:
        raise InputError(
            f"{path}: samples lie {step_s:g} s apart, which misses the waves' peaks. Give one at least every "
            f"{LONGEST_STEP_S:g} s, or give block maxima."
        )
    if (is_live := live_samples(path, times_s, values, lines)).sum() < _LEAST_SAMPLES:
        raise InputError(f"{path}: the signal does not move. Check the gauge.")
    times_s, values, lines = times_s[is_live], values[is_live], lines[is_live]
    return Series(column, times_s, values, lines, cut_into_blocks(times_s, values))


def _load(row: Row, column: str) -> float:
    """Return NaN for a code that can be nothing but a missing value's."""
    most = _LARGEST_STRESS_MPA if column.endswith("mpa") else 1e9
    try:
        return row.number_within(column, -most, most)
    except InputError:
        if MISSING_CODE.fullmatch(row.text(column)):
            return np.nan
        raise
