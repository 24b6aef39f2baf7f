"""The mean wastage of simulated tankers whose only record is one findings-only survey at 15 years.

python -m benchmarks.findings_only [FIRST SEED]
"""

import sys

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.bayes.corrosion.fit import fit_corrosion
from benchmarks.simulated_ships import draw_true_ship

FINDINGS = {"reporting": "findings", "probability_of_inspection": 0.3, "detection_threshold_mm": 0.8}
SHIPS = 12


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
        "error": stage.for_beta.depth_mm(survey.age_years).mean() / true_mm - 1,
        "error_as_a_fair_sample": reported_mm.mean() / true_mm - 1,
        "trusted": stage.diagnostics.trusted,
    }


if __name__ == "__main__":
    tanker = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)
    first_seed = int(sys.argv[1]) if sys.argv[1:] else 0
    with threadpool_limits(1, "blas"):
        table = pd.DataFrame(findings_row(tanker, first_seed + number) for number in range(SHIPS))
    print(
        table.round(3), f"Mean error {table.error.mean():+.1%}, low on {(table.error < 0).sum()} of {SHIPS}", sep="\n"
    )
