"""PyMC as a source of random variables, and as a home for a model's data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lcdf

from bayeshull._utils.arrays import Backend, Tensor
from bayeshull.bayes.sampling.source import stretch, unstretch

_MOST_AXES = 3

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
    arange=pt.arange,
    concatenate=pt.concatenate,
    vecdot=lambda one, other: (one * other).sum(axis=-1),
)


@dataclass
class PymcSource:
    """Adds each variable to the model in context. A dimension's length stays open, so one graph serves every ship."""

    xp: Backend = TENSOR

    def normal(self, name: str, dims: tuple[str, ...], mean: Tensor = 0.0, sd: Tensor = 1.0) -> Tensor:
        return pm.Normal(name, mean, sd, dims=dims)

    def logistic(self, name: str, dims: tuple[str, ...], scale: Tensor) -> Tensor:
        return pm.Logistic(name, 0.0, scale, dims=dims)

    def student_t(self, name: str, dims: tuple[str, ...], centre: Tensor, scale: Tensor, degrees: float) -> Tensor:
        return pm.StudentT(name, degrees, mu=centre, sigma=scale, dims=dims)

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


def as_packed_data(prefix: str, arrays: Mapping[str, np.ndarray], observed: Collection[str]) -> dict[str, Tensor]:
    """As `as_data`, with all but the `observed` arrays packed into three, for a model that users sample themselves.

    Each time that `pm.sample` hands a model to nutpie, that takes minutes to compile for dozens of `pm.Data`.
    """
    data = {name: pm.Data(f"{prefix}.{name}", values) for name, values in packed(arrays, observed).items()}
    tensors = {name: data[name] for name in observed}
    for row, name in enumerate(name for name in arrays if name not in observed):
        source, axes = data[_kind_of(arrays[name])], np.ndim(arrays[name])
        start, end, *shape = (data["places"][row, column] for column in range(2 + axes))
        tensors[name] = (
            source[start] if axes == 0 else source[start:end] if axes == 1 else source[start:end].reshape(shape)
        )
        tensors[name].tag.is_unpacked_data = True
    return tensors


def packed(arrays: Mapping[str, np.ndarray], observed: Collection[str]) -> dict[str, np.ndarray]:
    """Return the `observed` arrays, and the rest end to end. `places` has each one's start, end and shape."""
    parts, places = {"floats": [np.zeros(0)], "integers": [np.zeros(0, dtype=int)]}, []
    for values in (values for name, values in arrays.items() if name not in observed):
        start = sum(map(len, parts[_kind_of(values)]))
        parts[_kind_of(values)].append(np.ravel(values))
        places.append([start, start + np.size(values), *np.shape(values), *[0] * (_MOST_AXES - np.ndim(values))])
    joined = {kind: np.concatenate(of_kind) for kind, of_kind in parts.items()}
    return joined | {"places": np.array(places)} | {name: arrays[name] for name in observed}


def _kind_of(values: np.ndarray) -> str:
    return "floats" if np.asarray(values).dtype.kind == "f" else "integers"
