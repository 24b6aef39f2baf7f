"""Random variables, stated by their own mean and spread."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeshull._utils.arguments import refuse_masked
from bayeshull._utils.arrays import NUMPY, Backend, Tensor
from bayeshull.errors import InputError, suggest

DISTRIBUTIONS = ("normal", "lognormal", "gumbel", "weibull", "beta")
_WEIBULL_COV_RANGE = (1e-3, 50.0)
# Further out, the logarithm of the normal CDF underflows to zero.
_LAST_EXACT_SCORE = 37.0


@dataclass(frozen=True, init=False)
class Variable:
    """A random variable: `Variable("lognormal", mean=200, cov=0.1)`, or with `sd=` for the spread.

    `mean` and the spread are the variable's own, never those of its logarithm. They may be arrays.
    "gumbel" is the distribution of maxima, "weibull" has two parameters, and "beta" lies on (0, 1).
    """

    dist: str
    mean: Tensor
    sd: Tensor

    def __init__(self, dist: str, mean: Tensor, cov: Tensor = None, sd: Tensor = None) -> None:
        dist = dist.lower() if isinstance(dist, str) else dist
        if dist not in DISTRIBUTIONS:
            raise InputError(f"unknown dist '{dist}'. {suggest(str(dist), DISTRIBUTIONS)}")
        if (cov is None) == (sd is None):
            raise InputError("give exactly one of cov and sd; for a fixed value write a plain number.")
        refuse_masked("mean", mean)
        refuse_masked("the spread", sd if cov is None else cov)
        mean, spread = _floats(mean), _floats(sd if cov is None else cov)
        spread_name = "sd" if cov is None else "cov"
        if not (np.isfinite(mean).all() and np.isfinite(spread).all()):
            raise InputError(f"mean and {spread_name} must be finite numbers.")
        if np.any(spread < 0):
            raise InputError(f"{spread_name} is {np.min(spread):g}, but a spread cannot be negative. Give 0 or more.")
        if cov is not None and np.any((mean == 0) & (spread > 0)):
            raise InputError("a cov says nothing about a variable whose mean is 0. Give sd instead.")
        object.__setattr__(self, "dist", dist)
        object.__setattr__(self, "mean", mean)
        object.__setattr__(self, "sd", spread if cov is None else spread * abs(mean))
        self._check_support()

    @classmethod
    def fixed(cls, value: Tensor) -> "Variable":
        """A number that is known."""
        return cls("normal", mean=value, sd=0.0)

    @property
    def is_fixed(self) -> bool:
        return bool(np.all(self.sd == 0))

    def from_score(self, score: Tensor, xp: Backend = NUMPY) -> Tensor:
        """The quantile at a standard normal score, accurate far into both tails."""
        if self.dist == "normal" or self.is_fixed:
            return self.mean + self.sd * score
        first, second = self._native_parameters
        match self.dist:
            case "lognormal":
                return xp.exp(first + second * score)
            case "gumbel":
                return first - second * _log_minus_log_ndtr(score, xp)
            case "weibull":
                return first * xp.exp(_log_minus_log_ndtr(-score, xp) / second)
        return xp.betaincinv(first, second, xp.exp(xp.log_ndtr(score)))

    def probability_below(self, value: Tensor) -> Tensor:
        """The CDF at `value`."""
        if self.is_fixed:
            return 1.0 * (self.mean < value)
        first, second = self._native_parameters
        positive = np.maximum(value, 0.0)
        with np.errstate(over="ignore", divide="ignore"):
            match self.dist:
                case "normal":
                    return special.ndtr((value - first) / second)
                case "lognormal":
                    return special.ndtr((np.log(positive) - first) / second)
                case "gumbel":
                    return np.exp(-np.exp((first - value) / second))
                case "weibull":
                    return -np.expm1(-((positive / first) ** second))
        return special.betainc(first, second, np.minimum(positive, 1.0))

    def from_score_within(self, score: Tensor, lower: float, upper: float, xp: Backend = NUMPY) -> Tensor:
        """As `from_score`, for the variable cut off outside (lower, upper)."""
        below, above = self.probability_below(lower), 1.0 - self.probability_below(upper)
        if np.all(below + above < 1e-15):
            return self.from_score(score, xp)
        exceedance = above + (1.0 - below - above) * xp.exp(xp.log_ndtr(-score))
        # The small margin keeps rounding from reaching the lower bound.
        return self.from_score(-xp.ndtri(exceedance * (1 - 1e-9)), xp)

    @cached_property
    def _native_parameters(self) -> tuple[Tensor, Tensor]:
        match self.dist:
            case "lognormal":
                log_variance = np.log1p((self.sd / self.mean) ** 2)
                return np.log(self.mean) - log_variance / 2, np.sqrt(log_variance)
            case "gumbel":
                scale = self.sd * np.sqrt(6) / np.pi
                return self.mean - np.euler_gamma * scale, scale
            case "weibull":
                shape = np.where(self.sd > 0, weibull_shape(self.sd / self.mean), np.inf)
                return self.mean / special.gamma(1 + 1 / shape), shape
            case "beta":
                count = self.mean * (1 - self.mean) / self.sd**2 - 1
                return self.mean * count, (1 - self.mean) * count
        return self.mean, self.sd

    def _check_support(self) -> None:
        if self.is_fixed:
            return
        if self.dist in ("lognormal", "weibull") and np.any(self.mean <= 0):
            raise InputError(f"a {self.dist} variable needs a mean above 0; for a fixed 0 write a plain 0.")
        if self.dist == "beta" and np.any(self.sd**2 >= self.mean * (1 - self.mean)):
            raise InputError("a beta variable needs a mean between 0 and 1, and sd² below mean × (1 − mean).")
        least, most = _WEIBULL_COV_RANGE
        if self.dist == "weibull" and np.any(
            ((self.sd > 0) & (self.sd < least * self.mean)) | (self.sd > most * self.mean)
        ):
            raise InputError(f"a weibull variable needs a cov between {least:g} and {most:g}.")


def weibull_shape(cov: Tensor) -> Tensor:
    """The Weibull shape k that has this cov: 1 + cov² = Γ(1 + 2/k) / Γ(1 + 1/k)²."""
    from scipy.optimize.elementwise import find_root

    def excess(shape: Tensor, cov: Tensor) -> Tensor:
        return special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) - np.log1p(cov**2)

    return find_root(excess, (0.05, 2000.0), args=(cov,)).x


def _log_minus_log_ndtr(score: Tensor, xp: Backend) -> Tensor:
    """ln(−ln Φ(score)). Far out it equals ln Φ(−score), which carries on where the direct form underflows."""
    inner = -xp.maximum(-score, -_LAST_EXACT_SCORE)
    return xp.log(-xp.log_ndtr(inner)) + xp.log_ndtr(-score) - xp.log_ndtr(-inner)


def _floats(value: Tensor) -> Tensor:
    array = np.array(value, dtype=float)
    return float(array) if array.ndim == 0 else array
