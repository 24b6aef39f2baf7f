"""The corrosion model's variables under their documented names and dimensions."""

from collections.abc import Mapping

import numpy as np

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.generative import generate
from bayeshull.bayes.corrosion.tables import CorrosionTables, laws_in_use, tabulate
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.source import Source
from bayeshull.ship.geometry.spaces import LEVELS

_DRAWS_AT_ONCE = 25
# After the dimensions of the draws.
DIMS = {
    "parameter": ("parameter_name",),
    "severity": (),
    "magnitude": ("group",),
    "log_drift": ("group", "period"),
    "group_depth_mm": ("group", "survey"),
    "space_coating_factor": ("space", "level"),
    "space_rate_factor": ("space",),
    "member_multiplier": ("piece",),
    "member_rate_factor": ("piece", "period"),
    "member_lateness": ("piece",),
    "as_built_offset_mm": ("piece",),
    "depth_mm": ("piece", "survey"),
}


def model_variables(data: CorrosionData, tables: CorrosionTables, source: Source) -> dict[str, Tensor]:
    """Return all that `generate` does, and the rest of DIMS, which are parts of that."""
    variables = generate(tables, list(laws_in_use(data).values()), source)
    spaces = source.xp.arange(tables.space_share.shape[0])
    first_coats = data.effects.factor_of_first_coat(spaces[:, None], np.arange(len(LEVELS)))
    return variables | {
        "parameter": variables["values"][..., tables.uncertain_parameter],
        "magnitude": variables["values"][..., tables.group_magnitude],
        "space_coating_factor": variables["coating_factor"][..., first_coats],
        "space_rate_factor": variables["rate_factor"][..., :-1],
    }


def draw_prior(data: CorrosionData, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Return `count` draws of `model_variables` that have seen no record."""
    return model_variables(data, tabulate(data), NumpySource(data.coords, count, rng))


def corrosion_deterministics(data: CorrosionData, scores: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the variables of DIMS that are not free, from draws of all the free ones."""
    tables, batches = tabulate(data), []
    for draws in batched_draws(len(scores["severity"])):
        given = {name: values[draws].astype(float) for name, values in scores.items()}
        variables = model_variables(data, tables, NumpySource(data.coords, len(draws), np.random.default_rng(0), given))
        batches.append({name: variables[name] for name in DIMS if name not in scores})
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def batched_draws(count: int) -> list[Indices]:
    """Return the draws a few at a time, which bounds the memory that their depths take."""
    return np.split(np.arange(count), range(_DRAWS_AT_ONCE, count, _DRAWS_AT_ONCE))
