"""Small seeded runs of the benchmarks of coverage and of calibration by simulation. The truths are simulated."""

import numpy as np
import pytest
from scipy import stats

import bayeshull
from benchmarks import coverage, ranks
from benchmarks.findings_only import findings_row
from benchmarks.sisters import STARTER

pytestmark = pytest.mark.slow


def test_intervals_cover_truths_that_the_model_does_not_assume():
    """A small ship of each even kind and one with a failed tank, so the targets are widened by two standard errors."""
    kinds = (*coverage.EVEN_KINDS, coverage.SECOND_HULL)
    found = coverage.averaged(coverage.table(bayeshull.load_ship(STARTER), 1, seed=0, kinds=kinds), ["years_on"])
    assert found["trusted"].eq(1).all()
    assert found["thickness 90%"][[0, 5]].between(0.8, 0.97).all()
    assert found["thickness 90%"][10] >= 0.75
    assert found["thickness 50%"].between(0.35, 0.62).all()
    assert found["β 90%"].mean() >= 0.7
    assert found.gain[5] >= 0.15
    assert found.model[5] < found.prior[5]


def test_findings_alone_give_the_mean_wastage_of_all_members(tanker):
    row = findings_row(tanker, 0)
    assert abs(row["error"]) < 0.15 < row["error_as_a_fair_sample"]


@pytest.mark.parametrize("model", ranks.MODELS)
def test_the_truth_ranks_uniformly_among_the_draws(model, tmp_path):
    """So few ships show only a gross fault, such as draws twice too narrow or a quantity that is always out."""
    table = ranks.ranks(model, 6 if model == "cracks" else 10, tmp_path)
    assert table.trusted.all()
    assert ranks.uniformity(table).min() > 0.001
    assert 0.6 < np.std(stats.norm.ppf(table.drop(columns="trusted"))) < 1.4
