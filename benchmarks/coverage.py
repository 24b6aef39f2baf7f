"""How often the 90% intervals hold the truth, on simulated tankers that do not follow the assumed laws.

    python -m benchmarks.coverage [SHIPS]

Each ship is gauged at 10, 15 and 20 years, a random 60% of its members each time. "Gauged" members have a
reading in any of the three. A second run gives each ship one findings-only survey at 15 years and nothing else.
"""

import sys

import numpy as np
import pandas as pd

import bayeshull
from bayeshull.inference.corrosion_fit import fit_corrosion
from bayeshull.inference.hulls import Hulls
from bayeshull.progress import silent
from bayeshull.reliability.annual import annual_beta
from bayeshull.reliability.limit_states import limit_states
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.smith import smith_moment_knm
from benchmarks.simulated_ships import draw_true_ship

FINDINGS = {"reporting": "findings", "probability_of_inspection": 0.3, "detection_threshold_mm": 0.8}


def coverage_rows(ship, seed):
    rng = np.random.default_rng(seed)
    truth = draw_true_ship(ship, rng)
    surveys = [truth.survey(age_years, rng) for age_years in (10, 15, 20)]
    stage = fit_corrosion(truth.with_surveys(*surveys), rng, silent)
    corrosion, states = stage.carried.extended(30, rng), limit_states(ship)
    gauged = np.isin(
        np.arange(len(ship.section.members)), np.concatenate([survey.readings.member for survey in surveys])
    )
    for years_on in (0, 5, 10):
        age_years = surveys[-1].age_years + years_on
        true_mm = truth.thickness_mm(age_years)
        lower, median, upper = np.quantile(corrosion.thickness_mm(age_years), [0.05, 0.5, 0.95], axis=0)
        true_beta = annual_beta(states, {name: smith_moment_knm(ship.section, name, true_mm) for name in DIRECTIONS})
        band = np.quantile(Hulls(corrosion, states).reliability(np.array([age_years])).beta, [0.05, 0.95])
        for name, chosen in (("gauged", gauged), ("ungauged", ~gauged)):
            yield {
                "years_on": years_on,
                "members": name,
                "coverage": np.mean(((lower <= true_mm) & (true_mm <= upper))[chosen]),
                "too_thick_mm": np.mean((median - true_mm)[chosen]),
                "beta_held": band[0] <= true_beta <= band[1],
                "trusted": stage.diagnostics.trusted,
                "retried": stage.diagnostics.retried,
            }


def findings_row(ship, seed):
    rng = np.random.default_rng(seed)
    truth = draw_true_ship(ship, rng)
    survey = truth.survey(15, rng, share=FINDINGS["probability_of_inspection"], **FINDINGS)
    stage = fit_corrosion(truth.with_surveys(survey), rng, silent)
    true_mm = truth.depth_mm(survey.age_years).mean()
    reported_mm = ship.section.as_built_mm[survey.readings.member] - survey.readings.thickness_mm
    return {
        "findings": len(set(survey.readings.member)),
        "true_mm": true_mm,
        "error": stage.carried.depth_mm(survey.age_years).mean() / true_mm - 1,
        "error_as_a_fair_sample": reported_mm.mean() / true_mm - 1,
        "trusted": stage.diagnostics.trusted,
    }


if __name__ == "__main__":
    tanker = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 12)
    rows = pd.DataFrame(row for seed in seeds for row in coverage_rows(tanker, seed))
    print(rows.groupby(["years_on", "members"]).mean().round(3), flush=True)
    print(pd.DataFrame(findings_row(tanker, seed) for seed in seeds).round(3))
