from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad

from bayeshull import InputError
from bayeshull.degradation import finite_width_factor, paris_cycles, paris_size_mm

LAW = {"initial_mm": 0.5, "paris_c": 5.21e-13, "paris_m": 3.0, "stress_range_mpa": 60.0}


def integrated_cycles(size_mm, initial_mm, paris_c, paris_m, stress_range_mpa, geometry_factor):
    """Hu's Eqs. 9-10 by adaptive quadrature."""

    def cycles_per_log_mm(log_mm):
        mm = np.exp(log_mm)
        factor = geometry_factor(mm) if callable(geometry_factor) else geometry_factor
        return mm / (paris_c * (factor * stress_range_mpa * np.sqrt(np.pi * mm)) ** paris_m)

    return quad(cycles_per_log_mm, np.log(initial_mm), np.log(size_mm))[0]


@pytest.mark.parametrize("seed", range(30))
def test_growth_matches_quadrature_for_any_exponent_and_geometry(seed):
    rng = np.random.default_rng(seed)
    geometries = [1.12, *(partial(finite_width_factor, kind, width_mm=300) for kind in ("edge", "centre"))]
    law = {
        "initial_mm": rng.uniform(0.05, 3),
        "paris_c": 10 ** rng.uniform(-14, -9),
        "paris_m": [1.11, 2.0, 2.0 + 1e-9, 2.88, 5.1][seed % 5],
        "stress_range_mpa": rng.uniform(10, 120),
        "geometry_factor": geometries[seed % 3],
    }
    size_mm = rng.uniform(4, 60)
    cycles = integrated_cycles(size_mm, **law)
    assert paris_cycles(size_mm, **law) == pytest.approx(cycles, rel=1e-4)
    assert paris_size_mm(cycles, critical_mm=200, **law) == pytest.approx(size_mm, rel=2e-3)


def test_an_exponent_of_two_is_hu_s_eq_12():
    found_mm = paris_size_mm(1e6, critical_mm=1e3, **LAW | {"paris_c": 1e-10, "paris_m": 2})
    assert found_mm == pytest.approx(0.5 * np.exp(1e-10 * 60**2 * np.pi * 1e6), rel=1e-10)


@pytest.mark.parametrize("factor", [1.0, partial(finite_width_factor, "edge", width_mm=300)])
def test_runaway_growth_ends_at_the_critical_size(factor):
    sizes_mm = paris_size_mm(np.append(0, np.geomspace(1, 1e30, 400)), critical_mm=150, geometry_factor=factor, **LAW)
    assert sizes_mm[[0, -1]] == pytest.approx([0.5, 150])
    assert (np.diff(sizes_mm) >= 0).all()


def test_finite_width_factors_have_the_handbook_values():
    # An edge crack: 1.122 when short and 2.83 half way across. A centre crack half way across: 1.187.
    assert finite_width_factor("edge", np.array([0.01, 50]), 100) == pytest.approx([1.122, 2.83], abs=0.01)
    assert finite_width_factor("centre", 50, 100) * np.sqrt(2) == pytest.approx(1.187, abs=0.003)


def test_a_size_that_is_not_positive_is_refused():
    with pytest.raises(InputError, match="initial_mm is 0"):
        paris_size_mm(1.0, critical_mm=10, **LAW | {"initial_mm": 0})
