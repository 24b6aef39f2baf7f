"""How often the budget's interval holds the true tonnes, on simulated ships that do not follow the model.

    python -m benchmarks.budget [SHIPS] [SEED] [TABLE.csv]

Each is the bulk carrier's section, with 60% of its members gauged up to an age of 20, and docks five years later. The
truth is what class would ask of the true thicknesses. The rival carries each gauged member's rate forward, and gives
any other the mean share lost by the gauged members of its group in its space. With a table, a later run goes on.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.degradation.rates import LONG_TERM, SHORT_TERM
from bayeshull.hull_girder.class_rules import ClassRules
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.planning.class_steel.budget import units_due
from benchmarks.coverage import BULK_CARRIER, by_rates_mm, draw_surveyed
from benchmarks.simulated_ships import POWER
from benchmarks.simulated_tanks import ONE_FAILED, TOP_DOWN

KINDS = (ONE_FAILED, TOP_DOWN, ONE_FAILED, TOP_DOWN, POWER)
YEARS_TO_THE_DOCK = 5


def with_ungauged_mm(ship, gauged_mm):
    members = pd.DataFrame({"group": ship.member_group, "space": ship.division.member_spaces})
    members["left"] = gauged_mm / pd.Series(ship.hull.as_built_mm)
    left = members.left
    for keys in (["group", "space"], ["group"]):
        left = left.fillna(members.groupby(keys).left.transform("mean"))
    return left.fillna(members.left.mean()).clip(lower=0.01).to_numpy() * ship.hull.as_built_mm


def ship_row(ship, number, seed):
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    truth, surveyed = draw_surveyed(ship, kind, number, rng)
    dock_years = surveyed.surveys[-1].age_years + YEARS_TO_THE_DOCK
    limits = Scantlings(surveyed, surveyed.settings.plan, "plan")

    def tonnes(thickness_mm):
        return units_due(ClassRules(limits), np.atleast_2d(thickness_mm), dock_years)[1] @ limits.by_unit(limits.tonnes)

    fit = fit_corrosion(surveyed, rng, silent)
    drawn = tonnes(fit.for_beta.extended(dock_years + 1, rng).thickness_mm(dock_years))
    rates_mm = by_rates_mm(surveyed, dock_years)
    return (
        {"number": number, "kind": kind, "true": tonnes(truth.thickness_mm(dock_years).clip(min=0.01))[0]}
        | dict(zip(("lower", "budget", "upper"), np.quantile(drawn, (0.05, 0.5, 0.95)), strict=True))
        | {method: tonnes(with_ungauged_mm(ship, rates_mm[method]))[0] for method in (LONG_TERM, SHORT_TERM)}
        | {"trusted": fit.diagnostics.trusted}
    )


def table(count, seed, file=None):
    ship = bayeshull.load_ship(BULK_CARRIER)
    rows = pd.read_csv(file).to_dict("records") if file and Path(file).exists() else []
    for number in range(len(rows), count):
        with threadpool_limits(1, "blas"):
            rows.append(ship_row(ship, number, seed))
        if file:
            pd.DataFrame(rows).to_csv(file, index=False)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    count, seed, file = (*sys.argv[1:], *(40, 0, None)[len(sys.argv) - 1 :])
    ships = table(int(count), int(seed), file)
    # The same steel may be summed in another order.
    ships["holds"] = ships.true.between(ships.lower - 1e-6, ships.upper + 1e-6)
    errors = {f"{name} error": (ships[name] - ships.true).abs() for name in ("budget", LONG_TERM, SHORT_TERM)}
    ships = ships.assign(width=ships.upper - ships.lower, over_upper=ships.true > ships.upper + 1e-6, **errors)
    shown = ["true", "holds", "over_upper", "width", *errors, "trusted"]
    print(pd.concat([ships.groupby("kind")[shown].mean(), ships[shown].mean().to_frame("all").T]).round(2).to_string())
