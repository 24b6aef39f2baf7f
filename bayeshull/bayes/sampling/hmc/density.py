"""A log-density that takes a point in each lane."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, cfunc, types

from bayeshull._utils import lanes
from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import source_stamp
from bayeshull._utils.lanes import LANES
from bayeshull.bayes.sampling import c_density
from bayeshull.bayes.sampling.c_density import BoundFunction, BoundKernel, array_type, call_density, unpacker

_SINGLES = types.CPointer(types.float32)
# A point's length; the points and their gradients, by (coordinate, lane); each lane's log-density; and the directory.
LANE_SIGNATURE = types.int64(types.int64, _SINGLES, _SINGLES, types.CPointer(types.double), types.voidptr)
_unpack_terms = unpacker(types.Tuple([array_type("int64", 1)]))


class LaneDensity(BoundFunction):
    """One of LANE_SIGNATURE, which serves the first `lanes`. Where there is no density, the logarithm is not finite."""

    def __init__(self, log_density: Any, size: int, arguments: tuple[np.ndarray, ...], lanes: int) -> None:
        super().__init__(log_density, size, arguments)
        self.lanes = lanes

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log-density less its constant, and its gradient, for points with their coordinates last."""
        rows = np.reshape(points, (-1, self.size))
        logps, gradients = np.empty(len(rows)), np.empty(rows.shape)
        in_lanes, slopes, found = *np.zeros((2, self.size, LANES), np.float32), np.empty(LANES)
        singles, doubles = self._log_density.ctypes.argtypes[2:4]
        pointers = in_lanes.ctypes.data_as(singles), slopes.ctypes.data_as(singles), found.ctypes.data_as(doubles)
        for first in range(0, len(rows), self.lanes):
            batch, count = slice(first, first + self.lanes), min(self.lanes, len(rows) - first)
            in_lanes[:, :count] = rows[batch].T
            self._log_density.ctypes(self.size, *pointers, self._directory.ctypes.data)
            logps[batch], gradients[batch] = found[:count], slopes.T[:count]
        return logps.reshape(np.shape(points)[:-1]), gradients.reshape(np.shape(points))


class OneLane(LaneDensity):
    """A density of one point at a time, in the first lane. Each run then takes a thread of its own."""

    def __init__(self, kernel: BoundKernel) -> None:
        super().__init__(_through_first_lane(), kernel.size, (np.array(kernel.addresses),), lanes=1)
        # Held here so that its addresses stay good.
        self._kernel = kernel


@cache
def _through_first_lane() -> Any:
    stamp = source_stamp(c_density, lanes)

    @cfunc(LANE_SIGNATURE, cache=True)
    def log_density(size: int, points: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
        addresses, point, gradient = _unpack_terms(directory)[0], np.empty(size), np.full(size, np.nan)
        for at in range(size):
            point[at] = points[at * LANES]
        if call_density((addresses[0], addresses[1]), point, gradient, carray(logp_out, (1,))):
            logp_out[0] = np.nan
        for at in range(size):
            gradient_out[at * LANES] = gradient[at]
        # Closing over the stamp puts it in Numba's cache key.
        return 0 * stamp

    return log_density
