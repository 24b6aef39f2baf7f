"""Crack growth as a laboratory writes it: with reading error, readings before growth starts, repairs and slips."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

from bayeshull._utils.arrays import Floats
from bayeshull.errors import name_lines
from bayeshull.io.instruments import runs_of, set_aside
from bayeshull.io.sources import note

# Departures from a smooth path under this share of the growth between two readings are the crack's own.
_OWN_SCATTER_SHARE = 0.25
_LEAST_TRIPLES = 9
# A fall is a slip or a repair if it is over this share of the size, and this many reading errors.
_CLEAR_FALL_SHARE, _CLEAR_FALL_ERRORS = 0.15, 6.0
_SLIP_RATIO = 5.0
# A later start must lower the squares by this many error variances: about 1 in 1,000 by chance.
_LATE_START_GAIN = 10.0
# Under Paris' law, the size to the power 1 − m/2 is linear in the cycles.
_USUAL_POWER, _POWER_SD, _POWERS = -0.5, 0.75, np.linspace(-2.025, 0.975, 61)
_NEGLIGIBLE_SHARE = 0.005
# A crack first seen at over this many times the others' notch had started before.
_NOTCH_RATIO = 1.5


@dataclass(frozen=True)
class ReadingError:
    """The sd of a reading, for small cracks and for large. It is 0 where the readings are as good as exact.

    They may then still differ by `jitter_mm` while the crack stands still.
    """

    sizes_mm: tuple[float, float] = (0.0, 1.0)
    sds_mm: tuple[float, float] = (0.0, 0.0)
    jitter_mm: float = 0.0

    @property
    def is_negligible(self) -> bool:
        return not self.sds_mm[0]

    def sd_mm(self, size_mm: Floats) -> Floats:
        return np.interp(size_mm, self.sizes_mm, self.sds_mm)


@dataclass(frozen=True, eq=False)
class GrowthRecords:
    """`growth` has `detail, cycles, crack_mm`, `smooth_mm` without the error, and `is_waiting` before growth starts.

    A crack that was repaired is another detail, and the latest keeps the name. `starts` has, by detail, the cycles
    between which growth began (`after`, `by`; inf if it has not), and is empty if no detail shows a late start.
    """

    growth: pd.DataFrame
    error: ReadingError
    starts: pd.DataFrame


def growth_records(path: Path, table: pd.DataFrame) -> GrowthRecords:
    """`table` has `detail, cycles, crack_mm, line`, each detail in order of cycles."""
    is_repeat = table.duplicated(["detail", "cycles", "crack_mm"])
    set_aside(path, table.line[is_repeat], "a repeat of another row")
    error = _reading_error(table[~is_repeat])
    details = [readings for _, readings in table[~is_repeat].groupby("detail", sort=False)]
    # A leap that most details make is their fracture, or how their first size was stated.
    leaps = np.sum([_leaps_at_ends(readings) for readings in details], axis=0)
    may_slip = leaps <= max(1, len(details) / 2)
    cracks = [
        crack
        for readings in details
        for crack in _parted_at_repairs(path, _without_slips(path, readings, error, may_slip), error)
    ]
    if error.is_negligible:
        cracks = [_without_stuck_readings(path, crack).assign(smooth_mm=lambda rows: rows.crack_mm) for crack in cracks]
        waits = [_rows_at_first_size(crack, error) for crack in cracks]
        is_late = any(
            1 < wait < len(crack) and _is_a_wait(crack, wait, error) for crack, wait in zip(cracks, waits, strict=True)
        )
    else:
        fits = [_smoothed(crack, error) for crack in cracks]
        is_late = sum(gain > _LATE_START_GAIN for *_, gain in fits) >= max(1, len(fits) / 10)
        cracks = [
            crack.assign(smooth_mm=late_mm if is_late else plain_mm)
            for crack, (plain_mm, late_mm, _) in zip(cracks, fits, strict=True)
        ]
        waits = [int((crack.smooth_mm <= crack.smooth_mm.iloc[0] * (1 + 1e-9)).sum()) for crack in cracks]
    if not is_late:
        return GrowthRecords(pd.concat(cracks).assign(is_waiting=False), error, pd.DataFrame(columns=["after", "by"]))

    firsts_mm = [crack.smooth_mm.iloc[0] for crack, wait in zip(cracks, waits, strict=True) if wait > 1]
    notch_mm = max(firsts_mm, default=np.inf)
    waits = [
        wait * int(crack.smooth_mm.iloc[0] <= _NOTCH_RATIO * notch_mm)
        for crack, wait in zip(cracks, waits, strict=True)
    ]
    # Growth began somewhere in the step after the last reading at the notch, so that step gives no rate either.
    starts = {
        crack.detail.iloc[0]: np.hstack([0, crack.cycles - crack.attrs.get("new_cycles", 0), np.inf])[wait : wait + 2]
        for crack, wait in zip(cracks, waits, strict=True)
        if wait or crack.cycles.iloc[0] > 0
    }
    waiting = [line for crack, wait in zip(cracks, waits, strict=True) for line in crack.line[:wait]]
    note(
        f"{path}, {name_lines(waiting)}: {len(waiting)} readings are at the notch, before growth starts. They give the "
        "time to initiation, and no rate."
    )
    growing = [crack.assign(is_waiting=np.arange(len(crack)) < wait) for crack, wait in zip(cracks, waits, strict=True)]
    return GrowthRecords(pd.concat(growing), error, pd.DataFrame(starts, index=["after", "by"]).T)


def _reading_error(table: pd.DataFrame) -> ReadingError:
    """From how far each reading lies off the Paris curve through its two neighbours."""
    by_detail = table.groupby("detail", sort=False)[["cycles", "crack_mm"]]
    before, after = by_detail.shift(1), by_detail.shift(-1)
    share = (table.cycles - before.cycles) / (after.cycles - before.cycles)

    def between(power: float) -> pd.Series:
        return ((1 - share) * before.crack_mm**power + share * after.crack_mm**power) ** (1 / power)

    if share.count() < _LEAST_TRIPLES:
        return ReadingError()
    # With few readings on a path, a wrong exponent would pass for error.
    between_mm = min(map(between, _POWERS), key=lambda mm: np.log(mm / table.crack_mm).abs().clip(upper=0.5).mean())
    triples = pd.DataFrame(
        {
            "size_mm": between_mm,
            "step_mm": (after.crack_mm - before.crack_mm) / 2,
            "off_mm": (table.crack_mm - between_mm).abs() / np.sqrt(1 + share**2 + (1 - share) ** 2),
        }
    ).dropna()
    triples = triples[(triples.off_mm > 1e-9) | (triples.step_mm != 0)].sort_values("size_mm")
    if len(triples) < _LEAST_TRIPLES:
        return ReadingError()
    small = triples[: len(triples) // 3 + 1].median()
    large = triples[-len(triples) // 3 :].median()
    small_sd_mm, large_sd_mm = (third.off_mm / stats.norm.ppf(0.75) for third in (small, large))
    # The median overstates an error that is all rounding.
    resolution_mm = _resolution_mm(table)
    small_sd_mm, large_sd_mm = (
        min(sd_mm, resolution_mm / np.sqrt(12)) if sd_mm < 0.65 * resolution_mm else sd_mm
        for sd_mm in (small_sd_mm, large_sd_mm)
    )
    if small_sd_mm < max(_OWN_SCATTER_SHARE * abs(small.step_mm), _NEGLIGIBLE_SHARE * small.size_mm):
        return ReadingError(jitter_mm=4 * min(small_sd_mm, _NEGLIGIBLE_SHARE * small.size_mm))
    return ReadingError((small.size_mm, large.size_mm), (small_sd_mm, max(small_sd_mm, large_sd_mm)))


def _falls(from_mm: Floats, to_mm: Floats, error: ReadingError) -> np.ndarray:
    return from_mm - to_mm > np.maximum(_CLEAR_FALL_SHARE * from_mm, _CLEAR_FALL_ERRORS * error.sd_mm(from_mm))


def _leaps_at_ends(readings: pd.DataFrame) -> np.ndarray:
    """Whether the first step, and the last, is far more than the rate beside it would give."""
    if len(readings) < 4:
        return np.zeros(2, dtype=bool)
    growths, spans = np.diff(np.log(readings.crack_mm.to_numpy())), np.diff(readings.cycles.to_numpy())
    usual = growths[[1, -2]] * np.maximum(1, spans[[0, -1]] / np.maximum(spans[[1, -2]], 1))
    return (growths[[0, -1]] - usual > np.log(_SLIP_RATIO)) & (growths[[1, -2]] > np.log(0.5))


def _without_slips(path: Path, readings: pd.DataFrame, error: ReadingError, may_slip: np.ndarray) -> pd.DataFrame:
    """A slip is out of order with a neighbour, where the readings on its two sides are in order with each other.

    At either end it can be in order, but then it is a leap. `may_slip` says at which ends a leap is one.
    """
    sizes_mm = readings.crack_mm.to_numpy()
    is_slip = np.zeros(len(readings), dtype=bool)
    for fall in np.flatnonzero(_falls(sizes_mm[:-1], sizes_mm[1:], error)):
        in_order = [
            row
            for row in (fall, fall + 1)
            if row in (0, len(sizes_mm) - 1) or not _falls(sizes_mm[row - 1], sizes_mm[row + 1], error)
        ]
        around = np.log(np.median(sizes_mm[max(fall - 1, 0) : fall + 3]))
        if in_order:
            is_slip[max(in_order, key=lambda row: abs(np.log(sizes_mm[row]) - around))] = True
    if len(sizes_mm) > 3:
        is_slip[[0, -1]] |= _leaps_at_ends(readings) & may_slip & ~is_slip[[1, -2]]
        is_slip[0] &= (
            sizes_mm[1] - sizes_mm[0] > _CLEAR_FALL_ERRORS * error.sd_mm(sizes_mm[1]) or sizes_mm[0] > sizes_mm[1]
        )
    listed = ", ".join(f"{size_mm:g}" for size_mm in sizes_mm[is_slip])
    set_aside(
        path,
        readings.line[is_slip],
        f"out of line with the rest of '{readings.detail.iloc[0]}', like a slip: {listed} mm",
    )
    return readings[~is_slip]


def _parted_at_repairs(path: Path, readings: pd.DataFrame, error: ReadingError) -> Iterator[pd.DataFrame]:
    sizes_mm, name = readings.crack_mm.to_numpy(), readings.detail.iloc[0]
    edges = [0, *np.flatnonzero(_falls(sizes_mm[:-1], sizes_mm[1:], error)) + 1, len(readings)]
    for first, end in pairwise(edges):
        crack = readings[first:end].assign(
            detail=name if end == len(readings) else f"{name}, until repair {edges.index(end)}"
        )
        if first:
            crack.attrs["new_cycles"] = readings.cycles.iloc[first - 1]
            note(
                f"{path}, {name_lines([crack.line.iloc[0]])}: '{name}' falls from {sizes_mm[first - 1]:g} to "
                f"{sizes_mm[first]:g} mm and grows again. That is taken as a repair, and as a new crack from there."
            )
        yield crack


def _usual_step_mm(crack: pd.DataFrame, first: int, end: int) -> float:
    """Return the growth that the rate just after some rows, or else just before, would give during them."""
    cycles, sizes_mm = crack.cycles.to_numpy(), crack.crack_mm.to_numpy()
    rows = [end, min(end + 5, len(crack) - 1)] if end < len(crack) - 1 else [max(first - 5, 0), first]
    return float(np.ptp(sizes_mm[rows]) / max(np.ptp(cycles[rows]), 1e-300) * (cycles[end - 1] - cycles[first]))


def _resolution_mm(crack: pd.DataFrame) -> float:
    steps_mm = (
        step
        for step in (5.0, 2.0, 1.0, 0.5, 0.25, 0.2, 0.1, 0.05, 0.01)
        if np.allclose((crack.crack_mm / step).round() * step, crack.crack_mm)
    )
    return next(steps_mm, 0.001)


def _rows_at_first_size(crack: pd.DataFrame, error: ReadingError) -> int:
    sizes_mm = crack.crack_mm.to_numpy()
    return int(np.flatnonzero(sizes_mm <= sizes_mm[0] + error.jitter_mm)[-1]) + 1


def _is_a_wait(crack: pd.DataFrame, rows: int, error: ReadingError) -> bool:
    """Coarse readings of a slow crack repeat too, but for no longer than it takes to grow a step or two."""
    return _usual_step_mm(crack, 0, rows) > 3 * max(_resolution_mm(crack), error.jitter_mm)


def _without_stuck_readings(path: Path, crack: pd.DataFrame) -> pd.DataFrame:
    is_stuck = np.zeros(len(crack), dtype=bool)
    for run in runs_of(crack.crack_mm.to_numpy(), 2):
        if run.start and _usual_step_mm(crack, run.start, run.stop) > 5 * _resolution_mm(crack):
            is_stuck[run.start + 1 : run.stop] = True
    set_aside(path, crack.line[is_stuck], "the same as the reading before: a stuck gauge, or a crack that has stopped")
    return crack[~is_stuck]


def _smoothed(crack: pd.DataFrame, error: ReadingError) -> tuple[Floats, Floats, float]:
    """Return the Paris curve through a path, that with a late start, and how much better the second fits."""
    cycles, sizes_mm = crack.cycles.to_numpy(), crack.crack_mm.to_numpy()
    if len(crack) < 3 or not np.ptp(cycles):
        return sizes_mm, sizes_mm, 0.0
    time, sds_mm = (cycles - cycles[0]) / np.ptp(cycles), error.sd_mm(sizes_mm)

    def curve_mm(terms: Floats) -> Floats:
        log_first_mm, log_growth, power, *start = terms
        share = np.maximum(time - sum(start), 0) / (1 - sum(start))
        return np.exp(log_first_mm + np.log1p(share * np.expm1((power or 1e-9) * log_growth)) / (power or 1e-9))

    def fitted(*start: float) -> optimize.OptimizeResult:
        def misses(terms: Floats) -> Floats:
            return np.append((curve_mm(terms) - sizes_mm) / sds_mm, (terms[2] - _USUAL_POWER) / _POWER_SD)

        first_mm = np.median(sizes_mm[:3])
        guess = [np.log(first_mm), np.clip(np.log(sizes_mm[-1] / first_mm), 1e-3, 7), _USUAL_POWER, *start]
        bounds = np.array([(-np.inf, np.inf), (0, 8), (-3, 1), (0, 0.98)][: len(guess)]).T
        return optimize.least_squares(misses, guess, bounds=bounds)

    plain, late = fitted(), min(map(fitted, (0.1, 0.4, 0.7)), key=lambda fit: fit.cost)
    # A crack's own scatter adds to the error, and must not pass for a late start.
    variance = max(1.0, 2 * late.cost / max(len(crack) - 4, 1))
    has_grown = np.ptp(curve_mm(late.x)) > 4 * sds_mm.mean()
    late_mm = curve_mm(late.x) if has_grown else np.full(len(crack), sizes_mm.mean())
    return (
        curve_mm(plain.x),
        late_mm,
        2 * (plain.cost - late.cost) / variance * (curve_mm(late.x)[1] <= late_mm[0] * (1 + 1e-9)),
    )
