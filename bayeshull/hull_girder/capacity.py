"""A section's ultimate moments by the method that the ship file names.

But for `hull_moments_knm`, these take a ship of one section: any of `Ship.by_section`.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayeshull._utils.arrays import Floats, by_few_rows
from bayeshull.degradation.material import TESTED_DEGRADATION_PERCENT
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.strength.beam_theory import degradation_percent_of, first_yield_moment_knm, plastic_moment_knm
from bayeshull.strength.curves import is_newer
from bayeshull.strength.element_states import ElementStates, element_states
from bayeshull.strength.elements import checked_thickness_mm, cut_into_elements, cut_of
from bayeshull.strength.isum import girder as isum
from bayeshull.strength.isum.girder import isum_moment_knm
from bayeshull.strength.lumped_girder import PaikMansourResult, paik_mansour_of_section
from bayeshull.strength.properties import rectangle_areas_mm2, rectangles, section_properties
from bayeshull.strength.smith import peaks_knm_of, smith_moment_knm
from bayeshull.strength.tested import woloszyk_moment_knm

FLANGE_IN_COMPRESSION = {"sagging": "deck", "hogging": "bottom"}
NOTABLE_TURNING_COST = 0.01
_FLANGE_SHARE = 0.1
_NOTABLE_SHARE = 0.05
# What a broken element keeps, so that a section with all its elements broken still balances.
_FILM = 1e-3


def hull_moments_knm(ship: Ship, thickness_mm: Floats, method: str | None = None) -> dict[str, Floats]:
    """Return by direction every section's moment on the last axis, given the thicknesses of all the hull's members."""
    stations = zip(ship.by_section, ship.hull.stations, strict=True)
    return by_direction([ultimate_moments_knm(alone, thickness_mm[..., at.members], method) for alone, at in stations])


def by_direction(by_section: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
    return {name: np.stack([moments_knm[name] for moments_knm in by_section], axis=-1) for name in DIRECTIONS}


def ultimate_moments_knm(ship: Ship, thickness_mm: Floats, method: str | None = None) -> dict[str, Floats]:
    """By direction, for thicknesses with the members on the last axis. It runs on one thread."""
    section, terms = ship.section, ship.settings.strength
    options = {"degrades": terms.material_degrades, "turning_axis": terms.turning_axis}
    match method or terms.method:
        case "smith":
            return _smith_moments_knm(ship, thickness_mm, terms.turning_axis)
        case "isum":
            arguments = isum_options(ship)._asdict()
            return {name: isum_moment_knm(section, name, thickness_mm, **arguments, threads=1) for name in DIRECTIONS}
        case "first-yield":
            return dict.fromkeys(DIRECTIONS, first_yield_moment_knm(section, thickness_mm, **options))
        case "plastic":
            return dict.fromkeys(DIRECTIONS, plastic_moment_knm(section, thickness_mm, **options))
        case "paik-mansour":
            level_knm = {name: result.moment_knm for name, result in _paik_mansour(ship, thickness_mm).items()}
        case _:
            flanges = FLANGE_IN_COMPRESSION.items()
            level_knm = {name: _tested_moment_knm(ship, flange, thickness_mm) for name, flange in flanges}
    # These two know nothing of the section's breadth, so they lose the share that the Smith moment does.
    costs = turning_costs(ship, thickness_mm) if terms.turning_axis else dict.fromkeys(DIRECTIONS, np.zeros(()))
    return {name: moment_knm * (1 - costs[name]) for name, moment_knm in level_knm.items()}


def isum_options(ship: Ship) -> isum.Options:
    terms = ship.settings.strength
    return isum.Options(
        terms.initial_deflection,
        terms.residual_stress,
        terms.torsion_edition,
        terms.material_degrades,
        terms.turning_axis,
    )


def turning_costs(ship: Ship, thickness_mm: Floats) -> dict[str, Floats]:
    """Return by direction the share of the Smith moment that is lost if the neutral axis may turn."""
    level_knm, turned_knm = (_smith_moments_knm(ship, thickness_mm, turns) for turns in (False, True))
    return {name: 1 - turned_knm[name] / level_knm[name] for name in DIRECTIONS}


def turning_warning(ship: Ship, section: str, cost: str) -> str:
    opening = f"The section{f' {section}' if ship.hull.has_several else ''} is lopsided, so it bends sideways too."
    if ship.settings.strength.turning_axis:
        return f"{opening} Its neutral axis turns, which costs {cost}. That is counted."
    return (
        f"{opening} Letting its neutral axis turn would cost {cost}. That is NOT counted: add turning_axis = true "
        "under [strength]."
    )


def _smith_moments_knm(ship: Ship, thickness_mm: Floats, turns: bool) -> dict[str, Floats]:
    terms = ship.settings.strength
    options: dict[str, Any] = {"torsion_edition": terms.torsion_edition, "degrades": terms.material_degrades}
    return {
        name: smith_moment_knm(ship.section, name, thickness_mm, **options, turning_axis=turns, threads=1)
        for name in DIRECTIONS
    }


def cracked_moments_knm(
    ship: Ship, thickness_mm: Floats, shares: Floats, method: str | None = None
) -> dict[str, Floats]:
    """As `ultimate_moments_knm`, by draw, with only `shares` of each element's force left by cracks.

    The Smith method and ISUM bend the weakened elements. Any other method loses the share that the Smith moment does.
    """
    terms = ship.settings.strength
    method = method or terms.method
    moments_knm = ultimate_moments_knm(ship, thickness_mm, method)
    rows = np.flatnonzero(shares.min(axis=(1, 2)) < 1)

    def peaks_knm(direction: str, left: Floats | None) -> Floats:
        if method == "isum":
            return isum.peaks_knm_of(ship.section, direction, thickness_mm[rows], isum_options(ship), left)
        options = (terms.torsion_edition, terms.material_degrades, terms.turning_axis)
        return peaks_knm_of(ship.section, direction, thickness_mm[rows], *options, left)

    for name, moment_knm in moments_knm.items():
        intact_knm = moment_knm[rows] if method in ("smith", "isum") else peaks_knm(name, None)
        cracked_knm = peaks_knm(name, np.maximum(shares[rows], _FILM))
        moments_knm[name] = moment_knm.copy()
        # The peak search's tolerance, or a crack beside the neutral axis, could otherwise give a slight gain.
        moments_knm[name][rows] *= np.minimum(cracked_knm / intact_knm, 1.0)
    return moments_knm


def states_of(ship: Ship, thickness_mm: Floats) -> ElementStates:
    terms = ship.settings.strength
    members_mm = cut_of(ship.section).with_mixed_plating(checked_thickness_mm(ship.section, thickness_mm))
    return element_states(
        cut_into_elements(ship.section), members_mm, is_newer(terms.torsion_edition), terms.material_degrades
    )


def flange_area_shares(ship: Ship, thickness_mm: Floats) -> dict[str, Floats]:
    """What is left of the areas of the "deck" and the "bottom"."""
    section, flanges = ship.section, FLANGE_IN_COMPRESSION.values()
    in_flanges = np.array([in_flange_zone(ship, flange) for flange in flanges], dtype=float)

    def areas_mm2(members_mm: Floats) -> Floats:
        return in_flanges @ rectangle_areas_mm2(section, members_mm).T

    left_mm2, built_mm2 = (by_few_rows(areas_mm2, checked_thickness_mm(section, mm)) for mm in (thickness_mm, None))
    return {flange: left / built for flange, left, built in zip(flanges, left_mm2, built_mm2, strict=True)}


def assumed_flange_zones(ship: Ship) -> dict[str, list[str]]:
    """The zones that reach into each flange for which the ship file names none."""
    section = ship.section
    zones = np.array([member.zone for member in section.members])[rectangles(section, section.as_built_mm).member]
    return {
        flange: list(dict.fromkeys(zones[in_flange_zone(ship, flange)].tolist()))
        for flange in FLANGE_IN_COMPRESSION.values()
        if not getattr(ship.settings.section, f"{flange}_zones")
    }


def range_warnings(ship: Ship, thickness_mm: Floats, method: str | None = None) -> Iterator[str]:
    """Where a method is used outside its range, for more than a twentieth of the draws in `thickness_mm`."""
    terms, method = ship.settings.strength, method or ship.settings.strength.method
    if terms.material_degrades and method != "tested":
        beyond = degradation_percent_of(ship.section, thickness_mm) > TESTED_DEGRADATION_PERCENT
        if beyond.any(axis=-1).mean() > _NOTABLE_SHARE:
            yield (
                f"members lose over {TESTED_DEGRADATION_PERCENT:g}% of their thickness, beyond which the degrading "
                "yield stress and modulus are extrapolated"
            )
    if method == "paik-mansour" and any(
        1 - result.balanced.mean() > _NOTABLE_SHARE for result in _paik_mansour(ship, thickness_mm).values()
    ):
        yield "one flange is stronger than all the rest, which the paik-mansour method does not cover"
    if method == "tested" and terms.tested:
        for flange, share in flange_area_shares(ship, thickness_mm).items():
            specimen_percent = 100 * (1 - share) * terms.tested.thickness_scale
            if np.mean(specimen_percent > terms.tested.degradation_percent[-1]) > _NOTABLE_SHARE:
                yield f"the {flange} wastes past the end of strength.tested, which is extrapolated"


def method_warnings(ship: Ship) -> list[str]:
    method = ship.settings.strength.method
    return (
        [f"The {method} method leaves buckling out, so it overstates the strength and β."]
        if method in ("first-yield", "plastic")
        else []
    )


def _paik_mansour(ship: Ship, thickness_mm: Floats) -> dict[str, PaikMansourResult]:
    elements, states = cut_into_elements(ship.section), states_of(ship, thickness_mm)
    return {name: paik_mansour_of_section(name, elements, states, ship.section.height_range_m) for name in DIRECTIONS}


def in_flange_zone(ship: Ship, flange: str) -> np.ndarray:
    """The rectangles of the zones named for it, or else those whose plating lies within a tenth of the depth of it."""
    section, parts = ship.section, rectangles(ship.section, ship.section.as_built_mm)
    if zones := getattr(ship.settings.section, f"{flange}_zones"):
        return np.isin([member.zone for member in section.members], zones)[parts.member]
    bottom_m, top_m = section.height_range_m
    share = (parts.plating_height_mm / 1e3 - bottom_m) / (min(ship.settings.depth_m, top_m) - bottom_m)
    return (
        share >= min(1 - _FLANGE_SHARE, share.max()) if flange == "deck" else share <= max(_FLANGE_SHARE, share.min())
    )


def _tested_moment_knm(ship: Ship, flange: str, thickness_mm: Floats) -> Floats:
    table = ship.settings.strength.tested
    assert table is not None  # The ship file is refused without it.
    parts = rectangles(ship.section, ship.section.as_built_mm)
    chosen = in_flange_zone(ship, flange)
    return woloszyk_moment_knm(
        100 * (1 - flange_area_shares(ship, thickness_mm)[flange]),
        getattr(section_properties(ship.section, None, ship.settings.depth_m), f"{flange}_modulus_m3"),
        np.average(parts.yield_mpa[chosen], weights=parts.area_mm2[chosen]),
        tested_percent=table.degradation_percent,
        tested_ratio=table.strength_ratio,
        thickness_scale=table.thickness_scale,
    )
