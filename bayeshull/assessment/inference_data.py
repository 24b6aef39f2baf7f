"""An assessment's last stage as PyMC and ArviZ expect it."""

import warnings

import numpy as np
import xarray as xr

from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.storage import unpacked_scores
from bayeshull.bayes.corrosion.variables import corrosion_deterministics
from bayeshull.bayes.cracks.data import crack_data, rise_warnings
from bayeshull.bayes.model import build_model
from bayeshull.bayes.sampling.evaluation import evaluated, labelled, log_likelihoods, observed_values
from bayeshull.errors import InputError
from bayeshull.ship.ship import Ship


def inference_data(tree: xr.DataTree, ship: Ship) -> xr.DataTree:
    """Return what `pm.sample` of the ship's model would: with the deterministics and the log-likelihood worked out."""
    if "free_variables" not in tree.children:
        raise InputError(
            "this result was stored without the model's free variables, as those of format 1 were. Assess the ship "
            "again."
        )
    model, free = build_model(ship), tree["free_variables"].to_dataset()
    if ship.inspections and "crack_lives" in tree.children:
        for warning in rise_warnings(crack_data(ship), tree["crack_lives"]["stress_rise"].to_numpy()):
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
    chains_and_draws = free.sizes["chain"], free.sizes["draw"]
    draws = {rv.name: unpacked_scores(free[rv.name].to_numpy()) for rv in model.free_RVs}
    draws = {name: values.reshape(-1, *values.shape[2:]) for name, values in draws.items()}
    draws |= corrosion_deterministics(CorrosionData(ship), draws)
    known = {model[name]: values for name, values in draws.items()}
    if others := [variable for variable in model.deterministics if variable not in known]:
        known |= zip(others, evaluated(others, known), strict=True)

    records = observed_values(model)
    log_likelihood = log_likelihoods(model, [model[name] for name in records], known) if records else {}
    groups = {
        "posterior": labelled(model, {rv.name: values for rv, values in known.items()}, chains_and_draws),
        "log_likelihood": labelled(model, log_likelihood, chains_and_draws),
        "observed_data": labelled(model, records),
        "constant_data": labelled(model, {datum.name: np.asarray(datum.get_value()) for datum in model.data_vars}),
        "sample_stats": tree["sample_stats"].to_dataset() if "sample_stats" in tree.children else xr.Dataset(),
    }
    for name, added in tree["extension"].children.items() if "extension" in tree.children else ():
        groups[name] = groups[name].merge(added.to_dataset(), join="exact")
    return xr.DataTree.from_dict({name: group for name, group in groups.items() if group.data_vars})
