"""Working out parts of a PyMC model's graph for every draw, without compiling it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.pytensorf import extract_obs_data
from pytensor.graph import ancestors, clone_replace

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.bayes.sampling.pymc_density import PYTENSOR_LOCK


def evaluated(outputs: Sequence[Tensor], known: Mapping[Tensor, Floats]) -> list[Floats]:
    """Return the outputs for each draw. `known` has draws of variables in their graph, whose own graphs are skipped."""
    needed = [variable for variable in ancestors(outputs, blockers=list(known)) if variable in known]
    inputs = {variable: variable.type() for variable in needed}
    with PYTENSOR_LOCK:
        # One pass over the draws in Python takes less time than Numba would to compile.
        function = pytensor.function(
            list(inputs.values()),
            clone_replace(list(outputs), inputs),
            mode="FAST_COMPILE",
            on_unused_input="ignore",
            allow_input_downcast=True,
        )
    count = len(next(iter(known.values())))
    by_draw = [function(*(known[variable][draw] for variable in needed)) for draw in range(count)]
    return [np.array(values) for values in zip(*by_draw, strict=True)]


def log_likelihoods(model: pm.Model, observed: Sequence[Tensor], known: Mapping[Tensor, Floats]) -> dict[str, Floats]:
    """Return by (draw, record) the log-likelihood of each of these observed variables."""
    stand_ins = {variable: variable.type() for variable in known}
    terms = []
    for rv in observed:
        parents = {variable: stand_in for variable, stand_in in stand_ins.items() if variable is not rv}
        terms.append(pm.logp(clone_replace(rv, parents), model.rvs_to_values[rv]))
    values = evaluated(terms, {stand_ins[variable]: draws for variable, draws in known.items()})
    return {rv.name: draws for rv, draws in zip(observed, values, strict=True)}


def observed_values(model: pm.Model) -> dict[str, np.ndarray]:
    """Return the records of each observed variable that has any."""
    records = {rv.name: extract_obs_data(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    return {name: np.asarray(values) for name, values in records.items() if np.size(values)}


def labelled(model: pm.Model, arrays: Mapping[str, np.ndarray], leading: tuple[int, int] | None = None) -> xr.Dataset:
    """Return a model's variables with their dimensions and labels. Draws are parted into `leading` (chains, draws)."""
    variables: dict[str, Any] = {}
    for name, values in arrays.items():
        shape = np.shape(values)[1:] if leading else np.shape(values)
        named = [*model.named_vars_to_dims.get(name, ()), *[None] * len(shape)]
        dims = [named[axis] or f"{name}_dim_{axis}" for axis in range(len(shape))]
        variables[name] = (("chain", "draw", *dims), values.reshape(*leading, *shape)) if leading else (dims, values)
    dataset = xr.Dataset(variables)
    return dataset.assign_coords(
        {dim: _storable(model.coords.get(dim) or range(length)) for dim, length in dataset.sizes.items()}
    )


def _storable(labels: Sequence[Any]) -> np.ndarray:
    array = np.array(labels)
    return array if array.ndim == 1 and array.dtype.kind != "O" else np.array(list(map(str, labels)))
