"""Cutting a monitored signal into short blocks, each with its own mean and extremes."""

from typing import NamedTuple

import numpy as np

from bayeshull.arrays import Floats, Indices

# Long enough to hold many waves, and short enough for the still-water moment and the gauge's drift to stand still.
BLOCK_S = 1800.0
_GAP_STEPS = 5.0


class Blocks(NamedTuple):
    """`first` is each block's first sample. `waves` is the signal less its block's mean."""

    first: Indices
    length_s: Floats
    waves: Floats

    def largest(self, sign: float) -> Floats:
        return np.maximum.reduceat(sign * self.waves, self.first)


def cut_into_blocks(times_s: Floats, values: Floats) -> Blocks:
    """Blocks of up to half an hour, none of which spans a gap in the rising `times_s`."""
    step_s = float(np.median(np.diff(times_s)))
    starts_run = np.diff(times_s, prepend=-np.inf) > _GAP_STEPS * step_s
    run_start_s = times_s[starts_run][np.cumsum(starts_run) - 1]
    first = np.flatnonzero(starts_run | (np.diff((times_s - run_start_s) // BLOCK_S, prepend=0) != 0))
    counts = np.diff(first, append=len(values))
    return Blocks(first, counts * step_s, values - np.repeat(np.add.reduceat(values, first) / counts, counts))
