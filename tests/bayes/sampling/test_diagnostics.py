import arviz as az
import numpy as np
import pytest
import xarray as xr

from bayeshull.bayes.sampling.diagnostics import diagnose


def posterior(values):
    return xr.Dataset({"x": (("chain", "draw", "name"), values)}, {"name": list("abc")})


@pytest.mark.parametrize("fault", ["none", "shifted", "wider"])
def test_the_figures_are_those_of_arviz(fault):
    values = np.random.default_rng(0).standard_t(3, (4, 500, 3)).round(2)  # Rounded, so that some tie.
    values[0, :, 1] = {"none": 1, "shifted": 1, "wider": 3}[fault] * values[0, :, 1] + (fault == "shifted")
    found = diagnose(posterior(values), 0)
    assert found.r_hat == pytest.approx(float(az.rhat(posterior(values)).x.max()))
    assert found.ess_bulk == pytest.approx(float(az.ess(posterior(values)).x.min()))
    assert found.trusted == (fault == "none")
    assert fault == "none" or found.worst == "x[b]"


def test_a_divergence_or_a_nan_is_not_trusted_and_a_constant_is_passed_over():
    values = np.random.default_rng(0).normal(size=(4, 500, 3)) * [1, 1, 0]
    assert diagnose(posterior(values), 0).trusted
    assert not diagnose(posterior(values), 1).trusted
    values[0, 0, 0] = np.nan
    assert not diagnose(posterior(values), 0).trusted
