"""How well a survey was predicted before it was seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.degradation.detection import log_logistic_log_pod, reading_errors_mm, reading_variance_mm2
from bayeshull.reliability.bands import BAND_QUANTILES, band_of
from bayeshull.ship.ship import Ship

ALL_GROUPS = "all groups"
COLUMNS = (
    "file",
    "group",
    "measure",
    "members",
    "observed",
    "expected",
    "lower",
    "upper",
    "inside",
    "tail",
    "conflicts",
)
# A survey conflicts if fewer than this share of the draws lie beyond it on one side. One of many groups needs fewer.
_WHOLE_TAIL, _GROUP_TAIL = 0.005, 0.001


def reading_terms(ship: Ship, posterior: xr.Dataset) -> tuple[float, float]:
    """The mean gauge error in mm, and the mean roughness."""
    learnt = posterior["parameter"].mean(("chain", "draw")).to_series()
    model = ship.settings.corrosion_model
    return learnt.get("gauge_error_mm", model.gauge_error_mm.mean), learnt.get("roughness", model.roughness.mean)


@dataclass(frozen=True, eq=False)
class PredictedSurvey:
    """One survey's records at the assessed section, and what draws that have not seen it expect, by (draw, record)."""

    rows: pd.DataFrame
    loss_mm: Floats
    is_detected: np.ndarray
    is_inspected: np.ndarray

    @classmethod
    def of(
        cls,
        layout: CorrosionData,
        number: int,
        before: Corrosion,
        reading: tuple[float, float],
        rng: np.random.Generator,
    ) -> "PredictedSurvey":
        ship, pieces, records = layout.ship, layout.evidence.pieces, layout.records
        terms = ship.surveys[number].terms
        arriving_years = np.nextafter(ship.surveys[number].age_years, 0)
        rows = records[(records.survey == number) & records.piece.isin(pieces.in_section(terms.date))]
        member, scores = pieces.member[rows.piece], rng.standard_normal((3, len(before), 1))
        depth_mm = before.depth_mm(arriving_years)[:, member]
        loss_mm = pieces.built_mm[rows.piece] - before.thickness_mm(arriving_years)[:, member]
        variance_mm2 = (reading_variance_mm2(depth_mm, *reading) / rows["count"].to_numpy()).ravel()
        loss_mm += reading_errors_mm(variance_mm2, np.ones(loss_mm.size, dtype=int), rng).reshape(loss_mm.shape)
        loss_mm -= terms.bias_mm.from_score(scores[0])
        if curve := terms.detection_curve:
            log_pod = log_logistic_log_pod(depth_mm, curve.median_mm, curve.exponent)
            is_detected = rng.random(loss_mm.shape) < np.exp(log_pod)
        else:
            is_detected = loss_mm >= terms.detection_threshold_mm.from_score(scores[1])
        chance = np.ones(loss_mm.shape)
        for zone, probability in (terms.probability_of_inspection or {}).items():
            in_zone = [terms.inspection_key(ship.hull.members[index].zone) == zone for index in member]
            chance[:, in_zone] = probability.from_score_within(scores[2], 0.0, 1.0)
        return cls(rows, loss_mm, is_detected, rng.random(loss_mm.shape) < chance)


def predict_survey(
    layout: CorrosionData, number: int, before: Corrosion, reading: tuple[float, float], rng: np.random.Generator
) -> list[dict]:
    """Rows of COLUMNS for one survey at the assessed section, from draws that have not seen it.

    The measure is the mean loss read. Where only findings have readings, that is no fair sample, so it is their share.
    """
    ship = layout.ship
    seen_before = PredictedSurvey.of(layout, number, before, reading, rng)
    rows, terms = seen_before.rows, ship.surveys[number].terms
    if rows.empty:
        return []
    member = layout.evidence.pieces.member[rows.piece]
    drawn = seen_before.loss_mm
    observed = rows.loss_mm.to_numpy()
    measure = "mean loss (mm)"
    is_screened = not rows.measured.all() or terms.reports_findings_only
    if is_screened:
        drawn, measure = 1.0 * (seen_before.is_detected & seen_before.is_inspected), "share found"
        observed = rows.measured.to_numpy() & (
            rows.finding.to_numpy() | (observed >= terms.detection_threshold_mm.mean - 1e-9)
        )

    lower, _, upper = band_of(drawn)
    is_inside = (lower <= observed) & (observed <= upper)
    groups = np.array(list(ship.group_priors))[ship.member_group[member]]
    found = []
    for group, in_group in {
        ALL_GROUPS: np.full(len(groups), True),
        **{name: groups == name for name in dict.fromkeys(groups)},
    }.items():
        means, seen = drawn[:, in_group].mean(axis=1), observed[in_group].mean()
        least, expected, most = np.quantile(means, BAND_QUANTILES)
        tail = min(np.mean(means <= seen), np.mean(means >= seen))
        # With few draws, an empty tail is no proof.
        tail = max(tail, min(special.ndtr(-abs(seen - means.mean()) / max(means.std(), 1e-9)), 1 / len(means)))
        conflicts = tail < (_WHOLE_TAIL if group == ALL_GROUPS else _GROUP_TAIL)
        inside = np.nan if is_screened else is_inside[in_group].mean()
        values = (
            ship.surveys[number].name,
            str(group),
            measure,
            in_group.sum(),
            seen,
            expected,
            least,
            most,
            inside,
            tail,
            conflicts,
        )
        found.append(dict(zip(COLUMNS, values, strict=True)))
    return found


def conflict_warnings(survey_predictions: pd.DataFrame) -> list[str]:
    """One for each survey and yardstick that it conflicts with."""
    warnings = []
    for (file, against), rows in survey_predictions[survey_predictions.conflicts.astype(bool)].groupby(
        ["file", "against"], sort=False
    ):
        figures = "; ".join(
            f"{conflict.group}: {conflict.measure} {conflict.observed:.2f}, "
            f"where {conflict.lower:.2f} to {conflict.upper:.2f} was expected"
            for conflict in rows[:3].itertuples()
        )
        warnings.append(
            f"{file} conflicts with the {against} ({figures}). Check the file, the priors, and for unlisted repairs."
        )
    return warnings
