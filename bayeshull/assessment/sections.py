"""What an assessment says of each section: its β, whether it governs, and what a turning neutral axis costs it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.hull_girder.capacity import NOTABLE_TURNING_COST, turning_costs, turning_warning
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.bands import beta_band, target_ages
from bayeshull.reliability.dips import within_horizon
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship

_TURNING_DRAWS = 100


def by_section(curves: xr.Dataset, name: str) -> Floats:
    """Return "beta", "sagging_knm" or "hogging_knm" of `HullDraws.reliability`, with the sections on the last axis."""
    return curves[f"section_{name}"].to_numpy() if "section" in curves.dims else curves[name].to_numpy()[..., None]


def capacities_in(curves: xr.Dataset) -> dict[str, Floats]:
    return {direction: by_section(curves, f"{direction}_knm") for direction in DIRECTIONS}


def section_summary(ship: Ship, curves: xr.Dataset, now: xr.Dataset) -> dict[str, Any]:
    """Return each section's verdict and the governing ones, from the last stage's draws at all ages and today."""
    terms, ages_years = ship.settings.assessment, curves.age_years.to_numpy()
    betas, today = by_section(curves, "beta"), by_section(now, "beta")
    at_horizon = mean_pf_beta(by_section(curves.sel(age_years=terms.horizon_years), "beta"))
    rows: list[dict[str, Any]] = []
    for number, station in enumerate(ship.hull.stations):
        crossings_years = target_ages(ages_years, betas[..., number], terms.target_beta, float(now.age_years))
        rows.append(
            {"section": station.name, "x_m": station.terms.position(ship.settings.length_m) * ship.settings.length_m}
            | {name: float(value) for name, value in beta_band(today[:, number]).items()}
            | {key: within_horizon(age_years, terms.horizon_years) for key, age_years in crossings_years.items()}
            | {"beta_at_horizon": float(at_horizon[number])}
            | {"probability_weakest": float(np.mean(today.argmin(axis=1) == number))}
        )
    now_row, horizon_row = (min(rows, key=lambda row: row[key]) for key in ("beta", "beta_at_horizon"))
    return {"sections": rows, "governing_section": {"now": now_row["section"], "at_horizon": horizon_row["section"]}}


def turning_summary(corrosion: Corrosion, today_years: float) -> dict[str, Any]:
    """Return the mean share of each section's capacity that a turning axis costs, today and at the horizon."""
    ship, thinned = corrosion.ship, corrosion.thinned(_TURNING_DRAWS)
    directions = dict.fromkeys(condition.direction for condition in ship.settings.loads.conditions)
    ages_years = {"now": today_years, "at_horizon": ship.settings.assessment.horizon_years}
    thickness_mm = np.array([thinned.thickness_mm(age_years) for age_years in ages_years.values()])
    rows = []
    for station, alone in zip(ship.hull.stations, ship.by_section, strict=True):
        costs = turning_costs(alone, thickness_mm[..., station.members])
        for direction in directions:
            by_age = dict(zip(ages_years, costs[direction].mean(axis=1).tolist(), strict=True))
            rows.append({"section": station.name, "direction": direction} | by_age)
    return {"counted": ship.settings.strength.turning_axis, "costs": rows}


def turning_warnings(ship: Ship, turning: dict[str, Any]) -> Iterator[str]:
    for name in ship.hull.names:
        worst = max(
            (row for row in turning["costs"] if row["section"] == name),
            key=lambda row: max(row["now"], row["at_horizon"]),
        )
        if max(worst["now"], worst["at_horizon"]) > NOTABLE_TURNING_COST:
            cost = (
                f"{max(worst['now'], 0):.1%} of the {worst['direction']} moment today and "
                f"{max(worst['at_horizon'], 0):.1%} at the horizon"
            )
            yield turning_warning(ship, name, cost)
