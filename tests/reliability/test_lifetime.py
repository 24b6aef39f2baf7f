import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special

from bayeshull.assessment import outlook
from bayeshull.hull_girder.limit_states import limit_states
from bayeshull.reliability import reliability_with_cracking, upcrossing_pf, upcrossing_rate
from bayeshull.reliability.annual import annual_beta
from bayeshull.reliability.series import SeriesSystem
from tests.ships import lognormal, make_ship

YEARS = 20


def wasting(start_knm, draws=40):
    """Capacities by (draw, age) that fall at different rates."""
    sagging_knm = start_knm * (1 - np.random.default_rng(0).uniform(0.003, 0.015, (draws, 1)) * np.arange(YEARS + 1))
    dims = ("sample", "age_years")
    return xr.Dataset(
        {"sagging_knm": (dims, sagging_knm), "hogging_knm": (dims, 1.05 * sagging_knm)},
        {"age_years": np.arange(YEARS + 1)},
    )


def sailed(states, curves, ships=600_000):
    """Brute force: each ship keeps its factors and its draw, and meets new moments every year. Its year of failure.

    A year's largest load comes at a random time in that year, and meets the capacity of that time.
    """
    rng, first = np.random.default_rng(1), states[0]

    def drawn(variable):
        return variable.from_score(rng.standard_normal(ships))

    strength = np.prod([drawn(factor) for factor in first.strength_factors.values()], axis=0)
    still_water, wave, sagging = (
        drawn(first.still_water_factor),
        drawn(first.wave_factor),
        drawn(first.nonlinearity_factor),
    )
    draw, failed_in = rng.integers(curves.sizes["sample"], size=ships), np.full(ships, 999)
    for year in range(1, YEARS + 1):
        for state in states:
            load_knm = still_water * drawn(state.still_water_knm) + wave * sagging ** (state is first) * drawn(
                state.wave_knm
            )
            start_knm, end_knm = curves[f"{state.direction}_knm"].to_numpy()[draw, year - 1 : year + 1].T
            fails = strength * (start_knm + rng.random(ships) * (end_knm - start_knm)) < load_knm
            failed_in[fails] = np.minimum(failed_in[fails], year)
    return failed_in


@pytest.mark.parametrize(
    ("start_knm", "loads"), [(2.4e6, {}), (1.6e6, {"sagging_nonlinearity_factor": lognormal(1.1, 0.1)})]
)
def test_cumulative_pf_matches_a_year_by_year_simulation(tmp_path, start_knm, loads):
    states, curves = limit_states(make_ship(tmp_path, length_m=168.5, breadth_m=28.0, loads=loads)), wasting(start_knm)
    failed_in = sailed(states, curves)
    for survived_years in (0, 12):
        found, afloat = (
            outlook.lifetime(SeriesSystem((states,)), curves, survived_years),
            failed_in[failed_in > survived_years],
        )
        assert found.age_years[0] == survived_years + 1
        expected = np.array([(afloat <= age).mean() for age in found.age_years.to_numpy()])
        error = np.sqrt(expected * (1 - expected) / len(afloat))
        assert np.all(np.abs(found.pf - expected) < 4 * error), (found.pf.to_numpy() - expected) / error
        assert np.all((found.pf_lower <= found.pf_median) & (found.pf_median <= found.pf_upper))
        assert found.beta.to_numpy() == pytest.approx(-special.ndtri(found.pf.to_numpy()))
    in_last_year = (failed_in == YEARS).sum()
    expected_pf = in_last_year / (failed_in >= YEARS).sum()
    assert float(found.annual_pf[-1]) == pytest.approx(expected_pf, rel=4 / np.sqrt(in_last_year))


@pytest.mark.parametrize("start_knm", [1.0, 1e6, 2.6e6, 6e6, 1e8])
def test_cumulative_pf_lies_between_the_worst_year_and_independent_years(tanker, start_knm):
    states, curves = limit_states(tanker), wasting(start_knm, draws=1)
    by_state = [
        special.ndtr(-annual_beta([state], {state.direction: curves[f"{state.direction}_knm"][0]})) for state in states
    ]
    found = outlook.lifetime(SeriesSystem((states,)), curves, 0)
    assert np.all(found.pf >= 0.97 * np.max(by_state, axis=0)[:-1]), "the year's start is its strongest"
    assert np.all(found.pf <= 1.001 * np.cumsum(np.sum(by_state, axis=0)[1:]))
    assert np.isfinite(found.beta).all()


def test_the_upcrossing_integral_matches_quadrature():
    def rate(age_years):
        return upcrossing_rate(2.3e6 - 2e4 * age_years, 5e5, 9e4, 1.05, 4e6)

    assert rate(0) == pytest.approx(4e6 * np.exp(-(20**1.05)))
    expected = [-np.expm1(-integrate.quad(rate, 0, age)[0]) for age in range(0, 26, 5)]
    assert upcrossing_pf(np.arange(26), rate(np.arange(26)))[::5] == pytest.approx(expected, rel=1e-3)


def test_eq_41_matches_its_closed_form_for_constant_rates():
    ages, intact, cracked, start = np.linspace(0, 20, 201), 0.01, 0.08, 0.1
    with_crack = start / (intact + start - cracked) * (np.exp(-cracked * ages) - np.exp(-(intact + start) * ages))
    found = reliability_with_cracking(ages, np.exp(-intact * ages), np.exp(-cracked * ages), -np.expm1(-start * ages))
    assert found == pytest.approx(np.exp(-(intact + start) * ages) + with_crack, abs=1e-4)


def test_a_constant_rate_and_a_rate_from_zero():
    assert upcrossing_pf([0, 1, 3], 0.1) == pytest.approx(-np.expm1([0, -0.1, -0.3]))
    assert upcrossing_pf([0, 1, 2], [0, 0, 0.1]) == pytest.approx(-np.expm1([0, 0, -0.05]))
