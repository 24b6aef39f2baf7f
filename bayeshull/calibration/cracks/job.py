"""Calibrating Paris' law to measured crack growth."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull._utils.progress import Progress, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import as_posterior
from bayeshull.calibration.common import closing, listed, noting, parameter_rows, sampling_of, tree_of
from bayeshull.calibration.cracks.growth_records import GrowthRecords, growth_records
from bayeshull.calibration.cracks.initiation import Initiation
from bayeshull.calibration.cracks.result import CrackCalibration
from bayeshull.calibration.result import lognormal_text
from bayeshull.degradation.cracks import LARGEST_WIDTH_SHARE, finite_width_factor
from bayeshull.errors import InputError
from bayeshull.io.toml_file import validated
from bayeshull.io.trials import read_crack_targets, read_growth
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.ship.fields import PositiveNumber, Table

if TYPE_CHECKING:
    from bayeshull.calibration.cracks.model import ParisDraws

_CURVE_POINTS, _CHECK_STREAM = 41, 1
_LEAST_STRETCHES = 3
_FEW_DETAILS = 5


class _Specimen(Table):
    stress_range_mpa: PositiveNumber | None
    geometry_factor: PositiveNumber | None
    kind: Literal["centre", "edge"] | None
    width_mm: PositiveNumber | None

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if (self.kind is None) != (self.width_mm is None) or (self.kind and self.geometry_factor):
            raise InputError("give the geometry either as geometry_factor, or as both kind and width_mm.")
        if (self.stress_range_mpa is None) != (self.kind is None and self.geometry_factor is None):
            raise InputError("Paris' C needs both stress_range_mpa and the geometry. Give both, or neither.")
        return self

    def log_drive(self, log_mm: Floats) -> Floats:
        """ln ΔK, or without a load ln √a."""
        if self.stress_range_mpa is None:
            return log_mm / 2
        factor: Any = (
            finite_width_factor(self.kind, np.exp(log_mm), self.width_mm) if self.kind else self.geometry_factor
        )
        return np.log(np.multiply(factor, self.stress_range_mpa * np.sqrt(np.pi))) + log_mm / 2


@noting
def calibrate_cracks(
    file: str | Path,
    *,
    predict: str | Path | None = None,
    stress_range_mpa: float | None = None,
    geometry_factor: float | None = None,
    kind: str | None = None,
    width_mm: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> CrackCalibration:
    """Fit Paris' law to measured crack growth.

    Without the load and the geometry it fits da/dN = c · a^(m/2).

    Parameters
    ----------
    file
        A table of `detail, cycles, crack_mm`.
    predict
        A table of `detail, crack_mm`: sizes whose cycles to predict.
    stress_range_mpa
        The constant, or equivalent, stress range in MPa.
    geometry_factor
        Y in ΔK = Y Δσ √(π a), where a is `crack_mm`.
    kind
        "centre" or "edge", in place of `geometry_factor`. `crack_mm` is then the crack's whole length.
    width_mm
        The specimen's width in mm, which `kind` needs.
    draws
        The draws that each of four chains keeps.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    CrackCalibration
        The parameters, any predicted cycles, and the keys for a ship file. Check its `trusted`.

    Notes
    -----
    **Valid for** details under one constant load, between the sizes measured.

    **Source:** Paris and Erdogan (1963), with a hierarchy over the details.
    """
    stated = {"stress_range_mpa": stress_range_mpa, "geometry_factor": geometry_factor, "kind": kind}
    specimen = validated("calibrate cracks", _Specimen, stated | {"width_mm": width_mm})
    files = [Path(path) for path in (file, predict) if path is not None]
    table = read_growth(files[0])
    targets = read_crack_targets(files[1]) if predict else None
    records = growth_records(files[0], table)
    growth = records.growth
    if width_mm and growth.smooth_mm.max() > LARGEST_WIDTH_SHARE * width_mm:
        raise InputError(f"{file}: cracks reach over 0.9 of the width of {width_mm:g} mm. Check width_mm.")
    if targets is not None:
        targets = _with_first_sizes(files[1], targets, growth)
    sampling, rng = sampling_of("calibrate cracks", draws), random_stream(seed)

    # PyMC takes seconds to import, which bad input should not wait for.
    from bayeshull.bayes.sampling.compiled import sample_model
    from bayeshull.calibration.cracks.model import ParisDraws, Paths, add_paris, generate_paris

    paths = Paths(growth[~growth.is_waiting], specimen.log_drive, records.error.sd_mm)
    if len(paths.stretches) < _LEAST_STRETCHES or paths.stretches.middle.nunique() < 2:
        raise InputError(
            f"{file}: there is too little growth to fit. Give at least {_LEAST_STRETCHES} steps of growth, at "
            "different sizes."
        )

    def interpret(scores: dict[str, Floats]) -> tuple[xr.Dataset, ParisDraws]:
        law = generate_paris(paths.data, NumpySource(paths.coords, len(scores["paris_score"]), rng, scores))
        kept = {name: (("curve_term",) * (values.ndim - 1), values) for name, values in law.items()}
        return as_posterior(kept, paths.coords, sampling), ParisDraws(paths, law)

    fit = sample_model(add_paris, paths, interpret, sampling, rng, progress, "Calibration")
    progress("Predicting", 0.0)
    found, has_load = fit.extra, stress_range_mpa is not None
    constant = np.exp(paths.centre[1] + found.draws["level"] - found.draws["paris_m"] * paths.centre[0])
    shown = {"paris_c" if has_load else "lumped_constant": constant} | {
        name: found.draws[name]
        for name in ("paris_m", "level_spread", "exponent_spread", "path_scatter", "path_memory")
    }
    initiation = Initiation.fitted(records.starts, len(constant), rng) if len(records.starts) else None
    if initiation:
        shown |= {"initiation_cycles": np.exp(initiation.log_median), "initiation_scatter": initiation.scatter}
    forecast = _Forecast(found, records, initiation)
    warnings = [*found.misfit_warnings(random_stream(seed, _CHECK_STREAM)), *_warnings(found, records, targets)]
    summary: dict[str, Any] = {
        "file": files[0].name,
        "details": growth.detail.nunique(),
        "measurements": len(growth),
        "reading_error_mm": records.error.sds_mm[0],
        "parameters": parameter_rows(shown),
        "ship_file": _ship_keys(found, rng) if has_load else None,
    } | closing(fit.diagnostics, seed, warnings)
    groups = {
        "posterior": fit.posterior,
        "sample_stats": fit.sample_stats,
        "measurements": growth[["detail", "cycles", "crack_mm"]].reset_index(drop=True).rename_axis("row").to_xarray(),
        "rates": paths.stretches.rename_axis("row").to_xarray(),
        "curves": forecast.curves(rng),
        "predictions": None if targets is None else forecast.predictions(targets, rng).rename_axis("row").to_xarray(),
    }
    return CrackCalibration(tree_of("crack", summary, files, **groups), tuple(files))


def _with_first_sizes(path: Path, targets: pd.DataFrame, growth: pd.DataFrame) -> pd.DataFrame:
    """A detail that was not measured starts at the usual first size, at 0 cycles."""
    first_mm = growth.groupby("detail").smooth_mm.first()
    targets = targets.assign(first_mm=targets.detail.map(first_mm).fillna(first_mm.median()))
    if problems := [
        f"{path}, line {row.line}: the record of '{row.detail}' starts at {row.first_mm:g} mm. Ask for a larger size."
        for row in targets[targets.crack_mm < targets.first_mm].itertuples()
    ]:
        raise InputError(*problems)
    return targets


@dataclass(frozen=True, eq=False)
class _Forecast:
    found: "ParisDraws"
    records: GrowthRecords
    initiation: Initiation | None

    def predictions(self, targets: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        bands = np.empty((len(BAND_QUANTILES), len(targets)))
        by_detail = self.records.growth.groupby("detail")
        for row, target in enumerate(targets.itertuples()):
            if target.detail in by_detail.groups:
                drawn = self._cycles_on_record(by_detail.get_group(target.detail), target.crack_mm, rng)
            else:
                drawn = self._cycles_from_the_notch(target.first_mm, np.array([target.crack_mm]), rng)
            bands[:, row] = np.quantile(drawn, BAND_QUANTILES)
        return targets[["detail", "crack_mm"]].assign(cycles=bands[1], lower_cycles=bands[0], upper_cycles=bands[2])

    def curves(self, rng: np.random.Generator) -> xr.Dataset:
        """For a new detail: the rate over a stretch, and the cycles from the usual first size."""
        found = self.found
        first_mm = float(self.records.growth.groupby("detail").smooth_mm.first().median())
        log_mm = np.linspace(np.log(first_mm), found.paths.log_range[1], _CURVE_POINTS)
        log_rate = found.log_rate(found.scores(None, rng), log_mm)
        log_rate += found.law["path_scatter"] * rng.standard_normal((len(log_rate), 1))
        variables = {
            "mm_per_cycle": np.exp(log_rate),
            "cycles": self._cycles_from_the_notch(first_mm, np.exp(log_mm), rng),
        }
        return xr.Dataset(
            {
                name: (("quantile", "crack_mm"), np.quantile(values, BAND_QUANTILES, axis=0))
                for name, values in variables.items()
            },
            {"quantile": list(BAND_QUANTILES), "crack_mm": np.exp(log_mm)},
        )

    def _cycles_from_the_notch(
        self, notch_mm: float, to_mm: Floats, rng: np.random.Generator, waited: float = 0.0
    ) -> Floats:
        growing = self.found.cycles(None, notch_mm, to_mm, rng)
        return growing + self.initiation.cycles(rng, waited)[:, None] if self.initiation else growing

    def _cycles_on_record(self, readings: pd.DataFrame, size_mm: float, rng: np.random.Generator) -> Tensor:
        """A size on record has its recorded cycles. Between two, the law shares out the cycles that passed."""
        detail = readings.detail.iloc[0]
        cycles = readings.cycles.to_numpy()
        sizes_mm = readings.smooth_mm.cummax().to_numpy()
        after = int(np.searchsorted(sizes_mm, size_mm))
        if after < len(sizes_mm) and sizes_mm[after] == size_mm:
            return cycles[after]
        if readings.is_waiting.all():
            waited = self.records.starts.after[detail]
            return cycles[-1] - waited + self._cycles_from_the_notch(sizes_mm[-1], np.array([size_mm]), rng, waited)
        if after == len(sizes_mm):
            return cycles[-1] + self.found.cycles(detail, sizes_mm[-1], np.array([size_mm]), rng, self._error(readings))
        part, whole = self.found.cycles(detail, sizes_mm[after - 1], np.array([size_mm, sizes_mm[after]]), rng).T
        span = cycles[after] - cycles[after - 1]
        return cycles[after] - (1 - part / whole) * (
            np.minimum(whole, span) if readings.is_waiting.iloc[after - 1] else span
        )

    def _error(self, readings: pd.DataFrame) -> float:
        """Return the error in the log of the last size: that of the end of a curve through the growing readings."""
        last_mm = readings.smooth_mm.to_numpy()[-1]
        count = np.count_nonzero(~readings.is_waiting)
        return float(self.records.error.sd_mm(last_mm) / last_mm * min(1.0, 3 / np.sqrt(count)))


def _ship_keys(found: "ParisDraws", rng: np.random.Generator) -> str:
    """A ship file fixes m, so C is a new detail's with the fitted rate at the middle of the data."""
    law, (drive, log_rate) = found.draws, found.paths.centre
    paris_m = round(float(np.median(law["paris_m"])), 3)
    log_c = log_rate + law["level"] + law["level_spread"] * rng.standard_normal(len(law["level"])) - paris_m * drive
    return f"paris_m = {paris_m}\nparis_c = {lognormal_text(*np.exp(np.quantile(log_c, BAND_QUANTILES[::2])))}"


def _warnings(found: "ParisDraws", records: GrowthRecords, targets: pd.DataFrame | None) -> list[str]:
    paths, measured = found.paths, records.growth.detail.unique()
    warnings = listed(
        "No growth on record, so they teach nothing", [detail for detail in measured if detail not in paths.details]
    )
    if not records.error.is_negligible:
        warnings.append(f"The readings have an error of about {records.error.sds_mm[0]:.2g} mm, which is allowed for.")
    if len(paths.details) < _FEW_DETAILS:
        warnings.append(f"With under {_FEW_DETAILS} details, the scatter between details rests much on assumed priors.")
    if targets is not None:
        unknown = targets[~targets.detail.isin(measured)]
        beyond = targets.crack_mm > paths.growth.crack_mm.max()
        warnings += listed(
            "Details not in the table, predicted as new ones from the usual first size", list(unknown.detail.unique())
        )
        warnings += listed(
            "Beyond the largest crack in the table, where growth may well be faster",
            list(targets.detail[beyond].unique()),
        )
    return warnings
