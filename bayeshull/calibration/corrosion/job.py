"""Calibrating a corrosion law to measured losses, with no ship."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.progress import Progress, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.bayes.scoring import mixed
from bayeshull.calibration.common import closing, listed, noting, sampling_of, tree_of
from bayeshull.calibration.corrosion.laws import chosen_laws
from bayeshull.calibration.corrosion.result import Calibration, parameter_table
from bayeshull.degradation.detection import MISFIT_SDS
from bayeshull.degradation.user_laws import CorrosionLaw
from bayeshull.errors import InputError
from bayeshull.io.losses import read_losses, read_places
from bayeshull.reliability.bands import BAND_QUANTILES

if TYPE_CHECKING:
    from bayeshull.bayes.sampling.fitted import Fit
    from bayeshull.calibration.corrosion.fit import Predictor

_CURVE_POINTS, _CHECK_STREAM = 41, 1


@noting
def calibrate_corrosion(
    file: str | Path,
    law: str | CorrosionLaw | Sequence[str | CorrosionLaw],
    *,
    predict: str | Path | None = None,
    coating_life_years: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> Calibration:
    """Fit a corrosion law to measured losses, with parameters of its own for each group.

    Parameters
    ----------
    file
        A table of `group, member, age_years, loss_mm`.
    law
        A built-in law's name, a `CorrosionLaw`, "all", or a list of these. Several are compared: the parameters are
        then the best one's, and the predictions their mixture's.
    predict
        A table of `group, member, age_years` at which to predict the loss.
    coating_life_years
        The coating's life in years, and 0 for bare steel. By default it is learnt.
    draws
        The draws that each of four chains keeps.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    Calibration
        The parameters, any predictions in mm, and the priors for a ship file. Check its `trusted`.

    Notes
    -----
    **Valid for** general wastage, at about the ages measured.

    **Source:** the laws of Guedes Soares and Garbatov (1999) and Qin and Cui (2003), and a linear and a power law.
    """
    paths = [Path(path) for path in (file, predict) if path is not None]
    losses, places = read_losses(paths[0]), read_places(paths[1]) if predict else None
    laws = chosen_laws(law, losses.age_years.max())
    if coating_life_years is not None and not 0 <= coating_life_years < losses.age_years.max():
        raise InputError(
            f"the coating life is {coating_life_years:g} years. Give one from 0 to below the last age in {file}."
        )
    sampling, rng = sampling_of("calibrate_corrosion", draws), random_stream(seed)

    # PyMC takes seconds to import, which bad input should not wait for.
    from bayeshull.calibration.corrosion.comparison import compare
    from bayeshull.calibration.corrosion.fit import fit_losses
    from bayeshull.calibration.corrosion.model import LossTable

    def fit_to(name: str, rows: pd.DataFrame) -> "Fit[Predictor]":
        prefix = f"{name}{' without the last surveys' if len(rows) < len(losses) else ''}: " if len(laws) > 1 else ""
        table = LossTable(rows, laws[name], coating_life_years)
        return fit_losses(table, sampling, rng, lambda task, share: progress(prefix + task, share))

    fits = {name: fit_to(name, losses) for name in laws}
    comparison = compare(fits, fit_to, rng) if len(laws) > 1 else None
    weights = comparison.weights if comparison else dict.fromkeys(laws, 1.0)
    best = next(iter(weights))
    fit = fits[best]
    predictor, table = fit.extra, fit.extra.table
    progress("Predicting", 0.0)
    curves = _curves(predictor, rng)
    is_bare = table.coating_life_years != coating_life_years
    warnings = ["No group shows a coating, so the steel is taken as bare: its coating life is 0."] if is_bare else []
    if limit_mm := table.zero_limit_mm:
        warnings.append(
            f"{table.is_censored(losses).sum()} losses are exactly 0 and none is below, so each says only that the "
            f"loss was under {limit_mm:g} mm, which is half the least one written."
        )
    warnings += predictor.misfit_warnings(random_stream(seed, _CHECK_STREAM))
    warnings += comparison.warnings if comparison else []
    summary = {
        "file": paths[0].name,
        "law": best,
        "groups": len(table.groups),
        "members": len(table.members),
        "measurements": len(losses),
        "parameters": parameter_table(fit.posterior, laws[best]).to_dict("records"),
        "comparison": comparison and comparison.rows,
    } | closing(fit.diagnostics, seed, [*warnings, *_warnings(predictor, curves, places)])
    groups = {
        "posterior": fit.posterior.astype(np.float32),
        "sample_stats": fit.sample_stats,
        "measurements": losses.rename_axis("row").to_xarray(),
        "curves": curves,
    }
    if places is not None:
        draws_mm = np.array([fits[name].extra.measurements_mm(places, rng) for name in weights])
        lower, median, upper = np.quantile(
            mixed(draws_mm, np.array(list(weights.values())), rng), BAND_QUANTILES, axis=0
        )
        predictions = places.assign(loss_mm=median, lower_mm=lower, upper_mm=upper)
        groups["predictions"] = predictions.rename_axis("row").to_xarray()
    return Calibration(tree_of("corrosion", summary, paths, **groups), tuple(paths))


def _curves(predictor: "Predictor", rng: np.random.Generator) -> xr.Dataset:
    """For each group, quantiles of its law and of a measurement on a new member."""
    ages_years = np.linspace(0, 1.2 * predictor.table.last_age_years, _CURVE_POINTS)
    groups = predictor.table.groups
    new_member = pd.DataFrame({"member": "", "age_years": ages_years})
    law_mm = [np.quantile(predictor.group_depth_mm(group, ages_years, rng), BAND_QUANTILES, axis=0) for group in groups]
    new_mm = [
        np.quantile(predictor.measurements_mm(new_member.assign(group=group), rng), BAND_QUANTILES, axis=0)
        for group in groups
    ]
    dims = ("group", "quantile", "age_years")
    coords = {"group": list(groups), "quantile": list(BAND_QUANTILES), "age_years": ages_years}
    return xr.Dataset({"law_mm": (dims, law_mm), "measurement_mm": (dims, new_mm)}, coords)


def _warnings(predictor: "Predictor", curves: xr.Dataset, places: pd.DataFrame | None) -> Iterator[str]:
    table = predictor.table
    ages = (
        table.losses[table.losses.age_years > 0]
        .groupby("group")
        .age_years.nunique()
        .reindex(table.groups, fill_value=0)
    )
    # A group shows no loss if a measurement at the table's last age could well be negative.
    lowest_mm = curves.measurement_mm.isel(quantile=0).sel(age_years=table.last_age_years, method="nearest").to_series()
    notes = {
        "Far from the fit, and given little weight. Check for a slip": [
            f"{misfit.loss_mm:g} mm on {misfit.member} of {misfit.group} at {misfit.age_years:g} years"
            for misfit in table.losses[np.abs(predictor.misfits()) > MISFIT_SDS].itertuples()
        ],
        "Too few different ages to fix the law's shape, which rests on the other groups and on assumed priors": list(
            ages.index[ages < len(table.traits)]
        ),
        "No clear loss, so the fit may show an intact coating as a slow rate": list(lowest_mm.index[lowest_mm < 0]),
    }
    if places is not None:
        known = places.group.isin(table.groups)
        unknown = ~pd.MultiIndex.from_frame(places[["group", "member"]]).isin(table.members) & known
        notes["Groups not in the table, predicted from the population of groups"] = list(places.group[~known].unique())
        notes["Members not in the table, predicted as new members of their group"] = list(
            places.member[unknown].unique()
        )
    for note, names in notes.items():
        yield from listed(note, names)
