"""A service-life model as its file states it. Sizes are kept in mm, and stresses and pressures in MPa."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayeshull.errors import InputError
from bayeshull.ship.fields import Magnitude, Positive, PositiveNumber, Share, Table, to_variable
from bayeshull.ship.variables import Variable

MPA_PER_PSI = 6.894757293e-3
# A key's other units, and how many of its own each is.
_UNITS = {"mm": {"in": 25.4}, "mpa": {"psi": MPA_PER_PSI, "ksi": 1e3 * MPA_PER_PSI, "kpa": 1e-3}}
_SHARE_ROUNDING = 0.011

Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]
NotNegative = Annotated[float, Field(ge=0, strict=True)]
Cov = Annotated[float, Field(ge=0, le=5, strict=True)]
Years = Annotated[float, Field(ge=0.05, le=150, strict=True)]


class _InAnyUnit(Table):
    """A key in `_mm` may be given in `_in`, and one in `_mpa` in `_psi`, `_ksi` or `_kpa`."""

    @classmethod
    def _other_keys(cls) -> dict[str, tuple[str, float]]:
        return {
            f"{stem}_{other}": (key, factor)
            for key, (stem, _, unit) in ((key, key.rpartition("_")) for key in cls.model_fields)
            for other, factor in _UNITS.get(unit, {}).items()
        }

    @classmethod
    def allowed_keys(cls, stated: dict[str, Any]) -> list[str]:
        return [*super().allowed_keys(stated), *cls._other_keys()]

    @model_validator(mode="before")
    @classmethod
    def _convert(cls, stated: Any) -> Any:
        converted = dict(stated) if isinstance(stated, dict) else stated
        for other, (key, factor) in cls._other_keys().items():
            if isinstance(stated, dict) and other in stated:
                if key in converted:
                    raise InputError(f"{other} is given in a second unit too. Keep one.")
                try:
                    converting = to_variable(converted.pop(other))
                except InputError as error:
                    raise InputError(f"in {other}, {error}") from None
                converted[key] = Variable(converting.dist, mean=factor * converting.mean, sd=factor * converting.sd)
        return converted


class _Parts(_InAnyUnit):
    """Life ends when `failures` of `count` like parts fail between two inspections."""

    count: Count = 1
    failures: Count = 1

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if self.failures > self.count:
            raise InputError(f"failures is more than the count of {self.count}. Lower it, or give count.")
        return self


class Case(_InAnyUnit):
    """One `[[plating.case]]`: a speed and sea state, and the largest pressure in each record of it."""

    name: str
    time_share: Annotated[Share, Field(gt=0)]
    record_s: PositiveNumber
    pressure_mpa: Positive

    @model_validator(mode="after")
    def _check_pressure(self) -> Self:
        if self.pressure_mpa.dist != "normal" or self.pressure_mpa.is_fixed:
            raise InputError('the pressure must have a spread and dist = "normal". Write it so.')
        return self


class Plating(_Parts):
    """`[plating]`."""

    set_ratio: Annotated[float, Field(gt=0, le=4, strict=True)] = 2.0
    thickness_mm: Positive | None = None
    width_mm: Positive
    length_mm: Positive
    yield_mpa: Positive
    young_modulus_mpa: Positive
    still_water_mpa: Magnitude = Variable.fixed(0.0)
    hours_per_year: Annotated[float, Field(gt=0, le=8784, strict=True)]
    cases: Annotated[tuple[Case, ...], Field(alias="case", min_length=1)]

    @model_validator(mode="after")
    def _check_plating(self) -> Self:
        if (total := sum(case.time_share for case in self.cases)) > 1 + _SHARE_ROUNDING:
            raise InputError(f"the cases' time_share values add up to {total:g}. Make them add up to 1 or less.")
        if not 30 < self.young_modulus_mpa.mean / self.yield_mpa.mean < 5000:
            raise InputError("no metal has this modulus and yield stress together. Check their units.")
        return self


class Fatigue(_Parts):
    """`[fatigue]`. Stress ranges are in the unit of the S-N curve."""

    slope: Annotated[float, Field(gt=0, le=20, strict=True)]
    log10_constant: Annotated[float, Field(gt=0, le=60, strict=True)]
    stress_ranges: Annotated[tuple[NotNegative, ...], Field(min_length=1)]
    cycles_per_year: tuple[NotNegative, ...]
    test_cov: Annotated[Cov, Field(ge=0.01)]
    model_cov: Cov = 0.15
    intercept_cov: Cov = 0.4
    stress_cov: Annotated[Cov, Field(le=1)] = 0.1

    @model_validator(mode="after")
    def _check_histogram(self) -> Self:
        if len(self.stress_ranges) != len(self.cycles_per_year):
            raise InputError("give one entry of cycles_per_year for each of stress_ranges.")
        if not math.sumprod(self.stress_ranges, self.cycles_per_year):
            raise InputError("the histogram has no cycles with a stress range. Fill in at least one bin.")
        return self


class Schedule(Table):
    """One `[[schedule]]`: an inspection after `first_years`, and then at each interval."""

    interval_years: Years
    first_years: Years | None = None

    @property
    def name(self) -> str:
        first = f"after {self.first_years:g}, then " if self.first_years not in (None, self.interval_years) else ""
        return f"{first}every {self.interval_years:g} year{'s' if self.interval_years != 1 else ''}"


class ServiceModel(Table):
    """The whole file."""

    format: Literal[1] = 1
    name: str
    design_life_years: Years = 15.0
    horizon_years: Years = 50.0
    plating: Plating | None = None
    fatigue: Fatigue | None = None
    schedules: Annotated[tuple[Schedule, ...], Field(alias="schedule", min_length=1)]

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        if not (self.plating or self.fatigue):
            raise InputError("there is nothing that can fail. Add [plating], [fatigue] or both.")
        if self.design_life_years > self.horizon_years:
            raise InputError("design_life_years lies beyond horizon_years. Raise the horizon.")
        return self
