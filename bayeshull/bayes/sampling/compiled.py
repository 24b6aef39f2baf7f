"""Sampling one of our PyMC models by NUTS. Its every number is data, so it is compiled once for any records."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull._utils.progress import Progress
from bayeshull.bayes.sampling.c_density import POINT, BoundKernel
from bayeshull.bayes.sampling.fitted import Fit
from bayeshull.bayes.sampling.nuts import sample_until_trusted
from bayeshull.bayes.sampling.pymc_density import PYTENSOR_LOCK, PymcDensity, Shapes, split_points
from bayeshull.bayes.sampling.pymc_source import Tables, packed
from bayeshull.ship.sampling import Sampling

type Scores = dict[str, Floats]
type Start = Callable[[np.random.Generator], Scores]

_DENSITIES: dict[Callable[..., None], PymcDensity] = {}


def model_of[L](add: Callable[[L], None], layout: L) -> pm.Model:
    with PYTENSOR_LOCK, pm.Model(check_bounds=False) as model:
        add(layout)
    return model


def bound_model[L: Tables](add: Callable[[L], None], layout: L) -> tuple[BoundKernel, Shapes]:
    """Return the log-density of the model that `add` fills, with `layout`'s data; and its free variables' shapes."""
    with PYTENSOR_LOCK:
        if add not in _DENSITIES:
            model = model_of(add, layout)
            _DENSITIES[add] = PymcDensity(model, model.free_RVs, [*model.basic_RVs, *model.potentials])
        model = _DENSITIES[add].model
        by_name = {datum.name.partition(".")[2]: datum for datum in model.data_vars}
        is_packed = not by_name.keys() <= layout.data.keys()
        values = packed(layout.data, by_name.keys() & layout.data.keys()) if is_packed else layout.data
        for name, datum in by_name.items():
            datum.set_value(np.asarray(values[name], datum.dtype))
        for dim, labels in layout.coords.items():
            model.dim_lengths[dim].set_value(len(labels))
        dims = model.named_vars_to_dims
        shapes = {rv.name: tuple(len(layout.coords[dim]) for dim in dims.get(rv.name, ())) for rv in model.free_RVs}
        return _DENSITIES[add].bound(shapes), shapes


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
        return split_points(draws[POINT].to_numpy().reshape(-1, kernel.size), shapes)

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

    def of_draws(draws: xr.Dataset) -> tuple[xr.Dataset, T]:
        # In the precision that a result keeps, so that they give the same when they are used again.
        return interpret(by_name(draws.astype(np.float32).astype(float)))

    return sample_until_trusted(model, of_draws, sampling, rng, progress, label)
