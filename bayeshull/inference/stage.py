"""One stage of an assessment: the corrosion model fitted to all of a ship's records up to a date."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats
from bayeshull.degradation.detection import reading_variance_mm2
from bayeshull.inference.diagnostics import Diagnostics
from bayeshull.inference.draws import NumpySource
from bayeshull.inference.evidence import name_lines
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.generative import DIMS, generate, without_fixed
from bayeshull.inference.layout import Layout
from bayeshull.progress import Progress
from bayeshull.ship.ship import Ship

PRIOR = "prior"
_KEPT = ("parameter", "severity", "magnitude", "log_drift", "group_depth_mm")
# Chains start from prior draws pulled halfway in: well apart, yet clear of the flat far tails.
_START_SPREAD = 0.5
_MISFIT_SCATTERS = 5.0


@dataclass(frozen=True, eq=False)
class Stage:
    """`posterior` has chains and draws; `corrosion` has the evenly spaced share of them that goes on to β.

    A stage with no records is drawn straight from the prior, so it has no sampler statistics or diagnostics.
    """

    label: str
    age_years: float | None
    posterior: xr.Dataset
    corrosion: Corrosion
    sample_stats: xr.Dataset | None = None
    diagnostics: Diagnostics | None = None
    warnings: tuple[str, ...] = ()


def fit_stage(ship: Ship, rng: np.random.Generator, progress: Progress) -> Stage:
    """Fit to every survey that `ship` has."""
    layout, sampling = Layout(ship), ship.stated.sampling
    last = ship.surveys[-1] if ship.surveys else None
    label, age_years = (last.terms.date.isoformat(), last.age_years) if last else (PRIOR, None)
    if layout.records.empty:
        variables = generate(layout, NumpySource(layout, sampling.chains * sampling.draws, rng))
        posterior, carried = _posterior(layout, variables), _carried(layout, variables)
        return Stage(label, age_years, posterior, carried, warnings=layout.evidence.warnings)

    # These take seconds to import, which a ship with no surveys need not wait for.
    progress(f"{label}: sampling", 0.0)
    from bayeshull.inference.density import Density
    from bayeshull.inference.density_bridge import POINT
    from bayeshull.inference.sampling import sample_until_trusted

    density = Density(layout)

    def start(seed: int) -> Floats:
        source = NumpySource(layout, 1, np.random.default_rng(seed), spread=_START_SPREAD)
        generate(layout, source)
        return density.pack({name: scores[0] for name, scores in source.scores.items()})

    def interpret(draws: xr.Dataset) -> tuple[xr.Dataset, dict[str, Floats]]:
        points = draws[POINT].to_numpy().reshape(-1, density.kernel.size)
        variables = generate(layout, NumpySource(layout, len(points), rng, density.unpack(points)))
        return _posterior(layout, variables), variables

    fit = sample_until_trusted(density.kernel.as_nutpie_model(start), interpret, sampling, rng, progress, label)
    warnings = (*layout.evidence.warnings, *_misfit_warnings(layout, fit.extra))
    return Stage(
        label, age_years, fit.posterior, _carried(layout, fit.extra), fit.sample_stats, fit.diagnostics, warnings
    )


def _posterior(layout: Layout, variables: dict[str, Floats]) -> xr.Dataset:
    """The shared variables, and each piece's depth at the stage's last survey."""
    sampling, recorded = layout.ship.stated.sampling, without_fixed(layout, variables)
    kept = {name: (DIMS[name], recorded[name]) for name in _KEPT}
    if layout.ship.surveys:
        kept["last_depth_mm"] = (("piece",), variables["depth_mm"][..., -1])
    else:
        del kept["group_depth_mm"]
    arrays = {
        name: (
            ("chain", "draw", *dims),
            values.reshape(sampling.chains, sampling.draws, *values.shape[1:]).astype(np.float32),
        )
        for name, (dims, values) in kept.items()
    }
    coords = {"chain": np.arange(sampling.chains), "draw": np.arange(sampling.draws)}
    return xr.Dataset(arrays, coords | {dim: layout.coords[dim] for dims, _ in kept.values() for dim in dims})


def _carried(layout: Layout, variables: dict[str, Floats]) -> Corrosion:
    total = len(variables["severity"])
    chosen = np.linspace(0, total, min(total, layout.ship.stated.sampling.carried_draws), endpoint=False).astype(int)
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
        f"{layout.coords['survey'][survey]}: the members at {name_lines(own.line)} read {text}."
        for sign, text in advice.items()
        for survey, own in rows[sign * misfit > _MISFIT_SCATTERS].groupby("survey")
    ]
