"""Sound records that look like faults, and faults that look sound. All are simulated from closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bayeshull.calibration.cracks.growth_records import growth_records
from bayeshull.calibration.detection.model import Trials
from bayeshull.io.instruments import are_missing_codes
from bayeshull.io.loads.gauge_faults import live_blocks, live_samples, measured_rows

PATH = Path("records.csv")


def paris_mm(shares, first_mm=2.0, last_mm=40.0, paris_m=3.0):
    """The size to the power 1 − m/2 is linear in the cycles."""
    power = 1 - paris_m / 2
    return (first_mm**power + np.maximum(shares, 0) * (last_mm**power - first_mm**power)) ** (1 / power)


def records(**details):
    tables = [
        pd.DataFrame({"detail": name, "cycles": columns[0], "crack_mm": columns[1]})
        for name, columns in details.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    return growth_records(PATH, table.assign(line=table.index + 2))


def waiting_details(rng, jitter_mm):
    """Detail `d{n}` starts to grow half a step after its reading n."""
    steps = np.arange(25)
    return {
        f"d{n}": (1e4 * steps, paris_mm((steps - n - 0.5) / (24 - n), 10.0) + jitter_mm * rng.standard_normal(25))
        for n in range(8, 14)
    }


@pytest.mark.parametrize("paris_m", [1.5, 2.2, 4.0])
def test_the_curve_of_few_exact_readings_is_no_reading_error(paris_m):
    shares = np.linspace(0, 1, 4)
    found = records(**{f"d{n}": (1e5 * n * shares, paris_mm(shares, 2, 35 + n, paris_m)) for n in range(1, 11)})
    assert found.error.is_negligible


def test_rounding_has_the_error_of_a_uniform_distribution():
    shares = np.linspace(0, 1, 30)
    found = records(**{f"d{n}": (1e5 * shares, 2 * np.round(paris_mm(shares, 5, 25 + n) / 2)) for n in range(6)})
    assert found.error.sds_mm[0] == pytest.approx(2 / np.sqrt(12))


def test_jitter_at_the_notch_does_not_end_the_wait():
    starts = records(**waiting_details(np.random.default_rng(0), 0.02)).starts
    assert starts.after.tolist() == pytest.approx(1e4 * np.arange(8, 14), abs=1e4)


def test_a_crack_that_was_found_large_had_started_before():
    found = records(**waiting_details(np.random.default_rng(0), 0), large=([2e4], [25.0]))
    assert found.starts.loc["large"].tolist() == [0, 2e4]
    assert not found.growth.is_waiting[found.growth.detail == "large"].any()


def test_a_last_leap_is_a_slip_in_one_detail_and_fracture_in_all():
    cycles, sizes_mm = 1e4 * np.arange(6), np.array([2, 2.5, 3.3, 4.5, 6.5, 10])
    leaping = np.append(sizes_mm[:-1], 100)
    assert len(records(**{f"d{n}": (cycles, leaping) for n in range(5)}).growth) == 30
    assert len(records(d0=(cycles, leaping), **{f"d{n}": (cycles, sizes_mm) for n in range(1, 5)}).growth) == 29


def test_calm_weather_in_rounded_maxima_is_no_stuck_gauge():
    rng, weather = np.random.default_rng(0), np.zeros(2880)
    for block in range(1, 2880):
        weather[block] = 0.99 * weather[block - 1] + 0.14 * rng.standard_normal()
    maxima = np.round(12 * np.exp(0.4 * weather + 0.04 * rng.standard_normal(2880)))
    dates = np.datetime64("2024-01-01") + np.arange(2880) // 48
    assert live_blocks(PATH, dates, maxima, np.arange(2880)).all()
    hours = np.where(np.arange(2880) == 0, 1.5, 0.5)
    assert len(measured_rows(PATH, dates, maxima, hours, np.arange(2880))) == 2880


def test_a_glitch_that_repeats_is_no_saturation():
    rng = np.random.default_rng(0)
    maxima, samples, glitches = rng.gumbel(30, 8, 365), rng.normal(0, 10, 3600), np.arange(10, 360, 50)
    maxima[glitches], samples[1000:1040] = 800, 900
    is_live = live_blocks(PATH, np.datetime64("2024-01-01") + np.arange(365), maxima, np.arange(365))
    assert np.flatnonzero(~is_live).tolist() == glitches.tolist()
    is_live = live_samples(PATH, np.arange(3600) / 2, samples, np.arange(3600))
    assert np.flatnonzero(~is_live).tolist() == list(range(1000, 1040))


def test_a_code_that_repeats_is_one_among_values_of_both_signs():
    values = np.random.default_rng(0).normal(-2e5, 6e5, 60)
    values[[3, 9, 20]] = -9999
    assert np.flatnonzero(are_missing_codes(values)).tolist() == [3, 9, 20]


def test_a_curve_that_creeps_up_to_certainty_has_no_plateau():
    """At the stated 1 in 100, over 3 of 40 has a chance of 0.0007."""
    rng, plateaus = np.random.default_rng(0), 0
    for _ in range(40):
        sizes = np.exp(rng.uniform(-1.5, 3, 150))
        hits = (rng.random(150) < 1 / (1 + sizes**-3.0)).astype(int)
        plateaus += Trials(pd.DataFrame({"size": sizes, "x": sizes, "hit": hits})).has_plateau
    assert plateaus <= 3
