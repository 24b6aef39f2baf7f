"""Telling a run that lost its way from a second explanation of the readings.

While few readings are in, an explanation that the rest will rule out still has a little weight, and now and then a run
is caught in it for good. One that has real weight catches runs again and again.
"""

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats

_STRAY_SDS = 5.0


def has_lone_stray(points: Floats, energies: Floats) -> bool:
    """Say whether just one run lies far from the rest, and fits no better. Both are by (run, draw) first."""
    offsets = points - np.median(points, axis=(0, 1))
    sds = np.median(np.abs(offsets), axis=(0, 1)) / special.ndtri(0.75)
    is_stray = (np.abs(offsets.mean(axis=1)) > _STRAY_SDS * sds).any(axis=1)
    if is_stray.sum() != 1:
        return False
    of_others = energies[~is_stray]
    return bool(energies[is_stray].mean() > of_others.mean() - of_others.std())
