"""The corrosion model fitted to a ship's surveys."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.arrays import Floats
from bayeshull.degradation.detection import reading_variance_mm2
from bayeshull.errors import name_lines
from bayeshull.inference.draws import NumpySource
from bayeshull.inference.fitted import Fitted, as_posterior, carried_draws
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.generative import DIMS, generate, without_fixed
from bayeshull.inference.layout import Layout
from bayeshull.progress import Progress
from bayeshull.ship.ship import Sampling, Ship

_KEPT = ("parameter", "severity", "magnitude", "log_drift", "group_depth_mm")
# Chains start from prior draws pulled halfway in: well apart, yet clear of the flat far tails.
_START_SPREAD = 0.5
_MISFIT_SCATTERS = 5.0
# Stored draws are in single precision, and may lie on a bound.
_LEAST_TAIL = 1e-9
# NUTS turns back once the many members have, long before the few parameters that they share. Longer paths move those
# further for the same work than more draws do, so this model needs no thinning.
_LENGTHS = {"tune": 100, "thin": 1}
_MANY_PIECES = 100
_PILOT = Sampling(chains=2, tune=100, draws=100, thin=1)


def fit_corrosion(ship: Ship, rng: np.random.Generator, progress: Progress) -> Fitted[Corrosion]:
    """Fit to every survey that `ship` has."""
    layout, sampling = Layout(ship), ship.stated.sampling
    if layout.records.empty:
        variables = generate(layout, NumpySource(layout.coords, sampling.chains * sampling.draws, rng))
        return Fitted(_posterior(layout, variables), _carried(layout, variables), warnings=layout.evidence.warnings)

    # These take seconds to import, which a ship with no surveys need not wait for.
    label = ship.surveys[-1].terms.date.isoformat()
    progress(f"{label}: pilot run", 0.0)
    from bayeshull.inference.c_density import POINT
    from bayeshull.inference.density import Density
    from bayeshull.inference.rotation import rotation_of
    from bayeshull.inference.sampling import run_nuts, sample_until_trusted

    density = Density(layout)

    def start(seed: int) -> Floats:
        source = NumpySource(layout.coords, 1, np.random.default_rng(seed), spread=_START_SPREAD)
        generate(layout, source)
        return density.pack({name: scores[0] for name, scores in source.scores.items()})

    pilot, _ = run_nuts(density.kernel.as_nutpie_model(start), _PILOT, 0.7, rng, progress, f"{label}: pilot run")
    shared, visited = density.shared_count, pilot[POINT].to_numpy().reshape(-1, density.kernel.size)
    axes = rotation_of(density.kernel, visited, shared)

    def rotated_start(seed: int) -> Floats:
        point = start(seed)
        return np.concatenate([np.linalg.solve(axes, point[:shared]), point[shared:]])

    def interpret(draws: xr.Dataset) -> tuple[xr.Dataset, dict[str, Floats]]:
        points = draws[POINT].to_numpy().reshape(-1, density.kernel.size).copy()
        points[:, :shared] = points[:, :shared] @ axes.T
        variables = generate(layout, NumpySource(layout.coords, len(points), rng, density.unpack(points)))
        return _posterior(layout, variables), variables

    model = density.rotated(axes).as_nutpie_model(rotated_start)
    lengths = sampling.model_copy(
        update={key: own for key, own in _LENGTHS.items() if key not in sampling.model_fields_set}
    )
    least_depth = 7 if len(density.recorded) > _MANY_PIECES else 6
    fit = sample_until_trusted(model, interpret, lengths, rng, progress, label, least_depth)
    warnings = (*layout.evidence.warnings, *_misfit_warnings(layout, fit.extra))
    return Fitted.of(fit, _carried(layout, fit.extra), warnings)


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


def _posterior(layout: Layout, variables: dict[str, Floats]) -> xr.Dataset:
    """The shared variables, and each piece's depth at the stage's last survey."""
    recorded = without_fixed(layout, variables)
    kept = {name: (DIMS[name], recorded[name]) for name in _KEPT}
    if layout.ship.surveys:
        kept["last_depth_mm"] = (("piece",), variables["depth_mm"][..., -1])
    else:
        del kept["group_depth_mm"]
    return as_posterior(kept, layout.coords, layout.ship.stated.sampling)


def _carried(layout: Layout, variables: dict[str, Floats]) -> Corrosion:
    chosen = carried_draws(layout.ship.stated.sampling)
    return Corrosion.from_generated(layout, {name: values[chosen] for name, values in variables.items()})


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
        for survey, own in rows[sign * misfit > _MISFIT_SCATTERS].groupby("survey")
    ]
