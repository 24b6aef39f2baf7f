"""The corrosion model against the gaugings that it was fitted to."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.parameters import PLACE
from bayeshull.bayes.predictive_checks import misfit_warning, misfits, score_of_chance, some_draws
from bayeshull.degradation.detection import MISFIT_SDS, TAIL_DEGREES, reading_variance_mm2
from bayeshull.errors import name_lines


def far_readings(data: CorrosionData, variables: dict[str, Floats]) -> list[str]:
    """The heavy tail can pass over a member that is truly far gone, so every such record is named."""
    rows = data.records[data.records.measured]
    values, offset_mm = (variables[name].mean(axis=0) for name in ("values", "as_built_offset_mm"))
    depth_mm = variables["depth_mm"].mean(axis=0)[rows.piece, rows.survey]
    variance_mm2 = reading_variance_mm2(depth_mm, values[PLACE["gauge_error_mm"]], values[PLACE["roughness"]])
    gap_mm = rows.loss_mm - (depth_mm - offset_mm[rows.piece] - values[data.survey_bias[rows.survey]])
    misfit = gap_mm / np.sqrt(variance_mm2 / rows["count"])
    advice = {
        1: "far thinner than the fit, and given little weight. If that is real, β is overstated: gauge again",
        -1: "far thicker than the fit, and given little weight. Check for a slip or a renewal",
    }
    return [
        f"{data.coords['survey'][survey]}: the members at "
        f"{name_lines(misfits.line, data.ship.surveys[survey].readings.sheets)} read {text}."
        for sign, text in advice.items()
        for survey, misfits in rows[sign * misfit > MISFIT_SDS].groupby("survey")
    ]


def survey_misfits(data: CorrosionData, variables: dict[str, Floats]) -> Iterator[str]:
    """Each survey's mean readings against the posterior predictive. Findings are no fair sample, and are left out."""
    draws = some_draws(len(variables["values"]))
    values, offset_mm, depths_mm = (variables[name][draws] for name in ("values", "as_built_offset_mm", "depth_mm"))
    gauge_error_mm, roughness = (values[:, [PLACE[name]]] for name in ("gauge_error_mm", "roughness"))
    for number, survey in enumerate(data.ship.surveys):
        rows = data.records[data.records.survey == number].sort_values("line", kind="stable")
        if survey.is_screened or rows.empty or not rows.measured.all():
            continue
        depth_mm, count = depths_mm[:, rows.piece, number], rows["count"].to_numpy()
        gap_mm = rows.loss_mm.to_numpy() - (depth_mm - offset_mm[:, rows.piece] - values[:, [data.survey_bias[number]]])
        # Given the scatter among a member's own readings, their mean has a narrower t.
        squares_mm2 = (TAIL_DEGREES - 2) * reading_variance_mm2(
            depth_mm, gauge_error_mm, roughness
        ) + rows.squares_mm2.to_numpy()
        degrees = TAIL_DEGREES + count - 1
        scores = score_of_chance(special.stdtr(degrees, gap_mm / np.sqrt(squares_mm2 / degrees / count)))
        along = {
            "the original thickness": data.pieces.built_mm[rows.piece],
            "their order in the file": np.arange(len(rows)),
        }
        found = list(misfits(scores, along, np.arange(len(rows)) > 0))
        yield from misfit_warning(survey.name, found, "Check the gauge's calibration, and for unlisted repairs.")
