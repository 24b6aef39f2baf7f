"""Running a generative model in NumPy: forward from the prior, or again over the sampler's draws."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field

import numpy as np

from bayeshull._utils.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.bayes.sampling.source import stretch, unstretch


@dataclass
class NumpySource:
    """Gives the `scores` that it holds, and draws any that it lacks or that are NaN, with `spread` times the sd."""

    coords: Mapping[str, Sized]
    count: int
    rng: np.random.Generator
    scores: dict[str, Floats] = field(default_factory=dict)
    xp: Backend = NUMPY
    spread: float = 1.0
    _dims: dict[str, tuple[str, ...]] = field(default_factory=dict, init=False)

    @property
    def free_variables(self) -> dict[str, tuple[tuple[str, ...], Floats]]:
        """The dimensions and the draws of each variable that has been asked for."""
        return {name: (dims, self.scores[name]) for name, dims in self._dims.items()}

    def normal(self, name: str, dims: tuple[str, ...], mean: Tensor = 0.0, sd: Tensor = 1.0) -> Floats:
        shape = self._declare(name, dims)
        known = self.scores[name] if name in self.scores else np.full(shape, np.nan)
        if (unknown := np.isnan(known)).any() or name not in self.scores:
            fresh = np.zeros(shape)
            fresh[unknown] = self.rng.standard_normal(unknown.sum())
            self.scores[name] = np.where(unknown, mean + self.spread * sd * fresh, known)
        return self.scores[name]

    def logistic(self, name: str, dims: tuple[str, ...], scale: Tensor) -> Floats:
        shape = self._declare(name, dims)
        if name not in self.scores:
            self.scores[name] = self.spread * scale * self.rng.logistic(size=shape)
        return self.scores[name]

    def student_t(self, name: str, dims: tuple[str, ...], centre: Tensor, scale: Tensor, degrees: float) -> Floats:
        shape = self._declare(name, dims)
        if name not in self.scores:
            self.scores[name] = centre + self.spread * scale * self.rng.standard_t(degrees, shape)
        return self.scores[name]

    def stretched(self, name: str, dims: tuple[str, ...], mean: Tensor, sd: Tensor) -> Floats:
        self._declare(name, dims)
        if name not in self.scores:
            self.scores[name] = unstretch(self.normal(name, dims, mean, sd), sd, NUMPY)
        return stretch(self.scores[name], sd, NUMPY)

    def _declare(self, name: str, dims: tuple[str, ...]) -> tuple[int, ...]:
        """Note a variable's dimensions, and return the shape of its draws."""
        self._dims[name] = dims
        return self.count, *(len(self.coords[dim]) for dim in dims)
