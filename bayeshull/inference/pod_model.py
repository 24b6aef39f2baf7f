"""The probability of detection against size, as in MIL-HDBK-1823A: a logit for hits, or a line through signals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from bayeshull.arrays import Floats
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_data

# Assumed, and wide: the sd of the line's level, its slope and the logarithm of its noise, all standardised.
_PRIOR_SDS = np.array([10.0, 20.0, 2.0])
# For hits: the sd of the place of 50%, and the median and log sd of the logit's slope.
_MIDDLE_SD, _USUAL_SLOPE, _SLOPE_LOG_SD = 3.0, 5.0, 1.0
_MISFIT_CHANCE = 0.005


@dataclass(frozen=True, eq=False)
class Trials:
    """`table` has `x`, the size or its logarithm, and `hit` or `signal`. A signal is known only within its `limits`."""

    table: pd.DataFrame
    threshold: float = 0.0
    limits: tuple[float, float] = (-np.inf, np.inf)

    @property
    def has_signals(self) -> bool:
        return "signal" in self.table

    @cached_property
    def overlap(self) -> tuple[float, float]:
        """The smallest hit and the largest miss."""
        hit = self.table.signal >= self.threshold if self.has_signals else self.table.hit == 1
        return self.table.x[hit].min(), self.table.x[~hit].max()

    @cached_property
    def scale(self) -> tuple[float, float]:
        """The middle and the unit of x. For hits, that is where they mingle with misses."""
        x = self.table.x
        if self.has_signals:
            return x.mean(), x.std()
        return np.mean(self.overlap), max(np.ptp(self.overlap), (x.quantile(0.75) - x.quantile(0.25)) / 4)

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {"pod_parameter": ["level", "slope", "noise"]}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        x, none = ((self.table.x - self.scale[0]) / self.scale[1]).to_numpy(), np.zeros(0)
        data = dict.fromkeys(("hit_x", "signal_x", "signal", "limit_x", "limit", "side"), none) | {
            "hit": none.astype(int)
        }
        if not self.has_signals:
            return data | {"hit_x": x, "hit": self.table.hit.to_numpy(int)}
        signal = self.table.signal.clip(*self.limits).to_numpy()
        side = 1.0 * (signal == self.limits[1]) - (signal == self.limits[0])
        scaled, seen = (signal - signal.mean()) / signal.std(), side == 0
        return data | {
            "signal_x": x[seen],
            "signal": scaled[seen],
            "limit_x": x[~seen],
            "limit": scaled[~seen],
            "side": side[~seen],
        }

    def curve(self, scores: Floats) -> tuple[Floats, Floats]:
        """By draw: the x of 50% detection, and the scale of the logit or probit in x. A falling curve's is negative."""
        if self.has_signals:
            (level, slope, log_noise), signal = (scores * _PRIOR_SDS).T, self.table.signal.clip(*self.limits).to_numpy()
            middle, width = ((self.threshold - signal.mean()) / signal.std() - level) / slope, np.exp(log_noise) / slope
        else:
            middle, width = _MIDDLE_SD * scores[:, 0], np.exp(-_SLOPE_LOG_SD * scores[:, 1]) / _USUAL_SLOPE
        return self.scale[0] + self.scale[1] * middle, self.scale[1] * width

    def misfits(self) -> bool:
        """Whether the signals bend away from a line, or scatter more at one end."""
        x, signal = self.data["signal_x"], self.data["signal"]
        if len(np.unique(x)) < 4:
            return False
        residuals, bend = (own - np.polyval(np.polyfit(x, own, 1), x) for own in (signal, x**2))
        chances = (stats.pearsonr(bend, residuals).pvalue, stats.spearmanr(x, np.abs(residuals)).pvalue)
        return bool(min(chances) < _MISFIT_CHANCE)


def add_pod(trials: Trials) -> None:
    """One model serves both kinds of trial: the other kind has no rows."""
    data = as_data("pod", trials)
    scores = PymcSource().normal("pod_score", ("pod_parameter",))
    level, slope, log_noise = (sd * scores[index] for index, sd in enumerate(_PRIOR_SDS))
    log_odds = _USUAL_SLOPE * pt.exp(_SLOPE_LOG_SD * scores[1]) * (data["hit_x"] - _MIDDLE_SD * scores[0])
    pm.Bernoulli("hit", logit_p=log_odds, observed=data["hit"])
    pm.Normal("signal", level + slope * data["signal_x"], pt.exp(log_noise), observed=data["signal"])
    beyond = data["side"] * (level + slope * data["limit_x"] - data["limit"]) / pt.exp(log_noise)
    pm.Potential("signal_beyond_limit", TENSOR.log_ndtr(beyond))
