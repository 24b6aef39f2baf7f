"""How often the intervals hold the truth, on simulated ships that do not follow the model.

    python -m benchmarks.coverage [SHIPS OF EACH KIND] [SEED] [TABLE.csv]

The kinds are in simulated_ships.py and simulated_tanks.py. A "gauged" member has a reading in any survey. With a
table, each ship's rows are added to it, and a later run goes on from there.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.degradation.rates import LONG_TERM, SHORT_TERM, extrapolated_loss_mm
from bayeshull.hull_girder.limit_states import series_system
from bayeshull.reliability.annual import annual_beta
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.smith import smith_moment_knm
from benchmarks import simulated_ships
from benchmarks.simulated_tanks import ONE_FAILED, TOP_DOWN, WELL_KEPT, draw_tank_surveyed

BULK_CARRIER, SECOND_HULL = Path(__file__).with_name("bulk-carrier") / "ship.toml", "bulk carrier"
EVEN_KINDS, TANK_KINDS = simulated_ships.KINDS, (ONE_FAILED, TOP_DOWN, WELL_KEPT)
KINDS = (*EVEN_KINDS, *TANK_KINDS, SECOND_HULL)
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
METHODS = ("model", "prior", LONG_TERM, SHORT_TERM)


def by_rates_mm(ship, age_years):
    """The thickness of each gauged member by each rate method."""
    as_built_mm = ship.section.as_built_mm
    readings = pd.concat(
        pd.DataFrame({"member": survey.readings.member, "age": survey.age_years, "mm": survey.readings.thickness_mm})
        for survey in ship.surveys
    )
    means_mm = readings.groupby(["member", "age"]).mm.mean().reset_index()
    losses = {
        member: extrapolated_loss_mm(of_member.age.to_numpy(), as_built_mm[member] - of_member.mm.to_numpy(), age_years)
        for member, of_member in means_mm.groupby("member")
    }
    return pd.DataFrame(losses).T.rsub(as_built_mm[list(losses)], axis=0)


def draw_surveyed(ship, kind, number, rng):
    """The second hull form takes its turn at one failed tank, at several, and at wasting evenly by another law."""
    if kind == SECOND_HULL:
        ship, kind = bayeshull.load_ship(BULK_CARRIER), (ONE_FAILED, TOP_DOWN, simulated_ships.POWER)[number % 3]
    return (draw_tank_surveyed if kind in TANK_KINDS else simulated_ships.draw_surveyed)(ship, kind, number, rng)


def ship_rows(ship, kind, number, seed):
    """One row for now, and one each for 5 and 10 years on."""
    rng = np.random.default_rng([seed, KINDS.index(kind), number])
    truth, surveyed = draw_surveyed(ship, kind, number, rng)
    ship = truth.ship
    fit, states = fit_corrosion(surveyed, rng, silent), series_system(ship)
    corrosion, prior = (
        fitted.for_beta.extended(31, rng) for fitted in (fit, fit_corrosion(ship.until(None), rng, silent))
    )
    for years_on in (0, 5, 10):
        age_years = surveyed.surveys[-1].age_years + years_on
        true_mm, rates_mm = truth.thickness_mm(age_years), by_rates_mm(surveyed, age_years)
        found_mm = np.quantile(corrosion.thickness_mm(age_years), QUANTILES, axis=0)
        true_beta = annual_beta(
            states.by_section[0], {name: smith_moment_knm(ship.section, name, true_mm) for name in DIRECTIONS}
        )
        band = np.quantile(HullDraws(corrosion, states).reliability(np.array([age_years])).beta, QUANTILES)
        errors_mm = rates_mm.assign(
            model=found_mm[2, rates_mm.index], prior=np.median(prior.thickness_mm(age_years), axis=0)[rates_mm.index]
        ).sub(true_mm[rates_mm.index], axis=0)
        yield {
            "kind": kind,
            "number": number,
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


def table(ship, count, seed, kinds=KINDS, file=None):
    rows = pd.read_csv(file).to_dict("records") if file and Path(file).exists() else []
    done = {(row["kind"], row["number"]) for row in rows}
    for kind, number in ((kind, number) for number in range(count) for kind in kinds if (kind, number) not in done):
        with threadpool_limits(1, "blas"):
            rows += ship_rows(ship, kind, number, seed)
        if file:
            pd.DataFrame(rows).to_csv(file, index=False)
    return pd.DataFrame(rows).drop(columns="number")


def averaged(rows, keys):
    """The columns named for METHODS are mean absolute errors in mm. `gain` is over the better rate method's."""
    means = rows.groupby(keys, sort=False).mean(numeric_only=True)
    return means.assign(gain=1 - means.model / means[[LONG_TERM, SHORT_TERM]].min(axis=1))


if __name__ == "__main__":
    count, seed, file = (*sys.argv[1:], *(8, 0, None)[len(sys.argv) - 1 :])
    found = table(bayeshull.load_ship(bayeshull.EXAMPLE_TANKER), int(count), int(seed), file=file)
    found["wasting"] = np.where(found.kind.isin(EVEN_KINDS), "evenly", "by tank, or the second hull")
    for keys in (["years_on"], ["wasting", "years_on"], ["kind", "years_on"]):
        print(averaged(found, keys).round(3).to_string(), end="\n\n")
