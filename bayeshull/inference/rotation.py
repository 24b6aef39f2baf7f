"""Turning the sampler's coordinates so that the few slow directions of a posterior lie along its axes.

The surveys' biases, the coating lives and the drift trade off against each other. nutpie scales each axis but cannot
follow a slanted ridge, and its own low-rank adaptation spends itself on the thousands of members.
"""

from collections.abc import Callable

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.kernels import internal

_CURVATURE_DRAWS, _STEP = 12, 1e-5
# A standard normal prior alone gives 1. Less than this is the noise of a short pilot run.
_LEAST_CURVATURE = 0.25


def rotation_of(log_density: Callable[[Floats], tuple[float, Floats]], points: Floats, count: int) -> Floats:
    """For the first `count` coordinates, from a pilot run's points: the axes, as columns.

    Along them both the points' covariance and the log-density's mean curvature are diagonal.
    """
    curvature = np.zeros((count, count))
    for point in (some := points[:: max(1, len(points) // _CURVATURE_DRAWS)]):
        nudged = [log_density(own)[1][:count] for own in point + _STEP * np.eye(count, len(point))]
        curvature += (log_density(point)[1][:count] - nudged) / (_STEP * len(some))
    if not np.isfinite(curvature).all():
        return np.eye(count)
    sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    roots = np.sqrt(np.maximum(sizes, _LEAST_CURVATURE))
    return (axes / roots) @ np.linalg.eigh(np.cov((points[:, :count] @ axes * roots).T))[1]


@internal
def turned(matrix: Floats, point: Floats) -> Floats:
    """The point with its first coordinates multiplied by the matrix."""
    found = point.copy()
    for row in range(len(matrix)):
        total = 0.0
        for column in range(len(matrix)):
            total += matrix[row, column] * point[column]
        found[row] = total
    return found
