"""The load model fitted to its records, and the limit states that its draws give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from bayeshull.arrays import SCORE_KNOTS, Floats, Indices
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fitted, as_posterior, carried_draws
from bayeshull.errors import InputError
from bayeshull.inference.load_checks import load_misfits
from bayeshull.inference.load_layout import LOAD_PARAMETERS, LearntMoment, LoadLayout, generate_loads
from bayeshull.progress import Progress
from bayeshull.reliability.annual import LimitState
from bayeshull.reliability.by_draw import with_drawn_moments
from bayeshull.ship.loading import Loads
from bayeshull.ship.ship import Sampling
from bayeshull.ship.variables import Variable

_CONFLICT_SCORE = 4.0
_DIMS = dict.fromkeys(LOAD_PARAMETERS, ("moment",)) | {"load_season": ("month",)}


def fit_loads(
    layout: LoadLayout, sampling: Sampling, rng: np.random.Generator, progress: Progress, label: str
) -> Fitted[xr.Dataset]:
    """What is carried has each moment's mean and sd by `sample`."""

    def interpret(scores: dict[str, Floats]) -> tuple[xr.Dataset, xr.Dataset]:
        loads = generate_loads(layout.data, NumpySource(layout.coords, sampling.chains * sampling.draws, rng, scores))
        kept = {name: (_DIMS.get(name, ()), values) for name, values in loads.items()}
        coords = layout.coords | {"month": list(range(1, 13))}
        return as_posterior(kept, coords, sampling), carried_loads(layout, loads, carried_draws(sampling))

    if not layout.has_records:
        return replace(Fitted(*interpret({})), warnings=tuple(layout.warnings()))

    from bayeshull.bayes.sampling.compiled import sample_model
    from bayeshull.inference.load_model import add_loads

    fit = sample_model(add_loads, layout, interpret, sampling, rng, progress, label)
    for moment, found_knm in zip(layout.moments, fit.extra.load_mean_knm.median("sample").to_numpy(), strict=True):
        least_knm, most_knm = np.interp([-_CONFLICT_SCORE, _CONFLICT_SCORE], SCORE_KNOTS, moment.means_knm)
        if not least_knm <= found_knm <= most_knm:
            raise InputError(
                f"{', '.join(own.file for own in moment.records)}: these records put the mean of {moment.label} near "
                f"{found_knm:,.0f} kNm, which its prior about {moment.median_knm:,.0f} all but rules out. Check "
                "their unit "
                "and hours. If they are right, correct the stated moment or widen its prior."
            )
    draws = {
        str(name): values.to_numpy().reshape(-1, *values.shape[2:]).astype(float)
        for name, values in fit.posterior.items()
    }
    return Fitted.of(fit, fit.extra, (*layout.warnings(), *load_misfits(layout, draws, rng)))


def carried_loads(layout: LoadLayout, loads: dict[str, Floats], chosen: Indices) -> xr.Dataset:
    carried = {name: (("sample", "moment"), loads[name][chosen]) for name in LOAD_PARAMETERS}
    return xr.Dataset(carried, {"moment": layout.coords["moment"]})


def states_with(
    states: Sequence[LimitState], moments: Sequence[LearntMoment], drawn: xr.Dataset, terms: Loads
) -> tuple[LimitState, ...]:
    """The limit states with each draw's own moments."""
    own: dict[str, dict[str, Variable]] = {state.name: {} for state in states}
    for moment in moments:
        mean_knm, sd_knm = (drawn[name].sel(moment=moment.label).to_numpy() for name in LOAD_PARAMETERS)
        combination = getattr(terms, f"{moment.load}_combination")
        own[moment.condition][moment.load] = Variable(moment.dist, mean=combination * mean_knm, sd=combination * sd_knm)
    return tuple(with_drawn_moments(state, **own[state.name]) if own[state.name] else state for state in states)
