"""Sampling a PyMC model whose every number is data, so that it is compiled once for any records.

nutpie's own compilation of such a model takes several times as long, most of it to pass the data in one by one. Here
they travel in two arrays.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numba import carray, cfunc
from pymc.pytensorf import compile as compile_graph
from pytensor import config
from pytensor.graph import clone_replace

from bayeshull.arrays import Floats
from bayeshull.bayes.sampling.c_density import POINT, SIGNATURE, BoundKernel, hand_over, vector
from bayeshull.bayes.sampling.nuts import Fit, sample_until_trusted
from bayeshull.bayes.sampling.pymc_source import Tables
from bayeshull.progress import Progress
from bayeshull.ship.ship import Sampling

type Scores = dict[str, Floats]
type Start = Callable[[np.random.Generator], Scores]

# PyTensor is not safe on two threads at once.
_LOCK = threading.Lock()
_COMPILED: dict[Any, "Compiled"] = {}
_MOST_DIMENSIONS = 2


def model_of[L: Tables](add: Callable[[L], None], layout: L) -> pm.Model:
    with pm.Model(check_bounds=False) as model:
        add(layout)
    return model


@dataclass(frozen=True, eq=False)
class Compiled:
    """The free variables are unbounded and have dimensions. `names` are the data's, in the order of the arrays."""

    model: pm.Model
    names: tuple[str, ...]

    def shapes(self, layout: Tables) -> dict[str, tuple[int, ...]]:
        dims = self.model.named_vars_to_dims
        return {
            own.name: tuple(len(layout.coords[dim]) for dim in dims.get(own.name, ())) for own in self.model.free_RVs
        }

    def bound(self, layout: Tables) -> BoundKernel:
        """The integers begin with each variable's and each datum's place: its start, its end and its shape."""
        data = [np.asarray(layout.data[name]) for name in self.names]
        shapes, floats = list(self.shapes(layout).values()), [own for own in data if own.dtype.kind == "f"]
        integers = [own for own in data if own.dtype.kind != "f"]
        places = [*_places(shapes, 0), *_places([own.shape for own in floats], 0)]
        header = (len(places) + len(integers)) * (2 + _MOST_DIMENSIONS)
        places += _places([own.shape for own in integers], header)
        arrays = (np.concatenate([np.ravel(own) for own in some]) for some in (floats, [np.array(places), *integers]))
        return BoundKernel(self._log_density, sum(map(math.prod, shapes)), tuple(arrays))

    @cached_property
    def _log_density(self) -> Any:
        point, floats, integers = pt.dvector(), pt.dvector(), pt.lvector()
        by_name = {own.name.partition(".")[2]: own for own in self.model.data_vars}
        data = sorted((by_name[name] for name in self.names), key=lambda own: own.dtype != "float64")
        sources = [point] * len(self.model.value_vars) + [
            floats if own.dtype == "float64" else integers for own in data
        ]
        views = {}
        for number, (variable, source) in enumerate(zip([*self.model.value_vars, *data], sources, strict=True)):
            start, end, *shape = (integers[number * (2 + _MOST_DIMENSIONS) + at] for at in range(2 + variable.ndim))
            view = source[start] if not shape else source[start:end]
            views[variable] = (view.reshape(shape) if len(shape) > 1 else view).astype(variable.dtype)
        for own, value in self.model.rvs_to_values.items():
            for axis, dim in enumerate(self.model.named_vars_to_dims.get(own.name, ())):
                views[self.model.dim_lengths[dim]] = views[value].shape[axis]
        with self.model:
            logp = self.model.logp()
            gradient = pt.concatenate([own.ravel() for own in pt.grad(logp, self.model.value_vars)])
            outputs = clone_replace([logp, gradient], views)
            function = compile_graph([point, floats, integers], outputs, mode="NUMBA").vm.jit_fn

        @cfunc(SIGNATURE)
        def log_density(size: int, point: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
            at = carray(directory, (2, 4), np.int64)
            logp, gradient = function(carray(point, (size,)), vector(at[0], np.float64), vector(at[1], np.int64))
            return hand_over(logp.item(), gradient, gradient_out, logp_out)

        return log_density


def _places(shapes: list[tuple[int, ...]], first: int) -> list[list[int]]:
    starts = accumulate(map(math.prod, shapes), initial=first)
    return [
        [start, start + math.prod(shape), *shape, *[0] * (_MOST_DIMENSIONS - len(shape))]
        for start, shape in zip(starts, shapes, strict=False)
    ]


def bound_model[L: Tables](add: Callable[[L], None], layout: L) -> tuple[BoundKernel, dict[str, tuple[int, ...]]]:
    """The log-density of the model that `add` fills, with `layout`'s data; and its free variables' shapes."""
    # With fast arithmetic, code just compiled and the same code from the cache round differently.
    with _LOCK, config.change_flags(numba__fastmath=False):
        if add not in _COMPILED:
            _COMPILED[add] = Compiled(model_of(add, layout), tuple(layout.data))
        return _COMPILED[add].bound(layout), _COMPILED[add].shapes(layout)


def nutpie_model[L: Tables](
    add: Callable[[L], None], layout: L, start: Start | None
) -> tuple[Any, Callable[[xr.Dataset], Scores]]:
    """With what turns its draws into the free variables', chain after chain. `start` gives a chain's first point."""
    kernel, shapes = bound_model(add, layout)

    def first_point(seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        scores = start(rng) if start else {name: rng.uniform(-1, 1, shape) for name, shape in shapes.items()}
        return np.concatenate([np.ravel(scores[name]) for name in shapes])

    def by_name(draws: xr.Dataset) -> Scores:
        points = draws[POINT].to_numpy().reshape(-1, kernel.size)
        parts = np.split(points, list(accumulate(map(math.prod, shapes.values()))), axis=1)
        return {name: part.reshape(len(points), *shapes[name]) for name, part in zip(shapes, parts, strict=False)}

    return kernel.as_nutpie_model(first_point), by_name


def sample_model[L: Tables, T](
    add: Callable[[L], None],
    layout: L,
    interpret: Callable[[Scores], tuple[xr.Dataset, T]],
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
    label: str,
    start: Start | None = None,
) -> Fit[T]:
    """`interpret` gets the free variables' draws, as `nutpie_model` gives them."""
    progress(f"{label}: sampling", 0.0)
    model, by_name = nutpie_model(add, layout, start)
    return sample_until_trusted(model, lambda draws: interpret(by_name(draws)), sampling, rng, progress, label)
