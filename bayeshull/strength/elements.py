"""Cutting a section into the elements of the Smith method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError
from bayeshull.ship.geometry.plating import Plating, share_out_plating
from bayeshull.ship.geometry.runs import Strip
from bayeshull.ship.section import LEAST_THICKNESS_MM, Section

CORNER, TRANSVERSE, TEE, ANGLE, FLAT_BAR = range(5)

_KINDS = {"corner": CORNER, "transverse": TRANSVERSE, "T": TEE, "L": ANGLE, "HP": ANGLE, "FB": FLAT_BAR}
_SLICES_PER_DEPTH, _SLICES_PER_BREADTH = 40, 20
# A longitudinal that has no plating of its own, as one in a corner or a sniped one, keeps a token of it.
_TOKEN_SHARE = 1e-6

ELEMENT = np.dtype(
    [
        ("kind", "i8"),
        # Indices into the section's members. `plate` is the one that a stiffener stands on.
        ("plate", "i8"),
        ("web", "i8"),
        ("flange", "i8"),
        # The place of its plating's thickness in what `Cut.with_mixed_plating` returns.
        ("plating", "i8"),
        # A point that lies at the element's centroid, but for its stiffener's lever along the web.
        ("height_mm", "f8"),
        ("across_mm", "f8"),
        ("toe_height_mm", "f8"),
        ("toe_across_mm", "f8"),
        # The upward part of the unit vector along the plate, and both parts of that along the web.
        ("plate_rise", "f8"),
        ("web_rise", "f8"),
        ("web_run", "f8"),
        ("width_mm", "f8"),
        ("span_mm", "f8"),
        ("panel_width_mm", "f8"),
        ("web_height_mm", "f8"),
        ("flange_width_mm", "f8"),
        # A bulb's `flange` member is its web; this is how much thicker the bulb is.
        ("flange_extra_mm", "f8"),
        ("plate_yield_mpa", "f8"),
        ("stiffener_yield_mpa", "f8"),
        ("young_modulus_mpa", "f8"),
        ("built_plate_mm", "f8"),
        ("built_stiffener_mm2", "f8"),
        # What carries hull girder stress: of the whole element, and of its stiffener.
        ("effective_share", "f8"),
        ("stiffener_share", "f8"),
    ]
)
# The plating of the elements, strake by strake. `height_mm` and `across_mm` are a strip's middle.
STRIP = np.dtype(
    [(name, "i8") for name in ("element", "member")]
    + [(name, "f8") for name in ("height_mm", "across_mm", "rise", "run", "width_mm", "yield_mpa", "effective_share")]
)
type Elements = NDArray[np.void]


@dataclass(frozen=True, eq=False)
class Cut:
    """A section's elements and their strips of plating. `mixed` has the strips of those that lie on several strakes."""

    elements: Elements
    strips: NDArray[np.void]
    mixed: Indices

    def with_mixed_plating(self, members_mm: Floats) -> Floats:
        """Return the members' thicknesses, followed by the mean thickness of each element's mixed plating."""
        if not len(self.mixed):
            return members_mm
        strips = self.strips[self.mixed]
        shares = strips["width_mm"] / self.elements["width_mm"][strips["element"]]
        starts = np.flatnonzero(np.diff(strips["element"], prepend=-1))
        means_mm = np.add.reduceat(members_mm[..., strips["member"]] * shares, starts, axis=-1)
        return np.concatenate([members_mm, means_mm], axis=-1)


@lru_cache(maxsize=32)
def cut_of(section: Section) -> Cut:
    """Return one element for each stiffener with its plating, and the rest of the plating in small slices."""
    shared_out = share_out_plating(section) if section.is_drawn else _plating_as_stated(section)
    platings = [part for plating in shared_out for part in _sliced(plating, section)]
    rows = [_element(plating, section) for plating in platings]
    elements = np.array([tuple(row.get(name, 0) for name in ELEMENT.names or ()) for row in rows], dtype=ELEMENT)
    strips = np.array(
        [_strip(number, strip, section) for number, plating in enumerate(platings) for strip in plating.strips], STRIP
    )
    is_mixed = np.array([len({strip.strake.key for strip in plating.strips}) > 1 for plating in platings])
    elements["plating"][is_mixed] = len(section.members) + np.arange(is_mixed.sum())
    elements.flags.writeable = False
    return Cut(elements, strips, np.flatnonzero(is_mixed[strips["element"]]))


def cut_into_elements(section: Section) -> Elements:
    return cut_of(section).elements


def shaped_thickness_mm(section: Section, thickness_mm: ArrayLike | None) -> Floats:
    """The members' thicknesses on the last axis: as built if none are given."""
    if thickness_mm is None:
        return section.as_built_mm
    values_mm = np.asarray(thickness_mm, dtype=float)
    if values_mm.shape[-1:] != (len(section.members),):
        raise InputError(
            f"thickness_mm has the shape {values_mm.shape}. Its last axis must hold one value for each of "
            f"the section's {len(section.members)} members."
        )
    return values_mm


def checked_thickness_mm(section: Section, thickness_mm: ArrayLike | None) -> Floats:
    """The same, finite and never quite zero."""
    values_mm = shaped_thickness_mm(section, thickness_mm)
    if not np.isfinite(values_mm).all():
        raise InputError("thickness_mm holds NaN or infinity. Give a finite thickness for every member.")
    return np.maximum(values_mm, LEAST_THICKNESS_MM)


def _plating_as_stated(section: Section) -> Iterator[Plating]:
    """Yield the plating of a section whose table has rows of stiffeners, and marks the hard corners itself."""
    for strake in section.strakes:
        if strake.profile in ("corner", "transverse"):
            whole_mm = sum(other.width_mm for other in section.strakes if other.key == strake.key)
            yield Plating(strake.profile, [Strip(strake, 0, 1)], panel_width_mm=whole_mm)
        for number, longitudinal in enumerate(strake.all_longitudinals):
            strip = Strip(strake, number / strake.stiffeners, (number + 1) / strake.stiffeners)
            yield Plating("stiffener", [strip], longitudinal, strake)


def _sliced(plating: Plating, section: Section) -> Iterator[Plating]:
    """Yield a stiffener's plating whole, and bare plating in slices that each have nearly one strain."""
    if plating.longitudinal and plating.strake:
        share = plating.strake.share_nearest(plating.longitudinal.toe_m)
        token = [Strip(plating.strake, share, share + _TOKEN_SHARE)]
        if plating.longitudinal.effective_share > 0:
            yield plating._replace(strips=plating.strips or token)
            return
        # A sniped stiffener has no area. It only makes its plating a narrow panel.
        yield plating._replace(strips=token)
        plating = Plating("transverse", plating.strips, panel_width_mm=sum(strip.width_mm for strip in plating.strips))
    lowest_m, highest_m = section.height_range_m
    for strip in plating.strips:
        run_m, rise_m = np.ptp(strip.ends_m, axis=0)
        count = max(1, math.ceil(rise_m / ((highest_m - lowest_m) / _SLICES_PER_DEPTH)))
        # The strain varies across the ship too once the neutral axis turns.
        across = math.ceil(_SLICES_PER_BREADTH * run_m / max(section.breadth_m, 1e-9))
        count = across if across > 2 * count else count
        for number in range(count):
            yield plating._replace(strips=[strip.part(number / count, (number + 1) / count)], strake=strip.strake)


def _strip(element: int, strip: Strip, section: Section) -> tuple[float, ...]:
    strake, (y_m, z_m) = strip.strake, strip.middle_m
    rise, run = (1000 * step_m / strake.width_mm for step_m in (strake.z2_m - strake.z1_m, strake.y2_m - strake.y1_m))
    member = section.member_index[strake.key]
    return element, member, 1000 * z_m, 1000 * y_m, rise, run, strip.width_mm, strake.yield_mpa, strake.effective_share


def _element(plating: Plating, section: Section) -> dict[str, float]:
    """Return an element's fields. Plating of mixed strakes has their mean thickness and yield stress."""
    strake, longitudinal, strips = plating.strake, plating.longitudinal, plating.strips
    assert strake is not None
    width_mm = sum(strip.width_mm for strip in strips)
    areas_mm2 = [strip.width_mm * strip.strake.thickness_mm for strip in strips]
    points_m, shares = [strip.middle_m for strip in strips], [strip.strake.effective_share for strip in strips]
    element = {
        "plate": section.member_index[strake.key],
        "plating": section.member_index[strips[0].strake.key],
        "plate_rise": 1000 * (strake.z2_m - strake.z1_m) / strake.width_mm,
        "width_mm": width_mm,
        "span_mm": strake.frame_spacing_mm,
        "panel_width_mm": strake.panel_width_mm or plating.panel_width_mm or strake.width_mm,
        "plate_yield_mpa": np.average([strip.strake.yield_mpa for strip in strips], weights=areas_mm2),
        "young_modulus_mpa": section.young_modulus_mpa,
        "built_plate_mm": sum(areas_mm2) / width_mm,
    }
    if longitudinal is None:
        element["kind"] = _KINDS[plating.kind]
    else:
        profile, web = longitudinal.profile, section.member_index[longitudinal.key("web")]
        stiffener_mm2 = profile.web_height_mm * profile.web_thickness_mm
        stiffener_mm2 += profile.flange_width_mm * profile.flange_thickness_mm
        areas_mm2.append(stiffener_mm2)
        points_m.append(longitudinal.toe_m)
        shares.append(longitudinal.effective_share)
        element |= {
            "kind": _KINDS[profile.shape],
            "web": web,
            "flange": section.member_index.get(longitudinal.key("flange"), web),
            "toe_across_mm": 1000 * longitudinal.toe_m[0],
            "toe_height_mm": 1000 * longitudinal.toe_m[1],
            "web_run": longitudinal.direction[0],
            "web_rise": longitudinal.direction[1],
            "web_height_mm": profile.web_height_mm,
            "flange_width_mm": profile.flange_width_mm,
            "flange_extra_mm": (profile.flange_thickness_mm - profile.web_thickness_mm) * (profile.shape == "HP"),
            "built_stiffener_mm2": stiffener_mm2,
            "stiffener_yield_mpa": longitudinal.yield_mpa,
            "stiffener_share": longitudinal.effective_share,
        }
    across_m, height_m = np.average(points_m, axis=0, weights=areas_mm2)
    share = np.average(shares, weights=areas_mm2)
    return element | {"across_mm": 1000 * across_m, "height_mm": 1000 * height_m, "effective_share": share}
