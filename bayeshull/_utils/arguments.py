"""Checking the numbers that a public function is given, so that nonsense is refused and not calculated with."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayeshull.errors import InputError


class Domain(NamedTuple):
    """The values that an argument may have, all of them finite, and how to ask for one."""

    holds: Callable[[np.ndarray], Any]
    wanted: str


FINITE = Domain(np.isfinite, "a finite number")
POSITIVE = Domain(lambda values: values > 0, "a number above 0")
MAGNITUDE = Domain(lambda values: values >= 0, "a number of 0 or more")
SHARE = Domain(lambda values: (values >= 0) & (values <= 1), "a share from 0 to 1, not a percentage")
UP_TO_100 = Domain(lambda values: values <= 100, "a percentage of at most 100")
COUNT = Domain(lambda values: (values >= 1) & (values % 1 == 0), "a whole number of 1 or more")


def takes[**P, T](**domains: Domain) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Return a decorator that checks these arguments, and hands lists on as arrays. No argument may be masked."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        names = list(inspect.signature(function).parameters)
        assert domains.keys() <= set(names)

        @functools.wraps(function)
        def checking(*positional: Any, **named: Any) -> T:
            checked = [_checked(name, value, domains.get(name)) for name, value in zip(names, positional, strict=False)]
            named = {name: _checked(name, value, domains.get(name)) for name, value in named.items()}
            return function(*checked, *positional[len(names) :], **named)

        return checking

    return decorate


def refuse_masked(name: str, value: Any) -> None:
    """NumPy would drop the mask, and use whatever lies under it."""
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise InputError(f"{name} has masked values, which cannot be calculated with. Leave them out, or fill them in.")


def _checked(name: str, value: Any, domain: Domain | None) -> Any:
    refuse_masked(name, value)
    # A PyTensor variable has an owner, and no value yet.
    if domain is None or value is None or callable(value) or hasattr(value, "owner"):
        return value
    try:
        values = np.asarray(value)
        if values.dtype.kind not in "biufO":
            raise TypeError
        values = values.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not made of real numbers. Give {domain.wanted}, or an array of them.") from None
    with np.errstate(invalid="ignore"):
        is_allowed = np.isfinite(values) & domain.holds(values)
    if not is_allowed.all():
        raise InputError(f"{name} {'has' if values.ndim else 'is'} {values[~is_allowed][0]:g}. Give {domain.wanted}.")
    return values if isinstance(value, list | tuple | range) or np.ma.isMaskedArray(value) else value
