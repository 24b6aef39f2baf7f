"""The crack model fitted to the inspections up to a date, on that stage's corrosion."""

import datetime
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import NUMPY, SCORE_KNOTS, Floats
from bayeshull._utils.digests import digest
from bayeshull._utils.progress import Progress
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.cracks.data import CrackData, crack_data, generate_cracks, restarts, rise_warnings
from bayeshull.bayes.cracks.predict import Cracks, Wear, stress_rise
from bayeshull.bayes.cracks.sites import TRAITS, CrackSites, Lives, grown
from bayeshull.bayes.predictive_checks import MISFIT_CHANCE, misfit_warning
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import EarlierFits, Fitted, GivenDraws, as_posterior, carried_draws
from bayeshull.errors import InputError, name_lines
from bayeshull.ship.records.cracks import NOTHING_FOUND, REPAIRED

_DETAIL_DIMS = ("detail", "crack_trait")
_START_SPREAD = 0.3
_MISFIT_SCATTERS = 4.0


def fit_cracks(
    sites: CrackSites,
    corrosion: Corrosion,
    until: datetime.date | None,
    oldest_years: float,
    rng: np.random.Generator,
    progress: Progress,
    given: GivenDraws | None = None,
    earlier: EarlierFits | None = None,
) -> Fitted[Cracks]:
    """Fit the cracks to the inspections up to a date, unless draws are `given`. With none, draw from the prior.

    Up to the last inspection the stress rises as in the mean of the corrosion draws, and then as in each one. Given
    draws were made with the rise of `crack_data`, so they keep that.
    """
    ship, rise = sites.ship.until(until), stress_rise(corrosion, oldest_years)
    known = slice(math.ceil(ship.inspections[-1].age_years) + 1 if ship.inspections else 0)
    modelled = crack_data(sites.ship) if given else None
    warnings = rise_warnings(modelled, rise) if modelled and ship.inspections else ()
    rise[..., known] = modelled.wear.rise[..., known] if modelled else rise[..., known].mean(axis=0)
    layout = CrackData(Wear(sites, rise[:1]), until or ship.settings.delivered)
    if layout.records.empty and not given:
        return _prior_cracks(layout, Wear(sites, rise), until, rng)

    # With given draws there may be evidence on any life, and not only on those with a record.
    counts = given or ship.settings.sampling
    learnt_lives = layout.lives.index if given else np.unique(layout.records.life)

    def interpret(scores: dict[str, Floats]) -> tuple[xr.Dataset, tuple[Floats, Lives, Floats, xr.Dataset]]:
        source = NumpySource(layout.coords, counts.chains * counts.draws, rng, scores)
        details, lives, chances = generate_cracks(layout.data, source)
        kept = {f"crack_{name}": (("crack_life",), values) for name, values in lives._asdict().items()}
        posterior = as_posterior(
            kept | {"crack_detail": (_DETAIL_DIMS, details), "crack_poi": (("crack_inspection",), chances)},
            layout.coords,
            counts,
        )
        uncertain = [label for label, chance in layout.probabilities.items() if not chance.is_fixed]
        learnt = posterior.sel(crack_inspection=uncertain) if uncertain else posterior.drop_dims("crack_inspection")
        free = as_posterior(source.free_variables, layout.coords, counts)
        return learnt.isel(crack_life=learnt_lives), (details, lives, chances, free)

    key = None if given else digest(layout.data, layout.coords, ship.settings.sampling, rng)
    sampler_rng = rng.spawn(1)[0]
    if given:
        fit = given.judged(interpret)
    elif key and earlier and key in earlier:
        fit = earlier[key].again(interpret)
    else:
        from bayeshull.bayes.cracks.model import add_cracks
        from bayeshull.bayes.sampling.compiled import sample_model

        label, start = f"{until}: cracks", partial(starting_scores, layout)
        fit = sample_model(add_cracks, layout, interpret, ship.settings.sampling, sampler_rng, progress, label, start)
    (details, lives, chances, free), chosen = fit.extra, carried_draws(counts)
    cracks = _with_lives(Cracks(Wear(sites, rise), details[chosen]), until, rng)
    for row in layout.lives.loc[learnt_lives].itertuples():
        for drawn, sampled in zip(cracks.generations[row.generation].lives, lives, strict=True):
            drawn[:, row.site] = sampled[chosen, row.Index]
    misfits = (
        () if layout.records.empty else (*_misfit_warnings(layout, lives), *_count_misfits(layout, lives, chances))
    )
    return Fitted.of(fit, cracks, (*warnings, *misfits), free, key)


def _prior_cracks(
    layout: CrackData, wear: Wear, until: datetime.date | None, rng: np.random.Generator
) -> Fitted[Cracks]:
    sampling = layout.sites.ship.settings.sampling
    details = rng.standard_normal((sampling.chains * sampling.draws, len(layout.sites.details), len(TRAITS)))
    cracks = _with_lives(Cracks(wear, details[carried_draws(sampling)]), until, rng)
    source = NumpySource(layout.coords, len(details), rng, {"crack_detail": details})
    generate_cracks(layout.data, source)
    free = as_posterior(source.free_variables, layout.coords, sampling)
    return Fitted(free[["crack_detail"]], cracks, free_variables=free)


def _with_lives(cracks: Cracks, until: datetime.date | None, rng: np.random.Generator) -> Cracks:
    """Every site's first life, and one after each repair on record."""
    ship = cracks.sites.ship.until(until)
    cracks = cracks.restarted(0.0, np.array(True), rng)
    for date, chosen in restarts(ship).items():
        cracks = cracks.restarted(ship.settings.age_years(date), chosen, rng)
    return cracks


def starting_scores(layout: CrackData, rng: np.random.Generator) -> dict[str, Floats]:
    """Near the prior's middle, but with each crack that was found begun in good time, and as large as it was sized."""
    source, data = NumpySource(layout.coords, 1, rng, spread=_START_SPREAD), layout.data
    generate_cracks(data, source)
    scores = {name: values[0] for name, values in source.scores.items()}
    for life, years in zip(*layout.found_lives(), strict=True):
        in_time = np.interp(years / 2, data["waiting_years"][data["path"][life]], SCORE_KNOTS).clip(-3, 0)
        scores["crack_initiation_score"][life] += in_time / np.sqrt(1 - data["similarity"][life])
    scores["crack_growth_score"] = _START_SPREAD * rng.standard_normal(len(layout.lives))
    return scores


def _misfit_warnings(layout: CrackData, lives: Lives) -> tuple[str, ...]:
    """The heavy tail can pass over a size that the law cannot meet. One that would hide a standing crack is refused."""
    records, data = layout.records, layout.data
    log_size_mm, _ = grown(data, lives, records.life.to_numpy(), records.years.to_numpy(), NUMPY)
    misfit = (np.log(records.size_mm) - np.median(log_size_mm, axis=0)) / records.sizing_cov
    by_life = records.groupby("life")
    is_standing = ~(records.result == REPAIRED).groupby(records.life).transform("any")
    is_latest = records.date == by_life.date.transform("max")
    for file, unreached in records[is_standing & is_latest & (misfit > _MISFIT_SCATTERS)].groupby("file"):
        raise InputError(
            f"{file}, {name_lines(unreached.line)}: the growth that the ship file allows cannot reach this size, so "
            "the crack would be understated. Check the size. Then raise stress_range_mpa, or give it and "
            "paris_c a spread."
        )
    hastening = ((lives.log_rate.mean(axis=0) - data["log_rate_mean"]) / data["log_rate_sd"])[records.life]
    notes = {
        "the size is far from the fit, and given little weight. Check it; Paris' law cannot fit a crack that slows": (
            misfit.abs() > _MISFIT_SCATTERS
        ),
        "the crack grew far faster than its priors allow. Check stress_range_mpa, which other sites may share": (
            records.found & (hastening > _MISFIT_SCATTERS)
        ),
        "nothing is found where a crack was, so it counts as missed. If it was repaired, say so where it was found": (
            (records.result == NOTHING_FOUND) & is_standing & by_life.found.cummax()
        ),
    }
    return tuple(
        f"{file}, {name_lines(noted.line)}: {note}."
        for note, chosen in notes.items()
        for file, noted in records[chosen].groupby("file")
    )


def _count_misfits(layout: CrackData, lives: Lives, inspection_chances: Floats) -> Iterator[str]:
    """The number of cracks that each inspection found, against its posterior predictive."""
    records, data = layout.records, layout.data
    log_size_mm, _ = grown(data, lives, data["record_life"], data["record_years"], NUMPY, data["record_blur"])
    pod = special.expit(data["record_exponent"] * (log_size_mm - data["record_log_median_mm"]))
    is_findings = records.file.isin(
        [
            inspection.terms.file
            for inspection in layout.sites.ship.inspections
            if inspection.terms.reports_findings_only
        ]
    )
    chances = pod * np.where(is_findings, inspection_chances[:, data["record_inspection"]], 1.0)
    for file, rows in records.groupby("file").indices.items():
        # By draw, the chance of each count, as one site after another is added.
        by_count = np.eye(1, len(rows) + 1).repeat(len(chances), axis=0)
        for chance in chances[:, rows].T:
            by_count = by_count * (1 - chance[:, None]) + np.roll(by_count, 1, axis=1) * chance[:, None]
        found, predicted = int(records.found.iloc[rows].sum()), by_count.mean(axis=0)
        if min(predicted[: found + 1].sum(), predicted[found:].sum()) < MISFIT_CHANCE:
            counted = f"{found} cracks were found, where about {predicted @ np.arange(len(predicted)):.1f} should be"
            yield from misfit_warning(str(file), [counted], "Check its method, and for unlisted repairs.")
