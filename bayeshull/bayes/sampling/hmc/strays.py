"""Telling a run that lost its way from a second explanation of the readings.

While few readings are in, an explanation that the rest will rule out still has a little weight, and now and then a run
is caught in it for good. One that has real weight catches runs again and again.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.sampling.fitted import Fit

_STRAY_SDS = 5.0
# An attribute of the sampler's statistics, so that it is stored and reused with the draws.
_RESTARTED = "restarted"


def has_lone_stray(points: Floats, energies: Floats) -> bool:
    """Say whether just one run lies far from the rest, and fits not clearly better. Both are by (run, draw) first."""
    offsets = points - np.median(points, axis=(0, 1))
    sds = np.median(np.abs(offsets), axis=(0, 1)) / special.ndtri(0.75)
    is_stray = (np.abs(offsets.mean(axis=1)) > _STRAY_SDS * sds).any(axis=1)
    if is_stray.sum() != 1:
        return False
    # In thousands of coordinates, two explanations' volumes differ by as much. So a smaller gain tells nothing.
    of_others = energies[~is_stray]
    return bool(energies[is_stray].mean() > of_others.mean() - of_others.std())


def marked_as_restarted[T](fit: Fit[T]) -> Fit[T]:
    stats = fit.sample_stats.assign_attrs({_RESTARTED: 1})
    return replace(fit, sample_stats=stats, diagnostics=replace(fit.diagnostics, retried=True))


def restart_warnings(fit: Fit[Any]) -> list[str]:
    if _RESTARTED not in fit.sample_stats.attrs:
        return []
    return [
        "One run of the sampler settled on an explanation of the readings that no other found, so the sampling was "
        "begun again. To see whether it comes back, try another --seed."
    ]
