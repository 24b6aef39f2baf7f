"""What fitting one of a ship's models gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats, Indices
from bayeshull.bayes.sampling.diagnostics import Diagnostics
from bayeshull.ship.ship import Sampling

if TYPE_CHECKING:
    from bayeshull.bayes.sampling.nuts import Fit


@dataclass(frozen=True, eq=False)
class Fitted[T]:
    """`posterior` has chains and draws; `carried` has the evenly spaced share of them that goes on to β.

    A model with no records is drawn straight from the prior, so it has no sampler statistics or diagnostics.
    """

    posterior: xr.Dataset
    carried: T
    sample_stats: xr.Dataset | None = None
    diagnostics: Diagnostics | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: "Fit[Any]", carried: T, warnings: tuple[str, ...] = ()) -> "Fitted[T]":
        return cls(fit.posterior, carried, fit.sample_stats, fit.diagnostics, warnings)


def carried_draws(sampling: Sampling) -> Indices:
    total = sampling.chains * sampling.draws
    return np.linspace(0, total, min(total, sampling.carried_draws), endpoint=False).astype(int)


def as_posterior(
    variables: Mapping[str, tuple[tuple[str, ...], Floats]], coords: Mapping[str, Sequence[Any]], sampling: Sampling
) -> xr.Dataset:
    """From each variable's dimensions and its draws, chain after chain."""
    shape = (sampling.chains, sampling.draws)
    arrays = {
        name: (("chain", "draw", *dims), values.reshape(*shape, *values.shape[1:]).astype(np.float32))
        for name, (dims, values) in variables.items()
    }
    used = {dim: coords[dim] for dims, _ in variables.values() for dim in dims}
    return xr.Dataset(arrays, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])} | used)
