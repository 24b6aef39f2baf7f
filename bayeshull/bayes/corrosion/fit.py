"""Sampling the corrosion model for a ship's surveys."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.progress import Progress
from bayeshull.bayes.corrosion.checks.misfits import far_readings, survey_misfits
from bayeshull.bayes.corrosion.checks.space_condition import grade_warnings
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.parameters import Parameters
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.storage import packed_scores
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.bayes.corrosion.variables import DIMS, batched_draws, model_variables
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import DrawCounts, Fit, Fitted, GivenDraws, as_posterior, carried_draws
from bayeshull.ship.ship import Ship

# What the posterior keeps of every draw. The diagnostics judge all of it.
_KEPT = ("parameter", "severity", "magnitude", "log_drift", "space_coating_factor", "space_rate_factor")
_KEPT_WITH_GAUGINGS = ("group_depth_mm", "last_depth_mm")
# Stored draws are in single precision, and may lie on a bound.
_LEAST_TAIL = 1e-9


class Interpretation(NamedTuple):
    """All variables of the carried draws, and the free variables of every draw."""

    for_beta: dict[str, Floats]
    free_variables: xr.Dataset


def fit_corrosion(
    ship: Ship, rng: np.random.Generator, progress: Progress, given: GivenDraws | None = None
) -> Fitted[Corrosion]:
    """Fit the model to every survey that `ship` has, unless draws are `given`. With no survey, draw from the prior."""
    data, sampling = CorrosionData(ship), ship.settings.sampling
    if given:
        fit = given.judged(lambda scores: interpreted(data, partial(rows_of, scores), given, rng))
    elif data.has_records:
        fit = _sampled(data, rng, progress)
    else:
        posterior, (variables, free) = interpreted(data, lambda draws: {}, sampling, rng)
        return Fitted(posterior, Corrosion.from_variables(data, variables), warnings=data.warnings, free_variables=free)
    variables, free = fit.extra
    corrosion = Corrosion.from_variables(data, variables)
    misfits = (*far_readings(data, variables), *survey_misfits(data, variables), *grade_warnings(corrosion))
    return Fitted.of(fit, corrosion, (*data.warnings, *misfits), free)


def _sampled(data: CorrosionData, rng: np.random.Generator, progress: Progress) -> Fit[Interpretation]:
    label = data.ship.survey_dates[-1].isoformat()
    progress(f"{label}: pilot run", 0.0)
    # The samplers take seconds to import, which a ship with no surveys need not wait for.
    from bayeshull.bayes.corrosion.chains import plain_target, sample_corrosion

    target = plain_target(data)

    def interpret(points: Floats) -> tuple[xr.Dataset, Interpretation]:
        def scores_of(draws: Indices) -> dict[str, Floats]:
            return target.layout.unpack(points[draws].astype(float))

        return interpreted(data, scores_of, data.ship.settings.sampling, rng)

    return sample_corrosion(target, interpret, rng, progress, label)


def rows_of(scores: dict[str, Floats], draws: Indices) -> dict[str, Floats]:
    return {name: values[draws].astype(float) for name, values in scores.items()}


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


def interpreted(
    data: CorrosionData,
    scores_of: Callable[[Indices], dict[str, Floats]],
    counts: DrawCounts,
    rng: np.random.Generator,
) -> tuple[xr.Dataset, Interpretation]:
    """Return the posterior to keep and judge, and the rest. Scores that are not given are drawn from their prior."""
    tables = tabulate(data)
    chosen = carried_draws(counts)
    kept = []
    carried = []
    free = []
    names = (*_KEPT, *(_KEPT_WITH_GAUGINGS if data.ship.surveys else ()))
    for draws in batched_draws(counts.chains * counts.draws):
        source = NumpySource(data.coords, len(draws), rng, scores_of(draws))
        variables = model_variables(data, tables, source)
        rows = chosen[np.isin(chosen, draws)] - draws[0]
        carried.append({name: values[rows] for name, values in variables.items()})
        variables["last_depth_mm"] = variables["depth_mm"][..., -1].copy()
        kept.append({name: (DIMS.get(name, ("piece",)), variables[name]) for name in names})
        free.append(
            {
                name: (dims, packed_scores(scores) if "piece" in dims else scores)
                for name, (dims, scores) in source.free_variables.items()
            }
        )

    def joined(batches: list[Any]) -> xr.Dataset:
        arrays = {
            name: (dims, np.concatenate([batch[name][1] for batch in batches]))
            for name, (dims, _) in batches[0].items()
        }
        return as_posterior(arrays, data.coords, counts)

    all_carried = {name: np.concatenate([batch.pop(name) for batch in carried]) for name in list(carried[0])}
    return joined(kept), Interpretation(all_carried, joined(free))
