"""Where cracks may grow, and the inspections that looked for them."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, model_validator

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.degradation.cracks import GeometryFactor, finite_width_factor
from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import Magnitude, Positive, PositiveNumber, refuse_unknown_keys
from bayeshull.ship.members import MemberChoice
from bayeshull.ship.records.survey import DetectionCurve, Reporting
from bayeshull.ship.variables import Variable

NOT_INSPECTED, NOTHING_FOUND, FOUND, REPAIRED = RESULTS = ("not inspected", "nothing found", "found", "repaired")
FINITE_WIDTH = "finite-width"
# The first three are DNV-RP-C210's for eddy current, magnetic particle and ACFM. The visual ones are assumed.
METHODS = {
    name: DetectionCurve(median_mm=median_mm, exponent=exponent)
    for name, median_mm, exponent in (
        ("ndt-good", 0.40, 1.43),
        ("ndt-normal", 0.45, 0.90),
        ("ndt-bad", 1.16, 0.90),
        ("visual-easy", 15.78, 1.079),
        ("visual-moderate", 37.15, 0.954),
        ("visual-difficult", 83.03, 1.079),
    )
}
_LARGEST_PARIS_C = 1e-3


def _lognormal(variable: Variable) -> Variable:
    if not variable.is_fixed and variable.dist != "lognormal":
        raise InputError('this is a number or a lognormal variable. Write dist = "lognormal".')
    return variable


def _to_geometry(stated: Any) -> str | tuple[tuple[float, ...], tuple[float, ...]]:
    """ "finite-width", or Y at rising sizes: a number is a table of one entry."""
    if stated == FINITE_WIDTH:
        return FINITE_WIDTH
    table = stated if isinstance(stated, dict) else {"size_mm": [1.0], "factor": [stated]}
    refuse_unknown_keys(table, ("size_mm", "factor"))
    sizes_mm, factors = (table.get(key) for key in ("size_mm", "factor"))
    if (
        isinstance(sizes_mm, list)
        and isinstance(factors, list)
        and len(sizes_mm) == len(factors) > 0
        and all(type(value) in (int, float) and 0 <= value < np.inf for value in (*sizes_mm, *factors))
        and all(small < large for small, large in pairwise(sizes_mm))
        and min(factors) > 0
    ):
        return tuple(sizes_mm), tuple(factors)
    raise InputError(
        f'{stated!r} is not a geometry factor. Write a number above 0, "{FINITE_WIDTH}", or a table with rising sizes '
        "like { size_mm = [1, 50], factor = [1.6, 1.1] }."
    )


class CrackTerms(MemberChoice):
    """One `[[crack]]` table: a crack site on each member that it names.

    The defaults of C, m and the initial size are the JCSS Model Code's, for welded steel in air.
    """

    name: str
    detail: str | None = None
    kind: Literal["centre", "edge"] | None = None
    stress_range_mpa: Annotated[Positive, AfterValidator(_lognormal)]
    cycles_per_year: PositiveNumber | None = None
    paris_c: Annotated[Positive, AfterValidator(_lognormal)] = Variable("lognormal", mean=5.86e-13, cov=0.6)
    paris_m: Annotated[float, Field(ge=0.5, le=8, strict=True)] = 2.88
    initial_size_mm: Positive = Variable("lognormal", mean=0.15, cov=0.66)
    critical_size_mm: Annotated[float, Field(ge=0.1, strict=True)] | None = None
    geometry_factor: Annotated[Any, PlainValidator(_to_geometry)] = FINITE_WIDTH
    initiation_years: Magnitude | None = None
    initiation_share: Annotated[float, Field(ge=0, le=100, strict=True)] = 0.1
    similarity: Annotated[float, Field(ge=0, le=0.95, strict=True)] = 0.5

    @model_validator(mode="after")
    def _check_growth(self) -> Self:
        stated = self.model_fields_set
        if "paris_m" in stated and "paris_c" not in stated:
            raise InputError("the default paris_c holds only for paris_m = 2.88. Give paris_c too.")
        if "paris_c" in stated and "paris_m" not in stated:
            raise InputError("paris_c means nothing without its exponent. Give paris_m too.")
        if self.paris_c.mean > _LARGEST_PARIS_C:
            raise InputError(
                f"paris_c is {self.paris_c.mean:g}. Give it for mm a cycle and ΔK in N/mm^1.5, like 5e-13."
            )
        if {"initiation_years", "initiation_share"} <= stated:
            raise InputError("initiation_years and initiation_share both give the initiation time. Keep one.")
        return self

    def is_edge(self, part: str) -> bool:
        return self.kind == "edge" if self.kind else part != "plate"

    def factor_on_size(self, is_edge: bool, width_mm: float) -> GeometryFactor:
        """Y for the crack's whole length. A stated Y of a centre crack is for its half length, as is usual."""
        if self.geometry_factor == FINITE_WIDTH:
            return partial(finite_width_factor, "edge" if is_edge else "centre", width_mm=width_mm)
        sizes_mm, factors = self.geometry_factor
        return partial(np.interp, xp=sizes_mm, fp=np.array(factors) / (1 if is_edge else np.sqrt(2)))


class InspectionTerms(Reporting):
    """One `[[inspection]]` table."""

    method: str | None = None
    sizing_cov: Annotated[float, Field(ge=0.02, le=1, strict=True)] = 0.15

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.detection_curve is None and self.method not in METHODS:
            fault = f"unknown method '{self.method}'" if self.method else "the probability of detection is missing"
            raise InputError(f"{fault}. {suggest(self.method or '', METHODS)} Or give a detection_curve.")
        return self

    @property
    def curve(self) -> DetectionCurve:
        return self.detection_curve or METHODS[str(self.method)]


@dataclass(frozen=True)
class Site:
    """`member` indexes the hull's members, and `table` the ship file's `[[crack]]` tables."""

    member: int
    table: int


@dataclass(frozen=True, eq=False)
class Inspection:
    """The arrays have one entry a row of the file. `size_mm` is NaN where nothing was sized."""

    terms: InspectionTerms
    age_years: float
    site: Indices
    result: np.ndarray
    size_mm: Floats
    line: Indices
