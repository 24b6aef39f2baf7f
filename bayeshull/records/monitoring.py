"""Reading still-water moments, block maxima and time series. The columns tell which a file holds."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.errors import InputError, name_lines
from bayeshull.loads.series import Blocks, cut_into_blocks
from bayeshull.records.tables import Row, columns_among, read_rows
from bayeshull.ship.loading import is_sagging
from bayeshull.ship.monitoring import STILL_WATER, WAVE, LoadRecords, SignalTerms

_SERIES_COLUMNS, _MAXIMA_COLUMNS = ("moment_knm", "stress_mpa"), ("wave_knm", "wave_mpa")
_LARGEST_STRESS_MPA = 1000.0
# Slower sampling misses the peaks of the waves.
_LONGEST_STEP_S = 2.0
_DAY_S = 86_400


@dataclass(frozen=True, eq=False)
class Series:
    """A signal as its file has it, in the unit of `column`."""

    column: str
    times_s: Floats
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
    return LoadRecords(str(path), WAVE, dates, largest_knm, series.blocks.length_s / 3600), series


def _dated(path: Path, column: str, knm_per_unit: float, block_hours: float | None) -> LoadRecords:
    is_wave = column in _MAXIMA_COLUMNS

    def parse(row: Row) -> tuple[datetime.date, float, float]:
        value = _load(row, column)
        if is_wave and value < 0:
            raise InputError(f"{column} is {value:g}, but maxima are magnitudes. Drop the sign.")
        hours = (block_hours or row.number_within("hours", 1e-3, 8784)) if is_wave else 0.0
        return row.date("date"), value * knm_per_unit, hours

    if not (rows := read_rows(path, parse, ("date", column), optional=("hours",))):
        raise InputError(f"{path}: there are no rows under the header. Add one for each voyage or block.")
    dates, moments_knm, hours = zip(*rows, strict=True)
    return LoadRecords(
        str(path),
        WAVE if is_wave else STILL_WATER,
        np.array(dates, "datetime64[D]"),
        np.array(moments_knm),
        np.array(hours),
    )


def _series(path: Path, column: str) -> Series:
    rows = read_rows(
        path, lambda row: (row.number_within("time_s", 0, 5e9), _load(row, column), row.line), ("time_s", column)
    )
    if len(rows) < 3:
        raise InputError(f"{path}: there are too few samples for a time series. Give the whole record.")
    times_s, values, lines = np.transpose(rows)
    if len(back := np.flatnonzero(np.diff(times_s) <= 0)):
        raise InputError(f"{path}, {name_lines([lines[back[0] + 1]])}: time_s does not rise. Sort the rows by time.")
    if (step_s := np.median(np.diff(times_s))) > _LONGEST_STEP_S:
        raise InputError(
            f"{path}: samples lie {step_s:g} s apart, which misses the waves' peaks. Give one at least every "
            f"{_LONGEST_STEP_S:g} s, or give block maxima."
        )
    return Series(column, times_s, cut_into_blocks(times_s, values))


def _load(row: Row, column: str) -> float:
    most = _LARGEST_STRESS_MPA if column.endswith("mpa") else 1e9
    return row.number_within(column, -most, most)
