"""Repairs between whole years, against a plain calculation in daily steps."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayeshull
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.reliability.dips import Dip, coming_crossing_years, dips_of
from bayeshull.strength import first_yield_moment_knm
from tests.ships import BOX, EXACT, lognormal, write_ship

pytestmark = pytest.mark.slow

HORIZON_YEARS, TARGET = 40, 3.09
STILL_WATER_KNM, WAVE_KNM, WAVE_SD_KNM, MODEL_COV = 150_000, 330_000, 22_000, 0.05


def date_at(age_years):
    return BOX["delivered"] + datetime.timedelta(days=round(age_years * 365.25))


def renewed_ship(folder, renewed_years, today_years, coating_life_years=5, rate=0.42, **changes):
    """A box that wastes fast, and is renewed whole. Only its wave moment and one factor are random in a year."""
    law = {"law": "linear", "coating_life_years": coating_life_years, "rate_mm_per_year": lognormal(rate, 0.05)}
    condition = {
        "name": "laden",
        "direction": "sagging",
        "still_water_knm": STILL_WATER_KNM,
        "wave_knm": {"dist": "gumbel", "mean": WAVE_KNM, "sd": WAVE_SD_KNM},
    }
    stated = {
        "assessment": {"horizon_years": HORIZON_YEARS, "date": date_at(today_years)},
        "corrosion": {"deck": law, "hull": law},
        "corrosion_model": EXACT | {"space_coating_spread": 0, "space_rate_spread": 0, "coating_life_factor": 1},
        "strength": {"method": "first-yield", "model_factor": lognormal(1, MODEL_COV), "material_factor": 1},
        "loads": {"condition": [condition], "still_water_factor": 1, "wave_factor": 1},
        "sampling": {"carried_draws": 20},
    }
    stated["repair"] = [
        {"date": date_at(renewed_years), "action": "renew", "zone": zone} for zone in ("deck", "side", "bottom")
    ]
    return write_ship(folder, **stated | changes)


def day_by_day(result):
    """Each day's age, its headline β, and the chance of failure by its end, from the Gumbel law and quadrature."""
    corrosion = stored_hull_draws(result.tree).corrosion
    ages_years = (np.arange(int(HORIZON_YEARS * 365.25)) + 0.5) / 365.25
    thickness_mm = np.array([corrosion.thickness_mm(age) for age in ages_years])
    capacity_knm = first_yield_moment_knm(corrosion.ship.section, thickness_mm)
    scores = np.linspace(-7, 7, 57)
    weights, log_sd = special.softmax(-(scores**2) / 2), np.sqrt(np.log1p(MODEL_COV**2))
    spare_knm = capacity_knm[..., None] * np.exp(log_sd * scores - log_sd**2 / 2) - STILL_WATER_KNM
    scale_knm = WAVE_SD_KNM * np.sqrt(6) / np.pi
    yearly_hazard = -stats.gumbel_r.logcdf(spare_knm, WAVE_KNM - np.euler_gamma * scale_knm, scale_knm)
    annual_pf, lifetime_pf = (
        (-np.expm1(-hazard) @ weights).mean(axis=1) for hazard in (yearly_hazard, yearly_hazard.cumsum(axis=0) / 365.25)
    )
    return ages_years, -special.ndtri(annual_pf), lifetime_pf


@pytest.mark.parametrize("seed", range(3))
def test_the_target_age_and_the_lifetime_match_daily_steps_for_a_renewal_at_any_date(tmp_path, seed):
    rng = np.random.default_rng(seed)
    renewed_years, today_years = rng.uniform(12, 24), rng.uniform(5, 30)
    path = renewed_ship(tmp_path, renewed_years, today_years, coating_life_years=rng.uniform(2, 8))
    result = bayeshull.assess(bayeshull.load_ship(path))
    ages_years, betas, lifetime_pf = day_by_day(result)
    begins = np.flatnonzero(np.diff((betas <= TARGET).astype(int), prepend=0) == 1)
    is_over = [(betas[(ages_years > ages_years[day]) & (ages_years < today_years)] > TARGET).any() for day in begins]
    expected_years = next((ages_years[day] for day, over in zip(begins, is_over, strict=True) if not over), None)
    assert result.summary["target_age_years"] == pytest.approx(expected_years, abs=0.1)
    assert len(result.summary["past_dips"]) == sum(is_over)
    table = result.lifetime
    assert table.pf.to_numpy() == pytest.approx(np.interp(table.age_years, ages_years, lifetime_pf), rel=0.1)


def test_a_crossing_just_after_a_sharp_bend_is_not_smeared_over_its_year(tmp_path):
    """The coat holds until 10.8 years, and the steel then goes so fast that a straight line would say 10.3."""
    path = renewed_ship(tmp_path, 11.5, 5, coating_life_years=10.8, rate=30)
    result = bayeshull.assess(bayeshull.load_ship(path))
    ages_years, betas, _ = day_by_day(result)
    assert result.summary["target_age_years"] == pytest.approx(ages_years[betas <= TARGET][0], abs=0.1)


def test_a_dip_before_a_renewal_is_the_coming_crossing_until_it_is_cured_and_then_is_named_apart(tmp_path):
    never = bayeshull.assess(bayeshull.load_ship(renewed_ship(tmp_path / "never", 39.9, 10))).summary
    reached_years = never["target_age_years"]
    renewed_years = (reached_years + np.ceil(reached_years)) / 2
    for name, today_years in (("before", 10), ("after", 25)):
        renewed_ship(tmp_path / name, renewed_years, today_years, name=name)
    fleet = bayeshull.assess_fleet([tmp_path / name / "ship.toml" for name in ("before", "after")], tmp_path / "out")
    before, after = (next(row for row in fleet.summary["ships"] if row["ship"] == name) for name in ("before", "after"))
    assert (before["target_age_years"], before["past_dips"]) == (pytest.approx(reached_years, abs=0.05), [])
    assert after["target_age_years"] == pytest.approx(renewed_years + reached_years, abs=0.5)
    (dip,) = after["past_dips"]
    assert (dip["from_age_years"], dip["to_age_years"]) == pytest.approx((reached_years, renewed_years), abs=0.05)
    for page in ("fleet.html", "after/report.html"):
        assert "In the past, β was under the target" in (tmp_path / "out" / page).read_text(encoding="utf-8")

    beta, at_repairs, checks, panels = (
        pd.read_csv(tmp_path / f"out/after/{name}.csv") for name in ("beta", "beta_at_repairs", "checks", "panels")
    )
    assert list(beta.age_years) == list(range(HORIZON_YEARS + 1))
    assert list(at_repairs.when) == ["before", "after"]
    assert at_repairs.beta[0] == pytest.approx(dip["least_beta"])
    assert at_repairs.beta[1] == pytest.approx(beta.beta[0], abs=0.05), "new steel is as the ship was built"
    for table, column in ((checks[checks.check == "deck-modulus"], "ratio"), (panels[panels.member == "D.1"], "beta")):
        until_then = table[table.age_years < 30]
        assert until_then.age_years.loc[until_then[column].idxmin()] == at_repairs.age_years[0]


def test_dips_of_a_sawtooth():
    ages_years, betas = np.array([0, 2, 2, 4, 6.0]), np.array([4, 2, 5, 4, 2.0])
    assert dips_of(ages_years, betas, 3) == [Dip(1, 2, 2), Dip(5, None, 2)]
    assert [coming_crossing_years(ages_years, betas, 3, today) for today in (0, 1.5, 2, 5.5)] == [1, 1, 5, 5]
    assert coming_crossing_years(ages_years, betas, 1, 0) is None
