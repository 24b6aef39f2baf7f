"""A thickness survey: how it was made and reported, and what it read."""

import datetime
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError
from bayeshull.ship.fields import Magnitude, PositiveNumber, Signed, Table, to_probability
from bayeshull.ship.records.findings import LocalWastage, OtherReading
from bayeshull.ship.variables import Variable

OTHER_ZONES = "default"
_ASSUMED_THRESHOLD_MM = Variable.fixed(0.8)
ASSUMED_BIAS_MM = Variable("normal", mean=0.0, sd=0.1)


def _to_inspection(stated: Any) -> dict[str, Variable]:
    """One probability for the whole section, or a table of them by zone."""
    if isinstance(stated, dict) and not stated.keys() & {"dist", "mean"}:
        return {zone: to_probability(probability) for zone, probability in stated.items()}
    return {OTHER_ZONES: to_probability(stated)}


def _to_sheets(stated: Any) -> str | tuple[str, ...] | None:
    if stated is None or isinstance(stated, str):
        return stated
    if isinstance(stated, list | tuple) and stated and all(isinstance(name, str) for name in stated):
        return tuple(stated)
    raise InputError(f'{stated!r} is not allowed. Give a sheet\'s name in quotes, or a list like ["TM2", "TM3"].')


class DetectionCurve(Table):
    """POD(depth) = 1 − 1 / (1 + (depth / median_mm)^exponent), in place of the threshold."""

    median_mm: PositiveNumber
    exponent: PositiveNumber


class Reporting(Table):
    """What a thickness survey and a crack inspection both state."""

    date: datetime.date
    file: str
    reporting: Literal["all", "findings"] = "all"
    probability_of_inspection: Annotated[dict[str, Variable], PlainValidator(_to_inspection)] | None = None
    detection_curve: DetectionCurve | None = None
    simulated: bool = False

    @model_validator(mode="after")
    def _check_reporting(self) -> Self:
        if self.reports_findings_only and self.probability_of_inspection is None:
            raise InputError(
                'reporting = "findings" needs probability_of_inspection. Give the share of members looked at.'
            )
        if not self.reports_findings_only and self.probability_of_inspection is not None:
            raise InputError(
                "probability_of_inspection matters only when just the findings are reported. "
                'Add reporting = "findings", or remove it.'
            )
        return self

    @property
    def reports_findings_only(self) -> bool:
        return self.reporting == "findings"

    def inspection_key(self, zone: str) -> str:
        """The entry of `probability_of_inspection` that covers a zone."""
        return zone if zone in (self.probability_of_inspection or ()) else OTHER_ZONES


class SurveyTerms(Reporting):
    """One `[[survey]]` table. It has gaugings in `file`, grades in `coating`, or both."""

    file: str = ""
    coating: str | None = None
    coating_sheet: str | None = None
    names: str | None = None
    detection_threshold_mm: Magnitude = _ASSUMED_THRESHOLD_MM
    readings_per_member: Annotated[int, Field(ge=1, strict=True)] | None = None
    bias_mm: Signed = ASSUMED_BIAS_MM
    assessed_position: Annotated[str, Field(coerce_numbers_to_str=True)] = "amidships"
    sheet: Annotated[str | tuple[str, ...] | None, PlainValidator(_to_sheets)] = None
    columns: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_detection(self) -> Self:
        if not self.file and not self.coating:
            raise InputError("the key 'file' is missing. Add it, or give the coating's grades alone as 'coating'.")
        if self.coating_sheet and not self.coating:
            raise InputError(
                "coating_sheet names a sheet of the workbook 'coating'. Add that, or remove coating_sheet."
            )
        if not self.file and self.sheet:
            raise InputError("sheet is that of the gaugings. For the grades, write coating_sheet.")
        if not self.file and (
            unused := sorted(self.model_fields_set - {"date", "coating", "coating_sheet", "simulated"})
        ):
            raise InputError(f"there are no gaugings for {', '.join(unused)} to apply to. Add 'file', or remove that.")
        if self.detection_curve and "detection_threshold_mm" in self.model_fields_set:
            raise InputError("detection_curve replaces detection_threshold_mm. Keep one of them.")
        return self

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.sheet,) if isinstance(self.sheet, str) else self.sheet or ()

    @property
    def undetected_loss_mm(self) -> float:
        """What an `ok` stays under: the threshold, or where a curve detects nine in ten."""
        curve = self.detection_curve
        return curve.median_mm * 9 ** (1 / curve.exponent) if curve else self.detection_threshold_mm.mean


@dataclass(frozen=True, eq=False)
class Readings:
    """One entry a reading. `thickness_mm` is NaN for `ok`; an empty position is the member's own section.

    `original_mm` is NaN where the file gives none. `sheets` names a workbook's, for `name_lines`. The columns of
    the reading and of its original count from 0, and are −1 where there is none. `renewal_mm` and `voluntary_mm` are
    each row's own, or NaN. `others` are the readings of steel that is in no section, and `local` the pits and holes.
    `unused` counts the cells of readings that gave none, by the reason.
    """

    member: Indices
    position: tuple[str, ...]
    thickness_mm: Floats
    line: Indices
    original_mm: Floats = field(default_factory=lambda: np.zeros(0))
    sheets: dict[int, str] = field(default_factory=dict)
    column: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    original_column: Indices = field(default_factory=lambda: np.zeros(0, dtype=int))
    renewal_mm: Floats = field(default_factory=lambda: np.zeros(0))
    voluntary_mm: Floats = field(default_factory=lambda: np.zeros(0))
    others: tuple[OtherReading, ...] = ()
    local: tuple[LocalWastage, ...] = ()
    unused: dict[str, int] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        unknowns = dict.fromkeys(("original_mm", "renewal_mm", "voluntary_mm"), np.nan)
        for name, unknown in (unknowns | {"column": -1, "original_column": -1}).items():
            if len(getattr(self, name)) != len(self.member):
                object.__setattr__(self, name, np.full(len(self.member), unknown))

    @property
    def account(self) -> dict[str, int]:
        """How many readings went where, and how many cells gave none. Counts of 0 are left out."""
        elsewhere = sum(map(bool, self.position))
        others = [reading for reading in self.others if not np.isnan(reading.thickness_mm)]
        in_a_space = sum(reading.member.space is not None for reading in others)
        counts = {
            "at the sections": len(self.position) - elsewhere,
            "of the same members elsewhere": elsewhere,
            "of other members in a known space": in_a_space,
            "of other members elsewhere": len(others) - in_a_space,
        }
        return {name: count for name, count in (counts | self.unused).items() if count}

    def chosen(self, is_kept: np.ndarray) -> "Readings":
        arrays: dict[str, Any] = {
            name: value[is_kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, position=tuple(compress(self.position, is_kept)), **arrays)


@dataclass(frozen=True, eq=False)
class Survey:
    terms: SurveyTerms
    age_years: float
    readings: Readings
    shares_its_file: bool = False

    @property
    def name(self) -> str:
        """Its file, and its sheets if another survey is in the same one."""
        return (
            f"{self.terms.file} ({', '.join(self.terms.sheets) or self.terms.date})"
            if self.shares_its_file
            else self.terms.file
        )

    @cached_property
    def is_screened(self) -> bool:
        """Whether a member has readings only because wastage was detected on it."""
        has_ok = bool(np.isnan(self.readings.thickness_mm).any())
        return self.terms.reports_findings_only or (has_ok and self.terms.detection_curve is not None)
