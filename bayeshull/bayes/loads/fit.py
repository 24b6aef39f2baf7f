"""The load model fitted to its records, and the limit states that its draws give."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import SCORE_KNOTS, Floats, Indices
from bayeshull._utils.digests import digest
from bayeshull._utils.progress import Progress
from bayeshull.bayes.loads.checks import load_misfits
from bayeshull.bayes.loads.data import LOAD_PARAMETERS, POSTERIOR_DIMS, LearntMoment, LoadData, generate_loads
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import EarlierFits, Fitted, GivenDraws, as_posterior, by_draw, carried_draws
from bayeshull.errors import InputError
from bayeshull.hull_girder.limit_states import limit_states, share_of_midship
from bayeshull.reliability.by_draw import with_drawn_moments
from bayeshull.reliability.series import SeriesSystem
from bayeshull.ship.sampling import Sampling
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable

_CONFLICT_SCORE = 4.0


def fit_loads(
    layout: LoadData,
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
    label: str,
    given: GivenDraws | None = None,
    earlier: EarlierFits | None = None,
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

    key = None if given else digest(layout.data, layout.coords, sampling, rng)
    sampler_rng = rng.spawn(1)[0]
    if given:
        fit = given.judged(interpret)
    elif key and earlier and key in earlier:
        fit = earlier[key].again(interpret)
    elif layout.has_records:
        from bayeshull.bayes.loads.model import add_loads
        from bayeshull.bayes.sampling.compiled import sample_model

        fit = sample_model(add_loads, layout, interpret, sampling, sampler_rng, progress, label)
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
    misfits = load_misfits(layout, by_draw(fit.posterior), rng) if layout.has_records else ()
    return Fitted.of(fit, carried, (*layout.warnings(), *misfits), free, key)


def carried_loads(layout: LoadData, loads: dict[str, Floats], chosen: Indices) -> xr.Dataset:
    carried = {name: (("sample", "moment"), loads[name][chosen]) for name in LOAD_PARAMETERS}
    return xr.Dataset(carried, {"moment": layout.coords["moment"]})


def with_drawn_loads(ship: Ship, moments: Sequence[LearntMoment], drawn: xr.Dataset) -> SeriesSystem:
    """Return the ship's limit states with each draw's own moments. One that a section states itself stays as it is."""
    by_section = []
    for alone in ship.by_section:
        by_condition: dict[str, dict[str, Variable]] = {}
        for moment in moments:
            if moment.condition not in getattr(alone.settings.section, f"{moment.load}_knm"):
                factor = getattr(ship.settings.loads, f"{moment.load}_combination") * share_of_midship(
                    alone, moment.load
                )
                mean_knm, sd_knm = (
                    factor * drawn[name].sel(moment=moment.label).to_numpy() for name in LOAD_PARAMETERS
                )
                by_condition.setdefault(moment.condition, {})[moment.load] = Variable(
                    moment.dist, mean=mean_knm, sd=sd_knm
                )
        states = limit_states(alone)
        by_section.append(
            tuple(
                with_drawn_moments(one, **by_condition[one.name]) if one.name in by_condition else one for one in states
            )
        )
    return SeriesSystem(tuple(by_section))
