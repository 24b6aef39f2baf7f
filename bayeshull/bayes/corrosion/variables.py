"""The corrosion model's variables under their documented names and dimensions."""

import numpy as np

from bayeshull.arrays import Floats, Tensor
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.generative import generate
from bayeshull.bayes.corrosion.tables import CorrosionTables, laws_in_use, tabulate
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.source import Source
from bayeshull.degradation.laws import LAWS
from bayeshull.ship.spaces import LEVELS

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
    variables = generate(tables, [LAWS[name] for name in laws_in_use(data)], source)
    spaces = np.arange(len(data.ship.division.spaces))
    first_coats = data.effects.factor_of_first_coat(spaces[:, None], np.arange(len(LEVELS)))
    return variables | {
        "parameter": variables["values"][..., data.parameters.places(data.parameters.uncertain)],
        "magnitude": variables["values"][..., tables.group_magnitude],
        "space_coating_factor": variables["coating_factor"][..., first_coats],
        "space_rate_factor": variables["rate_factor"][..., :-1],
    }


def draw_prior(data: CorrosionData, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Return `count` draws of `model_variables` that have seen no record."""
    return model_variables(data, tabulate(data), NumpySource(data.coords, count, rng))
