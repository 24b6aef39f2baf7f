"""A ship's loads and their records as a PyMC model."""

import pymc as pm
import pytensor.tensor as pt

from bayeshull._utils.arrays import Tensor
from bayeshull.bayes.loads.data import (
    LOAD_PARAMETERS,
    POSTERIOR_DIMS,
    LoadData,
    draw_maxima_knm,
    generate_loads,
    log_chance_below,
    monthly_maximum,
)
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_packed_data
from bayeshull.degradation.detection import NEVER


def add_loads(layout: LoadData) -> None:
    """Add the loads to the model in context."""
    pm.modelcontext(None).add_coords(layout.coords)
    data = as_packed_data("load", layout.data, ("voyage_knm", "month_knm"))
    loads = generate_loads(data, PymcSource())
    pm.modelcontext(None).add_coord("month", range(1, 13))
    for name, values in loads.items():
        pm.Deterministic(name, values, dims=POSTERIOR_DIMS.get(name))
    mean_knm, sd_knm = (loads[name][data["voyage_moment"]] for name in LOAD_PARAMETERS)
    pm.Normal("voyage_knm", mean_knm, sd_knm, observed=data["voyage_knm"])

    def logp(largest_knm: Tensor, mode_knm: Tensor, scale_knm: Tensor, share: Tensor, shape: Tensor) -> Tensor:
        # The Gumbel law averaged over the storminess: the same upper tail, and a long lower one for calm months.
        calmness = pt.log(share / shape) - (largest_knm - mode_knm) / scale_knm
        return pt.log(shape / scale_knm) - shape * pt.softplus(calmness) - pt.softplus(-calmness)

    parameters, largest_knm = monthly_maximum(data, loads, TENSOR), data["month_knm"]
    pm.CustomDist("monthly_maximum_knm", *parameters, logp=logp, random=draw_maxima_knm, observed=largest_knm)
    # Where the gauge saturated, the chance of a larger moment takes the place of the density.
    log_chance_above = pt.log1mexp(pt.minimum(log_chance_below(largest_knm, *parameters, TENSOR), -NEVER))
    pm.Potential("clipped_months", data["month_clipped"] * (log_chance_above - logp(largest_knm, *parameters)))
