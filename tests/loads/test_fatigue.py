import numpy as np
import pandas as pd
import pytest
from scipy import special

from bayeshull import InputError, loads
from bayeshull.loads.series import cut_into_blocks
from bayeshull.ship.variables import weibull_shape
from tests.ships import shared_file


def test_rainflow_counts_the_example_of_astm_e1049():
    ranges, counts = loads.rainflow_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    assert dict(zip(ranges, counts, strict=True)) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


def test_weibull_ranges_have_the_closed_form_equivalent_and_damage():
    ranges = 12 * np.random.default_rng(0).weibull(1.1, 1_000_000)
    counts, cube = np.ones(len(ranges)), 12**3 * special.gamma(1 + 3 / 1.1)
    assert loads.equivalent_stress_range(ranges, counts, 3) == pytest.approx(cube ** (1 / 3), rel=0.005)
    assert loads.miner_damage(ranges, counts, 3, 12.164) == pytest.approx(1e6 * cube / 10**12.164, rel=0.015)


def test_munse_s_life_gives_ayyub_s_detail_36():
    cov = loads.munse_total_cov(6.966, 0.63)
    assert round(float(weibull_shape(cov)), 3) == 0.969
    # The paper's w = 6.82e8 implies a range of 8.05 ksi, and its 0.00150 in one year 8.3e5 cycles.
    life = loads.munse_life_cycles(8.05, 6.966, 15.15, cov)
    assert life.probability_below(np.array([8.3e5, 16.6e5])) == pytest.approx([0.00150, 0.00293], rel=0.01)


def test_a_real_sea_surface_does_a_little_less_damage_than_a_narrow_band():
    """Rychlik's bound, from Hm0 = 1.9 m and Tm02 = 4.0 s as published with the record."""
    sea = pd.read_csv(shared_file("data/sea-elevation.csv"))
    blocks = cut_into_blocks(sea.time_s.to_numpy(), sea.elevation_m.to_numpy())
    narrow_band = blocks.length_s.sum() / 4.0 * (2 * np.sqrt(2) * 1.9 / 4) ** 3 * special.gamma(2.5)
    assert 0.75 < loads.miner_damage(*loads.rainflow_cycles(blocks.waves), 3, 0) / narrow_band < 1


def test_blocks_lose_their_mean_and_never_span_a_gap():
    times_s = np.concatenate([np.arange(0, 3000), np.arange(3600, 4200)]).astype(float)
    blocks = cut_into_blocks(times_s, np.where(times_s < 3300, 50, -20) + 3 * np.sin(2 * np.pi * times_s / 8))
    assert blocks.length_s.tolist() == [1800, 1200, 600]
    assert blocks.largest(-1) == pytest.approx([3, 3, 3])


def test_a_gap_in_a_series_is_refused():
    with pytest.raises(InputError, match="finite"):
        loads.rainflow_cycles([1, np.nan, 2])
