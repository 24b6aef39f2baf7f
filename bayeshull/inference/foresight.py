"""How well a survey was predicted before it was seen."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.arrays import Floats
from bayeshull.degradation.detection import log_logistic_log_pod, reading_variance_mm2
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.layout import Layout
from bayeshull.reliability.bands import BAND_QUANTILES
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
    learnt, model = posterior["parameter"].mean(("chain", "draw")).to_series(), ship.stated.corrosion_model
    return learnt.get("gauge_error_mm", model.gauge_error_mm.mean), learnt.get("roughness", model.roughness.mean)


def foresee(
    layout: Layout, number: int, before: Corrosion, reading: tuple[float, float], rng: np.random.Generator
) -> list[dict]:
    """Rows of COLUMNS for one survey at the assessed section, from draws that have not seen it.

    The measure is the mean loss read. Where only findings have readings, that is no fair sample, so it is their share.
    """
    ship, pieces = layout.ship, layout.evidence.pieces
    survey, terms = ship.surveys[number], ship.surveys[number].terms
    rows = layout.records[(layout.records.survey == number) & layout.records.piece.isin(pieces.in_section(terms.date))]
    if rows.empty:
        return []
    member, arriving_years = pieces.member[rows.piece], np.nextafter(survey.age_years, 0)
    depth_mm = before.depth_mm(arriving_years)[:, member]
    shown_mm = pieces.built_mm[rows.piece] - before.thickness_mm(arriving_years)[:, member]
    shown_mm -= terms.bias_mm.from_score(rng.standard_normal((len(before), 1)))
    sd_mm = np.sqrt(reading_variance_mm2(depth_mm, *reading) / rows["count"].to_numpy())
    drawn, observed, measure = rng.normal(shown_mm, sd_mm), rows.loss_mm.to_numpy(), "mean loss (mm)"
    is_screened = not rows.measured.all() or terms.reports_findings_only
    if is_screened:
        drawn, measure = _found(layout, number, member, depth_mm, drawn, rng), "share found"
        observed = rows.measured.to_numpy() & (
            rows.finding.to_numpy() | (observed >= terms.detection_threshold_mm.mean - 1e-9)
        )

    lower, _, upper = np.quantile(drawn, BAND_QUANTILES, axis=0)
    is_inside, groups = (
        (lower <= observed) & (observed <= upper),
        np.array(list(ship.group_priors))[ship.member_group[member]],
    )
    found = []
    for group, own in {
        ALL_GROUPS: np.full(len(groups), True),
        **{name: groups == name for name in dict.fromkeys(groups)},
    }.items():
        means, seen = drawn[:, own].mean(axis=1), observed[own].mean()
        least, expected, most = np.quantile(means, BAND_QUANTILES)
        tail = min(np.mean(means <= seen), np.mean(means >= seen))
        # With few draws, an empty tail is no proof.
        tail = max(tail, min(special.ndtr(-abs(seen - means.mean()) / max(means.std(), 1e-9)), 1 / len(means)))
        conflicts = tail < (_WHOLE_TAIL if group == ALL_GROUPS else _GROUP_TAIL)
        inside = np.nan if is_screened else is_inside[own].mean()
        values = (terms.file, str(group), measure, own.sum(), seen, expected, least, most, inside, tail, conflicts)
        found.append(dict(zip(COLUMNS, values, strict=True)))
    return found


def _found(
    layout: Layout, number: int, member: np.ndarray, depth_mm: Floats, loss_mm: Floats, rng: np.random.Generator
) -> Floats:
    terms, members = layout.ship.surveys[number].terms, layout.ship.section.members
    scores = rng.standard_normal((2, len(loss_mm), 1))
    if curve := terms.detection_curve:
        is_found = rng.random(loss_mm.shape) < np.exp(log_logistic_log_pod(depth_mm, curve.median_mm, curve.exponent))
    else:
        is_found = loss_mm >= terms.detection_threshold_mm.from_score(scores[0])
    if stated := terms.probability_of_inspection:
        chances = {zone: own.from_score_within(scores[1], 0.0, 1.0) for zone, own in stated.items()}
        is_found &= rng.random(loss_mm.shape) < np.hstack(
            [chances[terms.inspection_key(members[own].zone)] for own in member]
        )
    return 1.0 * is_found


def conflict_warnings(foresight: pd.DataFrame) -> list[str]:
    """One for each survey and yardstick that it conflicts with."""
    warnings = []
    for (file, against), rows in foresight[foresight.conflicts.astype(bool)].groupby(["file", "against"], sort=False):
        figures = "; ".join(
            f"{own.group}: {own.measure} {own.observed:.2f}, where {own.lower:.2f} to {own.upper:.2f} was expected"
            for own in rows[:3].itertuples()
        )
        warnings.append(
            f"{file} conflicts with the {against} ({figures}). Check the file, the priors, and for unlisted repairs."
        )
    return warnings
