"""The priors of the corrosion model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from bayeshull.degradation.laws import COATING_LIFE, LAWS, Law
from bayeshull.degradation.user_laws import WrittenLaw, grows_from_zero
from bayeshull.degradation.wastage import STEADY_THROUGH_YEARS
from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import (
    Magnitude,
    Positive,
    PositiveNumber,
    Probability,
    Share,
    Signed,
    Table,
    magnitude_variable,
    positive_variable,
    refuse_unknown_keys,
    to_variable,
)
from bayeshull.ship.variables import Variable

# The values of `CorrosionModel` that the surveys teach, with their bounds.
SHIP_WIDE = {
    **dict.fromkeys(
        ("member_spread", "member_noise", "gauge_error_mm", "roughness", "coating_spread"), (0.0, math.inf)
    ),
    "drift_trend": (-math.inf, math.inf),
    "steady_share": (0.0, 1.0),
    **dict.fromkeys(("space_coating_spread", "space_height_spread", "space_rate_spread"), (0.0, math.inf)),
    **dict.fromkeys(("coating_life_factor", "sound_coat_rate_mm_per_year"), (0.0, math.inf)),
    "worse_face_weight": (0.0, 1.0),
    **dict.fromkeys(("plate_rolling_offset_mm", "stiffener_rolling_offset_mm"), (-math.inf, math.inf)),
}
# A file that allows members no scatter of some kind means its steel to follow the law, so it allows spaces none either.
_SWITCHED_OFF_WITH = {
    "coating_spread": {
        "coating_life_factor": 1,
        "space_coating_spread": 0,
        "space_height_spread": 0,
        "sound_coat_rate_mm_per_year": 0,
    },
    "member_spread": {"space_rate_spread": 0},
    "as_built_sd_mm": {"plate_rolling_offset_mm": 0, "stiffener_rolling_offset_mm": 0},
}
# `member_spread` must be above 0, so a file switches it off with a token value.
_NO_SCATTER = 0.005
SEVERITY = "severity"
_SLOW_RATE_MM_PER_YEAR = 0.05
_TRIED_SCORES, _TRIED_YEARS = np.array([-3.0, 0.0, 3.0]), 80.0


@dataclass(frozen=True)
class GroupPrior:
    """A corrosion group's law, and what is believed of its parameters before any survey."""

    law_name: str
    parameters: dict[str, Variable]
    user_law: WrittenLaw | None = None

    @property
    def law(self) -> Law:
        return self.user_law.law if self.user_law else LAWS[self.law_name]

    @property
    def sound_coat_share(self) -> float:
        """The share of the ship's rate under a sound coat that it takes: under 1 if it hardly corrodes when bare."""
        means = [self.parameters[name].mean for name in self.law.curve_parameters]
        bare_rate_mm_per_year = self.law.formula(STEADY_THROUGH_YEARS, *means) / STEADY_THROUGH_YEARS
        return min(1.0, float(bare_rate_mm_per_year) / _SLOW_RATE_MM_PER_YEAR)


def named_law(name: Any) -> Law:
    if not isinstance(name, str) or name not in LAWS:
        raise InputError(f"unknown law '{name}'. {suggest(str(name), LAWS)}")
    return LAWS[name]


def to_group_prior(stated: Any, user_laws: Mapping[str, WrittenLaw] | None = None) -> GroupPrior:
    """`user_laws` are by their names in lower case."""
    if isinstance(stated, GroupPrior):
        return stated
    if not isinstance(stated, dict) or "law" not in stated:
        raise InputError(f"a corrosion group is a table with the key 'law'. Add one of: {', '.join(LAWS)}.")
    user_laws, name = user_laws or {}, str(stated["law"]).lower()
    if name not in (*LAWS, *user_laws):
        raise InputError(
            f"unknown law '{stated['law']}'. {suggest(name, [*LAWS, *user_laws])} A law of your own is given in "
            "Python, as load_ship(path, laws=[...])."
        )
    prior = GroupPrior(name, {}, user_laws.get(name))
    law = prior.law
    refuse_unknown_keys(stated, ("law", *law.parameters))
    parameters, problems = {}, []
    for name in law.parameters:
        if name not in stated:
            problems.append(f"the key '{name}' is missing. The {stated['law']} law needs {', '.join(law.parameters)}.")
            continue
        try:
            may_be_zero = name in (COATING_LIFE, law.magnitude)
            parameters[name] = (magnitude_variable if may_be_zero else positive_variable)(stated[name])
        except InputError as error:
            problems += [f"in {name}, {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    prior = replace(prior, parameters=parameters)
    if prior.user_law:
        _check_user_law(prior)
    return prior


def _check_user_law(prior: GroupPrior) -> None:
    """A law that is sound at its typical values may still fall at those that a ship file allows."""
    names = prior.law.curve_parameters[1:]
    ranges = [np.unique(prior.parameters[name].from_score_within(_TRIED_SCORES, 0.0, np.inf)) for name in names]
    for shapes in product(*ranges):
        if not grows_from_zero(prior.law, shapes, _TRIED_YEARS):
            values = ", ".join(f"{name} = {value:.3g}" for name, value in zip(names, shapes, strict=True))
            raise InputError(
                f"the law '{prior.law_name}' must start at 0, stay finite and never fall, but with "
                f"{values or 'no parameters'} it does not do so for {_TRIED_YEARS:g} years. Correct the law, or "
                "narrow these priors."
            )


def _validated_group_prior(stated: Any, info: ValidationInfo) -> GroupPrior:
    return to_group_prior(stated, info.context)


StatedGroupPrior = Annotated[GroupPrior, PlainValidator(_validated_group_prior)]


def _is_no_scatter(stated: Any) -> bool:
    try:
        scatter = to_variable(stated)
    except InputError:
        # The key is left out, or its own check will name the fault.
        return False
    return scatter.is_fixed and scatter.mean < _NO_SCATTER


class CorrosionModel(Table):
    """`[corrosion_model]`: what surrounds the groups' laws. Every default is assumed."""

    severity_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.4
    member_spread: Positive = Variable("lognormal", mean=0.2, cov=0.3)
    member_noise: Magnitude = Variable("lognormal", mean=0.18, cov=0.3)
    coating_spread: Magnitude = Variable("lognormal", mean=0.15, cov=0.55)
    as_built_sd_mm: Annotated[float, Field(ge=0, strict=True)] = 0.1
    gauge_error_mm: Magnitude = Variable("lognormal", mean=0.2, cov=0.6)
    roughness: Magnitude = Variable("lognormal", mean=0.12, cov=0.6)
    drift: Annotated[float, Field(ge=0, le=2, strict=True)] = 0.26
    drift_ship_share: Share = 0.5
    drift_trend: Signed = Variable("normal", mean=0.0, sd=0.15)
    steady_share: Probability = Variable("beta", mean=0.35, sd=0.3)
    coating_life_factor: Positive = Variable("lognormal", mean=1.0, cov=0.45)
    space_coating_spread: Magnitude = Variable("lognormal", mean=0.36, cov=0.5)
    space_height_spread: Magnitude = Variable("lognormal", mean=0.12, cov=0.7)
    space_rate_spread: Magnitude = Variable("lognormal", mean=0.17, cov=0.35)
    worse_face_weight: Probability = Variable("beta", mean=0.5, sd=0.25)
    sound_coat_rate_mm_per_year: Magnitude = Variable("weibull", mean=0.017, cov=1.0)
    plate_rolling_offset_mm: Signed = Variable("normal", mean=0.03, sd=0.15)
    stiffener_rolling_offset_mm: Signed = Variable("normal", mean=0.03, sd=0.15)
    grade_error: PositiveNumber = 0.8

    @model_validator(mode="before")
    @classmethod
    def _switch_off_together(cls, stated: Any) -> Any:
        if not isinstance(stated, dict):
            return stated
        off = [key for key in _SWITCHED_OFF_WITH if _is_no_scatter(stated.get(key))]
        return {name: value for key in off for name, value in _SWITCHED_OFF_WITH[key].items()} | stated
