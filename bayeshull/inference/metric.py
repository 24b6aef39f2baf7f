"""Scaling the sampler's coordinates to a posterior, and turning them so that its few slow directions lie along axes.

The surveys' biases, the coating lives and the drift trade off against each other. A scale for each axis cannot follow
such a slanted ridge, and nutpie's own low-rank adaptation spends itself on the thousands of members.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeshull.arrays import Floats

_CURVATURE_DRAWS, _STEP = 12, 1e-5
# A standard normal prior alone gives 1. Less than this is the noise of a short run.
_LEAST_CURVATURE = 0.25
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Metric:
    """The first coordinates move along the columns of `axes`, and each of the rest by its own of `scales`."""

    axes: Floats
    scales: Floats

    @classmethod
    def of(cls, log_density: Callable[[Floats], tuple[float, Floats]], points: Floats, turned_count: int) -> "Metric":
        """From draws of the posterior. Each scale lies midway between their spread and what the curvature implies."""
        curvature = np.zeros((turned_count, turned_count))
        for point in (some := points[:: max(1, len(points) // _CURVATURE_DRAWS)]):
            nudged = [log_density(own)[1][:turned_count] for own in point + _STEP * np.eye(turned_count, len(point))]
            curvature += (log_density(point)[1][:turned_count] - nudged) / (_STEP * len(some))
        sizes, axes = np.linalg.eigh(np.nan_to_num(curvature + curvature.T, posinf=0, neginf=0) / 2)
        roots = np.sqrt(np.maximum(sizes, _LEAST_CURVATURE))
        variances, turn = np.linalg.eigh(np.cov((points[:, :turned_count] @ axes * roots).T))
        gradients = np.array([log_density(point)[1][turned_count:] for point in points])
        spreads = (np.maximum(own.var(axis=0), _LEAST_VARIANCE) for own in (points[:, turned_count:], gradients))
        return cls((axes / roots) @ turn * np.maximum(variances, 1.0) ** 0.25, np.divide(*spreads) ** 0.25)
