"""What the last stage says beside the annual β: lifetime reliability, rule checks, panels, and what drives it all."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import threaded_map
from bayeshull._utils.progress import Progress
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.sections import by_section, capacities_in
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.hull_girder.capacity import hull_moments_knm, states_of
from bayeshull.hull_girder.limit_states import panel_limit_states
from bayeshull.hull_girder.rule_checks import check_ratios, kind_of_check
from bayeshull.reliability.annual import LimitState, annual_beta, mean_pf_beta, summed_beta
from bayeshull.reliability.bands import BAND_QUANTILES, band_of, beta_band
from bayeshull.reliability.chances import LIKELY
from bayeshull.reliability.dips import coming_crossing_years
from bayeshull.reliability.lifetime import span_hazards
from bayeshull.reliability.quadrature import score_of
from bayeshull.reliability.series import SeriesSystem
from bayeshull.ship.ship import Ship
from bayeshull.ship.variables import Variable
from bayeshull.strength.elements import CORNER, TRANSVERSE, cut_into_elements
from bayeshull.strength.panels import MODES
from bayeshull.strength.properties import section_properties

_PANEL_CAPACITY_RANGE_KNM = (1.0, 1e11)
_WEAKEST_PANELS, _LEAST_EFFECTIVE_SHARE = 10, 1e-3


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the last stage says beside the annual β. `checks` and `panels` have today as their last age.

    `checks` are the ship's, which fails one if any section does. `section_checks` has the dimension `section` too.
    """

    survived_years: int
    lifetime: xr.Dataset
    checks: xr.Dataset
    section_checks: xr.Dataset
    panels: xr.Dataset
    drivers: dict[str, Any]

    def likely_failed_age_years(self, check: str) -> float | None:
        """Return the first age in the table at which a check is likely failed, in the present spell or the next."""
        chances = self.checks.probability_failed.sel(check=check)
        today_years = float(self.checks.age_years[-1])
        ages_years = chances.age_years.to_numpy()[:-1]
        is_likely = chances.to_numpy()[:-1] > LIKELY
        begins_years = coming_crossing_years(ages_years, np.where(is_likely, 0.0, 1.0), 0.5, today_years)
        return None if begins_years is None else float(ages_years[ages_years >= begins_years][0])

    def summary(self) -> dict[str, Any]:
        checks, panels = (table.isel(age_years=-1, drop=True).to_dataframe() for table in (self.checks, self.panels))
        at_horizon = self.lifetime.to_dataframe().iloc[-1:][["pf", "pf_lower", "pf_upper"]].to_dict("records")
        weakest = panels.nsmallest(_WEAKEST_PANELS, "beta")[
            ["member", "side", "mode", "beta", "beta_lower", "beta_upper", "section"]
        ]
        today = self.section_checks.isel(age_years=-1)
        likeliest = today.probability_failed == today.probability_failed.max("section")
        worst = today.ratio_lower.where(likeliest).idxmin("section")
        return {
            "lifetime": {"from_age_years": self.survived_years, "at_horizon": at_horizon[0] if at_horizon else None},
            "checks": {
                name: check
                | {"likely_failed_age_years": self.likely_failed_age_years(name)}
                | {"section": worst.sel(check=name).item(), "kind": kind_of_check(name)}
                for name, check in checks.to_dict("index").items()
            },
            "weakest_panels": weakest.to_dict("records"),
            "drivers": self.drivers,
        }


def outlook_of(hull_draws: HullDraws, curves: xr.Dataset, survived_years: int, progress: Progress) -> Outlook:
    """`curves` has the draws' capacities and β at every whole year and around each repair, and then today."""
    task = "Lifetime, rule checks and panels"
    progress(task, 0.0)
    parts: list[Callable[[], Any]] = [
        partial(lifetime, hull_draws.states, curves.isel(age_years=slice(-1)), survived_years),
        partial(rule_checks, hull_draws, curves),
        partial(hull_panels, hull_draws.corrosion, hull_draws.states, curves.age_years.to_numpy()),
        partial(drivers, hull_draws, curves.isel(age_years=-1)),
    ]
    life, (checks, section_checks), panel_betas, found_drivers = threaded_map(operator.call, parts)
    progress(task, 1.0)
    return Outlook(survived_years, life, checks, section_checks, panel_betas, found_drivers)


def lifetime(system: SeriesSystem, curves: xr.Dataset, survived_years: int) -> xr.Dataset:
    """The chance of failure by each whole year, given survival of the first `survived_years`.

    Each day has its own capacity. Survival favours the stronger draws, and the factors that go with it.
    """
    ages_years = curves.age_years.to_numpy()
    span_log_survival = np.log1p(-span_hazards(system, ages_years, capacities_in(curves)))
    is_whole = ages_years % 1 == 0
    log_survival = np.cumulative_sum(span_log_survival, axis=1, include_initial=True)[:, is_whole]
    hazards = -np.expm1(np.diff(log_survival, axis=1))
    start = min(survived_years, hazards.shape[1])
    weights = special.softmax(log_survival[:, start])
    onward = np.minimum(log_survival - log_survival[:, start, None], 0.0)
    pf = weights @ -np.expm1(onward)
    lower, median, upper = np.quantile(
        -np.expm1(onward), BAND_QUANTILES, axis=0, weights=weights, method="inverted_cdf"
    )
    with np.errstate(divide="ignore"):
        beta = score_of(special.logsumexp(onward, b=weights[:, None], axis=0), np.log(pf))
    annual_pf = np.append(0.0, (special.softmax(log_survival[:, :-1], axis=0) * hazards).sum(axis=0))
    columns = {
        "pf": pf,
        "pf_lower": lower,
        "pf_median": median,
        "pf_upper": upper,
        "beta": beta,
        "annual_pf": annual_pf,
    }
    table = xr.Dataset(
        {name: ("age_years", values) for name, values in columns.items()}, {"age_years": ages_years[is_whole]}
    )
    return table.isel(age_years=slice(start + 1, None))


def rule_checks(hull_draws: HullDraws, curves: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return each check's ratio with its band, and the share of draws that fail it: the ship's, and each section's.

    The CSR check is always on the Smith moment, which is the one that its factors were set for.
    """
    ship, stored_knm = hull_draws.ship, capacities_in(curves)

    def ratios_at(column: int) -> list[dict[str, Floats]]:
        age_years = float(curves.age_years[column])
        thickness_mm = hull_draws.corrosion.thickness_mm(age_years)
        if ship.settings.strength.method == "smith":
            capacity_knm = {name: knm[:, column] for name, knm in stored_knm.items()}
        else:
            capacity_knm = hull_draws.capacity_knm(age_years, thickness_mm, "smith")
        return [
            check_ratios(
                alone, thickness_mm[:, at.members], {name: knm[:, number] for name, knm in capacity_knm.items()}
            )
            for number, (alone, at) in enumerate(zip(ship.by_section, ship.hull.stations, strict=True))
        ]

    by_age = list(threaded_map(ratios_at, range(curves.sizes["age_years"])))
    # By (draw, check, section, age).
    ratios = np.transpose([[list(of_section.values()) for of_section in at_age] for at_age in by_age])
    coords = {"check": list(by_age[0][0]), "section": ship.hull.names, "age_years": curves.age_years}

    def table(ratios: Floats, dims: tuple[str, ...]) -> xr.Dataset:
        lower, median, upper = band_of(ratios)
        columns = {"probability_failed": (ratios < 1).mean(axis=0), "ratio": median}
        columns |= {"ratio_lower": lower, "ratio_upper": upper}
        return xr.Dataset(
            {name: (dims, values) for name, values in columns.items()}, {dim: coords[dim] for dim in dims}
        )

    return table(ratios.min(axis=2), ("check", "age_years")), table(ratios, tuple(coords))


def hull_panels(corrosion: Corrosion, system: SeriesSystem, ages_years: Floats) -> xr.Dataset:
    ship = corrosion.ship

    def thickness_mm(members: slice, age_years: float) -> Floats:
        return corrosion.thickness_mm(age_years)[:, members]

    tables = [
        panels(alone, partial(thickness_mm, at.members), states, ages_years)
        for alone, at, states in zip(ship.by_section, ship.hull.stations, system.by_section, strict=True)
    ]
    return xr.concat(tables, "panel")


def panels(
    ship: Ship, thickness_mm_at: Callable[[float], Floats], states: Sequence[LimitState], ages_years: Floats
) -> xr.Dataset:
    """β of each panel of one section buckling under the girder's elastic stress, in the conditions that compress it.

    A panel's capacity is the bending moment that brings it to its ultimate stress, so the girder's loads serve.
    A transversely framed strake is as weak as its most stressed slice on each side of the neutral axis.
    """
    elements = cut_into_elements(ship.section)
    own_states = panel_limit_states(ship, states)
    beta_by_side = {
        sign: _beta_by_log_capacity(chosen)
        for sign, direction in ((1, "sagging"), (-1, "hogging"))
        if (chosen := [state for state in own_states if state.direction == direction])
    }
    built = states_of(ship, ship.section.as_built_mm)
    built_lever_mm = built.height_mm - np.average(built.height_mm, weights=built.area_mm2 * elements["effective_share"])
    is_plate = elements["kind"] == TRANSVERSE
    member = np.where(is_plate, elements["plate"], elements["web"])
    can_buckle = (elements["kind"] != CORNER) & (elements["effective_share"] > _LEAST_EFFECTIVE_SHARE)
    loaded = np.flatnonzero(can_buckle & np.isin(np.sign(built_lever_mm), list(beta_by_side)))
    by_stress = loaded[np.argsort(-np.abs(built_lever_mm[loaded]))]
    side_and_member = np.sign(built_lever_mm[by_stress]) * (member[by_stress] + 1)
    chosen_elements = by_stress[np.unique(side_and_member, return_index=True)[1]]
    side = np.sign(built_lever_mm[chosen_elements])
    members, first, panel = np.unique(member[chosen_elements], return_index=True, return_inverse=True)
    second = np.setdiff1d(np.arange(len(panel)), first)

    def bands_at(age_years: float) -> dict[str, Any]:
        thickness_mm = thickness_mm_at(age_years)
        states = states_of(ship, thickness_mm)
        elastic = section_properties(ship.section, thickness_mm)
        lever_m = side * (states.height_mm[:, chosen_elements] / 1e3 - elastic.neutral_axis_m[:, None])
        stresses_mpa = states.buckling_mpa[..., chosen_elements]
        log_capacity = np.log(1e3 * stresses_mpa.min(axis=0) * elastic.inertia_m4[:, None] / np.maximum(lever_m, 1e-9))
        betas = np.empty_like(log_capacity)
        for sign, beta_of in beta_by_side.items():
            betas[:, side == sign] = beta_of(log_capacity[:, side == sign])
        mode = np.where(is_plate[chosen_elements], "plate", np.array(MODES)[stresses_mpa.mean(axis=1).argmin(axis=0)])
        betas[:, first[panel[second]]] = summed_beta(np.array([betas[:, first[panel[second]]], betas[:, second]]))
        return beta_band(betas[:, first]) | {"mode": mode[first]}

    by_age = list(threaded_map(bands_at, ages_years))
    keys = [ship.section.members[index].key for index in members]
    coords = {
        "member": ("panel", [key.member for key in keys]),
        "side": ("panel", [key.side for key in keys]),
        "space": ("panel", [ship.division.member_spaces[index] for index in members]),
        "section": ("panel", [ship.hull.midship.name] * len(members)),
        "age_years": ages_years,
    }
    return xr.Dataset(
        {name: (("panel", "age_years"), np.transpose([at_age[name] for at_age in by_age])) for name in by_age[0]},
        coords,
    )


def _beta_by_log_capacity(states: Sequence[LimitState]) -> Callable[[Floats], Any]:
    """For states of one direction. Loads that all draws share are tabulated, which is much the faster."""

    def exact(log_capacity: Floats) -> Floats:
        return annual_beta(states, {states[0].direction: np.exp(log_capacity)})

    if any(state.typical is not state for state in states):
        return exact
    log_grid = np.log(np.geomspace(*_PANEL_CAPACITY_RANGE_KNM, 4000))
    return partial(np.interp, xp=log_grid, fp=exact(log_grid))


def drivers(hull_draws: HullDraws, now: xr.Dataset) -> dict[str, Any]:
    """Today: the sensitivity factors in the governing section and condition, and what widens the band."""
    corrosion, system = hull_draws.corrosion, hull_draws.states
    section = int(mean_pf_beta(by_section(now, "beta")).argmin())
    section_knm = {name: knm[:, section] for name, knm in capacities_in(now).items()}
    governing = min(
        system.by_section[section], key=lambda state: float(mean_pf_beta(state.beta(section_knm[state.direction])))
    )
    capacities_knm = section_knm[governing.direction]
    found = governing.design_point(
        Variable("lognormal", mean=max(capacities_knm.mean(), 1e-9), sd=capacities_knm.std())
    )

    # Let each group vary alone. The effects add up to nearly the whole, so their covariances with it share it out.
    ship, thickness_mm = corrosion.ship, corrosion.thickness_mm(float(now.age_years))
    typical_mm = thickness_mm.mean(axis=0)

    def effect_of(group: int) -> Floats:
        varied_mm = np.where(ship.member_group == group, thickness_mm, typical_mm)
        return system.typical.beta(hull_moments_knm(ship, varied_mm))

    effects = dict(zip(ship.group_priors, threaded_map(effect_of, range(len(ship.group_priors))), strict=True))
    alike_mm = np.broadcast_to(typical_mm, thickness_mm.shape)
    if hull_draws.cracks:
        effects["the cracks"] = system.typical.beta(hull_draws.capacity_knm(float(now.age_years), alike_mm))
    if hull_draws.loads is not None:
        effects["the loads"] = system.beta(hull_moments_knm(ship, alike_mm))
    betas = now.beta.to_numpy()
    covariances = np.array(list(effects.values())) @ (betas - betas.mean())
    has_band = np.ptp(betas) > 1e-9 and covariances.sum() > 0
    shares = dict(zip(effects, (covariances / covariances.sum()).tolist(), strict=True)) if has_band else {}
    return {
        "section": ship.hull.names[section],
        "governing_condition": governing.name,
        "sensitivity_factors": found.sensitivity_factors if found.converged else None,
        "design_point": found.design_point if found.converged else None,
        "band_shares": dict(sorted(shares.items(), key=lambda item: -item[1])),
    }
