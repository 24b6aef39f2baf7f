"""The load model fitted to its records, and the limit states that its draws give."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import SCORE_KNOTS, Floats, Indices
from bayeshull._utils.progress import Progress
from bayeshull.bayes.loads.checks import load_misfits
from bayeshull.bayes.loads.data import LOAD_PARAMETERS, POSTERIOR_DIMS, LearntMoment, LoadData, generate_loads
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fitted, GivenDraws, as_posterior, carried_draws
from bayeshull.errors import InputError
from bayeshull.reliability.annual import LimitState
from bayeshull.reliability.by_draw import with_drawn_moments
from bayeshull.ship.loading import Loads
from bayeshull.ship.sampling import Sampling
from bayeshull.ship.variables import Variable

_CONFLICT_SCORE = 4.0


def fit_loads(
    layout: LoadData,
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
    label: str,
    given: GivenDraws | None = None,
) -> Fitted[xr.Dataset]:
    """Fit the loads to their records, unless draws are `given`. What is carried has each moment's mean and sd."""
    counts = given or sampling

    def interpret(scores: dict[str, Floats]) -> tuple[xr.Dataset, tuple[xr.Dataset, xr.Dataset]]:
        source = NumpySource(layout.coords, counts.chains * counts.draws, rng, scores)
        loads = generate_loads(layout.data, source)
        kept = {name: (POSTERIOR_DIMS.get(name, ()), values) for name, values in loads.items()}
        posterior = as_posterior(kept, layout.coords | {"month": list(range(1, 13))}, counts)
        free = as_posterior(source.free_variables, layout.coords, counts)
        return posterior, (carried_loads(layout, loads, carried_draws(counts)), free)

    if given:
        fit = given.judged(interpret)
    elif layout.has_records:
        from bayeshull.bayes.loads.model import add_loads
        from bayeshull.bayes.sampling.compiled import sample_model

        fit = sample_model(add_loads, layout, interpret, sampling, rng, progress, label)
    else:
        posterior, (carried, free) = interpret({})
        return Fitted(posterior, carried, warnings=tuple(layout.warnings()), free_variables=free)
    carried, free = fit.extra
    for moment, found_knm in zip(layout.moments, carried.load_mean_knm.median("sample").to_numpy(), strict=True):
        least_knm, most_knm = np.interp([-_CONFLICT_SCORE, _CONFLICT_SCORE], SCORE_KNOTS, moment.means_knm)
        if moment.records and not least_knm <= found_knm <= most_knm:
            raise InputError(
                f"{', '.join(records.file for records in moment.records)}: these records put the mean of "
                f"{moment.label} near {found_knm:,.0f} kNm, which its prior about {moment.median_knm:,.0f} all but "
                "rules out. Check their unit and hours. If they are right, correct the stated moment or widen its "
                "prior."
            )
    draws = {
        str(name): values.to_numpy().reshape(-1, *values.shape[2:]).astype(float)
        for name, values in fit.posterior.items()
    }
    misfits = load_misfits(layout, draws, rng) if layout.has_records else ()
    return Fitted.of(fit, carried, (*layout.warnings(), *misfits), free)


def carried_loads(layout: LoadData, loads: dict[str, Floats], chosen: Indices) -> xr.Dataset:
    carried = {name: (("sample", "moment"), loads[name][chosen]) for name in LOAD_PARAMETERS}
    return xr.Dataset(carried, {"moment": layout.coords["moment"]})


def states_with(
    states: Sequence[LimitState], moments: Sequence[LearntMoment], drawn: xr.Dataset, terms: Loads
) -> tuple[LimitState, ...]:
    """The limit states with each draw's own moments."""
    by_condition: dict[str, dict[str, Variable]] = {state.name: {} for state in states}
    for moment in moments:
        mean_knm, sd_knm = (drawn[name].sel(moment=moment.label).to_numpy() for name in LOAD_PARAMETERS)
        combination = getattr(terms, f"{moment.load}_combination")
        by_condition[moment.condition][moment.load] = Variable(
            moment.dist, mean=combination * mean_knm, sd=combination * sd_knm
        )
    return tuple(
        with_drawn_moments(state, **by_condition[state.name]) if by_condition[state.name] else state for state in states
    )
