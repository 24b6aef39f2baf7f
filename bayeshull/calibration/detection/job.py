"""Calibrating a curve of the probability of detection to inspection trials."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from bayeshull._utils.arrays import Floats
from bayeshull._utils.progress import Progress, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.bayes.sampling.fitted import as_posterior
from bayeshull.calibration.common import closing, noting, parameter_rows, sampling_of, tree_of
from bayeshull.calibration.detection.result import PodCalibration
from bayeshull.errors import InputError
from bayeshull.io.instruments import ceiling_of
from bayeshull.io.sources import note
from bayeshull.io.trials import read_detections
from bayeshull.reliability.bands import BAND_QUANTILES

_CURVE_POINTS = 61
_LEAST_TRIALS = 8
# MIL-HDBK-1823A asks for this many trials.
_ADVISED_TRIALS = {"hit": 60, "signal": 40}
# A smaller pile may be rounding, and moves the curve by a fraction of its own uncertainty.
_LEAST_PILED_SHARE = 0.05
_MOST_FALLING_SHARE = 0.01


@noting
def calibrate_pod(
    file: str | Path,
    *,
    threshold: float | None = None,
    log_size: bool = False,
    log_signal: bool = False,
    floor: float | None = None,
    ceiling: float | None = None,
    mm_per_unit: float = 1.0,
    draws: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> PodCalibration:
    """Fit the probability of detection (POD) against the size of a flaw to inspection trials.

    Parameters
    ----------
    file
        A table of `size, hit`, or of `size, signal`. Sizes may be in any unit, which the result keeps.
    threshold
        The signal that counts as a detection.
    log_size
        Whether to fit against the logarithm of the size.
    log_signal
        Whether to fit the logarithm of the signal.
    floor
        Signals at or under this count only as lying there. So do those that pile up at the least.
    ceiling
        The same for signals at or over this.
    mm_per_unit
        The millimetres in the sizes' unit, for the curve that a ship file takes.
    draws
        The draws that each of four chains keeps.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    PodCalibration
        The sizes `a50`, `a90` and `a90_95`. `a90` is None where hits level off under 90%. Check its `trusted`.

    Notes
    -----
    **Valid for** independent trials in which detection rises with size.

    **Source:** the models of MIL-HDBK-1823A, fitted by MCMC.
    """
    path = Path(file)
    table = read_detections(path, log_size)
    column, limits = table.columns[-1], _limits(path, table, floor, ceiling)
    _check(path, table, threshold, limits, mm_per_unit)
    if log_signal and (column == "hit" or not min(table.signal.clip(*limits).min(), threshold or 0.0) > 0):
        raise InputError(
            f"{path}: a logarithm needs signals and a threshold above 0. Give a floor, or fit the signal itself."
        )
    if stats.spearmanr(table["size"], table[column], alternative="greater").pvalue > _MOST_FALLING_SHARE:
        raise InputError(f"{path}: detection does not clearly rise with size. Check the columns, or add trials.")
    sampling, rng = sampling_of("calibrate pod", draws), random_stream(seed)

    # PyMC takes seconds to import, which bad input should not wait for.
    from bayeshull.bayes.sampling.compiled import sample_model
    from bayeshull.calibration.detection.model import Trials, add_pod

    trials = Trials(table.assign(x=np.log(table["size"]) if log_size else table["size"]), threshold or 0.0, limits)
    if log_signal:
        with np.errstate(divide="ignore"):
            least, most, log_threshold = np.log(np.maximum([*limits, trials.threshold], 0.0))
        trials = Trials(trials.table.assign(signal=np.log(table.signal.clip(*limits))), log_threshold, (least, most))

    def interpret(scores: dict[str, Floats]) -> tuple[xr.Dataset, Floats]:
        kept = {"pod_score": (("pod_parameter",), scores["pod_score"])}
        return as_posterior(kept, trials.coords, sampling), scores["pod_score"]

    def start(own_rng: np.random.Generator) -> dict[str, Floats]:
        return {"pod_score": own_rng.normal([0, 0.05, 0], [0.05, 0.02, 0.2])}

    fit = sample_model(add_pod, trials, interpret, sampling, rng, progress, "Calibration", start)
    (middle, scale), plateau = trials.curve(fit.extra), trials.plateau(fit.extra)
    link, inverse = (special.ndtr, special.ndtri) if trials.has_signals else (special.expit, special.logit)
    # A falling curve never reaches 90%, so it counts among the largest sizes.
    by_draw = {"a50": middle, "a90": np.where(scale > 0, middle + scale * inverse(0.9), trials.table.x.max() + 1e3)}
    x50, x90, x90_95 = np.median(by_draw["a50"]), *np.quantile(by_draw["a90"], [0.5, 0.95])
    size_of = np.exp if log_size else np.asarray
    a50, a90, a90_95 = size_of([x50, x90, x90_95]).tolist()
    if a50 <= 0:
        raise InputError(f"{path}: the curve finds over half of the flaws of no size. Fit the logarithm of size.")

    last_x = math.inf if trials.has_plateau else 2 * x90_95 - x50
    x = np.linspace(min(trials.table.x.min(), x50), min(trials.table.x.max(), last_x), _CURVE_POINTS)
    lower, median, upper = np.quantile(
        plateau[:, None] * link((x - middle[:, None]) / scale[:, None]), BAND_QUANTILES, axis=0
    )
    curve = {"median_mm": float(f"{a50 * mm_per_unit:.4g}"), "exponent": float(f"{np.log(9) / np.log(a90 / a50):.4g}")}
    summary: dict[str, Any] = {
        "file": path.name,
        "trials": len(table),
        "kind": column,
        "log_size": log_size,
        "log_signal": log_signal,
        "threshold": threshold,
        "a50": a50,
        "a90": a90,
        "a90_95": a90_95,
        "parameters": parameter_rows({name: size_of(values[scale > 0]) for name, values in by_draw.items()}),
        "curve": [
            dict(zip(("size", "pod", "lower", "upper"), row, strict=True))
            for row in np.column_stack([size_of(x), median, lower, upper]).tolist()
        ],
        "mm_per_unit": mm_per_unit,
        "detection_curve": curve,
        "ship_file": f"detection_curve = {{ median_mm = {curve['median_mm']}, exponent = {curve['exponent']} }}",
    }
    notes = {
        f"There are {len(table)} trials, where MIL-HDBK-1823A asks for {_ADVISED_TRIALS[column]}.": (
            len(table) < _ADVISED_TRIALS[column]
        ),
        "Hits and misses do not overlap in size, so the curve's steepness rests on an assumed prior.": (
            column == "hit" and trials.overlap[0] >= trials.overlap[1]
        ),
        "a50 or a90/95 lies outside the sizes tried, so it is extrapolated.": (
            a90_95 > table["size"].max() or a50 < table["size"].min()
        ),
    }
    warnings = [*trials.misfit_warnings(fit.extra, rng), *(text for text, holds in notes.items() if holds)]
    if trials.has_plateau:
        warnings.insert(0, _with_plateau(summary, middle, scale, plateau, size_of))
    summary |= closing(fit.diagnostics, seed, warnings)
    posterior = as_posterior({"middle": ((), middle), "scale": ((), scale), "plateau": ((), plateau)}, {}, sampling)
    groups = {
        "posterior": posterior,
        "sample_stats": fit.sample_stats,
        "measurements": table.rename_axis("row").to_xarray(),
    }
    return PodCalibration(tree_of("pod", summary, [path], **groups), (path,))


def _limits(path: Path, table: Any, floor: float | None, ceiling: float | None) -> tuple[float, float]:
    """Return the floor and the ceiling of the signals: as given, or else where they pile up."""
    limits = []
    for sign, stated, flag in ((-1, floor, "--floor"), (1, ceiling, "--ceiling")):
        if stated is None and "signal" in table and (piled := ceiling_of(sign * table.signal.to_numpy())) is not None:
            level, is_piled = sign * piled + 0.0, sign * table.signal == piled
            found = f"{path}: {is_piled.sum()} signals are exactly {level:g}"
            if is_piled.mean() < _LEAST_PILED_SHARE:
                note(f"{found}, and count as read. If the instrument's range ends there, give {flag} {level:g}.")
            else:
                stated = level
                note(
                    f"{found}, the end of the instrument's range. Each counts only as lying there or beyond, as with "
                    f"{flag} {level:g}."
                )
        limits.append(sign * math.inf if stated is None else stated)
    return limits[0], limits[1]


def _with_plateau(summary: dict[str, Any], middle: Floats, scale: Floats, plateau: Floats, size_of: Any) -> str:
    """Put in the summary the sizes of a curve that levels off, which may have none. Return the warning."""

    def size_at(pod: float, quantile: float) -> float | None:
        x = np.where(plateau > pod, middle + scale * special.logit(np.minimum(pod / plateau, 1 - 1e-12)), np.inf)
        found = np.quantile(x, quantile, method="higher")
        return float(size_of(found)) if np.isfinite(found) else None

    lower, level, upper = np.quantile(plateau, BAND_QUANTILES)
    summary |= {"a50": size_at(0.5, 0.5), "a90": size_at(0.9, 0.5), "a90_95": size_at(0.9, 0.95)}
    summary["parameters"] = parameter_rows({"plateau": plateau, "size_at_half_the_plateau": size_of(middle)})
    summary["ship_file"] += f"\n# That is the rise to a plateau. Multiply probability_of_inspection by {level:.2f}."
    missing = [name.replace("_", "/") for name in ("a50", "a90", "a90_95") if summary[name] is None]
    return (
        f"Detection levels off at {level:.0%} (90% interval {lower:.0%} to {upper:.0%}), however large the flaw"
        f"{', so there is no ' if missing else ''}{' and no '.join(missing)}."
    )


def _check(path: Path, table: Any, threshold: float | None, limits: tuple[float, float], mm_per_unit: float) -> None:
    if not 0 < mm_per_unit < math.inf:
        raise InputError(f"mm_per_unit is {mm_per_unit:g}. Give a number above 0: 25.4 for inches.")
    if len(table) < _LEAST_TRIALS or table["size"].nunique() < 2:
        raise InputError(f"{path}: there are too few trials. Give at least {_LEAST_TRIALS}, of different sizes.")
    if "hit" in table:
        if threshold is not None or np.isfinite(limits).any():
            raise InputError(f"{path}: a threshold, floor and ceiling apply only to signals. Leave them out.")
        if table.hit.nunique() < 2:
            raise InputError(f"{path}: a curve needs both hits and misses. Add trials of other sizes.")
    elif threshold is None or not math.isfinite(threshold):
        raise InputError(f"{path}: signals need the threshold at which one counts as a detection. Give --threshold.")
    elif table.signal[table.signal.between(*limits, inclusive="neither")].nunique() < 3:
        raise InputError(f"{path}: too few different signals lie between the floor and the ceiling. Check both.")
