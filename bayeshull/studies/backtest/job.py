"""Predicting each survey from the earlier ones, beside the prior alone and the rate methods."""

import datetime
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull._utils.progress import Progress, side_by_side, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.stages import Stages
from bayeshull.bayes.corrosion.checks.survey_predictions import PredictedSurvey, reading_terms
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.evidence.pieces import AS_BUILT
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.sampling.diagnostics import worst_of
from bayeshull.bayes.sampling.fitted import Fitted
from bayeshull.bayes.scoring import QUANTILES, scored
from bayeshull.degradation.rates import (
    ALL_MEMBERS,
    ALL_SURVEYS,
    GAUGED_BEFORE,
    LONG_TERM,
    MODEL,
    PRIOR_ALONE,
    SHORT_TERM,
    extrapolated_loss_mm,
)
from bayeshull.errors import InputError
from bayeshull.io.results import inputs_dataset, provenance
from bayeshull.ship.section import MemberKey
from bayeshull.ship.ship import Ship
from bayeshull.studies.backtest.result import Backtest

_BACKTEST_STREAM = 5
# A finding that was foreseen in fewer draws than this is set against that many of the worst.
_LEAST_DRAWS = 20
_THRESHOLD_SLACK_MM = 0.1
# Gaugings that follow within this long are of the same campaign: the steel has had no time to change.
_CAMPAIGN_DAYS = 183


def backtest(ship: Ship, *, seed: int = 0, progress: Progress = silent) -> Backtest:
    """Predict each survey from those before it, and score that beside the prior alone and the usual corrosion rates.

    Parameters
    ----------
    ship
        The ship, from `load_ship`.
    seed
        Any whole number from 0. One seed gives one result.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    Backtest
        The predictions of each member's mean reading in mm, and their scores. Check its `trusted`.

    Notes
    -----
    **Valid for** a ship with at least two thickness surveys.

    **Source:** the scores are interval coverage and the continuous ranked probability score (Gneiting and Raftery
    2007).
    """
    if not ship.surveys:
        raise InputError(f"{ship.path}: there is no survey to predict. Add a [[survey]].")
    rng, campaigns = random_stream(seed, _BACKTEST_STREAM), _campaign_starts(ship)
    stages = Stages(ship, seed, ship.surveys[-1].age_years)
    # What was known on the eve of each campaign, which may be coating grades alone.
    before = {
        date: max((known for known in ship.survey_dates if known < start), default=None)
        for date, start in campaigns.items()
    }
    latest_first = list(dict.fromkeys([None, *before.values()]))[::-1]
    jobs = [partial(stages.corrosion, date) for date in latest_first]
    fits = dict(zip(latest_first, side_by_side(jobs, progress), strict=True))
    rows = [
        row
        for date, known in before.items()
        for row in _predictions(
            CorrosionData(ship.until(date)), date, {MODEL: fits[known], PRIOR_ALONE: fits[None]}, rng
        )
    ]
    if not rows:
        raise InputError(f"{ship.path}: no survey has a reading at the assessed section. Check assessed_position.")
    predictions = pd.DataFrame(rows)
    campaign = predictions.date.map({date.isoformat(): start for date, start in campaigns.items()})
    scores = _scores(predictions, predictions[campaign > campaign.min()])
    sampled = {date: fit.diagnostics for date, fit in reversed(fits.items()) if fit.diagnostics}
    failures = [
        f"The fit to {date} is not to be trusted: {diagnostics.failure()}"
        for date, diagnostics in sampled.items()
        if not diagnostics.trusted
    ]
    summary = {
        "ship": ship.name,
        "scores": scores.astype(object).where(scores.notna(), None).to_dict("records"),
        "spaces": _space_scores(ship, predictions[campaign == campaign.max()]),
        "trusted": not failures,
        "diagnostics": worst_of(list(sampled.values())).summary() if sampled else None,
        "seed": seed,
        "warnings": [*failures, *ship.warnings, *CorrosionData(ship).warnings, *_warnings(ship, predictions)],
    }
    groups = {
        "/": xr.Dataset(attrs=provenance("backtest", seed, summary)),
        "predictions": predictions.rename_axis("row").to_xarray(),
        "inputs": inputs_dataset(ship.sources),
    }
    return Backtest(xr.DataTree.from_dict(groups), tuple(ship.input_paths))


def _campaign_starts(ship: Ship) -> dict[datetime.date, datetime.date]:
    """Return, for the date of each survey, that on which its campaign began."""
    starts: dict[datetime.date, datetime.date] = {}
    for date in (survey.terms.date for survey in ship.surveys):
        latest = max(starts.values(), default=date)
        starts[date] = latest if (date - latest).days <= _CAMPAIGN_DAYS else date
    return starts


def _predictions(
    layout: CorrosionData, date: datetime.date, fits: dict[str, Fitted[Corrosion]], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """One row for each method and each member that a survey of this date was the first of its campaign to read."""
    ship, pieces = layout.ship, layout.evidence.pieces
    known, measured = list(pieces.index), layout.records[layout.records.measured]
    starts = _campaign_starts(ship)
    dates = np.array([survey.terms.date for survey in ship.surveys])
    start_years = np.array([ship.settings.age_years(starts[day]) for day in dates])
    measured = measured.assign(age_years=start_years[measured.survey])
    is_earlier = measured.age_years < ship.settings.age_years(starts[date])
    earlier = measured[is_earlier]
    checked = set(measured.piece[~is_earlier & (dates[measured.survey] < date)])
    histories = dict(list(earlier.groupby(["piece", "age_years"], as_index=False).loss_mm.mean().groupby("piece")))
    for number, survey in ((number, survey) for number, survey in enumerate(ship.surveys) if survey.terms.date == date):
        seen = {
            method: PredictedSurvey.of(layout, number, fit.for_beta, reading_terms(ship, fit.posterior), rng)
            for method, fit in fits.items()
        }
        rows = seen[MODEL].rows
        # With `ok` rows, it is only findings that were written down if no reading lies under the threshold.
        least_mm = survey.terms.detection_threshold_mm.mean - _THRESHOLD_SLACK_MM
        are_findings = survey.is_screened or (not rows.measured.all() and rows.loss_mm[rows.measured].min() >= least_mm)
        for column, row in ((column, row) for column, row in enumerate(rows.itertuples()) if row.measured):
            if row.piece in checked:
                continue
            piece, history = known[row.piece], histories.get(row.piece)
            forecasts: dict[str, Any] = {
                method: _as_reported(forecast.loss_mm[:, column], forecast.is_detected[:, column] | (not are_findings))
                for method, forecast in seen.items()
            }
            if history is not None:
                new_years = 0.0 if piece.renewal == AS_BUILT else pieces.repairs[piece.renewal].age_years
                forecasts |= extrapolated_loss_mm(
                    history.age_years.to_numpy() - new_years, history.loss_mm.to_numpy(), survey.age_years - new_years
                )
            place = {"survey": survey.name, "date": date.isoformat(), "findings": bool(are_findings)}
            place |= ship.hull.members[piece.member].key._asdict() | {"gauged_before": history is not None}
            whereabouts = {"space": ship.division.member_spaces[piece.member]}
            whereabouts |= {"section": ship.hull.member_sections[piece.member]}
            for method, loss_mm in forecasts.items():
                scores = {"method": method, "measured_mm": row.loss_mm} | scored(loss_mm, row.loss_mm)
                yield place | scores | whereabouts


def _as_reported(loss_mm: Floats, is_reported: np.ndarray) -> Floats:
    return loss_mm[is_reported] if is_reported.sum() >= _LEAST_DRAWS else np.sort(loss_mm)[-_LEAST_DRAWS:]


def _scores(predictions: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """For each survey; and pooled over those `later` than the first campaign, without findings if others are left."""
    pooled = later if later.findings.all() else later[~later.findings]
    rows = pd.concat([predictions, pooled.assign(survey=ALL_SURVEYS)])
    by_rate = rows.method.isin((LONG_TERM, SHORT_TERM))
    rows = pd.concat([rows[rows.gauged_before].assign(on=GAUGED_BEFORE), rows[~by_rate].assign(on=ALL_MEMBERS)])
    lower_90, lower_50, median, upper_50, upper_90 = (rows[name] for name in QUANTILES)
    rows = rows.assign(
        coverage_50=rows.measured_mm.between(lower_50, upper_50).astype(float).where(lower_50.notna()),
        coverage_90=rows.measured_mm.between(lower_90, upper_90).astype(float).where(lower_90.notna()),
        error_mm=(rows.measured_mm - median).abs(),
        too_thick_mm=rows.measured_mm - median,
    )
    grouped = rows.groupby(["survey", "on", "method"], sort=False)
    scores = grouped[["coverage_50", "coverage_90", "error_mm", "too_thick_mm", "crps_mm"]].mean()
    scores.insert(0, "members", grouped.size())
    order = {name: number for number, name in enumerate([*predictions.survey.unique(), ALL_SURVEYS])}
    return scores.reset_index().sort_values("survey", key=lambda names: names.map(order), kind="stable")


def _space_scores(ship: Ship, predictions: pd.DataFrame) -> list[dict[str, Any]]:
    """How the model did on the last survey in each space, starting with the one that it forecast most too thick."""
    rows = predictions[predictions.method == MODEL]
    keys = rows[list(MemberKey._fields)].itertuples(index=False)
    members = list(map(ship.hull.index, rows.section, keys))
    lower_90, _, median, _, upper_90 = (rows[name] for name in QUANTILES)
    is_held = rows.measured_mm.between(lower_90, upper_90)
    too_thick_mm = rows.measured_mm - median
    division = ship.division_by_section
    scores = [
        {"section": space.section, "space": space.name, "side": space.side, "description": space.description}
        | {
            "members": int(inside.sum()),
            "coverage_90": is_held[inside].mean(),
            "too_thick_mm": too_thick_mm[inside].mean(),
        }
        for space, inside in zip(division.spaces, division.is_facing[:, members], strict=True)
        if inside.any()
    ]
    return sorted(scores, key=lambda score: -score["too_thick_mm"])


def _warnings(ship: Ship, predictions: pd.DataFrame) -> Iterator[str]:
    starts = _campaign_starts(ship)
    if checks := [survey.name for survey in ship.surveys if starts[survey.terms.date] < survey.terms.date]:
        yield (
            f"Within half a year of the survey before, and so counted with it: {', '.join(checks)}. Members read again "
            "there are a check, and are not scored as a forecast."
        )
    if not predictions.gauged_before.any():
        yield "No member was gauged twice, so there is nothing for the rate methods to predict."
    if findings := list(predictions.survey[predictions.findings].unique()):
        yield (
            f"Only findings have readings in {', '.join(findings)}. The model allows for that and the rate methods "
            "cannot, so such a survey is pooled only if there is no other."
        )
    if any(any(survey.readings.position) for survey in ship.surveys):
        yield "Readings away from the assessed section teach the model, and are not predicted."
    if simulated := [survey.name for survey in ship.surveys if survey.terms.simulated]:
        yield f"Simulated, not measured: {', '.join(simulated)}."
