"""What fitting one of a ship's models gives, whether we sample it or the draws are given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.sampling.diagnostics import Diagnostics, diagnose

# Each variable's dimensions and its draws, chain after chain.
type Variables = Mapping[str, tuple[tuple[str, ...], Floats]]


class DrawCounts(Protocol):
    """How many draws a posterior has, and how many of them are carried on to β."""

    @property
    def chains(self) -> int: ...

    @property
    def draws(self) -> int: ...

    @property
    def carried_count(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Fit[T]:
    """The variables that were judged, with the verdict. `extra` is whatever else the caller made of the draws."""

    posterior: xr.Dataset
    sample_stats: xr.Dataset
    diagnostics: Diagnostics
    extra: T


@dataclass(frozen=True, eq=False)
class GivenDraws:
    """Draws of a model's free variables, chain after chain, that stand in for our own sampling."""

    scores: dict[str, Floats]
    chains: int
    draws: int
    carried_count: int
    sample_stats: xr.Dataset

    def judged[T](self, interpret: Callable[[dict[str, Floats]], tuple[xr.Dataset, T]]) -> Fit[T]:
        """Return what `interpret` makes of the draws, with its R-hat and ESS. Divergences are counted apart."""
        posterior, extra = interpret(dict(self.scores))
        return Fit(posterior, self.sample_stats, diagnose(posterior, divergences=0), extra)


@dataclass(frozen=True, eq=False)
class Fitted[T]:
    """`posterior` has chains and draws; `for_beta` has the evenly spaced share of them that goes on to β.

    `free_variables` are those of the PyMC model, in every draw. A model with no records is drawn straight from the
    prior, so it has no sampler statistics or diagnostics. One that we sampled has a `key`: a digest of all that the
    sampler saw, by which a later fit finds these draws.
    """

    posterior: xr.Dataset
    for_beta: T
    sample_stats: xr.Dataset | None = None
    diagnostics: Diagnostics | None = None
    warnings: tuple[str, ...] = ()
    free_variables: xr.Dataset = field(default_factory=xr.Dataset)
    key: str | None = None

    @classmethod
    def of(
        cls, fit: Fit[Any], carried: T, warnings: tuple[str, ...], free_variables: xr.Dataset, key: str | None = None
    ) -> "Fitted[T]":
        return cls(fit.posterior, carried, fit.sample_stats, fit.diagnostics, warnings, free_variables, key)

    def again[R](self, interpret: Callable[[dict[str, Floats]], tuple[xr.Dataset, R]]) -> Fit[R]:
        """Return the fit that sampling would give once more, from the free variables."""
        assert self.sample_stats is not None
        assert self.diagnostics is not None
        posterior, extra = interpret(by_draw(self.free_variables))
        return Fit(posterior, self.sample_stats, self.diagnostics, extra)


# Fits of an earlier run, by their keys.
type EarlierFits = Mapping[str, Fitted[Any]]


def by_draw(posterior: xr.Dataset) -> dict[str, Floats]:
    """Return each variable's draws chain after chain."""
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    return {
        str(name): values.to_numpy().reshape(count, *values.shape[2:]).astype(float)
        for name, values in posterior.items()
    }


def carried_draws(counts: DrawCounts) -> Indices:
    """Return which draws go on to β. Where too few were given, some go twice."""
    return evenly_spaced(counts.chains * counts.draws, counts.carried_count)


def evenly_spaced(total: int, count: int) -> Indices:
    return np.linspace(0, total, count, endpoint=False).astype(int)


def as_posterior(variables: Variables, coords: Mapping[str, Sequence[Any]], counts: DrawCounts) -> xr.Dataset:
    """Return the variables by chain and draw, with any floats in single precision."""
    shape = (counts.chains, counts.draws)
    arrays = {
        name: (("chain", "draw", *dims), _single(values).reshape(*shape, *values.shape[1:]))
        for name, (dims, values) in variables.items()
    }
    used = {dim: coords[dim] for dims, _ in variables.values() for dim in dims}
    return xr.Dataset(arrays, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])} | used)


def _single(values: np.ndarray) -> np.ndarray:
    return values if values.dtype == np.int8 else values.astype(np.float32)
