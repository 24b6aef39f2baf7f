"""Array types, and the functions that let one formula serve both NumPy and PyTensor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

type Floats = NDArray[np.float64]
type Indices = NDArray[np.int64]
type Tensor = Any  # a number, a NumPy array or a PyTensor variable


@dataclass(frozen=True)
class Backend:
    """Functions of one array library. Formulas take it as `xp`."""

    exp: Callable[..., Tensor]
    expm1: Callable[..., Tensor]
    log: Callable[..., Tensor]
    softplus: Callable[..., Tensor]
    maximum: Callable[..., Tensor]
    log_ndtr: Callable[..., Tensor]
    ndtri: Callable[..., Tensor]
    betaincinv: Callable[..., Tensor]
    concatenate: Callable[..., Tensor]


NUMPY = Backend(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    softplus=lambda x: np.logaddexp(0.0, x),
    maximum=np.maximum,
    log_ndtr=special.log_ndtr,
    ndtri=special.ndtri,
    betaincinv=special.betaincinv,
    concatenate=np.concatenate,
)
