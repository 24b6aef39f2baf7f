"""Sampling the corrosion model for a ship's surveys."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats, Indices, trimmed
from bayeshull._utils.digests import digest
from bayeshull._utils.progress import Progress
from bayeshull._utils.seeds import LARGEST_SEED
from bayeshull.bayes.corrosion.checks.misfits import far_readings, survey_misfits
from bayeshull.bayes.corrosion.checks.space_condition import grade_warnings
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.parameters import Parameters
from bayeshull.bayes.corrosion.points import PIECE_VARIABLES, UnrecordedPieces
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.storage import has_every_draw, packed_scores, rounded_scores, unpacked_scores
from bayeshull.bayes.corrosion.tables import CorrosionTables, tabulate
from bayeshull.bayes.corrosion.variables import DIMS, batched_draws, model_variables
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import (
    DrawCounts,
    EarlierFits,
    Fit,
    Fitted,
    GivenDraws,
    as_posterior,
    carried_draws,
)
from bayeshull.bayes.sampling.hmc.strays import restart_warnings
from bayeshull.ship.ship import Ship

# What the posterior keeps of every draw. The diagnostics judge all of it.
_KEPT = ("parameter", "severity", "magnitude", "log_drift", "space_coating_factor", "space_rate_factor")
_KEPT_WITH_GAUGINGS = ("group_depth_mm", "last_depth_mm")
# The parts into which a stored variable's sd is cut. A parameter's draws must still tell how near it is to a bound.
_USUAL_PARTS, _PARTS = 64, {"parameter": 4096, "magnitude": 4096, "last_depth_mm": 8}
# Likewise for the shared scores, whose prior has an sd of about 1.
_SHARED_PARTS = 2048
# Stored draws are in single precision, and may lie on a bound.
_LEAST_TAIL = 1e-9


def fit_corrosion(
    ship: Ship,
    rng: np.random.Generator,
    progress: Progress,
    given: GivenDraws | None = None,
    earlier: EarlierFits | None = None,
) -> Fitted[Corrosion]:
    """Fit the model to every survey that `ship` has, unless draws are `given`. With no survey, draw from the prior.

    If one of the `earlier` fits was of the very same numbers, there is no sampling.
    """
    data, sampling = CorrosionData(ship), ship.settings.sampling
    tables, (sampler_rng, prior_rng) = tabulate(data), rng.spawn(2)
    unrecorded = UnrecordedPieces(data, int(prior_rng.integers(LARGEST_SEED)))
    key = None
    if given:
        fit = given.judged(lambda scores: interpreted(data, partial(rows_of, scores), given, prior_rng))
    elif not data.has_records:
        posterior, free = interpreted(data, unrecorded.scores, sampling, prior_rng)
        corrosion = Corrosion.from_variables(data, _carried_variables(data, tables, free, sampling, unrecorded))
        return Fitted(posterior, corrosion, warnings=data.warnings, free_variables=free)
    else:
        laws = [(prior.law_name, prior.user_law) for prior in ship.group_priors.values()]
        key = digest(tables, data.coords, laws, sampling, sampling.for_corrosion, sampler_rng)
        if (found := (earlier or {}).get(key)) and found.sample_stats and found.diagnostics:
            fit = Fit(found.posterior, found.sample_stats, found.diagnostics, found.free_variables)
        else:
            fit = _sampled(data, unrecorded, sampler_rng, progress)
    variables = _carried_variables(data, tables, fit.extra, given or sampling, unrecorded)
    corrosion = Corrosion.from_variables(data, variables)
    misfits = (*far_readings(data, variables), *survey_misfits(data, variables), *grade_warnings(corrosion))
    return Fitted.of(fit, corrosion, (*data.warnings, *misfits, *restart_warnings(fit)), fit.extra, key)


def _sampled(
    data: CorrosionData, unrecorded: UnrecordedPieces, rng: np.random.Generator, progress: Progress
) -> Fit[xr.Dataset]:
    label = data.ship.survey_dates[-1].isoformat()
    progress(f"{label}: pilot run", 0.0)
    # The samplers take seconds to import, which a ship with no surveys need not wait for.
    from bayeshull.bayes.corrosion.chains import plain_target, sample_corrosion

    target = plain_target(data)

    def interpret(points: Floats) -> tuple[xr.Dataset, xr.Dataset]:
        def scores_of(draws: Indices) -> dict[str, Floats]:
            scores = target.layout.unpack(points[draws].astype(float))
            recorded = {
                name: rounded_scores(scores.pop(name)[:, data.has_record], data.ship) for name in PIECE_VARIABLES
            }
            shared = {name: np.round(values * _SHARED_PARTS) / _SHARED_PARTS for name, values in scores.items()}
            return shared | unrecorded.scores(draws, recorded)

        return interpreted(data, scores_of, data.ship.settings.sampling, rng)

    return sample_corrosion(target, interpret, rng, progress, label)


def _carried_variables(
    data: CorrosionData, tables: CorrosionTables, free: xr.Dataset, counts: DrawCounts, unrecorded: UnrecordedPieces
) -> dict[str, Floats]:
    """Return all variables of the draws that go on to β, from the free ones: whole, or as `only_for_beta` has them."""
    carried, is_whole, batches = carried_draws(counts), has_every_draw(free), []
    stored = {str(name): values.to_numpy() for name, values in free.items()}
    for rows in batched_draws(len(carried)):
        at = np.divmod(carried[rows], counts.draws) if is_whole else rows
        scores = {name: unpacked_scores(values[at]) for name, values in stored.items()}
        if not is_whole:
            scores |= unrecorded.scores(carried[rows], scores)
        source = NumpySource(data.coords, len(rows), np.random.default_rng(0), scores)
        batches.append(model_variables(data, tables, source))
    return {name: np.concatenate([batch.pop(name) for batch in batches]) for name in list(batches[0])}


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
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the posterior to keep and judge, and the free variables. Those not given are drawn from their prior."""
    tables, names = tabulate(data), (*_KEPT, *(_KEPT_WITH_GAUGINGS if data.ship.surveys else ()))
    kept: dict[str, list[Floats]] = defaultdict(list)
    free: dict[str, list[np.ndarray]] = defaultdict(list)
    for draws in batched_draws(counts.chains * counts.draws):
        source = NumpySource(data.coords, len(draws), rng, scores_of(draws))
        variables = model_variables(data, tables, source)
        variables["last_depth_mm"] = variables["depth_mm"][..., -1]
        for name in names:
            kept[name].append(variables[name].astype(np.float32))
        for name, (_, scores) in source.free_variables.items():
            free[name].append(scores.astype(np.float32))

    posterior = {
        name: (DIMS.get(name, ("piece",)), trimmed(np.concatenate(batches), _PARTS.get(name, _USUAL_PARTS)))
        for name, batches in kept.items()
    }
    free_variables = {}
    for name, (dims, _) in source.free_variables.items():
        scores = np.concatenate(free.pop(name))
        free_variables[name] = dims, packed_scores(scores) if name in PIECE_VARIABLES else scores
    return (
        as_posterior(posterior, data.coords, counts),
        as_posterior(free_variables, data.coords, counts).assign_coords(has_record=("piece", data.has_record)),
    )
