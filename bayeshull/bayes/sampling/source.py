"""A source of random variables, against which each model is written once: PyMC, stored draws or a random generator."""

from typing import Protocol

from bayeshull._utils.arrays import Backend, Tensor


class Source(Protocol):
    xp: Backend

    def normal(self, name: str, dims: tuple[str, ...], mean: Tensor = 0.0, sd: Tensor = 1.0) -> Tensor: ...

    def logistic(self, name: str, dims: tuple[str, ...], scale: Tensor) -> Tensor: ...

    def student_t(self, name: str, dims: tuple[str, ...], centre: Tensor, scale: Tensor, degrees: float) -> Tensor: ...

    def stretched(self, name: str, dims: tuple[str, ...], mean: Tensor, sd: Tensor) -> Tensor:
        """A normal variable too, for one whose posterior has a peak of unit width at 0: see `stretch`."""


def stretch(score: Tensor, sd: Tensor, xp: Backend) -> Tensor:
    """From the sampler's coordinate: the slope is about 1 at 0, and grows smoothly to `sd` on either side."""
    return sd * (xp.softplus(score - xp.log(sd)) - xp.softplus(-score - xp.log(sd)))


def unstretch(value: Tensor, sd: Tensor, xp: Backend) -> Tensor:
    half = value / (2 * sd)
    return half + xp.arcsinh(sd * (xp.exp(half) - xp.exp(-half)) / 2)
