"""A ship's corrosion, cracks and loads, with their records, as one PyMC model."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayeshull.arrays import Tensor
from bayeshull.degradation.detection import log_logistic_log_pod, reading_variance_mm2, threshold_log_pod
from bayeshull.inference.crack_draws import Wear, stress_rise
from bayeshull.inference.crack_model import add_cracks
from bayeshull.inference.crack_records import CrackLayout
from bayeshull.inference.crack_sites import CrackSites
from bayeshull.inference.draws import NumpySource
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.generative import DIMS, generate, without_fixed
from bayeshull.inference.layout import Layout
from bayeshull.inference.likelihoods import TENSOR, PymcSource, add_measured, add_unfound
from bayeshull.inference.load_layout import LoadLayout, learnt_moments
from bayeshull.inference.load_model import add_loads
from bayeshull.ship.ship import Ship

_PRIOR_DRAWS = 400


def build_model(ship: Ship, until: datetime.date | None = None) -> pm.Model:
    """The ship as a plain `pm.Model` that observes its records: all, or those up to `until`.

    docs/model.md lists its variables. Those that end in `_score` are the sampler's own coordinates.
    """
    layout = Layout(ship if until is None else ship.until(until))
    with pm.Model(coords=layout.coords) as model:
        variables = generate(layout, PymcSource(is_sized=True))
        for name, variable in without_fixed(layout, variables).items():
            if name not in model.named_vars:
                pm.Deterministic(name, variable, dims=DIMS[name])
        surveys = _Surveys(layout, variables)
        records = layout.records
        for dim, rows, add in (
            ("measured", records[records.measured], surveys.add_readings),
            ("unfound", records[~records.measured], surveys.add_nothing_found),
        ):
            if len(rows):
                files, pieces = np.array(layout.coords["survey"]), np.array(layout.coords["piece"])
                model.add_coord(
                    dim,
                    [f"{file}: {piece}" for file, piece in zip(files[rows.survey], pieces[rows.piece], strict=True)],
                )
                add(rows)
        # A member that is reported was inspected. That matters only where the probability is being learnt.
        inspected = records.inspection[records.reported & records.inspection.isin(layout.index(layout.uncertain))]
        if len(inspected):
            pm.Potential("members_inspected", pt.log(variables["parameter"][inspected.to_numpy()]))
        if layout.ship.inspections:
            add_cracks(crack_layout(layout.ship))
        if moments := learnt_moments(ship):
            add_loads(LoadLayout(moments, ship.stated.loads.gauge_cov, until or datetime.date.max))
    return model


def crack_layout(ship: Ship) -> CrackLayout:
    """The stress rises as in the mean of the corrosion's prior, since no posterior is to hand."""
    layout, rng, last = Layout(ship.until(None)), np.random.default_rng(0), ship.inspections[-1]
    corrosion = Corrosion.from_generated(layout, generate(layout, NumpySource(layout.coords, _PRIOR_DRAWS, rng)))
    rise = stress_rise(corrosion.completed(last.age_years, rng), last.age_years)
    return CrackLayout(Wear(CrackSites(ship), rise.mean(axis=0, keepdims=True)), last.terms.date)


@dataclass(frozen=True)
class _Surveys:
    layout: Layout
    variables: dict[str, Tensor]

    def add_readings(self, rows: pd.DataFrame) -> None:
        _, shown_mm, variance_mm2 = self._as_gauged(rows)
        statistics = (rows[name].to_numpy(float) for name in ("count", "squares_mm2", "loss_mm"))
        add_measured("measured_loss_mm", shown_mm, variance_mm2, *statistics)

        # A finding was also detected. With a known threshold its readings already say so.
        findings = rows[rows.finding]
        if len(blurred := findings[findings.blur_mm > 0]):
            threshold_mm = self.variables["parameter"][blurred.threshold.to_numpy()]
            log_pod = threshold_log_pod(blurred.loss_mm.to_numpy(), threshold_mm, blurred.blur_mm.to_numpy(), TENSOR)
            pm.Potential("findings_reach_threshold", log_pod)
        if len(curved := findings[findings.median_mm > 0]):
            depth_mm, median_mm = self._as_gauged(curved)[0], curved.median_mm.to_numpy()
            pm.Potential(
                "findings_detected", log_logistic_log_pod(depth_mm, median_mm, curved.exponent.to_numpy(), TENSOR)
            )

    def add_nothing_found(self, rows: pd.DataFrame) -> None:
        parameter = self.variables["parameter"]
        depth_mm, shown_mm, variance_mm2 = self._as_gauged(rows)
        scatter_mm = pt.sqrt(variance_mm2 / rows["count"].to_numpy(float) + rows.blur_mm.to_numpy() ** 2)
        log_undetected = threshold_log_pod(shown_mm, parameter[rows.threshold.to_numpy()], -scatter_mm, TENSOR)
        if (has_curve := rows.median_mm.to_numpy() > 0).any():
            median_mm = np.where(has_curve, rows.median_mm, 1.0)
            by_curve = log_logistic_log_pod(depth_mm, median_mm, -rows.exponent.to_numpy(), TENSOR)
            log_undetected = pt.where(has_curve, by_curve, log_undetected)
        # `ok` says that the member was looked at, so its probability of inspection is the first parameter: 1.
        add_unfound("found", parameter[np.where(rows.reported, 0, rows.inspection)], log_undetected, len(rows))

    def _as_gauged(self, rows: pd.DataFrame) -> tuple[Tensor, Tensor, Tensor]:
        """For each record: the true depth, the loss that a gauge shows on average, and one reading's variance."""
        parameter, piece = self.variables["parameter"], rows.piece.to_numpy()
        depth_mm = self.variables["depth_mm"][piece, rows.survey.to_numpy()]
        shown_mm = depth_mm - self.variables["as_built_offset_mm"][piece] - parameter[rows.bias.to_numpy()]
        gauge_error_mm, roughness = (parameter[index] for index in self.layout.index(["gauge_error_mm", "roughness"]))
        return depth_mm, shown_mm, reading_variance_mm2(depth_mm, gauge_error_mm, roughness)
