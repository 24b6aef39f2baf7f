"""Running NUTS, and sampling again until the draws can be trusted."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
import xarray as xr

from bayeshull._utils.progress import Progress
from bayeshull.bayes.sampling.diagnostics import HOPELESS_R_HAT, diagnose
from bayeshull.bayes.sampling.fitted import Fit
from bayeshull.errors import CalculationError
from bayeshull.ship.sampling import Sampling

_REPORT_EVERY_S = 0.3
_NEARLY_MIXED_R_HAT = 1.03
_TARGET_ACCEPTS = (0.85, 0.97, 0.995)
_KEPT_STATS = ["diverging", "energy", "n_steps", "step_size"]

# Turns a sampler's draws into the variables to keep and judge, and anything else that the caller needs.
type Interpret[T] = Callable[[xr.Dataset], tuple[xr.Dataset, T]]


def sample_until_trusted[T](
    model: Any, interpret: Interpret[T], sampling: Sampling, rng: np.random.Generator, progress: Progress, label: str
) -> Fit[T]:
    """`until_trusted`, by NUTS on a nutpie model."""

    def run(effort: int, care: int, task: str) -> tuple[xr.Dataset, xr.Dataset]:
        lengths = sampling.model_copy(update={"tune": effort * sampling.tune, "thin": effort * sampling.thin})
        return run_nuts(model, lengths, _TARGET_ACCEPTS[care], rng, progress, task)

    return until_trusted(run, interpret, label)


def until_trusted[T](
    run: Callable[[int, int, str], tuple[xr.Dataset, xr.Dataset]],
    interpret: Interpret[T],
    label: str,
    efforts: Sequence[int] = (1, 2, 4),
    runs_per_chain: int = 1,
) -> Fit[T]:
    """Sample, and if the diagnostics fail, again for longer: with smaller steps unless only length is lacking.

    There is a try for each of `efforts`, unless even smaller steps left the chains far apart or the smallest did not
    help. `run` takes the effort, the care and the name of its task.
    """
    care = 0
    for effort in efforts:
        draws, stats = run(effort, care, f"{label}: sampling{' again, harder' if effort > 1 else ''}")
        posterior, extra = interpret(draws)
        diagnostics = diagnose(posterior, int(stats.diverging.sum()), effort > 1, runs_per_chain)
        if diagnostics.trusted or (care and not diagnostics.r_hat < HOPELESS_R_HAT):
            break
        care += bool(diagnostics.divergences) or not diagnostics.r_hat < _NEARLY_MIXED_R_HAT
        if care == len(_TARGET_ACCEPTS):
            break
    return Fit(posterior, stats, diagnostics, extra)


def run_nuts(
    model: Any,
    sampling: Sampling,
    target_accept: float,
    rng: np.random.Generator,
    progress: Progress,
    task: str,
    most_doublings: int = 10,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The thinned draws and their statistics. A kept draw is `diverging` if any since the last one was."""
    # It takes a second to import, and the corrosion model's kernel does without it.
    import nutpie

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
            maxdepth=most_doublings,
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
