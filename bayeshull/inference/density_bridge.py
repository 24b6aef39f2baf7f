"""The corrosion model's density kernel as a cached C function."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, cfunc

from bayeshull.degradation import detection, laws, wastage
from bayeshull.inference import c_density, coordinates, density_laws, density_pieces
from bayeshull.inference import density_kernel as kernel
from bayeshull.inference.c_density import SIGNATURE, cube, hand_over, matrix, vector
from bayeshull.kernels import source_stamp

_ARRAY_COUNT = 16


def corrosion_density() -> Any:
    return _compile(
        source_stamp(kernel, density_laws, density_pieces, c_density, coordinates, laws, wastage, detection)
    )


@cache
def _compile(stamp: int) -> Any:
    @cfunc(SIGNATURE, cache=True)
    def log_density(size: int, point: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
        # Closing over the stamp puts it in Numba's cache key.
        at = carray(directory, (_ARRAY_COUNT + 0 * stamp, 4), np.int64)
        logp, gradient = kernel.log_density(
            carray(point, (size,)),
            vector(at[0], np.float64),
            vector(at[1], kernel.PRIOR),
            cube(at[2], np.float64),
            vector(at[3], density_laws.GROUP),
            matrix(at[4], np.float64),
            matrix(at[5], np.int64),
            cube(at[6], np.float64),
            vector(at[7], np.int64),
            matrix(at[8], np.float64),
            vector(at[9], np.int64),
            vector(at[10], np.int64),
            matrix(at[11], np.int64),
            matrix(at[12], np.float64),
            vector(at[13], density_pieces.DETECTION),
            matrix(at[14], np.float64),
            cube(at[15], np.float64),
        )
        return hand_over(logp, gradient, gradient_out, logp_out)

    return log_density
