"""The corrosion model fitted to a ship's surveys."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.arrays import Floats, Indices
from bayeshull.degradation.detection import MISFIT_SDS, reading_variance_mm2
from bayeshull.errors import name_lines
from bayeshull.inference.draws import NumpySource
from bayeshull.inference.fitted import Fitted, as_posterior, carried_draws
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.generative import DIMS, generate, without_fixed
from bayeshull.inference.layout import Layout
from bayeshull.progress import Progress
from bayeshull.ship.ship import Ship

_KEPT = ("parameter", "severity", "magnitude", "log_drift", "group_depth_mm")
_LAST_DEPTH = "last_depth_mm"
# Chains start from prior draws pulled halfway in: well apart, yet clear of the flat far tails.
_START_SPREAD = 0.5
# Stored draws are in single precision, and may lie on a bound.
_LEAST_TAIL = 1e-9
_PILOT = {"tune": 75, "draws": 25, "thin": 1}
_PILOT_ACCEPT = 0.7
# Draws are turned into depths this many at a time, which bounds the memory.
_DRAWS_AT_ONCE = 50


def fit_corrosion(ship: Ship, rng: np.random.Generator, progress: Progress) -> Fitted[Corrosion]:
    """Fit to every survey that `ship` has."""
    layout, sampling = Layout(ship), ship.stated.sampling.for_corrosion
    if layout.records.empty:
        posterior, variables = _generated(layout, lambda draws: {}, rng)
        return Fitted(posterior, Corrosion.from_generated(layout, variables), warnings=layout.evidence.warnings)

    # These take seconds to import, which a ship with no surveys need not wait for.
    label = ship.surveys[-1].terms.date.isoformat()
    progress(f"{label}: pilot run", 0.0)
    from bayeshull.inference.c_density import POINT
    from bayeshull.inference.density import Density
    from bayeshull.inference.long_paths import LongPaths
    from bayeshull.inference.sampling import run_nuts, until_trusted

    density = Density(layout)

    def start(seed: int) -> Floats:
        source = NumpySource(layout.coords, 1, np.random.default_rng(seed), spread=_START_SPREAD)
        generate(layout, source)
        return density.pack({name: scores[0] for name, scores in source.scores.items()})

    def interpret(draws: xr.Dataset) -> tuple[xr.Dataset, dict[str, Floats]]:
        points = draws[POINT].to_numpy().reshape(-1, density.kernel.size)
        return _generated(layout, lambda chosen: density.unpack(points[chosen].astype(float)), rng)

    model, brief = density.kernel.as_nutpie_model(start), sampling.model_copy(update=_PILOT)
    pilot, stats = run_nuts(model, brief, _PILOT_ACCEPT, rng, progress, f"{label}: pilot run")
    warmed_up = (
        pilot[POINT].to_numpy(),
        density.shared_count,
        layout.piece_group[density.recorded],
        float(stats.step_size.median()),
    )
    fit = until_trusted(LongPaths(density.kernel, *warmed_up, sampling, rng, progress).run, interpret, label)
    warnings = (*layout.evidence.warnings, *_misfit_warnings(layout, fit.extra))
    return Fitted.of(fit, Corrosion.from_generated(layout, fit.extra), warnings)


def linked_scores(layout: Layout, posterior: xr.Dataset) -> pd.DataFrame:
    """By draw, the normal score of each uncertain parameter and magnitude under its own prior."""
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    values = np.concatenate([posterior[name].to_numpy() for name in ("parameter", "magnitude")], axis=-1, dtype=float)
    stated, scores = [*(layout.parameters[label] for label in layout.uncertain), *layout.magnitudes], {}
    for label, own, value in zip(layout.linked[1:], stated, values.reshape(count, -1).T, strict=True):
        if not own.prior.is_fixed:
            below, lower, upper = map(own.prior.probability_below, (value, own.lower, own.upper))
            scores[label] = special.ndtri(np.clip((below - lower) / (upper - lower), _LEAST_TAIL, 1 - _LEAST_TAIL))
    return pd.DataFrame(scores, range(count))


def _generated(
    layout: Layout, scores_of: Callable[[Indices], dict[str, Floats]], rng: np.random.Generator
) -> tuple[xr.Dataset, dict[str, Floats]]:
    """Every draw of the shared variables and of each piece's last depth; and all variables of the carried draws."""
    sampling, kept, carried = layout.ship.stated.sampling, [], []
    every = np.arange(sampling.chains * sampling.draws)
    for draws in np.split(every, every[_DRAWS_AT_ONCE::_DRAWS_AT_ONCE]):
        variables = generate(layout, NumpySource(layout.coords, len(draws), rng, scores_of(draws)))
        recorded = without_fixed(layout, variables)
        kept.append({name: recorded[name] for name in _KEPT} | {_LAST_DEPTH: variables["depth_mm"][..., -1].copy()})
        is_carried = np.isin(draws, carried_draws(sampling))
        carried.append({name: own[is_carried] for name, own in variables.items()})
    names = [*_KEPT, _LAST_DEPTH] if layout.ship.surveys else [name for name in _KEPT if name != "group_depth_mm"]
    arrays = {name: (DIMS.get(name, ("piece",)), np.concatenate([own[name] for own in kept])) for name in names}
    return (
        as_posterior(arrays, layout.coords, sampling),
        {name: np.concatenate([own.pop(name) for own in carried]) for name in DIMS},
    )


def _misfit_warnings(layout: Layout, variables: dict[str, Floats]) -> list[str]:
    """The heavy tail can pass over a member that is truly far gone, so every such record is named."""
    rows = layout.records[layout.records.measured]
    parameter, offset_mm = (variables[name].mean(axis=0) for name in ("parameter", "as_built_offset_mm"))
    depth_mm = variables["depth_mm"].mean(axis=0)[rows.piece, rows.survey]
    variance_mm2 = reading_variance_mm2(depth_mm, *parameter[layout.index(["gauge_error_mm", "roughness"])])
    gap_mm = rows.loss_mm - (depth_mm - offset_mm[rows.piece] - parameter[rows.bias])
    misfit = gap_mm / np.sqrt(variance_mm2 / rows["count"])
    advice = {
        1: "far thinner than the fit, and given little weight. If that is real, β is overstated: gauge again",
        -1: "far thicker than the fit, and given little weight. Check for a slip or a renewal",
    }
    return [
        f"{layout.coords['survey'][survey]}: the members at "
        f"{name_lines(own.line, layout.ship.surveys[survey].readings.sheets)} read {text}."
        for sign, text in advice.items()
        for survey, own in rows[sign * misfit > MISFIT_SDS].groupby("survey")
    ]
