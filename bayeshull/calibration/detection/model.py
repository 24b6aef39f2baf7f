"""The probability of detection against size, as in MIL-HDBK-1823A: a logit for hits, or a line through signals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import optimize, special, stats

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.predictive_checks import (
    MISFIT_CHANCE,
    far_records,
    misfit_warning,
    misfits,
    score_of_chance,
    some_draws,
)
from bayeshull.bayes.sampling.pymc_source import TENSOR, PymcSource, as_data

# Assumed, and wide: the sd of the line's level, its slope and the logarithm of its noise, all standardised.
_PRIOR_SDS = np.array([10.0, 20.0, 2.0])
# For hits: the sd of the place of 50%, and the median and log sd of the logit's slope.
_MIDDLE_SD, _USUAL_SLOPE, _SLOPE_LOG_SD = 3.0, 5.0, 1.0
_MISFIT_CHANCE = 0.005
# For hits that level off: the mean and sd of the log odds of the plateau.
_PLATEAU_ODDS = (1.5, 1.2)
# Twice the gain in log-likelihood that a plateau gives by chance in 1 of 100 sets of trials.
_PLATEAU_GAIN = 5.4
_HIT_PARTS, _REPEATS = 6, 100


def _least_deviance(x: Floats, hit: Floats, has_plateau: bool) -> float:
    x = (x - x.mean()) / x.std()

    def deviance(terms: Floats) -> float:
        middle, slope, *plateau = terms
        pod = np.clip(np.prod(plateau) * special.expit(slope * (x - middle)), 1e-12, 1 - 1e-12)
        return -2 * stats.bernoulli.logpmf(hit, pod).sum()

    bounds = [(x.min() - 3, x.max() + 3), (0.05, 100), (0.05, 1)][: 2 + has_plateau]
    starts = [[middle, 5, 0.85] for middle in np.quantile(x, [0.1, 0.3, 0.6])] if has_plateau else [[0, 2]]
    return float(min(optimize.minimize(deviance, start, bounds=bounds).fun for start in starts))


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
        if self.has_plateau:
            # The largest miss then says nothing of where the curve rises.
            return self.table.x[self.table.hit == 1].quantile(0.1), x.std()
        return np.mean(self.overlap), max(np.ptp(self.overlap), (x.quantile(0.75) - x.quantile(0.25)) / 4)

    @cached_property
    def has_plateau(self) -> bool:
        """Whether the hits level off under 100%, by the ratio of the likelihoods with and without."""
        if self.has_signals or self.overlap[0] >= self.overlap[1]:
            return False
        sizes, hit = self.table["size"].to_numpy(), self.table.hit.to_numpy()
        # A curve that is logistic in the log of the size creeps up to 100%, which is no plateau.
        scales = [self.table.x.to_numpy(), *([np.log(sizes)] if sizes.min() > 0 else [])]
        plain, levelled = (min(_least_deviance(x, hit, has_plateau) for x in scales) for has_plateau in (False, True))
        return plain - levelled > _PLATEAU_GAIN

    def plateau(self, scores: Floats) -> Floats:
        """By draw, the probability of detecting the largest flaws."""
        return 1 - self.has_plateau * special.expit(-_PLATEAU_ODDS[0] - _PLATEAU_ODDS[1] * scores[:, 2])

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {"pod_parameter": ["level", "slope", "noise"]}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        x, none = ((self.table.x - self.scale[0]) / self.scale[1]).to_numpy(), np.zeros(0)
        data = dict.fromkeys(("hit_x", "signal_x", "signal", "limit_x", "limit", "side"), none) | {
            "hit": none.astype(int),
            "has_plateau": np.array(float(self.has_plateau)),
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
            (level, slope, log_noise) = (scores * _PRIOR_SDS).T
            signal = self.table.signal.clip(*self.limits).to_numpy()
            middle = ((self.threshold - signal.mean()) / signal.std() - level) / slope
            width = np.exp(log_noise) / slope
        else:
            middle = _MIDDLE_SD * scores[:, 0]
            width = np.exp(-_SLOPE_LOG_SD * scores[:, 1]) / _USUAL_SLOPE
        return self.scale[0] + self.scale[1] * middle, self.scale[1] * width

    def misfit_warnings(self, scores: Floats, rng: np.random.Generator) -> list[str]:
        scores, data = scores[some_draws(len(scores))], self.data
        found = self._signal_misfits(scores, rng) if self.has_signals else self._hit_misfits(scores, rng)
        if self.has_signals and len(data["signal"]) and self._is_bent():
            found.insert(0, "the signals do not follow a line with even noise")
        cure = "Look at fit.png, and compare the fits with and without --log-size"
        return misfit_warning("the trials", found, f"{cure}{' and --log-signal' if self.has_signals else ''}.")

    def _signal_misfits(self, scores: Floats, rng: np.random.Generator) -> list[str]:
        (level, slope, log_noise), data = (scores * _PRIOR_SDS).T[..., None], self.data
        seen, limits = (
            (data[signal] - level - slope * data[x]) / np.exp(log_noise)
            for signal, x in (("signal", "signal_x"), ("limit", "limit_x"))
        )
        beyond = -data["side"] * score_of_chance(special.ndtr(-data["side"] * limits) * rng.random(limits.shape))
        errors, x = np.hstack([seen, beyond]), np.append(data["signal_x"], data["limit_x"])
        return [*misfits(errors, {"size": x}), *(["a signal is far out"] if far_records(errors).any() else [])]

    def _hit_misfits(self, scores: Floats, rng: np.random.Generator) -> list[str]:
        """The misses among the largest flaws and the hits among the smallest, against trials drawn from the fit."""
        table, (middle, width) = self.table.sort_values("x"), self.curve(scores)
        pod = self.plateau(scores)[:, None] * special.expit((table.x.to_numpy() - middle[:, None]) / width[:, None])
        hit, found = table.hit.to_numpy(), []
        parts = np.array_split(np.arange(len(table)), min(_HIT_PARTS, len(table) // 4))
        for part in parts:
            counts = (rng.random((_REPEATS, len(pod), len(part))) < pod[:, part]).sum(axis=-1)
            tail = min(np.mean(counts <= hit[part].sum()), np.mean(counts >= hit[part].sum()))
            if tail < 3 * MISFIT_CHANCE / len(parts):
                found.append(
                    f"{hit[part].sum()} of the {len(part)} flaws from {table['size'].iloc[part[0]]:g} to "
                    f"{table['size'].iloc[part[-1]]:g} were found, where about {counts.mean():.1f} should be"
                )
        return found

    def _is_bent(self) -> bool:
        """Whether the signals bend away from a line, or scatter more at one end."""
        x, signal = self.data["signal_x"], self.data["signal"]
        # What is left between two limits is bent by them.
        if len(np.unique(x)) < 4 or len(self.data["limit"]) > len(x) / 20:
            return False
        residuals, bend = (values - np.polyval(np.polyfit(x, values, 1), x) for values in (signal, x**2))
        chances = (stats.pearsonr(bend, residuals).pvalue, stats.spearmanr(x, np.abs(residuals)).pvalue)
        return bool(min(chances) < _MISFIT_CHANCE)


def add_pod(trials: Trials) -> None:
    """One model serves both kinds of trial: the other kind has no rows."""
    data = as_data("pod", trials)
    scores = PymcSource().normal("pod_score", ("pod_parameter",))
    level, slope, log_noise = (sd * scores[index] for index, sd in enumerate(_PRIOR_SDS))
    log_odds = _USUAL_SLOPE * pt.exp(_SLOPE_LOG_SD * scores[1]) * (data["hit_x"] - _MIDDLE_SD * scores[0])
    # With a plateau p, the odds of a hit are p / (1 − p + e^−log_odds).
    missed = data["has_plateau"] * pt.sigmoid(-_PLATEAU_ODDS[0] - _PLATEAU_ODDS[1] * scores[2])
    log_odds = pt.log1p(-missed) + log_odds - pt.log1p(missed * pt.exp(pt.minimum(log_odds, 500.0)))
    pm.Bernoulli("hit", logit_p=log_odds, observed=data["hit"])
    pm.Normal("signal", level + slope * data["signal_x"], pt.exp(log_noise), observed=data["signal"])
    beyond = data["side"] * (level + slope * data["limit_x"] - data["limit"]) / pt.exp(log_noise)
    pm.Potential("signal_beyond_limit", TENSOR.log_ndtr(beyond))
