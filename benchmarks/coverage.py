"""How often the intervals hold the truth, on simulated tankers that do not follow the model.

    python -m benchmarks.coverage [SHIPS OF EACH KIND] [SEED]

The kinds are in simulated_ships.py. A "gauged" member has a reading in any survey.
"""

import sys

import numpy as np
import pandas as pd

import bayeshull
from bayeshull.degradation.rates import LONG_TERM, SHORT_TERM, extrapolated_loss_mm
from bayeshull.inference.corrosion_fit import fit_corrosion
from bayeshull.inference.hulls import Hulls
from bayeshull.progress import silent
from bayeshull.reliability.annual import annual_beta
from bayeshull.reliability.limit_states import limit_states
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.smith import smith_moment_knm
from benchmarks.simulated_ships import KINDS, draw_surveyed

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
METHODS = ("model", "prior", LONG_TERM, SHORT_TERM)


def by_rates_mm(ship, age_years):
    """The thickness of each gauged member by each rate method."""
    as_built_mm = ship.section.as_built_mm
    readings = pd.concat(
        pd.DataFrame({"member": own.readings.member, "age": own.age_years, "mm": own.readings.thickness_mm})
        for own in ship.surveys
    )
    means_mm = readings.groupby(["member", "age"]).mm.mean().reset_index()
    losses = {
        member: extrapolated_loss_mm(own.age.to_numpy(), as_built_mm[member] - own.mm.to_numpy(), age_years)
        for member, own in means_mm.groupby("member")
    }
    return pd.DataFrame(losses).T.rsub(as_built_mm[list(losses)], axis=0)


def ship_rows(ship, kind, number, seed):
    """One row for now, and one each for 5 and 10 years on."""
    rng = np.random.default_rng([seed, KINDS.index(kind), number])
    truth, surveyed = draw_surveyed(ship, kind, number, rng)
    fit, states = fit_corrosion(surveyed, rng, silent), limit_states(ship)
    corrosion, prior = (own.carried.extended(31, rng) for own in (fit, fit_corrosion(ship.until(None), rng, silent)))
    for years_on in (0, 5, 10):
        age_years = surveyed.surveys[-1].age_years + years_on
        true_mm, rates_mm = truth.thickness_mm(age_years), by_rates_mm(surveyed, age_years)
        found_mm = np.quantile(corrosion.thickness_mm(age_years), QUANTILES, axis=0)
        true_beta = annual_beta(states, {name: smith_moment_knm(ship.section, name, true_mm) for name in DIRECTIONS})
        band = np.quantile(Hulls(corrosion, states).reliability(np.array([age_years])).beta, QUANTILES)
        errors_mm = rates_mm.assign(
            model=found_mm[2, rates_mm.index], prior=np.median(prior.thickness_mm(age_years), axis=0)[rates_mm.index]
        ).sub(true_mm[rates_mm.index], axis=0)
        yield {
            "kind": kind,
            "years_on": years_on,
            "thickness 50%": np.mean((found_mm[1] <= true_mm) & (true_mm <= found_mm[3])),
            "thickness 90%": np.mean((found_mm[0] <= true_mm) & (true_mm <= found_mm[4])),
            "gauged 90%": np.mean(((found_mm[0] <= true_mm) & (true_mm <= found_mm[4]))[rates_mm.index]),
            "β 50%": band[1] <= true_beta <= band[3],
            "β 90%": band[0] <= true_beta <= band[4],
            "β under band": true_beta < band[0],
            "band width": band[4] - band[0],
            "too thick mm": errors_mm.model.mean(),
            **errors_mm[list(METHODS)].abs().mean(),
            "trusted": fit.diagnostics.trusted,
            "retried": fit.diagnostics.retried,
        }


def table(ship, count, seed):
    return pd.DataFrame(row for number in range(count) for kind in KINDS for row in ship_rows(ship, kind, number, seed))


def averaged(rows, keys):
    """The columns named for METHODS are mean absolute errors in mm. `gain` is over the better rate method's."""
    means = rows.groupby(keys, sort=False).mean(numeric_only=True)
    return means.assign(gain=1 - means.model / means[[LONG_TERM, SHORT_TERM]].min(axis=1))


if __name__ == "__main__":
    count, seed = (*map(int, sys.argv[1:]), *(8, 0)[len(sys.argv) - 1 :])
    found = table(bayeshull.load_ship(bayeshull.EXAMPLE_TANKER), count, seed)
    for keys in (["years_on"], ["kind", "years_on"]):
        print(averaged(found, keys).round(3).to_string(), end="\n\n")
