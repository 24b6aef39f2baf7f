"""What an assessment says of cracks and of the loads that it learnt."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.bayes.cracks.predict import Cracks
from bayeshull.bayes.loads.data import LOAD_PARAMETERS
from bayeshull.hull_girder.capacity import hull_moments_knm
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.bands import BAND_QUANTILES, band_of
from bayeshull.ship.section import MemberKey
from bayeshull.ship.ship import Ship

_WORST_SITES = 10


def crack_sizes(cracks: Cracks, ages_years: Floats) -> xr.Dataset:
    """Each site's median size and 90% interval, and its chance of being critical."""
    sites, bands_mm, chances = cracks.sites, [], []
    for size_mm, is_critical in map(cracks.at, ages_years):
        bands_mm.append(band_of(size_mm))
        chances.append(is_critical.mean(axis=0))
    lower, median, upper = np.stack(bands_mm, axis=-1)
    keys = [sites.ship.hull.members[member].key for member in sites.members]
    labels = {name: [getattr(key, name) for key in keys] for name in MemberKey._fields}
    labels |= {"crack": [terms.name for terms in sites.terms]}
    labels |= {"section": [sites.ship.hull.member_sections[member] for member in sites.members]}
    dims = ("site", "age_years")
    return xr.Dataset(
        {
            "size_mm": (dims, median),
            "lower_mm": (dims, lower),
            "upper_mm": (dims, upper),
            "probability_critical": (dims, np.transpose(chances)),
            "critical_mm": ("site", sites.critical_mm),
        },
        {"age_years": ages_years} | {name: ("site", values) for name, values in labels.items()},
    )


def crack_summary(hull_draws: HullDraws, age_years: float) -> dict[str, Any]:
    """Today."""
    assert hull_draws.cracks is not None
    now = crack_sizes(hull_draws.cracks, np.array([age_years])).isel(age_years=0, drop=True).to_dataframe()
    intact_knm = hull_moments_knm(hull_draws.ship, hull_draws.corrosion.thickness_mm(age_years))
    return {
        "sites": len(now),
        "expected_critical": float(now.probability_critical.sum()),
        "probability_any_critical": float(hull_draws.cracks.at(age_years)[1].any(axis=1).mean()),
        "beta_without_cracks": float(mean_pf_beta(hull_draws.states.beta(intact_knm))),
        "worst_sites": now.nlargest(_WORST_SITES, ["probability_critical", "upper_mm"]).to_dict("records"),
    }


def crack_warnings(ship: Ship) -> Iterator[str]:
    for terms in ship.settings.crack:
        stated = terms.model_fields_set | ({"initiation_share"} if terms.initiation_years else set())
        if left_out := [key for key in ("paris_c", "initial_size_mm", "initiation_share") if key not in stated]:
            yield f"Assumed for the crack '{terms.name}', as the ship file gives none: {', '.join(left_out)}."
    methods = {
        inspection.terms.method or "" for inspection in ship.inspections if inspection.terms.detection_curve is None
    }
    if visual := sorted(method for method in methods if method.startswith("visual")):
        yield f"The probability of detection is assumed for {', '.join(visual)}."


def critical_warnings(ship: Ship, summary: dict[str, Any]) -> Iterator[str]:
    sites = [site for site in summary["worst_sites"] if site["probability_critical"] > 0.5]
    members = (ship.hull.index(site["section"], (site[key] for key in MemberKey._fields)) for site in sites)
    if names := [ship.hull.labels[member] for member in members]:
        yield (
            f"A crack is likely to be critical today at {', '.join(names)}. β counts only the loss of that "
            "member, not a fracture that runs on. Inspect and repair."
        )


def load_summary(prior: xr.Dataset, posterior: xr.Dataset) -> list[dict[str, Any]]:
    """The median and 90% interval of each learnt moment's mean and sd, after the records and before."""
    rows = []
    for label in posterior.moment.to_numpy():
        condition, _, moment = str(label).rpartition(".")
        for name, parameter in zip(LOAD_PARAMETERS, ("mean", "sd"), strict=True):
            row: dict[str, Any] = {"condition": condition, "moment": moment, "parameter": parameter}
            for prefix, draws in (("", posterior), ("prior_", prior)):
                band_knm = np.quantile(draws[name].sel(moment=label), BAND_QUANTILES).tolist()
                row |= {
                    f"{prefix}{edge}_knm": knm for edge, knm in zip(("lower", "median", "upper"), band_knm, strict=True)
                }
            rows.append(row)
    return rows
