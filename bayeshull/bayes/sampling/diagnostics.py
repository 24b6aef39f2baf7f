"""Whether a sampler's draws can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, special

from bayeshull._utils.arrays import Floats

MOST_R_HAT, HOPELESS_R_HAT = 1.01, 1.1
LEAST_ESS = 400
_LEAST_DRAWS, _VARIABLES_AT_ONCE = 4, 32


@dataclass(frozen=True)
class Diagnostics:
    """The worst rank-normalised R-hat and bulk effective sample size of any variable. `worst` has that R-hat."""

    r_hat: float
    ess_bulk: float
    divergences: int
    worst: str
    retried: bool

    @property
    def trusted(self) -> bool:
        return self.r_hat <= MOST_R_HAT and self.ess_bulk >= LEAST_ESS and self.divergences == 0

    def summary(self) -> dict[str, Any]:
        """For JSON, which has no NaN."""
        values = {**vars(self), "trusted": self.trusted}
        return {
            key: None if isinstance(value, float) and not math.isfinite(value) else value
            for key, value in values.items()
        }

    def failure(self) -> str:
        faults = {
            f"R-hat is {self.r_hat:.3f} for {self.worst}, over {MOST_R_HAT}": self.r_hat > MOST_R_HAT,
            "R-hat cannot be worked out, since it needs two chains or more, of finite draws": math.isnan(self.r_hat),
            f"bulk ESS is {self.ess_bulk:.0f}, under {LEAST_ESS}": not self.ess_bulk >= LEAST_ESS,
            f"{self.divergences} draws diverged": self.divergences > 0,
        }
        return (
            f"{'; '.join(fault for fault, found in faults.items() if found)}. Check that the priors allow what was "
            "measured, then raise draws (under [sampling] in a ship file, or --draws in a calibration)."
        )


def worst_of(several: Sequence[Diagnostics]) -> Diagnostics:
    worst = several[int(np.argmax([one.r_hat for one in several]))]
    least_ess = float(np.min([one.ess_bulk for one in several]))
    divergences = sum(one.divergences for one in several)
    return Diagnostics(worst.r_hat, least_ess, divergences, worst.worst, any(one.retried for one in several))


def diagnose(posterior: xr.Dataset, divergences: int, retried: bool = False, runs_per_chain: int = 1) -> Diagnostics:
    """Judge every variable that is not a constant."""
    labels, columns = [], []
    for name, variable in posterior.data_vars.items():
        own_dims = variable.dims[2:]
        for index in np.ndindex(variable.shape[2:]):
            values = variable.data[:, :, *index]
            if np.ptp(values) != 0:
                place = ", ".join(str(posterior.indexes[dim][at]) for dim, at in zip(own_dims, index, strict=True))
                labels.append(f"{name}[{place}]" if place else str(name))
                columns.append(values)
    r_hat, ess = mixing_of(np.array(columns, dtype=float), runs_per_chain)
    return Diagnostics(float(np.max(r_hat)), float(np.min(ess)), divergences, labels[np.argmax(r_hat)], retried)


def mixing_of(draws: Floats, runs_per_chain: int = 1) -> tuple[Floats, Floats]:
    """Each variable's rank-normalised R-hat and bulk effective sample size, from (variable, chain, draw).

    These are ArviZ's (Vehtari et al. 2021), but of many variables at once: one by one, judging takes as long as
    sampling. Where a chain is an even number of runs end to end, R-hat also counts what its halves would hide.
    """
    if draws.shape[-1] < _LEAST_DRAWS:
        return np.full(len(draws), np.nan), np.full(len(draws), np.nan)
    r_hats, sizes = [], []
    with np.errstate(all="ignore"):
        for some in np.split(draws, range(_VARIABLES_AT_ONCE, len(draws), _VARIABLES_AT_ONCE)):
            halves = _halved(some).reshape(len(some), -1, draws.shape[-1] // 2)
            folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
            scores = np.array([_normal_scores(halves), _normal_scores(folded)])
            r_hat = _r_hat(scores) if draws.shape[1] > 1 else np.full(scores.shape[:2], np.nan)
            if runs_per_chain > 1:
                r_hat = np.maximum(r_hat, _r_hat_within_halves(scores, runs_per_chain // 2))
            r_hats.append(r_hat.max(axis=0))
            sizes.append(_effective_size(scores[0]))
    return np.concatenate(r_hats), np.concatenate(sizes)


def _halved(draws: Floats) -> Floats:
    """Return the first and the last half of the draws, on a new axis before them."""
    half = draws.shape[-1] // 2
    return np.stack([draws[..., :half], draws[..., -half:]], axis=-2)


def _normal_scores(draws: Floats) -> Floats:
    """Rank normalisation of each variable. Tied draws share a mean rank, so ranks come in halves."""
    rows = draws.reshape(len(draws), -1)
    by_rank = special.ndtri((np.arange(2 * rows.shape[1] + 1) / 2 - 3 / 8) / (rows.shape[1] + 1 / 4))
    order = (rows.argsort(axis=1) + rows.shape[1] * np.arange(len(rows))[:, None]).ravel()
    rising = rows.ravel()[order].reshape(rows.shape)
    firsts = np.flatnonzero(np.diff(rising, prepend=np.nan))
    counts, scores = np.diff(firsts, append=rows.size), np.empty(rows.size)
    scores[order] = by_rank[2 * (firsts % rows.shape[1]) + counts + 1].repeat(counts)
    return np.where(np.isnan(rising[:, -1, None, None]), np.nan, scores.reshape(draws.shape))


def _r_hat(halves: Floats) -> Floats:
    within, between = halves.var(axis=-1, ddof=1).mean(axis=-1), halves.mean(axis=-1).var(axis=-1, ddof=1)
    return np.sqrt(1 - 1 / halves.shape[-1] + between / within)


def _r_hat_within_halves(halves: Floats, runs_per_half: int) -> Floats:
    """Return the worse of a drift that all runs share, and their disagreement.

    The latter is scaled down, since shorter runs differ so much the more by chance.
    """
    length = halves.shape[-1] // runs_per_half
    runs = halves[..., : runs_per_half * length].reshape(*halves.shape[:-2], -1, length)
    return np.maximum(_r_hat_of_drift(runs), 1 + (_r_hat(runs) - 1) / runs_per_half)


def _r_hat_of_drift(runs: Floats) -> Floats:
    """Return what their mean drift would give, were the runs split in two."""
    count, drift = runs.shape[-2], np.diff(_halved(runs).mean(axis=(-3, -1)))[..., 0]
    return np.sqrt(1 - 1 / runs.shape[-1] + count / (count - 1) * (drift / 2) ** 2 / runs.var(axis=-1).mean(axis=-1))


def _effective_size(halves: Floats) -> Floats:
    """Sum the autocorrelations in pairs, which are made to fall, up to the first pair that is not positive."""
    count, length = halves[0].size, halves.shape[-1]
    means, padded = halves.mean(axis=-1, keepdims=True), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(halves - means, padded)
    covariances = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded)[:, :length] / length
    variance = covariances[:, :1] + means.var(axis=1, ddof=1)
    correlations = 1 - (covariances[:, :1] * length / (length - 1) - covariances) / variance
    correlations[:, 0] = 1.0
    pair_count = max((length - 1) // 2, 1)
    even, odd = correlations[:, : 2 * pair_count].reshape(-1, pair_count, 2).transpose(2, 0, 1)
    is_summed = np.logical_and.accumulate(even + odd > 0, axis=1) & (np.arange(pair_count) < pair_count - 1)
    next_even = np.where(even + odd >= 0, even, np.maximum(even, 0))[np.arange(len(even)), is_summed.sum(axis=1)]
    summed = (np.minimum.accumulate(even + odd, axis=1) * is_summed).sum(axis=1)
    return count / np.maximum(2 * summed - 1 + next_even, 1 / math.log10(count))
