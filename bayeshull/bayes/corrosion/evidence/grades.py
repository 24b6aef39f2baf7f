"""Coating grades as the likelihood needs them: which coat each one judges, and how old that coat was."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.corrosion.evidence.pieces import AS_BUILT
from bayeshull.bayes.corrosion.parameters import Parameters
from bayeshull.bayes.corrosion.space_effects import NO_EFFECT, SpaceEffects
from bayeshull.degradation.coating import grade_limits_log_odds
from bayeshull.degradation.laws import COATING_LIFE
from bayeshull.errors import name_lines
from bayeshull.ship.records.coating import CoatingGrade, CoatingSurvey
from bayeshull.ship.records.repairs import Repair
from bayeshull.ship.ship import Ship

# A grade given within weeks of the painting counts as given at this age.
_YOUNGEST_COAT_YEARS = 0.1


@dataclass(frozen=True, eq=False)
class Grades:
    """One entry for each grade that bears on the model. `sources` has its survey and its row there.

    The logarithm of the judged coat's life is `life_weights` times the logarithms of the parameters, plus
    `factor_weights` times those of the factors on coating life. `limits` are the log-odds between the three grades.
    """

    sources: list[tuple[CoatingSurvey, CoatingGrade]]
    labels: list[str]
    log_age: Floats
    life_weights: Floats
    factor_weights: Floats
    limits: Floats
    warnings: tuple[str, ...]


def gather_grades(ship: Ship, parameters: Parameters, effects: SpaceEffects) -> Grades:
    """Return the ship's grades. Each judges the coat that covers most of its space, and the coated steel under it."""
    division, repairs = ship.division, effects.repairs
    group_lives = parameters.places([f"{group}.{COATING_LIFE}" for group in ship.group_priors])
    has_coat = np.array([prior.variable.mean > 0 for prior in parameters.priors.values()])
    first_factor = effects.factor_of_first_coat(division.face_space, division.face_level)
    sources, log_age, life_weights, factor_weights, warnings = [], [], [], [], []
    for survey in ship.coating_surveys:
        latest_coat, bare_lines = _latest_coats(ship, repairs, survey.date), []
        for grade in survey.grades:
            is_judged = division.face_space == grade.space
            if grade.level is not None and (is_judged & (division.face_level == grade.level)).any():
                is_judged &= division.face_level == grade.level
            coats, counts = np.unique(latest_coat[is_judged], return_counts=True)
            coat = int(coats[counts.argmax()])
            is_judged &= latest_coat == coat

            lives = group_lives[ship.member_group[np.nonzero(is_judged)[0]]]
            factors = first_factor[is_judged]
            if coat != AS_BUILT and repairs[coat].terms.coating_life_years:
                lives[:] = parameters.places([f"{repairs[coat].label}.{COATING_LIFE}"])
                factors[:] = NO_EFFECT
            elif coat != AS_BUILT:
                factors[:] = effects.factor_of_repair(coat)
            if not (is_coated := has_coat[lives]).any():
                bare_lines.append(grade.line)
                continue
            coat_age_years = survey.age_years - (0.0 if coat == AS_BUILT else repairs[coat].age_years)
            sources.append((survey, grade))
            log_age.append(math.log(max(coat_age_years, _YOUNGEST_COAT_YEARS)))
            life_weights.append(_shares(lives[is_coated], len(has_coat)))
            factor_weights.append(_shares(factors[is_coated], len(effects.coating_loadings)))
        if bare_lines:
            warnings.append(
                f"{survey.name}: the grades at {name_lines(bare_lines)} are set aside, since the steel there has a "
                "coating life of 0. Give its groups a coating_life_years."
            )
    return Grades(
        sources,
        [f"{survey.name}: {division.labels[grade.space]}, line {grade.line}" for survey, grade in sources],
        np.array(log_age),
        np.reshape(life_weights, (len(sources), len(has_coat))),
        np.reshape(factor_weights, (len(sources), len(effects.coating_loadings))),
        np.reshape([grade_limits_log_odds(division.spaces[grade.space].kind) for _, grade in sources], (-1, 2)),
        tuple(warnings),
    )


def _latest_coats(ship: Ship, repairs: Sequence[Repair], date: datetime.date) -> Indices:
    """Return, by (member, face), the repair that last coated it before a date, or AS_BUILT."""
    latest = np.full(ship.division.face_space.shape, AS_BUILT)
    for number, repair in enumerate(repairs):
        if repair.terms.date < date:
            latest[ship.division.faces_coated(repair.members, repair.spaces)] = number
    return latest


def _shares(places: Indices, count: int) -> Floats:
    return np.bincount(places % count, minlength=count) / len(places)
