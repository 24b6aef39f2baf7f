"""Simulated records as instruments write them: how often the 90% intervals hold the truth, and how often a fit warns.

python -m benchmarks.instruments [FIRST_SEED] [SEEDS] [WORDS IN THE KINDS' NAMES...]
"""

import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import bayeshull
from benchmarks import simulated_weather

MODE_KNM, SCALE_KNM = 1e6, 8e4
PARIS_M, PARIS_C, STRESS_MPA = 3.0, 5e-13, 80.0


def daily_maxima(rng, clipped_share=0.0, years=3):
    """Independent days, whose largest in a year is Gumbel with MODE_KNM and SCALE_KNM."""
    dates = pd.date_range("2020-01-01", periods=int(365.25 * years))
    knm = rng.gumbel(MODE_KNM - SCALE_KNM * np.log(365.25), SCALE_KNM, len(dates))
    return pd.DataFrame({"date": dates.date, "wave_knm": knm.clip(0, np.quantile(knm, 1 - clipped_share)).round()})


def growth_paths(rng, readings=15, error_mm=0.0, wait_cycles=0.0, scatter=0.05, details=8):
    """From 2 to 25 mm by Paris' law, read at even cycles. C varies by detail, and by `scatter` along each path."""
    tables, fine_mm = [], np.geomspace(2, 25, 400)
    for detail in range(details):
        wander = np.interp(np.linspace(0, 1, 399), np.linspace(0, 1, 12), rng.standard_normal(12))
        paris_c = PARIS_C * np.exp(0.1 * rng.standard_normal() + scatter * wander)
        steps = -2 * np.diff(fine_mm**-0.5) / (paris_c * (STRESS_MPA * np.sqrt(np.pi)) ** PARIS_M)
        reached = wait_cycles * rng.lognormal(0, 0.4) + np.cumulative_sum(steps, include_initial=True)
        cycles = np.linspace(0, reached[-1], readings).round()
        read_mm = np.interp(cycles, reached, fine_mm) + error_mm * rng.standard_normal(readings)
        tables.append(pd.DataFrame({"detail": f"S{detail}", "cycles": cycles, "crack_mm": read_mm.round(2)}))
    return pd.concat(tables)


def signals(rng, limits=(0, np.inf)):
    """ln signal = ln(30 · size) with a noise of 0.35, so a threshold of 25 has a90 = 25/30 · e^(1.2816 · 0.35)."""
    size = np.geomspace(0.5, 10, 60)
    return pd.DataFrame({"size": size, "signal": (30 * size * rng.lognormal(0, 0.35, 60)).clip(*limits).round(1)})


def hits(rng, plateau=1.0):
    size = np.geomspace(0.3, 30, 200)
    return pd.DataFrame({"size": size, "hit": 1 * (rng.random(200) < plateau * special.expit(3 * np.log(size / 1.5)))})


def losses(rng, coating_life_years=0.0):
    """0.35 (age − coating life)^0.55 mm. Until the coat fails, exactly 0 is written."""
    ages_years = np.array([0, 2, 4, 6, 8, 12, 16, 20.0])
    true_mm = 0.35 * np.maximum(ages_years - coating_life_years, 0) ** 0.55 * rng.lognormal(-0.005, 0.1, (12, 1))
    read_mm = np.where(true_mm > 0, true_mm + rng.normal(0, 0.05, true_mm.shape), 0.0).round(2)
    rows = pd.MultiIndex.from_product([["deck"], range(12), ages_years], names=["group", "member", "age_years"])
    return pd.DataFrame({"loss_mm": read_mm.ravel()}, rows).reset_index()


def clipped_weather(rng, clipped_share):
    table = simulated_weather.records(0, 36, rng)
    return table.assign(wave_knm=table.wave_knm.clip(upper=table.wave_knm.quantile(1 - clipped_share).round()))


@cache
def weather_truth():
    annual_knm = simulated_weather.annual_maxima_knm(np.random.default_rng(0))
    return {"mean_knm": annual_knm.mean(), "sd_knm": annual_knm.std()}


_LOADS = partial(bayeshull.calibrate_loads, block_hours=24.0, gauge_cov=0.0)
_WEATHER = partial(bayeshull.calibrate_loads, block_hours=3.0, gauge_cov=0.0)
_CRACKS = partial(bayeshull.calibrate_cracks, stress_range_mpa=STRESS_MPA, geometry_factor=1.0)
_SIGNALS = partial(bayeshull.calibrate_pod, threshold=25.0, log_size=True, log_signal=True)
_HITS = partial(bayeshull.calibrate_pod, log_size=True)
_LOSSES = partial(bayeshull.calibrate_corrosion, law="power")
_ANNUAL = {"mean_knm": MODE_KNM + np.euler_gamma * SCALE_KNM, "sd_knm": SCALE_KNM * np.pi / np.sqrt(6)}
_PARIS, _A90 = {"paris_m": PARIS_M, "paris_c": PARIS_C}, {"a90": 25 / 30 * np.exp(1.2816 * 0.35)}
_LATE = _PARIS | {"initiation_cycles": 5e5}
_LAW = {"coating_life_years": 6.5, "exponent": 0.55}
# The table's maker, the fit, and the truth.
KINDS = {
    "loads, clean": (daily_maxima, _LOADS, _ANNUAL),
    "loads, clipped": (partial(daily_maxima, clipped_share=0.023), _LOADS, _ANNUAL),
    "weather, clean": (partial(clipped_weather, clipped_share=0.0), _WEATHER, weather_truth),
    "weather, clipped": (partial(clipped_weather, clipped_share=0.002), _WEATHER, weather_truth),
    "cracks, clean": (growth_paths, _CRACKS, _PARIS),
    "cracks, noisy": (partial(growth_paths, readings=100, error_mm=0.2), _CRACKS, _PARIS),
    "cracks, sparse and noisy": (partial(growth_paths, error_mm=0.2), _CRACKS, _PARIS),
    "cracks, late": (partial(growth_paths, readings=25, wait_cycles=5e5), _CRACKS, _LATE),
    "cracks, late and noisy": (partial(growth_paths, readings=100, error_mm=0.2, wait_cycles=5e5), _CRACKS, _LATE),
    "signals, clean": (signals, _SIGNALS, _A90),
    "signals, clipped": (partial(signals, limits=(20, 100)), _SIGNALS, _A90),
    "hits, clean": (hits, _HITS, {"a90": 1.5 * 9 ** (1 / 3)}),
    "hits, plateau": (partial(hits, plateau=0.8), _HITS, {"plateau": 0.8}),
    "losses, clean": (losses, partial(_LOSSES, coating_life_years=0.0), {"coefficient_mm": 0.35, "exponent": 0.55}),
    "losses, zeros": (partial(losses, coating_life_years=6.5), _LOSSES, _LAW),
}


def trial(kind, seed, folder):
    """Whether each true value lies in its interval, and whether the fit was trusted and warned of a misfit."""
    make, fit, truth = KINDS[kind]
    make(np.random.default_rng(seed)).to_csv(path := Path(folder, "records.csv"), index=False)
    result = fit(path, seed=seed, draws=500)
    found = result.parameters.set_index("parameter")
    held = {
        name: name in found.index and bool(found.lower[name] <= value <= found.upper[name])
        for name, value in (truth() if callable(truth) else truth).items()
    }
    warned = any("does not describe" in warning for warning in result.summary["warnings"])
    return held | {"warned": warned, "trusted": result.trusted}


if __name__ == "__main__":
    first, count, *words = [*sys.argv[1:], *["0", "30"][len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as folder:
        for kind in (kind for kind in KINDS if not words or any(word in kind for word in words)):
            shares = pd.DataFrame([trial(kind, int(first) + number, folder) for number in range(int(count))]).mean()
            print(f"{kind}: {', '.join(f'{name} {share:.0%}' for name, share in shares.items())}", flush=True)
