"""The PyMC model of a ship's corrosion: `generative`, and the likelihood of each kind of record.

This is the model's definition. `kernel` works out the same log-density faster, and a test holds the two equal.
"""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayeshull._utils.arrays import Tensor
from bayeshull.bayes.corrosion.data import THRESHOLD_BLUR_MM, CorrosionData
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED, coat_breakdown
from bayeshull.bayes.corrosion.parameters import PLACE
from bayeshull.bayes.corrosion.tables import CorrosionTables, tabulate
from bayeshull.bayes.corrosion.variables import DIMS, model_variables
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_packed_data
from bayeshull.degradation.detection import (
    NEVER,
    TAIL_DEGREES,
    log_logistic_log_pod,
    reading_variance_mm2,
    threshold_log_pod,
)
from bayeshull.degradation.wastage import LOGISTIC_SD


def add_corrosion(data: CorrosionData) -> None:
    """Add a ship's corrosion, and its gaugings and coating grades, to the PyMC model in context."""
    model, records, arrays = pm.modelcontext(None), data.records, tabulate(data)
    model.add_coords(data.coords)
    # As data, the ship leaves no mark on the graph, which is then compiled once for all ships of a kind.
    tables = CorrosionTables(**as_packed_data("corrosion", arrays._asdict(), ("measured_loss_mm", "grade_condition")))
    variables = model_variables(data, tables, PymcSource())
    for name, dims in DIMS.items():
        if name not in model.named_vars:
            variables[name] = pm.Deterministic(name, variables[name], dims=dims)

    if records.measured.any():
        model.add_coord("measured", _record_labels(data, records[records.measured]))
        _observe_readings(tables, variables)
    if not records.measured.all():
        model.add_coord("unfound", _record_labels(data, records[~records.measured]))
        _observe_nothing_found(tables, variables, arrays)
    _weigh_findings(tables, variables, arrays)
    if data.grades.labels:
        model.add_coord("graded", data.grades.labels)
        _observe_grades(tables, variables)


def _record_labels(data: CorrosionData, rows: pd.DataFrame) -> list[str]:
    surveys, pieces = data.coords["survey"], data.coords["piece"]
    return [f"{surveys[survey]}: {pieces[piece]}" for survey, piece in zip(rows.survey, rows.piece, strict=True)]


def _as_gauged(
    tables: CorrosionTables, variables: dict[str, Tensor], piece: Tensor, survey: Tensor
) -> tuple[Tensor, ...]:
    """Return for each record the true depth, the loss that a gauge shows on average, and one reading's variance."""
    values, depth_mm = variables["values"], variables["depth_mm"][piece, survey]
    shown_mm = depth_mm - variables["as_built_offset_mm"][piece] - values[tables.survey_bias[survey]]
    return (
        depth_mm,
        shown_mm,
        reading_variance_mm2(depth_mm, values[PLACE["gauge_error_mm"]], values[PLACE["roughness"]]),
    )


def _observe_readings(tables: CorrosionTables, variables: dict[str, Tensor]) -> None:
    """Observe each record's mean loss. Its log-density is that of all the record's readings: a multivariate t."""

    def mean_reading(
        shown_mm: Tensor, variance_mm2: Tensor, count: Tensor, squares_mm2: Tensor, size: Tensor
    ) -> Tensor:
        scale_mm = pt.sqrt(variance_mm2 * (TAIL_DEGREES - 2) / TAIL_DEGREES / count)
        return pm.StudentT.dist(TAIL_DEGREES, mu=shown_mm, sigma=scale_mm, size=size)

    def logp(mean_mm: Tensor, shown_mm: Tensor, variance_mm2: Tensor, count: Tensor, squares_mm2: Tensor) -> Tensor:
        prior_squares_mm2 = (TAIL_DEGREES - 2) * variance_mm2
        misfit = (squares_mm2 + count * (mean_mm - shown_mm) ** 2) / prior_squares_mm2
        constant = pt.gammaln((TAIL_DEGREES + count) / 2) - pt.gammaln(TAIL_DEGREES / 2)
        return constant - count / 2 * pt.log(np.pi * prior_squares_mm2) - (TAIL_DEGREES + count) / 2 * pt.log1p(misfit)

    _, shown_mm, variance_mm2 = _as_gauged(tables, variables, tables.measured_piece, tables.measured_survey)
    pm.CustomDist(
        "measured_loss_mm",
        *(shown_mm, variance_mm2, tables.measured_count, tables.measured_squares_mm2),
        dist=mean_reading,
        logp=logp,
        observed=tables.measured_loss_mm,
        dims="measured",
    )


def _observe_nothing_found(tables: CorrosionTables, variables: dict[str, Tensor], arrays: CorrosionTables) -> None:
    """Observe that nothing was found, which has the chance 1 − POI · POD."""

    def found(inspection: Tensor, log_undetected: Tensor, size: Tensor) -> Tensor:
        return pm.Bernoulli.dist(-inspection * pt.expm1(log_undetected), size=size)

    def logp(is_found: Tensor, inspection: Tensor, log_undetected: Tensor) -> Tensor:
        # Only 0 is ever observed: a find comes with its readings.
        log_skipped = pt.log(pt.maximum(1 - inspection, NEVER))
        log_missed = pt.log(pt.maximum(inspection, NEVER)) + log_undetected
        return log_skipped + pt.softplus(log_missed - log_skipped)

    values = variables["values"]
    depth_mm, shown_mm, variance_mm2 = _as_gauged(tables, variables, tables.unfound_piece, tables.unfound_survey)
    scatter_mm = pt.sqrt(variance_mm2 / tables.unfound_count + tables.unfound_blur_mm**2)
    log_undetected = threshold_log_pod(shown_mm, values[tables.unfound_threshold], -scatter_mm, TENSOR)
    if arrays.unfound_median_mm.any():
        has_curve = tables.unfound_median_mm > 0
        median_mm = pt.where(has_curve, tables.unfound_median_mm, 1.0)
        by_curve = log_logistic_log_pod(depth_mm, median_mm, -tables.unfound_exponent, TENSOR)
        log_undetected = pt.where(has_curve, by_curve, log_undetected)
    observed = pm.Data("corrosion.unfound_found", np.zeros(len(arrays.unfound_piece), dtype=int))
    inspection = values[tables.unfound_inspection]
    pm.CustomDist("found", inspection, log_undetected, dist=found, logp=logp, observed=observed, dims="unfound")


def _weigh_findings(tables: CorrosionTables, variables: dict[str, Tensor], arrays: CorrosionTables) -> None:
    """A finding was also inspected and detected. With a known POI and threshold, its readings say all of that.

    `arrays` are the values of `tables`, and tell which of the terms the ship needs.
    """
    values = variables["values"]
    if len(arrays.blurred_loss_mm):
        log_pod = threshold_log_pod(tables.blurred_loss_mm, values[tables.blurred_threshold], THRESHOLD_BLUR_MM, TENSOR)
        pm.Potential("findings_reach_threshold", log_pod)
    if len(arrays.curved_piece):
        depth_mm = variables["depth_mm"][tables.curved_piece, tables.curved_survey]
        log_pod = log_logistic_log_pod(depth_mm, tables.curved_median_mm, tables.curved_exponent, TENSOR)
        pm.Potential("findings_detected", log_pod)
    if arrays.times_inspected.any():
        pm.Potential("members_inspected", tables.times_inspected * pt.log(pt.maximum(values, LEAST_LOGGED)))


def _observe_grades(tables: CorrosionTables, variables: dict[str, Tensor]) -> None:
    """Observe each grade: 0 for good, 1 for fair and 2 for poor. The surveyor misjudges the breakdown's log-odds."""

    def grade(past_fair: Tensor, past_poor: Tensor, size: Tensor) -> Tensor:
        fair_or_worse, poor = pt.sigmoid(past_fair), pt.sigmoid(past_poor)
        return pm.Categorical.dist(pt.stack([1 - fair_or_worse, fair_or_worse - poor, poor], axis=-1), size=size)

    def logp(condition: Tensor, past_fair: Tensor, past_poor: Tensor) -> Tensor:
        # As a product, the chance of a fair grade stays exact far from the limits.
        fair = -pt.softplus(-past_fair) - pt.softplus(past_poor) + pt.log1mexp(past_poor - past_fair)
        return pt.where(condition < 1, -pt.softplus(past_fair), pt.where(condition > 1, -pt.softplus(-past_poor), fair))

    breakdown = coat_breakdown(tables, variables, TENSOR)
    past_limits = [(breakdown - tables.grade_limits[:, at]) * LOGISTIC_SD / tables.grade_error for at in (0, 1)]
    pm.CustomDist("coating_grade", *past_limits, dist=grade, logp=logp, observed=tables.grade_condition, dims="graded")
