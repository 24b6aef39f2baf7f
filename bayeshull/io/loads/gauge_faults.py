"""What a strain gauge and its logger cannot have measured, and where the gauge was at the end of its range."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import name_lines
from bayeshull.io.instruments import are_missing_codes, are_repeats, ceiling_of, runs_of, set_aside
from bayeshull.io.sources import note
from bayeshull.loads.series import BLOCK_S, LONGEST_STEP_S

# A gauge is dead, or the ship laid up, if it stays under this share of its rougher readings for this long.
_DEAD_SHARE, _DEAD_DAYS = 0.05, 10
_LEAST_STUCK_BLOCKS, _STUCK_CHANCE = 4, 0.001
# A storm can hold a gauge at its ceiling, but not for this many blocks and days.
_RAILED_BLOCKS, _RAILED_DAYS = 15, 20
_STUCK_S = 60.0
# Maxima that repeat more often than this are coarsely rounded, and calm weather may then hold one for days.
_COARSE_TIE_CHANCE, _CALM_DAYS = 0.05, 2
_LONGEST_DAY_HOURS = 26  # The clocks may go back.
# No storm is this many times the next, and no wave this many times its half hour's scatter.
_SPIKE_RATIO, _SPIKE_SCATTERS = 5.0, 10.0
_MOST_SPIKES, _LEAST_FOR_SPIKES, _SPIKE_WINDOW = 5, 30, 61


def measured_rows(path: Path, dates: np.ndarray, values: Floats, hours: Floats, lines: Indices) -> Indices:
    """Return the rows of a table of voyages or block maxima that can be measurements, in order of date."""
    is_code = are_missing_codes(values)
    set_aside(path, lines[is_code], "a code for a missing value")
    kept = np.flatnonzero(~is_code)
    rows = list(zip(dates[kept].tolist(), values[kept].tolist(), hours[kept].tolist(), strict=True))
    first_rows = {row: number for number, row in reversed(list(enumerate(rows)))}
    is_copy = np.array([first_rows[row] != number for number, row in enumerate(rows)], dtype=bool)
    # Two short blocks of one day may agree, but not if the day then has more hours than a day has.
    day = np.unique(dates[kept], return_inverse=True)[1]
    is_overfull = (np.bincount(day, hours[kept])[day] > np.maximum(_LONGEST_DAY_HOURS, hours[kept]) + 1e-6) | (
        hours[kept] == 0
    )
    is_repeat = are_repeats(rows)
    is_repeat |= is_copy & is_overfull & ~is_repeat.any()
    set_aside(path, lines[kept[is_repeat]], "a repeat of an earlier row")
    kept = kept[~is_repeat]
    return kept[np.argsort(dates[kept], kind="stable")]


def live_blocks(path: Path, dates: np.ndarray, maxima: Floats, lines: Indices) -> np.ndarray:
    """Return which block maxima, in order of date, a working gauge gave."""
    is_live, days = np.ones(len(maxima), dtype=bool), dates.astype(int)

    def take_out(run: slice, what: str) -> None:
        is_live[run] = False
        set_aside(path, lines[run], f"{what} from {dates[run][0]} to {dates[run][-1]}")

    is_quiet = maxima <= _DEAD_SHARE * np.quantile(maxima[maxima > 0], 0.9) if maxima.any() else ~is_live
    for run in runs_of(is_quiet, 1):
        # A block of a month or more is as long as a run of days.
        if is_quiet[run.start] and (np.ptp(days[run]) >= _DEAD_DAYS or np.ptp(days) >= _DEAD_DAYS * len(days)):
            take_out(run, "next to nothing, as from a dead gauge or a ship laid up,")
    for run in runs_of(maxima, _LEAST_STUCK_BLOCKS) if np.ptp(maxima) else ():
        length, is_top = run.stop - run.start, maxima[run.start] == maxima.max()
        is_railed = length >= _RAILED_BLOCKS and np.ptp(days[run]) >= _RAILED_DAYS
        is_stuck = is_railed if is_top else _is_too_long_a_run(maxima, run, np.ptp(days[run]))
        if is_stuck and not is_quiet[run.start]:
            take_out(run, f"all {maxima[run.start]:g}, as from a stuck gauge,")
    # A glitch may repeat one value, so it is the levels that are compared.
    largest = np.unique(maxima[is_live])[-1 - _MOST_SPIKES :]
    is_leap = (largest[1:] > _SPIKE_RATIO * largest[:-1]) & (largest[:-1] >= np.median(maxima))
    if is_live.sum() >= _LEAST_FOR_SPIKES and is_leap.any():
        is_spike = is_live & (maxima > largest[is_leap.argmax()])
        set_aside(path, lines[is_spike], f"over {_SPIKE_RATIO:g} times any other maximum: a spike or a slip")
        is_live &= ~is_spike
    return is_live


def _is_too_long_a_run(maxima: Floats, run: slice, days: int) -> bool:
    """Whether equal maxima go on for longer than the repeats at about that level explain."""
    starts = np.flatnonzero(np.diff(maxima, prepend=np.nan))
    repeats = np.diff(starts, append=len(maxima)) > 1
    _, rank, counts = np.unique(maxima[starts], return_inverse=True, return_counts=True)
    is_near = (np.abs(rank - rank[starts == run.start]) <= 1) & (starts != run.start)
    tie_chance = max(((counts / len(starts)) ** 2).sum(), np.sum(repeats & is_near) / (is_near.sum() + 2))
    if tie_chance > _COARSE_TIE_CHANCE:
        # The longer a calm has lasted, the likelier it is to go on.
        tie_chance = np.sqrt(tie_chance) if days >= _CALM_DAYS else 1.0
    return len(maxima) * tie_chance ** (run.stop - run.start - 1) < _STUCK_CHANCE


def clipped_values(
    path: Path, values: Floats, periods: np.ndarray, lines: Indices, needs_flat_top: bool = False
) -> np.ndarray:
    """Return which values stand at the gauge's ceiling. That may differ between `periods`, after a new gauge.

    A regular signal has its peak many times too, so a series is clipped only if some peak is flat.
    """
    is_clipped = np.zeros(len(values), dtype=bool)
    for within in (np.full(len(values), True), *(periods == period for period in np.unique(periods))):
        if (ceiling := ceiling_of(values[within])) is not None and (within.all() or (values == ceiling).sum() > 3):
            is_clipped |= within & (values == ceiling)
    if needs_flat_top and not (is_clipped[1:] & is_clipped[:-1]).any():
        is_clipped[:] = False
    if is_clipped.any():
        levels = " or ".join(f"{level:,.10g}" for level in np.unique(np.abs(values[is_clipped])))
        note(
            f"{path}, {name_lines(lines[is_clipped])}: {is_clipped.sum()} values are exactly {levels}, where the gauge "
            "saturates. Each counts only as a lower bound, so the largest loads are extrapolated."
        )
    return is_clipped


def live_samples(path: Path, times_s: Floats, values: Floats, lines: Indices) -> np.ndarray:
    """Return which samples of a time series are of the waves."""
    is_live = np.ones(len(values), dtype=bool)
    for run in runs_of(values, _LEAST_STUCK_BLOCKS):
        is_live[run] = np.ptp(times_s[run]) < _STUCK_S
    set_aside(path, lines[~is_live], "the same for a minute or more, as from a dead or stuck gauge")
    steps_s = np.diff(times_s)
    is_slow = is_live & (np.minimum(np.append(steps_s, np.inf), np.append(np.inf, steps_s)) > LONGEST_STEP_S)
    set_aside(path, lines[is_slow], f"over {LONGEST_STEP_S:g} s from any other sample, which misses the waves' peaks")
    kept = np.flatnonzero(is_live & ~is_slow)
    if not len(kept):
        return is_live & ~is_slow
    blocks = np.split(values[kept], np.flatnonzero(np.diff(times_s[kept] // BLOCK_S)) + 1)
    scatters = np.array([np.quantile(np.abs(block - np.median(block)), 0.9) / 1.645 for block in blocks])
    scatter = np.repeat(np.maximum(scatters, scatters.max() / 20), [len(block) for block in blocks])
    # A held value counts once, so that a glitch stands out however long it lasts.
    is_new = np.diff(values[kept], prepend=np.nan) != 0
    level = ndimage.median_filter(values[kept][is_new], _SPIKE_WINDOW, mode="mirror")[np.cumsum(is_new) - 1]
    is_spike = (np.abs(values[kept] - level) > _SPIKE_SCATTERS * scatter) & (scatter > 0)
    set_aside(path, lines[kept[is_spike]], f"a spike of up to {np.abs(values[kept[is_spike]]).max(initial=0):g}")
    return np.isin(np.arange(len(values)), kept[~is_spike])
