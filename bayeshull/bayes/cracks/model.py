"""A ship's cracks and their inspections as a PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshull._utils.arrays import Tensor
from bayeshull.bayes.cracks.data import CrackData, generate_cracks
from bayeshull.bayes.cracks.sites import grown
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_packed_data
from bayeshull.degradation.detection import TAIL_DEGREES


def add_cracks(layout: CrackData) -> None:
    """Add the cracks to the model in context."""
    pm.modelcontext(None).add_coords(layout.coords)
    data = as_packed_data("crack", layout.data, ("record_found", "sized_log_mm"))
    _, lives, inspection = generate_cracks(data, PymcSource())
    for name, values in lives._asdict().items():
        pm.Deterministic(f"crack_{name}", values, dims="crack_life")
    log_size_mm, _ = grown(data, lives, data["record_life"], data["record_years"], TENSOR, data["record_blur"])
    pm.Deterministic("crack_size_mm", pt.exp(log_size_mm))

    def found(chance: Tensor, log_odds: Tensor, absent: Tensor, size: Tensor) -> Tensor:
        return pm.Bernoulli.dist(pt.where(absent, chance, 1.0) * pt.sigmoid(log_odds), size=size)

    def logp(is_found: Tensor, chance: Tensor, log_odds: Tensor, absent: Tensor) -> Tensor:
        # A site that is reported was also inspected, which matters where that chance is being learnt.
        unfound = absent * (1 - chance) + chance * pt.sigmoid(-log_odds)
        return pt.log(pt.where(is_found, chance, unfound)) - is_found * pt.softplus(-log_odds)

    pm.CustomDist(
        "crack_found",
        inspection[data["record_inspection"]],
        data["record_exponent"] * (log_size_mm - data["record_log_median_mm"]),
        data["record_absent"],
        dist=found,
        logp=logp,
        observed=data["record_found"],
    )
    pm.StudentT(
        "crack_log_measured_mm",
        nu=TAIL_DEGREES,
        mu=log_size_mm[data["sized_record"]],
        sigma=data["sized_cov"] * np.sqrt((TAIL_DEGREES - 2) / TAIL_DEGREES),
        observed=data["sized_log_mm"],
    )
