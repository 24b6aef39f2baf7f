"""The cycles before a crack starts to grow: lognormal, and known only to lie between two readings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayeshull._utils.arrays import Floats

# Assumed: the sd of the log of the median about the records' own, and the median and log sd of the scatter.
_MEDIAN_LOG_SD, _USUAL_SCATTER, _SCATTER_LOG_SD = 2.0, 0.5, 0.8
_GRID = np.linspace(-4.0, 4.0, 161)


@dataclass(frozen=True, eq=False)
class Initiation:
    """Draws of the mean and the sd of ln(cycles)."""

    log_median: Floats
    scatter: Floats

    @classmethod
    def fitted(cls, starts: pd.DataFrame, count: int, rng: np.random.Generator) -> "Initiation":
        """`starts` has the cycles `after` and `by` which each detail started. Two parameters need only a grid."""
        with np.errstate(divide="ignore"):
            log_after, log_by = np.log(starts[["after", "by"]].to_numpy(float).T)
        middle = np.median(log_by[np.isfinite(log_by)])
        # Finer near the middle, where many records would pin it.
        offsets = _MEDIAN_LOG_SD * _GRID**3 / _GRID[-1] ** 2
        log_median, scatter = np.meshgrid(middle + offsets, _USUAL_SCATTER * np.exp(_SCATTER_LOG_SD * _GRID))
        log_weights = np.log(np.gradient(offsets)) - (offsets / _MEDIAN_LOG_SD) ** 2 / 2 - _GRID[:, None] ** 2 / 2
        for after, by in zip(log_after, log_by, strict=True):
            between = special.ndtr((by - log_median) / scatter) - special.ndtr((after - log_median) / scatter)
            log_weights += np.log(np.maximum(between, 1e-300)) if by > after else 0.0
        chosen = rng.choice(log_weights.size, count, p=special.softmax(log_weights).ravel())
        return cls(log_median.ravel()[chosen], scatter.ravel()[chosen])

    def cycles(self, rng: np.random.Generator, after: float = 0.0) -> Floats:
        """Return, by draw, when a detail starts that had not yet done so `after` some cycles."""
        log_left = special.log_ndtr((self.log_median - np.log(max(after, 1e-300))) / self.scatter)
        scores = -special.ndtri_exp(log_left + np.log(rng.random(len(log_left))))
        return np.exp(self.log_median + self.scatter * scores)
