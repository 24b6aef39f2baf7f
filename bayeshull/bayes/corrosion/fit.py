"""Sampling the corrosion model for a ship's surveys."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.arrays import Floats, Indices
from bayeshull.bayes.corrosion.checks import far_readings, survey_misfits
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.parameters import Parameters
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.space_condition import grade_warnings
from bayeshull.bayes.corrosion.tables import CorrosionTables, tabulate
from bayeshull.bayes.corrosion.variables import DIMS, model_variables
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fitted, as_posterior, carried_draws
from bayeshull.progress import Progress
from bayeshull.ship.ship import Ship

# What the posterior keeps of every draw. The diagnostics judge all of it.
_KEPT = ("parameter", "severity", "magnitude", "log_drift", "space_coating_factor", "space_rate_factor")
_KEPT_WITH_GAUGINGS = ("group_depth_mm", "last_depth_mm")
# Stored draws are in single precision, and may lie on a bound.
_LEAST_TAIL = 1e-9
_PILOT, _PILOT_ACCEPT, _PILOT_DOUBLINGS = {"tune": 75, "draws": 25, "thin": 1}, 0.7, 6
# A try that lacks only length adds a little to the one before, so there can be many.
_EFFORTS = (1, 2, 4, 4, 4, 4, 4)
# Draws are turned into depths this many at a time, which bounds the memory.
_DRAWS_AT_ONCE = 25


def fit_corrosion(ship: Ship, rng: np.random.Generator, progress: Progress) -> Fitted[Corrosion]:
    """Fit the model to every survey that `ship` has. With none, the draws come straight from the prior."""
    data, sampling = CorrosionData(ship), ship.stated.sampling.for_corrosion
    tables = tabulate(data)
    if not data.has_records:
        posterior, variables = _interpreted(data, tables, lambda draws: {}, rng)
        return Fitted(posterior, Corrosion.from_variables(data, variables), warnings=data.warnings)

    # These take seconds to import, which a ship with no surveys need not wait for.
    label = ship.survey_dates[-1].isoformat()
    progress(f"{label}: pilot run", 0.0)
    from bayeshull.bayes.corrosion.kernel.density import Density
    from bayeshull.bayes.corrosion.starts import starting_point
    from bayeshull.bayes.sampling.c_density import POINT
    from bayeshull.bayes.sampling.long_paths import LongPaths
    from bayeshull.bayes.sampling.nuts import run_nuts, until_trusted

    density = Density(data)

    def interpret(draws: xr.Dataset) -> tuple[xr.Dataset, dict[str, Floats]]:
        points = draws[POINT].to_numpy().reshape(-1, density.kernel.size)
        return _interpreted(data, tables, lambda chosen: density.unpack(points[chosen].astype(float)), rng)

    model, brief = (
        density.kernel.as_nutpie_model(partial(starting_point, density, tables)),
        sampling.model_copy(update=_PILOT),
    )
    pilot, stats = run_nuts(model, brief, _PILOT_ACCEPT, rng, progress, f"{label}: pilot run", _PILOT_DOUBLINGS)
    chains = LongPaths(
        density.kernel,
        pilot[POINT].to_numpy(),
        density.shared_count,
        data.piece_group[density.recorded],
        float(stats.step_size.median()),
        sampling,
        rng,
        progress,
    )
    fit = until_trusted(chains.run, interpret, label, _EFFORTS)
    corrosion = Corrosion.from_variables(data, fit.extra)
    misfits = (*far_readings(data, fit.extra), *survey_misfits(data, fit.extra), *grade_warnings(corrosion))
    return Fitted.of(fit, corrosion, (*data.warnings, *misfits))


def linked_scores(parameters: Parameters, posterior: xr.Dataset) -> pd.DataFrame:
    """Return by draw the normal score of each uncertain parameter and magnitude under its own prior."""
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    values = np.concatenate([posterior[name].to_numpy() for name in ("parameter", "magnitude")], axis=-1, dtype=float)
    scores = {}
    for label, draws in zip([*parameters.uncertain, *parameters.magnitudes], values.reshape(count, -1).T, strict=True):
        prior = parameters.priors[label]
        if not prior.variable.is_fixed:
            below, lower, upper = map(prior.variable.probability_below, (draws, prior.lower, prior.upper))
            scores[label] = special.ndtri(np.clip((below - lower) / (upper - lower), _LEAST_TAIL, 1 - _LEAST_TAIL))
    return pd.DataFrame(scores, range(count))


def _interpreted(
    data: CorrosionData,
    tables: CorrosionTables,
    scores_of: Callable[[Indices], dict[str, Floats]],
    rng: np.random.Generator,
) -> tuple[xr.Dataset, dict[str, Floats]]:
    """Return the posterior to keep, and all variables of the carried draws. Scores that are not given are drawn."""
    sampling, kept, carried = data.ship.stated.sampling, [], []
    names = (*_KEPT, *(_KEPT_WITH_GAUGINGS if data.ship.surveys else ()))
    every_draw = np.arange(sampling.chains * sampling.draws)
    for draws in np.split(every_draw, every_draw[_DRAWS_AT_ONCE::_DRAWS_AT_ONCE]):
        variables = model_variables(data, tables, NumpySource(data.coords, len(draws), rng, scores_of(draws)))
        is_carried = np.isin(draws, carried_draws(sampling))
        carried.append({name: values[is_carried] for name, values in variables.items()})
        variables["last_depth_mm"] = variables["depth_mm"][..., -1].copy()
        kept.append({name: variables[name] for name in names})
    arrays = {name: (DIMS.get(name, ("piece",)), np.concatenate([batch[name] for batch in kept])) for name in names}
    return (
        as_posterior(arrays, data.coords, sampling),
        {name: np.concatenate([batch.pop(name) for batch in carried]) for name in list(carried[0])},
    )
