"""Cutting a monitored signal into short blocks, each with its own mean and extremes."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats, Indices

# Long enough to hold many waves, and short enough for the still-water moment and the gauge's drift to stand still.
BLOCK_S = 1800.0
# Slower sampling misses the peaks of the waves.
LONGEST_STEP_S = 2.0
_GAP_STEPS = 5.0


class Blocks(NamedTuple):
    """`first` is each block's first sample. `waves` is the signal less its block's mean."""

    first: Indices
    length_s: Floats
    waves: Floats

    def largest(self, sign: float) -> Floats:
        return np.maximum.reduceat(sign * self.waves, self.first)


def cut_into_blocks(times_s: Floats, values: Floats) -> Blocks:
    """Blocks of up to half an hour, none of which spans a gap in the rising `times_s`. The rate may change."""
    steps_s = np.diff(times_s)
    beside_s = np.maximum(np.append(0.0, steps_s[:-1]), np.append(steps_s[1:], 0.0))
    is_gap = steps_s > np.where(beside_s > 0, _GAP_STEPS * np.minimum(beside_s, LONGEST_STEP_S), LONGEST_STEP_S)
    # A sample stands for the time to the next; the last before a gap, for as long as the one before it.
    within_s = np.where(is_gap, 0.0, steps_s)
    durations_s = np.where(np.append(is_gap, True), np.append(0.0, within_s), np.append(within_s, 0.0))
    # A lone sample would have no weight.
    durations_s = np.maximum(durations_s, 1e-12)
    starts_run = np.append(True, is_gap)
    run_start_s = times_s[starts_run][np.cumsum(starts_run) - 1]
    first = np.flatnonzero(starts_run | (np.diff((times_s - run_start_s) // BLOCK_S, prepend=0) != 0))
    length_s = np.add.reduceat(durations_s, first)
    means = np.add.reduceat(values * durations_s, first) / length_s
    return Blocks(first, length_s, values - np.repeat(means, np.diff(first, append=len(values))))
