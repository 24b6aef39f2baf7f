"""PyMC as a source of normal variables, and how gaugings arise from the true loss."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lcdf
from scipy import special

from bayeshull.arrays import Backend, Floats, Tensor
from bayeshull.degradation.detection import TAIL_DEGREES
from bayeshull.inference.source import stretch, unstretch

TENSOR = Backend(
    exp=pt.exp,
    expm1=pt.expm1,
    log=pt.log,
    log1p=pt.log1p,
    arcsinh=pt.arcsinh,
    softplus=pt.softplus,
    maximum=pt.maximum,
    minimum=pt.minimum,
    truncate=lambda x: pt.cast(x, "int64"),
    log_ndtr=lambda score: normal_lcdf(0.0, 1.0, score),
    ndtri=lambda probability: -np.sqrt(2) * pt.erfcinv(2 * probability),
    betaincinv=pt.betaincinv,
    concatenate=pt.concatenate,
    vecdot=lambda one, other: (one * other).sum(axis=-1),
)
# Stands for a probability of 0 inside a logarithm.
_NEVER = 1e-300


@dataclass
class PymcSource:
    """Adds each variable to the model in context. Unless `is_sized`, a dimension's length stays open."""

    is_sized: bool = False
    xp: Backend = TENSOR

    def normal(self, name: str, dims: tuple[str, ...], mean: Tensor = 0.0, sd: Tensor = 1.0) -> Tensor:
        coords = pm.modelcontext(None).coords
        return pm.Normal(name, mean, sd, dims=dims, shape=[len(coords[dim]) for dim in dims] if self.is_sized else None)

    def correlated(self, name: str, dim: str, mean: Tensor, mixing: Floats) -> Tensor:
        if np.tril(mixing, -1).any():
            return pm.MvNormal(name, mean, chol=mixing, dims=dim, shape=len(mixing))
        return self.normal(name, (dim,), mean, np.diag(mixing))

    def stretched(self, name: str, dims: tuple[str, ...], mean: Tensor, sd: Tensor) -> Tensor:
        def draw(mean: Tensor, sd: Tensor, size: Tensor) -> Tensor:
            return unstretch(pm.Normal.dist(mean, sd, size=size), sd, TENSOR)

        def logp(score: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
            slope = sd * (pt.sigmoid(score - pt.log(sd)) + pt.sigmoid(-score - pt.log(sd)))
            return pm.logp(pm.Normal.dist(mean, sd), stretch(score, sd, TENSOR)) + pt.log(slope)

        def middle(score: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
            return pt.zeros(size)

        score = pm.CustomDist(name, mean, sd, dist=draw, logp=logp, support_point=middle, dims=dims)
        return stretch(score, sd, TENSOR)


class Tables(Protocol):
    """The labels of a model's free variables, and all its numbers."""

    @property
    def coords(self) -> Mapping[str, list[Any]]: ...

    @property
    def data(self) -> Mapping[str, np.ndarray]: ...


def as_data(prefix: str, tables: Tables) -> dict[str, Tensor]:
    """Put them in the model in context, as `pm.Data` named "prefix.name"."""
    pm.modelcontext(None).add_coords(tables.coords)
    return {name: pm.Data(f"{prefix}.{name}", values) for name, values in tables.data.items()}


def add_measured(
    name: str, expected_mm: Tensor, variance_mm2: Tensor, count: Floats, squares_mm2: Floats, mean_mm: Floats
) -> None:
    """Observe each record's mean reading. Its log-density is that of all the record's readings: a multivariate t."""
    constant = special.gammaln((TAIL_DEGREES + count) / 2) - special.gammaln(TAIL_DEGREES / 2)

    def mean_reading(expected_mm: Tensor, variance_mm2: Tensor, size: Tensor) -> Tensor:
        scale_mm = pt.sqrt(variance_mm2 * (TAIL_DEGREES - 2) / TAIL_DEGREES / count)
        return pm.StudentT.dist(TAIL_DEGREES, mu=expected_mm, sigma=scale_mm, size=size)

    def logp(mean_mm: Tensor, expected_mm: Tensor, variance_mm2: Tensor) -> Tensor:
        prior_squares_mm2 = (TAIL_DEGREES - 2) * variance_mm2
        misfit = (squares_mm2 + count * (mean_mm - expected_mm) ** 2) / prior_squares_mm2
        return constant - count / 2 * pt.log(np.pi * prior_squares_mm2) - (TAIL_DEGREES + count) / 2 * pt.log1p(misfit)

    pm.CustomDist(name, expected_mm, variance_mm2, dist=mean_reading, logp=logp, observed=mean_mm, dims="measured")


def add_unfound(name: str, inspection: Tensor, log_undetected: Tensor, count: int) -> None:
    """Observe that nothing was found, which has the chance 1 − POI · POD."""

    def found(inspection: Tensor, log_undetected: Tensor, size: Tensor) -> Tensor:
        return pm.Bernoulli.dist(-inspection * pt.expm1(log_undetected), size=size)

    def logp(is_found: Tensor, inspection: Tensor, log_undetected: Tensor) -> Tensor:
        # Only 0 is ever observed: a find comes with its readings.
        log_skipped = pt.log(pt.maximum(1 - inspection, _NEVER))
        log_missed = pt.log(pt.maximum(inspection, _NEVER)) + log_undetected
        return log_skipped + pt.softplus(log_missed - log_skipped)

    observed = np.zeros(count, dtype=int)
    pm.CustomDist(name, inspection, log_undetected, dist=found, logp=logp, observed=observed, dims="unfound")
