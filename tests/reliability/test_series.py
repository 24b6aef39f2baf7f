"""Several sections under one sea, against plain simulation."""

import numpy as np
import pytest
import xarray as xr
from scipy import special

from bayeshull.assessment.outlook import lifetime
from bayeshull.hull_girder.limit_states import limit_states, series_system
from bayeshull.reliability.annual import annual_beta
from tests.ships import CONDITION, make_ship, sections

STILL_WATER, WAVE = CONDITION["still_water_knm"], CONDITION["wave_knm"]
OWN = {"still_water_knm": {"laden": {"dist": "normal", "mean": 230_000, "sd": 60_000}}}
OWN |= {"wave_knm": {"laden": WAVE | {"mean": 60_000, "sd": 5500}}}


def ship_of(folder, tables):
    return make_ship(folder, section=tables, loads={"condition": [CONDITION]})


def simulated_needs_knm(shares, count, years, rng):
    """The capacity that each section needs, by (ship, year, section), from the file's defaults and NumPy alone.

    `shares` are each section's (still-water mean, still-water sd, wave) over those amidships.
    """
    lognormal_sd = np.sqrt(np.log1p(0.06**2))
    strength = rng.normal(1.05, 0.105, count) * 1.1 * rng.lognormal(-(lognormal_sd**2) / 2, lognormal_sd, count)
    factors = rng.normal([1.0, 0.85], [0.1, 0.85 * 0.14], (count, 2)) / strength[:, None]
    scale = WAVE["sd"] * np.sqrt(6) / np.pi
    wave_knm = rng.gumbel(WAVE["mean"] - np.euler_gamma * scale, scale, (count, years, 1))
    mean, sd, wave = np.transpose(shares)
    still_water_knm = STILL_WATER["mean"] * mean + STILL_WATER["sd"] * sd * rng.standard_normal((count, years, 1))
    return factors[:, :1, None] * still_water_knm + factors[:, 1:, None] * wave_knm * wave


# By the rule, a section at 0.2 L has 0.575 of the still-water moment and half the wave's; one at 0.72 L, 0.915 and 0.8.
BY_THE_RULE = sections(Fr1=20, Fr2=50, Fr3=72), [(0.575, 0.575, 0.5), (1, 1, 1), (0.915, 0.915, 0.8)]
WITH_ITS_OWN = [*sections(Fr1=30, Fr2=50), sections(Fr3=60)[0] | OWN], [(1, 1, 0.75), (1, 1, 1), (2.3, 2.4, 0.25)]


@pytest.mark.parametrize(("tables", "shares"), [BY_THE_RULE, WITH_ITS_OWN])
@pytest.mark.parametrize("betas", [(2.5, 2.5, 2.5), (3.0, 2.6, 2.7), (1.0, 1.1, 0.9), (3.2, 3.2, 3.2)])
def test_the_ships_pf_agrees_with_a_plain_simulation_of_three_sections(tmp_path, tables, shares, betas):
    system = series_system(ship_of(tmp_path, tables))
    capacity_knm = np.array([state.capacity_knm(beta) for (state,), beta in zip(system.by_section, betas, strict=True)])
    is_failed = simulated_needs_knm(shares, 3_000_000, 1, np.random.default_rng(1))[:, 0] > capacity_knm
    found = special.ndtr(
        -np.append(system.section_betas({"sagging": capacity_knm}), system.beta({"sagging": capacity_knm}))
    )
    simulated = np.append(is_failed.mean(axis=0), is_failed.any(axis=1).mean())
    # Four standard errors, and for the ship 2% for taking each limit state as a plane.
    tolerance = 4 * np.sqrt(simulated / len(is_failed)) + [0, 0, 0, 0.02] * simulated
    assert (np.abs(found - simulated) < tolerance).all()


@pytest.mark.parametrize(("tables", "shares"), [BY_THE_RULE, WITH_ITS_OWN])
def test_the_ships_lifetime_pf_agrees_with_a_plain_simulation(tmp_path, tables, shares):
    system, years = series_system(ship_of(tmp_path, tables)), 10
    capacity_knm = np.array([state.capacity_knm(2.6) for (state,) in system.by_section])
    steady_knm = ("sample", "age_years", "section"), np.tile(capacity_knm, (1, years + 1, 1))
    curves = xr.Dataset(
        {f"section_{name}_knm": steady_knm for name in ("sagging", "hogging")}, {"age_years": np.arange(years + 1.0)}
    )
    needs_knm = simulated_needs_knm(shares, 400_000, years, np.random.default_rng(2))
    simulated = (needs_knm > capacity_knm).any(axis=(1, 2)).mean()
    # Four standard errors, and 5% for the share of first failures, which is integrated roughly.
    tolerance = 4 * np.sqrt(simulated / len(needs_knm)) + 0.05 * simulated
    assert float(lifetime(system, curves, 0).pf[-1]) == pytest.approx(simulated, abs=tolerance)


def test_two_identical_sections_with_identical_steel_give_the_beta_of_one(tmp_path, box):
    capacity_knm = np.geomspace(2e5, 2e6, 30)
    of_one = annual_beta(limit_states(box), dict.fromkeys(("sagging", "hogging"), capacity_knm))
    twins = series_system(make_ship(tmp_path, section=sections(Fr1=45, Fr2=60)))
    assert twins.beta(dict.fromkeys(("sagging", "hogging"), np.c_[capacity_knm, capacity_knm])) == pytest.approx(of_one)


def test_the_ship_is_never_safer_than_a_section_nor_than_with_more_steel(tmp_path):
    system, rng = series_system(ship_of(tmp_path, WITH_ITS_OWN[0])), np.random.default_rng(3)
    capacity_knm = {"sagging": rng.uniform(1e5, 1.2e6, (2000, 3))}
    beta = system.beta(capacity_knm)
    assert (beta <= system.section_betas(capacity_knm).min(axis=1) + 1e-9).all()
    assert (beta >= system.summed_beta(capacity_knm) - 1e-3)[beta > 0].all()
    assert (system.beta({"sagging": capacity_knm["sagging"] * rng.uniform(1, 1.05, (2000, 3))}) >= beta - 2e-3).all()
