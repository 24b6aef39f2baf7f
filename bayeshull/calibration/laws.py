"""The laws that a calibration can be asked for: ours by name, and a user's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayeshull.arrays import NUMPY, Backend, Tensor
from bayeshull.degradation.laws import COATING_LIFE, LAWS, LEAST_EXPOSURE_YEARS, Law
from bayeshull.errors import InputError
from bayeshull.ship.corrosion import named_law

ALL_LAWS, STACKED = "all", "stacked"
_MAGNITUDE = "magnitude_mm"
_RESERVED = (
    _MAGNITUDE,
    COATING_LIFE,
    "xp",
    "reference_depth_mm",
    "member_spread",
    "occasion_spread",
    "gauge_error_mm",
    "roughness",
)


@dataclass(frozen=True, eq=False)
class CorrosionLaw:
    """A law of your own: depth = magnitude_mm × shape(years since the coating failed, xp, **parameters).

    `shape` must be 0 at first and never fall. It runs on NumPy and on PyTensor, so it takes `exp`, `expm1`, `log`,
    `log1p`, `minimum` and `maximum` from `xp`. `typical` has a usual value, above 0, for each of its parameters.
    """

    name: str
    shape: Callable[..., Any]
    typical: Mapping[str, float] = field(default_factory=dict)


def chosen_laws(asked: "str | CorrosionLaw | Sequence[str | CorrosionLaw]", last_age_years: float) -> dict[str, Law]:
    laws: dict[str, Law] = {}
    for own in asked if isinstance(asked, list | tuple) else [asked]:
        if isinstance(own, CorrosionLaw):
            if not own.name or own.name in (*LAWS, *laws, ALL_LAWS, STACKED):
                raise InputError(f"a law cannot be called '{own.name}'. Give yours a name of its own.")
            laws[own.name] = _as_law(own, last_age_years)
        else:
            laws |= LAWS if own == ALL_LAWS else {str(own): named_law(own)}
    if not laws:
        raise InputError(f"no law is given. Name one of {', '.join(LAWS)}, or {ALL_LAWS}.")
    return laws


def _as_law(own: CorrosionLaw, last_age_years: float) -> Law:
    def formula(exposure_years: Tensor, magnitude_mm: Tensor, *values: Tensor, xp: Backend = NUMPY) -> Tensor:
        return magnitude_mm * own.shape(exposure_years, xp, **dict(zip(own.typical, values, strict=True)))

    for name, value in own.typical.items():
        if name in _RESERVED or not (isinstance(value, int | float) and 0 < value < np.inf):
            raise InputError(
                f"the law '{own.name}' has {name} = {value!r}. Give a number above 0, and none of the names "
                f"{', '.join(_RESERVED)}."
            )
    years = np.linspace(LEAST_EXPOSURE_YEARS, 2 * last_age_years, 200)
    try:
        depths = np.broadcast_to(formula(years, 1.0, *own.typical.values()), years.shape)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the law '{own.name}' failed ({error}). Write it as shape(years, xp, **parameters)."
        ) from error
    if not (np.isfinite(depths).all() and abs(depths[0]) < 0.01 * depths[-1] and (np.diff(depths) >= 0).all()):
        raise InputError(f"the law '{own.name}' must start at 0, stay finite, and grow without falling. Correct it.")
    return Law(formula, (_MAGNITUDE, *own.typical), dict(own.typical))
