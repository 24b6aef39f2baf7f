"""Running NUTS."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import xarray as xr

from bayeshull.errors import CalculationError
from bayeshull.inference.diagnostics import Diagnostics, diagnose
from bayeshull.progress import Progress
from bayeshull.ship.ship import Sampling

_REPORT_EVERY_S = 0.3
_NEARLY_MIXED_R_HAT = 1.03
_USUAL_ACCEPT, _CAREFUL_ACCEPT = 0.85, 0.97
_KEPT_STATS = ["diverging", "energy", "n_steps", "step_size"]


@dataclass(frozen=True, eq=False)
class Fit[T]:
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    diagnostics: Diagnostics
    extra: T


def sample_until_trusted[T](
    model: Any,
    interpret: Callable[[xr.Dataset], tuple[xr.Dataset, T]],
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
    label: str,
    least_depth: int = 0,
) -> Fit[T]:
    """Sample, and if the diagnostics fail, again at twice the length: with smaller steps unless only length is lacking.

    A second try that lacks only length, or that had not yet the smaller steps, is followed by a third.

    `interpret` turns nutpie's draws into the variables to keep and judge, and anything else the caller needs.
    """
    target_accept = _USUAL_ACCEPT
    for effort in (1, 2, 4):
        task = f"{label}: sampling{' again, harder' * (effort > 1)}"
        lengths = sampling.model_copy(update={"tune": effort * sampling.tune, "thin": effort * sampling.thin})
        draws, stats = run_nuts(model, lengths, target_accept, rng, progress, task, least_depth)
        posterior, extra = interpret(draws)
        diagnostics = diagnose(posterior, int(stats.diverging.sum()), retried=effort > 1)
        lacks_only_length = not diagnostics.divergences and diagnostics.r_hat < _NEARLY_MIXED_R_HAT
        if diagnostics.trusted or (target_accept == _CAREFUL_ACCEPT and not lacks_only_length):
            break
        target_accept = target_accept if lacks_only_length else _CAREFUL_ACCEPT
    return Fit(posterior, stats, diagnostics, extra)


def run_nuts(
    model: Any,
    sampling: Sampling,
    target_accept: float,
    rng: np.random.Generator,
    progress: Progress,
    task: str,
    least_depth: int = 0,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The thinned draws and their statistics. A kept draw is `diverging` if any since the last one was.

    Every path has at least 2 ** `least_depth` steps.
    """
    shares_done = [0.0]

    def report(chains: list[Any]) -> None:
        shares_done[0] = sum(chain.finished_draws for chain in chains) / sum(chain.total_draws for chain in chains)

    progress(task, 0.0)
    try:
        # A blocking call would answer Ctrl-C with a partial trace that looks whole.
        sampler = nutpie.sample(
            model,
            draws=sampling.draws * sampling.thin,
            tune=sampling.tune,
            chains=sampling.chains,
            seed=int(rng.integers(2**63)),
            target_accept=target_accept,
            mindepth=least_depth,
            save_warmup=False,
            progress_bar=False,
            progress_callback=report,
            blocking=False,
        )
        try:
            while (trace := _trace_if_done(sampler)) is None:
                progress(task, shares_done[0])
        except (KeyboardInterrupt, CancelledError):
            sampler.cancel()
            raise
    except RuntimeError as error:
        raise CalculationError(
            f"{task} failed: {error}. Check that the priors and the readings agree in scale."
        ) from error
    progress(task, 1.0)

    kept = {"draw": slice(sampling.thin - 1, None, sampling.thin)}
    renumbered = {"draw": np.arange(sampling.draws)}
    every_stat = trace.sample_stats.to_dataset()[_KEPT_STATS]
    stats = every_stat.isel(kept).assign_coords(renumbered).drop_attrs()
    diverged = every_stat.diverging.to_numpy().reshape(sampling.chains, sampling.draws, sampling.thin).any(axis=-1)
    return trace.posterior.to_dataset().isel(kept).assign_coords(renumbered), stats.assign(
        diverging=(("chain", "draw"), diverged)
    )


def _trace_if_done(sampler: Any) -> xr.DataTree | None:
    try:
        return sampler.wait(timeout=_REPORT_EVERY_S)
    except TimeoutError:
        return None
