"""Calibrating still-water and wave moments to records, or to a route."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from bayeshull._utils.arrays import SCORE_KNOTS
from bayeshull._utils.progress import Progress, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.bayes.loads.data import LEAST_DAYS, LEAST_SEASONS, LOAD_PARAMETERS, LearntMoment, LoadData, quantiles
from bayeshull.bayes.loads.fit import fit_loads
from bayeshull.calibration.common import closing, noting, parameter_rows, sampling_of, tree_of
from bayeshull.calibration.loads.result import LoadCalibration
from bayeshull.calibration.result import lognormal_text
from bayeshull.errors import InputError
from bayeshull.io.loads.monitoring import Series, read_loads
from bayeshull.io.loads.routes import read_route
from bayeshull.io.tables.rows import columns_among
from bayeshull.io.toml_file import validated
from bayeshull.loads.extremes import RULE_EXCEEDANCE, wave_cycles
from bayeshull.loads.fatigue import equivalent_stress_range, rainflow_cycles
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.ship.fields import PositiveNumber
from bayeshull.ship.records.monitoring import STILL_WATER, WAVE, LoadRecords, SignalTerms
from bayeshull.ship.variables import Variable

_LEAST_VOYAGES = 3
# Assumed: the cov of the annual maximum, and that of a mean that the user gives or that is merely scaled to the data.
_WAVE_COV = Variable("lognormal", mean=0.11, cov=0.5)
_GIVEN_COV, _VAGUE_COV = 0.2, 0.8
_CURVE_POINTS = 60


class _Terms(SignalTerms):
    direction: Literal["sagging", "hogging"] | None
    time_share: Annotated[float, Field(ge=1e-4, le=1)]
    prior_knm: PositiveNumber | None
    gauge_cov: Annotated[float, Field(ge=0, le=0.5)]
    slope: Annotated[float, Field(gt=0, le=20)]


@noting
def calibrate_loads(
    file: str | Path,
    *,
    transfer: str | Path | None = None,
    time_share: float = 1.0,
    block_hours: float | None = None,
    direction: str | None = None,
    section_modulus_m3: float | None = None,
    prior_knm: float | None = None,
    gauge_cov: float = 0.05,
    slope: float = 3.0,
    draws: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> LoadCalibration:
    """Fit a still-water or wave moment to voyages, block maxima or a time series; or work it out for a route.

    Parameters
    ----------
    file
        The records. With `transfer`, a scatter diagram of sea states.
    transfer
        A table of the hull's transfer function, in kNm for each metre of wave amplitude.
    time_share
        The share of a year over which the largest wave moment is taken.
    block_hours
        The hours that each block maximum covers, if the table does not say.
    direction
        "sagging" or "hogging", for a time series.
    section_modulus_m3
        The modulus at the gauge in m³, which turns stresses in MPa into moments.
    prior_knm
        The expected mean of the largest wave moment, in kNm. With it, fewer than eight calendar months count if they
        hold a storm.
    gauge_cov
        The coefficient of variation of the gauge's calibration.
    slope
        The S-N curve's inverse slope, for which the cycles of a time series are counted.
    draws
        The draws that each of four chains keeps.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    LoadCalibration
        The moment's mean and sd in kNm, and the keys for a ship file. Check its `trusted`.

    Notes
    -----
    **Valid for** a ship that keeps to the trade that was recorded.

    **Source:** Gumbel maxima over months of varying storminess; for a route, IACS Recommendation 34.
    """
    path = Path(file)
    stated = {"block_hours": block_hours, "section_modulus_m3": section_modulus_m3, "direction": direction}
    stated |= {"time_share": time_share, "prior_knm": prior_knm, "gauge_cov": gauge_cov, "slope": slope}
    # The seasons' phase is learnt, so a series may begin on any day.
    start = datetime.date(2001, 1, 1) if columns_among(path, ["time_s"]) else None
    terms = validated("calibrate loads", _Terms, stated | {"start": start})
    sampling, rng = sampling_of("calibrate loads", draws), random_stream(seed)
    if transfer is not None:
        return _route(path, Path(transfer), time_share, seed)
    if start and direction is None:
        raise InputError(f"{path}: a time series needs the direction of its maxima. Give sagging or hogging.")

    records, series = read_loads(path, terms, direction or "sagging")
    layout = LoadData([_moment(path, records, terms)], gauge_cov)
    summary: dict[str, Any] = {"file": path.name, "load": records.load, "records": len(records.dates)}
    summary |= {
        "time_share": time_share,
        "fatigue": series and _fatigue(series, terms),
        "parameters": [],
        "ship_file": None,
    }
    seen = layout.seasons_seen(0)
    if not layout.has_records or (records.load == WAVE and not prior_knm and seen < LEAST_SEASONS):
        lack = (
            f"{seen} calendar months have records on {LEAST_DAYS} days or more, and a year's climate needs "
            f"{LEAST_SEASONS}. Add records. Fewer count only if they hold a storm, judged by --prior-knm."
        )
        if series is None:
            raise InputError(f"{path}: {lack}")
        return LoadCalibration(
            tree_of("load", summary | closing(None, seed, [f"No annual maximum: {lack}"]), [path]), (path,)
        )

    fit = fit_loads(layout, sampling, rng, progress, "Calibration")
    mean_knm, sd_knm = (fit.posterior[name].to_numpy().astype(float).ravel() for name in LOAD_PARAMETERS)
    shown = {"mean_knm": mean_knm, "sd_knm": sd_knm}
    if records.load == WAVE:
        scale_knm = sd_knm * np.sqrt(6) / np.pi
        shown |= {"mode_knm": mean_knm - np.euler_gamma * scale_knm, "scale_knm": scale_knm}
        mean, cov = (
            lognormal_text(*np.quantile(values, BAND_QUANTILES[::2])) for values in (mean_knm, sd_knm / mean_knm)
        )
        keys = f'wave_knm = {{ dist = "gumbel", mean = {mean}, cov = {cov} }}'
        points = layout.months.assign(date=layout.months.month.dt.to_timestamp())
    else:
        mean = f'{{ dist = "normal", mean = {mean_knm.mean():.0f}, sd = {mean_knm.std():.0f} }}'
        sd = lognormal_text(*np.quantile(sd_knm, BAND_QUANTILES[::2]))
        keys, points = f'still_water_knm = {{ dist = "normal", mean = {mean}, sd = {sd} }}', layout.rows
    summary |= {"parameters": parameter_rows(shown), "ship_file": keys}
    summary |= closing(fit.diagnostics, seed, fit.warnings)
    measurements = points[["date", "knm", "clipped_knm"]].reset_index(drop=True).rename_axis("row").to_xarray()
    groups = {"posterior": fit.posterior, "sample_stats": fit.sample_stats, "measurements": measurements}
    return LoadCalibration(tree_of("load", summary, [path], **groups), (path,))


def _moment(path: Path, records: LoadRecords, terms: _Terms) -> LearntMoment:
    """With priors that scale with the records."""
    knm = records.moment_knm
    if records.load == STILL_WATER:
        if len(knm) < _LEAST_VOYAGES or not knm.std() > 0:
            raise InputError(f"{path}: give at least {_LEAST_VOYAGES} voyages, with different moments.")
        if terms.prior_knm:
            raise InputError(f"{path}: prior_knm applies to wave moments only. Leave it out.")
        means_knm = knm.mean() + 3 * knm.std() * SCORE_KNOTS
        spreads = knm.std() * np.exp(SCORE_KNOTS)
        return LearntMoment("", STILL_WATER, "normal", means_knm, spreads, False, 1.0, (records,))
    if not knm.max() > 0:
        raise InputError(f"{path}: every wave moment is 0. Check the gauge.")
    mean = Variable(
        "lognormal", mean=terms.prior_knm or 1.4 * knm.max(), cov=_GIVEN_COV if terms.prior_knm else _VAGUE_COV
    )
    return LearntMoment("", WAVE, "gumbel", quantiles(mean), quantiles(_WAVE_COV), True, terms.time_share, (records,))


def _fatigue(series: Series, terms: _Terms) -> dict[str, Any] | None:
    """Block by block, so that no cycle spans a gap. Changes of loading condition are left out with the means."""
    ranges, counts = np.hstack(
        [rainflow_cycles(block) for block in np.split(series.blocks.waves, series.blocks.first[1:])]
    )
    if not counts.sum():
        return None
    seconds = float(series.blocks.length_s.sum())
    return {
        "hours": seconds / 3600,
        "cycles": float(counts.sum()),
        "cycles_per_year": wave_cycles(1.0, terms.time_share, seconds / counts.sum()),
        "slope": terms.slope,
        "equivalent_range": equivalent_stress_range(ranges, counts, terms.slope),
        "unit": "MPa" if series.column.endswith("mpa") else "kNm",
    }


def _route(scatter: Path, transfer: Path, time_share: float, seed: int) -> LoadCalibration:
    moments, warnings = read_route(scatter, transfer)
    annual_knm = moments.maximum_knm(time_share=time_share)
    summary = {
        "file": scatter.name,
        "load": "route",
        "time_share": time_share,
        "route": {
            "mean_knm": float(annual_knm.mean),
            "sd_knm": float(annual_knm.sd),
            "rule_level_knm": moments.moment_knm(RULE_EXCEEDANCE),
            "weibull_shape": moments.weibull_shape,
            "wave_period_s": moments.period_s,
        },
        "parameters": [],
        "ship_file": f'wave_knm = {{ dist = "gumbel", mean = {annual_knm.mean:.0f}, sd = {annual_knm.sd:.0f} }}',
    } | closing(None, seed, warnings)
    moment_knm = np.linspace(0, moments.moment_knm(RULE_EXCEEDANCE / 10), _CURVE_POINTS)
    curves = xr.Dataset({"exceedance": ("moment_knm", moments.exceedance(moment_knm))}, {"moment_knm": moment_knm})
    return LoadCalibration(tree_of("load", summary, [scatter, transfer], curves=curves), (scatter, transfer))
