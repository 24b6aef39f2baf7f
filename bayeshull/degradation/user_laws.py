"""A user's own corrosion law, and its formula written down as data, so that a stored result can keep it."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np

from bayeshull._utils.arrays import NUMPY, Backend, Tensor
from bayeshull.degradation.laws import COATING_LIFE, LAWS, LEAST_EXPOSURE_YEARS, Law
from bayeshull.errors import InputError

ALL_LAWS, STACKED = "all", "stacked"
MAGNITUDE = "magnitude_mm"
_YEARS = "exposure years"
_RESERVED = (
    MAGNITUDE,
    COATING_LIFE,
    "law",
    "prior",
    "xp",
    "reference_depth_mm",
    "member_spread",
    "occasion_spread",
    "gauge_error_mm",
    "roughness",
)
_OPERATORS = ("add", "sub", "mul", "truediv", "pow", "lt", "le", "gt", "ge", "neg", "abs")
_FUNCTIONS = ("exp", "expm1", "log", "log1p", "arcsinh", "softplus", "minimum", "maximum")
_HOW_TO_WRITE = f"Write it as shape(years, xp, **parameters), with arithmetic and xp's {', '.join(_FUNCTIONS)}."

# A number, the name of a parameter, or an operation followed by its operands.
type Expression = float | str | tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class CorrosionLaw:
    """A corrosion law of your own: depth = `magnitude_mm` × shape(years since the coating failed).

    Give it to `load_ship`, so that a ship file can name it, or to `calibrate_corrosion`.

    Parameters
    ----------
    name
        What a ship file calls it after `law =`. It must differ from the built-in laws' names.
    shape
        A function `shape(years, xp, **parameters)`. It runs on NumPy and on PyTensor, so it uses arithmetic and takes
        `exp`, `expm1`, `log`, `log1p`, `minimum` and `maximum` from `xp`.
    typical
        A usual value of each of the shape's parameters. A calibration centres its priors on these.

    Notes
    -----
    **Valid for** a shape that is 0 at first and never falls, and parameters above 0.

    **Source:** yours. It stands where `bayeshull.degradation.laws` has the built-in ones.

    Examples
    --------
    >>> def shape(years, xp, knee_years):
    ...     return xp.log1p(years / knee_years)
    >>> logarithmic = CorrosionLaw("logarithmic", shape, typical={"knee_years": 2.0})
    """

    name: str
    shape: Callable[..., Any]
    typical: Mapping[str, float] = field(default_factory=dict)


def checked_law(user_law: CorrosionLaw, last_age_years: float, taken_names: Mapping[str, Any]) -> Law:
    """Return the law as the models take it, having tried it up to twice an age."""
    name = user_law.name
    if (
        not isinstance(name, str)
        or not name
        or name.lower() in map(str.lower, (*LAWS, *taken_names, ALL_LAWS, STACKED))
    ):
        raise InputError(f"a law cannot be called '{name}'. Give yours a name of its own.")
    for parameter, value in user_law.typical.items():
        if parameter in _RESERVED or not (isinstance(value, int | float) and 0 < value < np.inf):
            raise InputError(
                f"the law '{name}' has {parameter} = {value!r}. Give a number above 0, and none of the names "
                f"{', '.join(_RESERVED)}."
            )
    law = _law_of(user_law)
    try:
        is_sound = grows_from_zero(law, list(user_law.typical.values()), 2 * last_age_years)
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the law '{name}' failed ({error}). {_HOW_TO_WRITE}") from error
    if not is_sound:
        raise InputError(f"the law '{name}' must start at 0, stay finite, and grow without falling. Correct it.")
    return law


def grows_from_zero(law: Law, shapes: Sequence[float], last_years: float) -> bool:
    """Return whether a law with these parameters starts at 0, stays finite and never falls."""
    years = np.linspace(LEAST_EXPOSURE_YEARS, last_years, 400)
    with np.errstate(all="ignore"):
        depths = np.broadcast_to(law.formula(years, 1.0, *shapes), years.shape)
    return bool(
        np.isfinite(depths).all()
        and abs(depths[0]) < 0.01 * depths[-1]
        and (np.diff(depths) >= -1e-12 * depths[-1]).all()
    )


def _law_of(user_law: CorrosionLaw) -> Law:
    def formula(exposure_years: Tensor, magnitude_mm: Tensor, *values: Tensor, xp: Backend = NUMPY) -> Tensor:
        return magnitude_mm * user_law.shape(exposure_years, xp, **dict(zip(user_law.typical, values, strict=True)))

    return Law(formula, (MAGNITUDE, *user_law.typical), dict(user_law.typical))


@dataclass(frozen=True)
class WrittenLaw:
    """A user's law with its shape as an expression. It can be stored and compared, and it holds no user's code."""

    name: str
    expression: Expression
    typical: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, user_law: CorrosionLaw) -> "WrittenLaw":
        """Write a law down, by calling its shape with symbols in place of numbers."""
        functions = {entry.name: partial(_Symbol.of, entry.name) for entry in fields(Backend)}
        try:
            symbols = {name: _Symbol(name) for name in user_law.typical}
            expression = _expression_of(user_law.shape(_Symbol(_YEARS), Backend(**functions), **symbols))
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(f"the law '{user_law.name}' cannot be written down ({error}). {_HOW_TO_WRITE}") from error
        return cls(user_law.name, expression, tuple((name, float(value)) for name, value in user_law.typical.items()))

    @property
    def user_law(self) -> CorrosionLaw:
        return CorrosionLaw(self.name, self._shape, dict(self.typical))

    @property
    def law(self) -> Law:
        return _law_of(self.user_law)

    def _shape(self, years: Tensor, xp: Backend, /, **parameters: Tensor) -> Tensor:
        return _evaluated(self.expression, parameters | {_YEARS: years}, xp)


def _evaluated(expression: Expression, values: Mapping[str, Tensor], xp: Backend) -> Tensor:
    if isinstance(expression, str):
        return values[expression]
    if isinstance(expression, int | float):
        return expression
    operation, *operands = expression
    if operation not in (*_OPERATORS, *_FUNCTIONS):
        raise ValueError(f"'{operation}' is no operation of a law")
    function = getattr(operator if operation in _OPERATORS else xp, operation)
    return function(*(_evaluated(operand, values, xp) for operand in operands))


class _Symbol:
    """Stands for an array, and records what is done to it."""

    # NumPy's numbers then leave their arithmetic with a symbol to it.
    __array_ufunc__ = None

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    @classmethod
    def of(cls, operation: str, *operands: Any) -> "_Symbol":
        if operation not in (*_OPERATORS, *_FUNCTIONS):
            raise TypeError(f"it uses xp.{operation}")
        return cls((operation, *map(_expression_of, operands)))

    def __bool__(self) -> bool:
        raise TypeError("it branches on an array")


def _expression_of(operand: Any) -> Expression:
    return operand.expression if isinstance(operand, _Symbol) else float(operand)


def _add_operator(name: str) -> None:
    setattr(_Symbol, f"__{name}__", lambda *operands: _Symbol.of(name, *operands))
    setattr(_Symbol, f"__r{name}__", lambda right, left: _Symbol.of(name, left, right))


for _name in _OPERATORS:
    _add_operator(_name)
