"""The public functions refuse what they cannot calculate with."""

import inspect

import numpy as np
import pytest
from scipy import stats

from bayeshull import InputError, degradation, loads, reliability, strength
from bayeshull.degradation import paris_cycles
from bayeshull.reliability import Variable, importance_sampling

HULL = {"length_m": 200.0, "breadth_m": 30.0, "block_coefficient": 0.8, "direction": "sagging"}
PARIS = {"initial_mm": 1.0, "paris_c": 1e-13, "paris_m": 3.0, "stress_range_mpa": 80.0, "geometry_factor": 1.1}
HISTOGRAM = {"ranges": [10.0, 20.0], "counts": [5.0, 1.0], "slope": 3.0}
# Sound arguments. No number among them can be negative, but for those in MAY_BE_NEGATIVE.
CALLS = {
    loads.csr_still_water_moment_knm: HULL,
    loads.csr_wave_moment_knm: HULL | {"position": 0.5},
    loads.hu_still_water_moment_knm: HULL,
    loads.s11_wave_moment_knm: HULL,
    loads.wave_coefficient: {"length_m": 200.0},
    loads.el_badan_still_water_cov: {"cycles": 100.0},
    loads.el_badan_wave_cov: {"cycles": 100.0},
    loads.equivalent_stress_range: HISTOGRAM,
    loads.miner_damage: HISTOGRAM | {"log10_constant": 12.0},
    loads.guedes_soares_moan_still_water_knm: {"deadweight_ratio": 0.5, "length_m": 200.0, "rule_moment_knm": 1e6},
    loads.long_term_moments: {
        "heights_m": [2.0],
        "periods_s": [8.0],
        "occurrences": [[1.0]],
        "frequencies_rad_per_s": [0.3, 1.0],
        "transfer_knm_per_m": [1e5, 1e5],
    },
    loads.munse_life_cycles: {"stress_range": 50.0, "slope": 3.0, "log10_constant": 12.0, "total_cov": 0.6},
    loads.munse_total_cov: {"slope": 3.0, "test_cov": 0.5, "model_cov": 0.1, "stress_cov": 0.1},
    loads.normal_to_gumbel: {"parent": Variable("normal", mean=1, sd=1), "count": 100.0},
    loads.pierson_moskowitz_m2s: {"frequency_rad_per_s": 0.6, "height_m": 4.0, "period_s": 8.0},
    loads.rainflow_cycles: {"series": [0.0, 2.0, 1.0]},
    loads.wave_cycles: {"years": 1.0, "time_share": 0.5, "wave_period_s": 8.0},
    loads.weibull_to_gumbel: {"rule_moment_knm": 1e6, "cycles": 1e6, "weibull_shape": 1.0},
    degradation.finite_width_factor: {"kind": "edge", "size_mm": 5.0, "width_mm": 100.0},
    degradation.paris_cycles: PARIS | {"size_mm": 5.0},
    degradation.paris_size_mm: PARIS | {"cycles": 1e5, "critical_mm": 50.0},
    reliability.k_of_n_pf: {"part_pf": 0.1, "failures": 2.0, "count": 5.0},
    reliability.upcrossing_pf: {"ages_years": [1.0, 2.0], "rates_per_year": [0.1, 0.2]},
    reliability.upcrossing_rate: {
        "capacity_knm": 2e6,
        "mean_moment_knm": 5e5,
        "scale_knm": 1e5,
        "shape": 1.0,
        "cycles_per_year": 4e6,
    },
    reliability.reliability_with_cracking: {
        "ages_years": [0.0, 1.0],
        "intact_reliability": [1.0, 0.9],
        "cracked_reliability": [1.0, 0.5],
        "initiation_cdf": [0.0, 0.2],
    },
    strength.csr_required_moment_knm: {"direction": "sagging", "still_water_knm": 1e5, "wave_knm": 2e5},
    strength.garbatov_modulus_share: {"degradation_percent": 10.0},
    strength.garbatov_yield_share: {"degradation_percent": 10.0},
    strength.hu_compressive_strength: {"width_share": 0.2, "slenderness": 2.0},
    strength.hu_tensile_strength: {"kind": "edge", "width_share": 0.2},
    strength.hu_cracked_panel_force_n: {"plate_yield_n": 1e6, "web_yield_n": 1e5, "plate_share": 0.1, "web_share": 0.1},
    strength.hughes_pressure: {
        "set_ratio": 2.0,
        "thickness": 5.0,
        "width": 300.0,
        "length": 600.0,
        "yield_stress": 300.0,
        "young_modulus": 2e5,
    },
    strength.isum_panel_strength: {
        "panel": strength.Panel(800, 2500, 12, "FB 200x12"),
        "loss_mm": 1.0,
        "yield_mpa": 235.0,
    },
    strength.paik_thayamballi: {"column_slenderness": 0.5, "plate_slenderness": 2.0},
    strength.panel_strength: {"panel": strength.Panel(800, 2500, 12, "FB 200x12"), "loss_mm": 1.0, "yield_mpa": 235.0},
    strength.woloszyk_moment_scale: {"length_scale": 10.0, "thickness_scale": 3.0},
    strength.woloszyk_moment_knm: {
        "degradation_percent": 5.0,
        "section_modulus_m3": 10.0,
        "yield_mpa": 235.0,
        "tested_percent": [0.0, 40.0],
        "tested_ratio": [0.9, 0.5],
    },
}
MAY_BE_NEGATIVE = {"log10_constant", "series", "mean_moment_knm", "still_water_knm", "degradation_percent", "loss_mm"}


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_no_number_may_be_missing_masked_infinite_or_of_the_wrong_sign(function):
    function(**CALLS[function])
    for name, value in CALLS[function].items():
        if isinstance(value, float | list):
            spoilt = [np.multiply(value, np.nan), np.add(value, np.inf), np.ma.array(value, mask=True)]
            for bad in spoilt + [np.negative(value)] * (name not in MAY_BE_NEGATIVE):
                with pytest.raises(InputError):
                    function(**CALLS[function] | {name: bad})


def test_every_public_function_of_numbers_is_among_those_tried():
    public = {getattr(module, name) for module in (degradation, loads, strength) for name in module.__all__}
    untried = {function for function in public - CALLS.keys() if inspect.isfunction(function)}
    assert {function for function in untried if "section" not in inspect.signature(function).parameters} == {
        strength.paik_mansour
    }


def test_masked_thicknesses_and_means_are_refused(box):
    masked_mm = np.ma.masked_greater(box.section.as_built_mm, 15)
    for function in (strength.section_properties, strength.plastic_moment_knm, strength.first_yield_moment_knm):
        with pytest.raises(InputError, match="thickness_mm has masked"):
            function(box.section, masked_mm)
    with pytest.raises(InputError, match="masked"):
        strength.smith_moment_knm(box.section, "sagging", masked_mm)
    with pytest.raises(InputError, match="masked"):
        Variable("normal", mean=masked_mm, sd=1)


def test_a_percentage_is_not_taken_for_a_share_nor_a_list_repeated():
    with pytest.raises(InputError, match="not a percentage"):
        strength.hu_tensile_strength("edge", 30)
    with pytest.raises(InputError, match="not a percentage"):
        loads.wave_cycles(1, 85)
    with pytest.raises(InputError, match="cannot rise with age"):
        reliability.reliability_with_cracking([0, 1], [0, 0.1], [0, 0.5], [0, 0.2])
    with pytest.warns(RuntimeWarning, match="up to 25%"):
        strength.garbatov_yield_share(40)
    assert list(strength.woloszyk_moment_scale(2, [1, 3])) == [4, 12]


@pytest.mark.parametrize(
    ("parent", "exact"),
    [
        (Variable("lognormal", mean=100, cov=0.5), stats.lognorm(np.sqrt(np.log(1.25)), scale=100 / np.sqrt(1.25))),
        (Variable("weibull", mean=100, cov=1.0), stats.expon(scale=100)),
        (Variable("gumbel", mean=100 * np.euler_gamma, sd=100 * np.pi / np.sqrt(6)), stats.gumbel_r(0, 100)),
    ],
)
def test_the_largest_of_a_million_follows_its_own_parent(parent, exact):
    """The exact quantile of the largest is the parent's at p^(1/n). The lognormal's median is 875."""
    found = loads.normal_to_gumbel(parent, 1e6)
    for chance in (0.1, 0.5, 0.9):
        expected = exact.isf(-np.expm1(np.log(chance) / 1e6))
        assert found.from_score(stats.norm.ppf(chance)) == pytest.approx(expected, rel=0.01)


def test_a_bounded_parent_has_no_gumbel_maximum():
    with pytest.raises(InputError, match="unbounded"):
        loads.normal_to_gumbel(Variable("beta", mean=0.5, sd=0.1), 1e6)


def test_every_rise_or_fall_between_reversals_is_half_a_cycle():
    """ASTM E1049 counts each range once, so the halves add up to the number of runs, however short or level."""
    assert [list(part) for part in loads.rainflow_cycles([0, 5])] == [[5], [0.5]]
    rng = np.random.default_rng(0)
    for length in rng.integers(0, 9, 300):
        series = rng.integers(0, 4, length)
        signs = np.sign(np.diff(series))
        runs = np.count_nonzero(np.diff(signs[signs != 0], prepend=0))
        assert loads.rainflow_cycles(series).counts.sum() == runs / 2, series


def test_a_limit_state_of_checked_functions_is_still_called_with_arrays():
    sizes = []

    def margin(stress_range_mpa):
        sizes.append(np.size(stress_range_mpa))
        law = {"initial_mm": 1.0, "paris_c": 2e-13, "paris_m": 3.0, "stress_range_mpa": stress_range_mpa}
        return np.log(paris_cycles(20.0, **law) / 1e6)

    importance_sampling(margin, stress_range_mpa=Variable("lognormal", mean=50, cov=0.2), samples=2000)
    assert len(sizes) < 2000 <= sum(sizes)
