"""A limit state seen from the space of independent standard normal scores, by the Nataf transformation."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy.optimize.elementwise import find_root

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError, suggest
from bayeshull.ship.variables import Variable

type LimitStateFunction = Callable[..., Tensor]
type Correlation = Mapping[tuple[str, str], Tensor]

_SCORE_STEP = 1e-5
_HERMITE_TERMS, _HERMITE_NODES = 24, 64


class Problem:
    """One problem for each element of `shape`. A point is an array of scores by (variable, ..., *shape).

    The variable named `last` comes last, so that its score moves no other variable.
    """

    def __init__(
        self,
        function: LimitStateFunction,
        stated: Mapping[str, Tensor],
        correlation: Correlation | None,
        last: str = "",
    ) -> None:
        variables = {name: _as_variable(name, value) for name, value in stated.items()}
        self.function = function
        self._takes_arrays: dict[tuple[int, ...], bool] = {}
        self.fixed = {name: variable.mean for name, variable in variables.items() if variable.is_fixed}
        self.random = {name: variables[name] for name in sorted(variables, key=last.__eq__) if name not in self.fixed}
        if not self.random:
            raise InputError("nothing in the limit state is uncertain, so it has no β. Give a variable a spread.")
        self._factor = _nataf_factor(self.random, correlation, self.fixed) if correlation else None
        shapes = [np.shape(part) for variable in variables.values() for part in (variable.mean, variable.sd)]
        try:
            self.shape = np.broadcast_shapes(*shapes, () if self._factor is None else self._factor.shape[:-2])
        except ValueError:
            raise InputError(f"the variables' arrays do not fit together: {shapes}. Give them one shape.") from None
        # The function may hold arrays of its own.
        self.shape = np.broadcast_shapes(self.shape, np.shape(self.margin(self.origin())))

    def origin(self) -> Floats:
        return np.zeros((len(self.random), *self.shape))

    def values(self, point: Floats) -> dict[str, Floats]:
        return self._values(self._correlated(point))

    def margin(self, point: Floats) -> Floats:
        return self._evaluate(self.values(point))

    def margin_and_slopes(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The margin, its gradient, and its slopes against each variable's own (correlated) score."""
        scores = self._correlated(point)
        values, above, below = (self._values(scores + step) for step in (0.0, _SCORE_STEP, -_SCORE_STEP))
        rises = [
            self._evaluate(values | {name: above[name]}) - self._evaluate(values | {name: below[name]})
            for name in values
        ]
        slopes = np.array(rises) / (2 * _SCORE_STEP)
        gradient = slopes if self._factor is None else np.einsum("...ij,i...->j...", self._factor, slopes)
        return self._evaluate(values), gradient, slopes

    def _correlated(self, point: Floats) -> Floats:
        return point if self._factor is None else np.einsum("...ij,j...->i...", self._factor, point)

    def _values(self, scores: Floats) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            return {
                name: variable.from_score(score)
                for (name, variable), score in zip(self.random.items(), scores, strict=True)
            }

    def _evaluate(self, values: dict[str, Floats]) -> Floats:
        arguments = self.fixed | values
        shape = np.broadcast_shapes(*map(np.shape, arguments.values()))
        with np.errstate(all="ignore"):
            if shape not in self._takes_arrays:
                self._takes_arrays[shape] = not shape or self._is_elementwise(arguments, shape)
            function = self.function if self._takes_arrays[shape] else np.vectorize(self.function, otypes=[float])
            return np.asarray(function(**arguments), dtype=float) + np.zeros(shape)

    def _is_elementwise(self, arguments: dict[str, Floats], shape: tuple[int, ...]) -> bool:
        """False for a function written for plain numbers: with `if` or `math`, or with `np.min([a, b])`.

        The last kind runs on arrays, but mixes the problems. So move the last one and see that the rest stay.
        """
        plain_run = {name: np.broadcast_to(value, shape) for name, value in arguments.items()}
        is_last = np.arange(math.prod(shape)).reshape(shape) == math.prod(shape) - 1
        try:
            before = self.function(**plain_run)
        except InputError:
            raise
        except (TypeError, ValueError):
            return False
        stays = []
        # A function may refuse the larger moves, which change a value's sign.
        for step, factor in ((9, 1), (-9, 1), (0, 9), (0, 0.1)):
            moved = {name: factor * value + step * (1 + abs(value)) for name, value in plain_run.items()}
            with suppress(TypeError, ValueError):
                after = self.function(
                    **{name: np.where(is_last, moved[name], value) for name, value in plain_run.items()}
                )
                stays.append(np.all(np.isclose(before, after, equal_nan=True) | is_last))
        return bool(stays) and all(stays)


def plain(array: Tensor) -> Tensor:
    """A Python number for a single problem, and the array for many."""
    return np.asarray(array).item() if np.ndim(array) == 0 else array


def _as_variable(name: str, value: Tensor) -> Variable:
    try:
        return value if isinstance(value, Variable) else Variable.fixed(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {value!r}. Give a Variable, or a finite number or array for a fixed value."
        ) from None


def _nataf_factor(random: dict[str, Variable], correlation: Correlation, fixed: Mapping[str, Tensor]) -> Floats:
    """The Cholesky factor of the scores' correlation, which gives the variables the correlation stated."""
    names, entries = list(random), {}
    if not isinstance(correlation, Mapping):
        raise InputError('give correlation by pairs of names, like {("r", "s"): 0.3}.')
    for pair, stated in correlation.items():
        if not isinstance(pair, tuple) or len(set(pair)) != 2 or pair[::-1] in correlation:
            raise InputError(f"correlation has the key {pair!r}. Name two different variables, and each pair once.")
        if unknown := [name for name in pair if name not in random and name not in fixed]:
            raise InputError(f"correlation names the unknown variable '{unknown[0]}'. {suggest(unknown[0], names)}")
        if set(pair) <= random.keys():
            entries[names.index(pair[0]), names.index(pair[1])] = _score_correlation(pair, random, stated)
    matrix = np.zeros((*np.broadcast_shapes(*map(np.shape, entries.values())), len(names), len(names))) + np.eye(
        len(names)
    )
    for (row, column), value in entries.items():
        matrix[..., row, column] = matrix[..., column, row] = value
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "the correlations contradict each other (they are not positive definite). Weaken some."
        ) from None


def _score_correlation(pair: tuple[str, str], random: dict[str, Variable], stated: Tensor) -> Floats:
    """By Mehler's formula, the variables' correlation is a power series in that of their scores."""
    first, second = (_hermite_coefficients(random[name]) for name in pair)
    series = [one * other for one, other in zip(first, second, strict=True)]

    def excess(score_correlation: Floats, stated: Floats, *series: Floats) -> Floats:
        return score_correlation * polynomial.polyval(score_correlation, np.array(series), tensor=False) - stated

    found = find_root(excess, (-1.0, 1.0), args=(np.asarray(stated, dtype=float), *series))
    if not np.all(found.success & (np.abs(found.x) < 1)):
        raise InputError(
            f"{pair[0]} and {pair[1]} cannot have so strong a correlation with their distributions. Weaken it."
        )
    return found.x


def _hermite_coefficients(variable: Variable) -> list[Floats]:
    """Of the standardised variable against its score, from the first power on."""
    scores, weights = hermite_e.hermegauss(_HERMITE_NODES)
    is_spread = np.asarray(variable.sd) > 0
    at = scores.reshape(-1, *[1] * np.broadcast(variable.mean, variable.sd).ndim)
    standard = np.where(
        is_spread, (variable.from_score(at) - variable.mean) / np.where(is_spread, variable.sd, 1.0), at
    )
    basis = hermite_e.hermevander(scores, _HERMITE_TERMS) * (weights / weights.sum())[:, None]
    return [
        np.tensordot(basis[:, power], standard, 1) / math.sqrt(math.factorial(power))
        for power in range(1, _HERMITE_TERMS + 1)
    ]
