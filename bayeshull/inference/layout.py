"""A ship and its records as the arrays that the corrosion model works on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayeshull.arrays import Floats, Indices
from bayeshull.degradation import wastage
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.inference.evidence import Evidence, gather_evidence
from bayeshull.inference.pieces import AS_BUILT
from bayeshull.ship.corrosion import SEVERITY, SHIP_WIDE
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

# An uncertain threshold is blurred by this much, so that the smallest finding bounds it smoothly.
THRESHOLD_BLUR_MM = 0.05
ONE = "one"
GROUP_LIFE = -1


@dataclass(frozen=True)
class Parameter:
    """A stated prior, cut off outside its bounds."""

    prior: Variable
    lower: float = 0.0
    upper: float = np.inf


@dataclass(frozen=True, eq=False)
class Layout:
    ship: Ship

    @cached_property
    def evidence(self) -> Evidence:
        return gather_evidence(self.ship)

    @cached_property
    def ages_years(self) -> Floats:
        return np.array([survey.age_years for survey in self.ship.surveys] or [0.0])

    @property
    def periods(self) -> int:
        return wastage.period_count(self.ages_years.max())

    @cached_property
    def _histories(self) -> tuple[list[tuple[int, ...]], Indices]:
        """The distinct histories, the first being that of untouched steel, and each piece's."""
        pieces = self.evidence.pieces
        known: dict[tuple[int, ...], int] = {(AS_BUILT,): 0}
        own = [known.setdefault(pieces.history(piece), len(known)) for piece in pieces.index]
        return list(known), np.array(own)

    @cached_property
    def piece_occasion(self) -> Indices:
        """By (piece, survey). An occasion is a survey of the steel with one history; untouched steel's come first.

        These are for the coats that fail first. The same follow for each of the other COAT_SIDES.
        """
        return self._histories[1][:, None] * len(self.ages_years) + np.arange(len(self.ages_years))

    @property
    def occasions_per_side(self) -> int:
        return len(self._histories[0]) * len(self.ages_years)

    @cached_property
    def coat_sides(self) -> Floats:
        """By occasion."""
        return np.repeat(wastage.COAT_SIDES, self.occasions_per_side)

    @cached_property
    def coats(self) -> tuple[Floats, Indices]:
        """The coats' spans by (occasion, end of period, coat), and their lives among `parameters`, or GROUP_LIFE."""
        histories, repairs = self._histories[0], self.evidence.pieces.repairs
        shape = (len(histories), len(self.ages_years), self.periods + 1, max(map(len, histories)))
        spans_years, lives = np.zeros(shape), np.full((len(histories), shape[-1]), GROUP_LIFE)
        for number, history in enumerate(histories):
            coated_years = np.array([0.0 if own == AS_BUILT else repairs[own].age_years for own in history])
            ends_years = wastage.period_ends_years(np.maximum(self.ages_years - coated_years[0], 0.0), self.periods)
            spans_years[number, ..., : len(history)] = wastage.coat_spans_years(
                ends_years, coated_years - coated_years[0]
            )
            for coat, own in enumerate(history):
                if own != AS_BUILT and repairs[own].terms.coating_life_years:
                    lives[number, coat] = self.index([f"{repairs[own].label}.{COATING_LIFE}"])[0]
        by_occasion = np.repeat(lives, len(self.ages_years), axis=0)
        sides = len(wastage.COAT_SIDES)
        return np.tile(spans_years.reshape(-1, *shape[2:]), (sides, 1, 1)), np.tile(by_occasion, (sides, 1))

    @cached_property
    def coat_lives(self) -> Indices:
        """By (group, occasion, coat), among `parameters`."""
        own = self.index([f"{group}.{COATING_LIFE}" for group in self.ship.group_priors])
        return np.where(self.coats[1] == GROUP_LIFE, own[:, None, None], self.coats[1])

    @cached_property
    def piece_group(self) -> Indices:
        return self.ship.member_group[self.evidence.pieces.member]

    @cached_property
    def magnitudes(self) -> list[Parameter]:
        """The parameter of each group's law that the ship's severity acts on."""
        return [Parameter(prior.parameters[prior.law.magnitude]) for prior in self.ship.group_priors.values()]

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every other stated value, fixed or not, by its label."""
        parameters = {ONE: Parameter(Variable.fixed(1.0))}
        model = self.ship.stated.corrosion_model
        parameters |= {name: Parameter(getattr(model, name), *bounds) for name, bounds in SHIP_WIDE.items()}
        for group, prior in self.ship.group_priors.items():
            shapes = {name: value for name, value in prior.parameters.items() if name != prior.law.magnitude}
            parameters |= {f"{group}.{name}": Parameter(value) for name, value in shapes.items()}
        for repair in self.evidence.pieces.repairs:
            if life := repair.terms.coating_life_years:
                parameters[f"{repair.label}.{COATING_LIFE}"] = Parameter(life)
        for terms in (survey.terms for survey in self.ship.surveys):
            parameters[f"{terms.file}.bias_mm"] = Parameter(terms.bias_mm, lower=-np.inf)
            parameters[f"{terms.file}.detection_threshold_mm"] = Parameter(terms.detection_threshold_mm)
            for zone, probability in (terms.probability_of_inspection or {}).items():
                parameters[f"{terms.file}.probability_of_inspection.{zone}"] = Parameter(probability, upper=1.0)
        return parameters

    @cached_property
    def uncertain(self) -> list[str]:
        return [label for label, parameter in self.parameters.items() if not parameter.prior.is_fixed]

    @cached_property
    def linked(self) -> list[str]:
        """The labels of what `mixing` links: the severity, the uncertain parameters, and the magnitudes."""
        priors = self.ship.group_priors
        return [SEVERITY, *self.uncertain, *(f"{group}.{prior.law.magnitude}" for group, prior in priors.items())]

    @cached_property
    def mixing(self) -> Floats:
        """The lower triangle that turns independent scores into those of `linked`: a Gaussian copula.

        A fleet prior states the correlations of its own parameters. Any other magnitude follows the severity.
        """
        loadings, fleet = np.zeros(len(self.linked)), self.ship.fleet
        loadings[0], loadings[-len(self.magnitudes) :] = 1.0, np.sqrt(self.ship.stated.corrosion_model.severity_share)
        own = [number for number, label in enumerate(self.linked) if fleet and label in fleet.labels]
        stated = fleet.correlation_of([self.linked[number] for number in own]) if fleet else np.eye(1)
        loadings[own] = stated[0]
        correlation = np.outer(loadings, loadings)
        correlation[np.ix_(own, own)] = stated
        np.fill_diagonal(correlation, 1.0)
        # Rounding is cleared, so that what is independent stays exactly so.
        return np.linalg.cholesky(correlation).round(12)

    def index(self, labels: Sequence[str]) -> Indices:
        position = {label: number for number, label in enumerate(self.parameters)}
        return np.array([position[label] for label in labels], dtype=int)

    @cached_property
    def biases(self) -> Indices:
        """Each occasion's bias among `parameters`. With no survey, any entry serves: its weight is 0."""
        by_survey = self.index([f"{survey.terms.file}.bias_mm" for survey in self.ship.surveys] or [ONE])
        return np.tile(by_survey, len(wastage.COAT_SIDES) * len(self._histories[0]))

    @cached_property
    def coords(self) -> dict[str, list]:
        return {
            "group": list(self.ship.group_priors),
            "piece": self.evidence.pieces.labels,
            "period": list(wastage.PERIOD_YEARS * np.arange(self.periods)),
            "survey": [survey.terms.file for survey in self.ship.surveys] or ["delivery"],
            "parameter_name": self.uncertain,
        }

    @cached_property
    def records(self) -> pd.DataFrame:
        """One row a piece and survey: the evidence, with the parameters and the detection terms that apply to it.

        `bias`, `threshold` and `inspection` index `parameters`. `reported` is false only for a member absent from
        the findings; `median_mm` is 0 where there is no detection curve.
        """
        measured = self.evidence.measured.assign(measured=True, reported=True)
        unfound = self.evidence.unfound.rename(columns={"looked": "reported"})
        unfound = unfound.assign(measured=False, loss_mm=0.0, squares_mm2=0.0)
        records = pd.concat([measured, unfound], ignore_index=True)
        terms = [self.ship.surveys[survey].terms for survey in records.survey]
        members, pieces = self.ship.section.members, list(self.evidence.pieces.index)
        inspection = [
            f"{own.file}.probability_of_inspection.{own.inspection_key(members[pieces[piece].member].zone)}"
            if own.reports_findings_only and not pieces[piece].position
            else ONE
            for own, piece in zip(terms, records.piece, strict=True)
        ]
        return records.assign(
            group=self.piece_group[records.piece],
            occasion=self.piece_occasion[records.piece, records.survey],
            bias=self.biases[records.survey],
            threshold=self.index([f"{own.file}.detection_threshold_mm" for own in terms]),
            inspection=self.index(inspection),
            finding=records.measured
            & np.array([self.ship.surveys[survey].is_screened for survey in records.survey], dtype=bool),
            blur_mm=np.array([0.0 if own.detection_threshold_mm.is_fixed else THRESHOLD_BLUR_MM for own in terms]),
            median_mm=np.array([own.detection_curve.median_mm if own.detection_curve else 0.0 for own in terms]),
            exponent=np.array([own.detection_curve.exponent if own.detection_curve else 0.0 for own in terms]),
        )
