"""The thickness surveys that a simulated ship would give."""

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.corrosion.data import THRESHOLD_BLUR_MM, CorrosionData
from bayeshull.degradation.detection import (
    USUAL_READINGS,
    log_logistic_log_pod,
    reading_errors_mm,
    reading_variance_mm2,
)
from bayeshull.io.gaugings.cells import NOTHING_FOUND
from bayeshull.ship.section import MemberKey


def simulated_gaugings(
    layout: CorrosionData, truth: dict[str, Floats], gauged_share: float | None, rng: np.random.Generator
) -> list[pd.DataFrame]:
    """One table for each survey. `truth` is one draw of `generate`."""
    parameters = dict(zip(layout.parameters.priors, truth["values"].tolist(), strict=True))
    return [
        _gauge(layout, number, _plan(layout, number, parameters, gauged_share, rng), truth, parameters, rng)
        for number in range(len(layout.ship.surveys))
    ]


def _plan(
    layout: CorrosionData,
    number: int,
    parameters: dict[str, float],
    gauged_share: float | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The pieces that a survey looks at, the readings of each, and whether each is written `ok` if nothing is found."""
    terms, members = layout.ship.surveys[number].terms, layout.ship.hull.members
    is_other = np.array([piece.position in layout.pieces.other_names for piece in layout.pieces.index])
    of_survey = layout.records[(layout.records.survey == number) & ~is_other[layout.records.piece]]
    if len(of_survey) and gauged_share is None and not terms.reports_findings_only:
        return pd.DataFrame(
            {"piece": of_survey.piece, "count": of_survey["count"], "screened": not of_survey.measured.all()}
        ).sort_values("piece")
    counts = [terms.readings_per_member or USUAL_READINGS[member.key.part] for member in members]
    plan = pd.DataFrame(
        {
            "piece": layout.evidence.pieces.in_section(terms.date),
            "count": counts,
            "screened": terms.reports_findings_only,
        }
    )
    if terms.reports_findings_only:
        labels = (
            f"{layout.ship.surveys[number].name}.probability_of_inspection.{terms.inspection_key(member.zone)}"
            for member in members
        )
        return plan[rng.random(len(members)) < [parameters[label] for label in labels]]
    return plan.iloc[np.sort(rng.permutation(len(members))[: max(1, round((gauged_share or 1) * len(members)))])]


def _gauge(
    layout: CorrosionData,
    number: int,
    plan: pd.DataFrame,
    truth: dict[str, Floats],
    parameters: dict[str, float],
    rng: np.random.Generator,
) -> pd.DataFrame:
    terms, members = layout.ship.surveys[number].terms, layout.ship.hull.members
    piece, count = plan.piece.to_numpy(), plan["count"].to_numpy()
    depth_mm = truth["depth_mm"][piece, number]
    shown_mm = depth_mm - truth["as_built_offset_mm"][piece] - parameters[f"{layout.ship.surveys[number].name}.bias_mm"]
    variance_mm2 = reading_variance_mm2(
        depth_mm, parameters["gauge_error_mm"], parameters["roughness"], rounding_sd_mm=0.0
    )
    look = np.repeat(np.arange(len(plan)), count)
    member = layout.evidence.pieces.member[piece]
    as_built_mm = layout.evidence.pieces.built_mm[piece][look]
    read_mm = np.maximum(as_built_mm - shown_mm[look] - reading_errors_mm(variance_mm2, count, rng), 0.0).round(1)

    if curve := terms.detection_curve:
        detected = rng.random(len(plan)) < np.exp(log_logistic_log_pod(depth_mm, curve.median_mm, curve.exponent))
    else:
        blur_mm = 0.0 if terms.detection_threshold_mm.is_fixed else THRESHOLD_BLUR_MM
        threshold_mm = rng.normal(
            parameters[f"{layout.ship.surveys[number].name}.detection_threshold_mm"], blur_mm, len(plan)
        )
        detected = np.bincount(look, as_built_mm - read_mm, len(plan)) / count >= threshold_mm - 1e-9
    is_read = (detected | ~plan.screened.to_numpy())[look]
    is_ok = ~is_read & (np.diff(look, prepend=-1) > 0) & (not terms.reports_findings_only)

    rows = pd.DataFrame([members[index].key for index in member[look]], columns=MemberKey._fields)
    positions = np.array([piece.position for piece in layout.evidence.pieces.index])[piece][look]
    if layout.ship.hull.has_several:
        rows["position"] = np.where(
            positions == "", np.array(layout.ship.hull.member_sections)[member[look]], positions
        )
    elif any(positions):
        rows["position"] = positions
    if ((positions != "") & (as_built_mm != layout.ship.hull.as_built_mm[member[look]])).any():
        rows["original_mm"] = as_built_mm
    rows["thickness_mm"] = np.where(is_read, [f"{value:.1f}" for value in read_mm], NOTHING_FOUND)
    return rows[is_read | is_ok].reset_index(drop=True)
