"""On simulated tankers: the band on β five years on, after gauging the 30 top-ranked members or 30 at random."""

from dataclasses import replace

import numpy as np
import pandas as pd

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.stages import Stages
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.gauging import rank_members
from bayeshull.planning.job import plan_settings
from bayeshull.ship.records.survey import Readings
from benchmarks.simulated_ships import draw_true_ship

SHIPS = 8


def hulls_after(truth, *surveys):
    stages = Stages(truth.with_surveys(*surveys), 0, 25.0)
    return stages.fit(stages.dates[-1], silent).hull_draws


def widths(ship, count, rng):
    """The ship is gauged at 15 years, and again in part at 20."""
    truth = draw_true_ship(ship, rng)
    first, whole = truth.survey(15, rng), truth.survey(20, rng, share=1.0)
    date = whole.terms.date
    scantlings = plan_settings(ship, date, None, None)
    ranked, width = rank_members(PlanBasis(hulls_after(truth, first), scantlings, date, date, (0.1, 0.15)))
    top = [ship.section.member_index[key] for key in zip(ranked.member, ranked.part, ranked.side, strict=True)][:count]
    found = {"before": width, "expected": ranked.band_width[count - 1]}
    for name, members in (("top", top), ("random", rng.permutation(len(ranked))[:count])):
        kept, every = np.isin(whole.readings.member, members), whole.readings
        second = replace(
            whole, readings=Readings(every.member[kept], ("",) * kept.sum(), every.thickness_mm[kept], every.line[kept])
        )
        betas = hulls_after(truth, first, second).reliability(np.array([25.0])).beta
        found[name] = np.ptp(np.quantile(betas, [0.05, 0.95]))
    return found


if __name__ == "__main__":
    tanker = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)
    table = pd.DataFrame(widths(tanker, 30, np.random.default_rng(seed)) for seed in range(SHIPS))
    print(table.round(3), table.mean().round(3), sep="\n")
