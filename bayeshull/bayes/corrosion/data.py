"""A ship and its records, indexed for the corrosion model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.corrosion.evidence.grades import Grades, gather_grades
from bayeshull.bayes.corrosion.evidence.pieces import Pieces
from bayeshull.bayes.corrosion.evidence.readings import Evidence, gather_evidence
from bayeshull.bayes.corrosion.parameters import NO_SURVEY, ONE, Parameters
from bayeshull.bayes.corrosion.space_effects import SpaceEffects
from bayeshull.degradation import wastage
from bayeshull.ship.geometry.spaces import LEVELS
from bayeshull.ship.ship import Ship

# An uncertain threshold is blurred by this much, so that the smallest finding bounds it smoothly.
THRESHOLD_BLUR_MM = 0.05


@dataclass(frozen=True, eq=False)
class CorrosionData:
    """What the model needs to know of a ship."""

    ship: Ship

    @cached_property
    def evidence(self) -> Evidence:
        return gather_evidence(self.ship)

    @property
    def pieces(self) -> Pieces:
        return self.evidence.pieces

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.ship, self.pieces.repairs)

    @cached_property
    def effects(self) -> SpaceEffects:
        return SpaceEffects(self.ship.division, self.pieces.repairs)

    @cached_property
    def grades(self) -> Grades:
        return gather_grades(self.ship, self.parameters, self.effects)

    @property
    def warnings(self) -> tuple[str, ...]:
        return *self.evidence.warnings, *self.grades.warnings

    @property
    def has_records(self) -> bool:
        return len(self.records) + len(self.grades.labels) > 0

    @cached_property
    def has_record(self) -> np.ndarray:
        """Whether each piece has one."""
        return np.isin(np.arange(len(self.pieces)), self.records.piece)

    @cached_property
    def ages_years(self) -> Floats:
        return np.array([survey.age_years for survey in self.ship.surveys] or [0.0])

    @property
    def periods(self) -> int:
        return wastage.period_count(self.ages_years.max())

    @cached_property
    def piece_group(self) -> Indices:
        return self.ship.member_group[self.pieces.member]

    @cached_property
    def survey_bias(self) -> Indices:
        """The place among the parameters of each survey's bias."""
        return self.parameters.places(self.parameters.biases)

    @cached_property
    def coords(self) -> dict[str, list]:
        return {
            "group": list(self.ship.group_priors),
            "space": self.ship.division.labels,
            "level": list(LEVELS),
            "coating_effect": self.effects.coating_labels,
            "piece": self.pieces.labels,
            "period": list(wastage.PERIOD_YEARS * np.arange(self.periods)),
            "survey": [survey.name for survey in self.ship.surveys] or [NO_SURVEY],
            "scored_parameter": self.parameters.scored,
            "parameter_name": self.parameters.uncertain,
        }

    @cached_property
    def records(self) -> pd.DataFrame:
        """One row for each piece and survey: the evidence, with the detection terms that apply to it.

        `threshold` and `inspection` are places among the parameters. `reported` is false only for a member that is
        absent from the findings, and `median_mm` is 0 where there is no detection curve.
        """
        measured = self.evidence.measured.assign(measured=True, reported=True)
        unfound = self.evidence.unfound.rename(columns={"looked": "reported"})
        unfound = unfound.assign(measured=False, loss_mm=0.0, squares_mm2=0.0)
        records = pd.concat([measured, unfound], ignore_index=True)

        surveys = [self.ship.surveys[number] for number in records.survey]
        members, pieces = self.ship.hull.members, list(self.pieces.index)
        inspection = [
            f"{survey.name}.probability_of_inspection."
            + survey.terms.inspection_key(members[pieces[piece].member].zone)
            if survey.terms.reports_findings_only and not pieces[piece].position
            else ONE
            for survey, piece in zip(surveys, records.piece, strict=True)
        ]
        is_blurred = [not survey.terms.detection_threshold_mm.is_fixed for survey in surveys]
        curves = [survey.terms.detection_curve for survey in surveys]
        return records.assign(
            group=self.piece_group[records.piece],
            threshold=self.parameters.places([f"{survey.name}.detection_threshold_mm" for survey in surveys]),
            inspection=self.parameters.places(inspection),
            finding=records.measured & np.array([survey.is_screened for survey in surveys], dtype=bool),
            blur_mm=THRESHOLD_BLUR_MM * np.array(is_blurred, dtype=float),
            median_mm=np.array([curve.median_mm if curve else 0.0 for curve in curves]),
            exponent=np.array([curve.exponent if curve else 0.0 for curve in curves]),
        )
