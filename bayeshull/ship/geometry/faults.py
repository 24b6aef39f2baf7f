"""What typing gets wrong in a section's geometry: a longitudinal off its plate, a gap, an overlap and the like."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from bayeshull.ship.geometry.runs import Run, Strip, runs_of
from bayeshull.ship.section import Point, Section

# A toe may be given on the plate's face, so it may be off its line by this many times the tolerance of a joint.
_TOE_TOLERANCES = 5 / 3
# A free edge likely falls short of plating that lies this near, or this far straight ahead. In m, and as shares of
# the depth.
_NEAR, _AHEAD = (0.3, 0.03), (1.0, 0.1)
# Two free edges that face each other across less than this share of the depth are no hatch.
WIDEST_GAP_SHARE = 0.15
_PARALLEL, _FACING = math.sin(math.radians(2)), math.cos(math.radians(30))
# In radians: a sharp bend, and the least and the most that an arc turns from one chord to the next.
_SHARP_TURN, _ARC_TURNS = math.radians(60), (0.02, 0.3)
# A plate this many times as thick or thin as all that it touches has likely gained or lost a digit.
_ODD_RATIO = 5.0


class Fault(NamedTuple):
    """`text` has its place and its cure. One that `is_certain` counts steel twice, or puts it where it cannot be."""

    text: str
    point_m: Point
    is_certain: bool


def toe_tolerance_m(section: Section) -> float:
    return _TOE_TOLERANCES * section.joint_tolerance_m


def drawing_faults(section: Section) -> list[Fault]:
    """Return each fault once, though a mirrored section has it twice. Rows of stiffeners are judged for overlaps."""
    faults = list(_overlaps(section))
    if section.is_drawn:
        faults += [*_longitudinals_off_their_plates(section), *_longitudinals_in_one_place(section), *_gaps(section)]
        faults += [*_loose_plating(section), *_arcs_the_wrong_way(section), *_stray_webs(section)]
        faults += _odd_thicknesses(section)
    return list({fault.text: fault for fault in sorted(faults, key=lambda fault: fault.point_m[0] > 0)}.values())


def _longitudinals_off_their_plates(section: Section) -> Iterator[Fault]:
    for strake in section.strakes:
        for longitudinal in strake.longitudinals:
            y_m, z_m = strake.point_m(strake.share_nearest(longitudinal.toe_m))
            if (off_m := math.dist((y_m, z_m), longitudinal.toe_m)) > toe_tolerance_m(section):
                yield Fault(
                    f"{longitudinal.source}: the longitudinal '{longitudinal.name}' is {off_m:.2f} m off the nearest "
                    f"plate, '{strake.name}'. Give the point at which its web meets its plate: the nearest is "
                    f"({_as_typed(y_m, strake.mirrored):.3f}, {z_m:.3f}).",
                    longitudinal.toe_m,
                    True,
                )


def _longitudinals_in_one_place(section: Section) -> Iterator[Fault]:
    longitudinals = [longitudinal for strake in section.strakes for longitudinal in strake.longitudinals]
    toes = shapely.points(np.reshape([longitudinal.toe_m for longitudinal in longitudinals], (-1, 2)))
    for first, second in shapely.STRtree(toes).query(toes, "dwithin", section.joint_tolerance_m).T:
        one, other = longitudinals[first], longitudinals[second]
        if first < second and math.sumprod(one.direction, other.direction) > _FACING:
            names = " and ".join(f"'{name}'" for name in sorted({one.name, other.name}))
            cure = "Put it at y = 0" if one.name == other.name else "Correct y_m and z_m of one of them"
            yield Fault(
                f"{max(one.source, other.source)}: {names} stand in one place, and would count twice. {cure}.",
                one.toe_m,
                True,
            )


def _overlaps(section: Section) -> Iterator[Fault]:
    ends_m, tolerance_m = np.array([strake.ends_m for strake in section.strakes]), section.joint_tolerance_m
    lines = shapely.linestrings(ends_m)
    for first, second in shapely.STRtree(lines).query(lines, "dwithin", tolerance_m).T:
        one, other = section.strakes[first], section.strakes[second]
        (one_y, one_z), (other_y, other_z) = one.stiffener_direction, other.stiffener_direction
        if first < second and abs(one_y * other_z - one_z * other_y) < _PARALLEL:
            shares = [one.share_nearest(end_m) for end_m in other.ends_m]
            is_its_image = one.name == other.name and one.mirrored != other.mirrored
            cure = "Put it at y = 0" if is_its_image else "Make one start where the other ends"
            if (shared_m := abs(shares[1] - shares[0]) * one.width_mm / 1000) > tolerance_m:
                yield Fault(
                    f"{other.source}: the plate '{other.name}' overlaps '{one.name}' by {shared_m:.2f} m, so that "
                    f"steel would count twice. {cure}.",
                    one.point_m(sum(shares) / 2),
                    section.is_drawn,
                )


def _gaps(section: Section) -> Iterator[Fault]:
    depth_m, runs = float(np.ptp(section.height_range_m)), runs_of(section)
    near_m, ahead_m = (min(most_m, share * depth_m) for most_m, share in (_NEAR, _AHEAD))
    lines = shapely.linestrings([strake.ends_m for strake in section.strakes])
    edges = [strip for run in runs for strip, is_free in zip(_outwards(run), run.is_free, strict=True) if is_free]
    outwards = [np.array([math.cos(edge.bearing), math.sin(edge.bearing)]) for edge in edges]
    tips_m = [np.array(edge.ends_m[1]) for edge in edges]
    gaps_m: dict[int, tuple[float, str]] = {}
    for number, (tip_m, outward) in enumerate(zip(tips_m, outwards, strict=True)):
        reaches_m = shapely.get_coordinates(shapely.shortest_line(shapely.Point(tip_m), lines))[1::2] - tip_m
        distances_m = np.hypot(*reaches_m.T)
        is_close = (distances_m < near_m) & (reaches_m @ outward > 0.2 * distances_m)
        is_close |= shapely.intersects(shapely.LineString([tip_m, tip_m + ahead_m * outward]), lines)
        if len(close := np.flatnonzero(is_close & (distances_m > section.joint_tolerance_m))):
            nearest = close[distances_m[close].argmin()]
            gaps_m[number] = distances_m[nearest], section.strakes[nearest].name
    for one, other in combinations(range(len(edges)), 2):
        across_m = tips_m[other] - tips_m[one]
        gap_m = math.hypot(*across_m)
        are_facing = min(across_m @ outwards[one], -across_m @ outwards[other]) > _FACING * gap_m
        if are_facing and gap_m < WIDEST_GAP_SHARE * depth_m:
            gaps_m.setdefault(one, (gap_m, edges[other].strake.name))
            gaps_m.pop(other, None)
    for number, (gap_m, name) in gaps_m.items():
        strake, (y_m, z_m) = edges[number].strake, edges[number].ends_m[1]
        yield Fault(
            f"{strake.source}: there is a gap of {gap_m:.2f} m between the plate '{strake.name}', at "
            f"({_as_typed(y_m, strake.mirrored):.3f}, {z_m:.3f}), and '{name}'. Make them meet. If it is an opening, "
            "give it a row with effective_share = 0.",
            (y_m, z_m),
            False,
        )


def _loose_plating(section: Section) -> Iterator[Fault]:
    """Yield plating that touches no other, and shell plating that ends under water."""
    runs, outline = runs_of(section), _outline(section).boundary
    waterline_m = sum(section.height_range_m) / 2
    for run in runs if len(runs) > 1 else ():
        if all(run.is_free):
            strake = run.strips[0].strake
            text = f"{strake.source}: the plate '{strake.name}' touches no other plating. Check its two points."
            yield Fault(text, run.strips[0].middle_m, False)
    for edge in (edge for run in runs for edge, is_free in zip(_outwards(run), run.is_free, strict=True) if is_free):
        y_m, z_m = edge.ends_m[1]
        if z_m < waterline_m and outline.dwithin(shapely.Point(edge.middle_m), section.joint_tolerance_m):
            yield Fault(
                f"{edge.strake.source}: the shell is open at the end of '{edge.strake.name}', at "
                f"({_as_typed(y_m, edge.strake.mirrored):.3f}, {z_m:.3f}). Add the plate that is missing.",
                (y_m, z_m),
                False,
            )


def _arcs_the_wrong_way(section: Section) -> Iterator[Fault]:
    """An arc that was walked backwards leaves its neighbour at a sharp angle, and then curves back."""
    for run in runs_of(section):
        turns = np.array([turn for _, turn in run.bends])
        for at in np.flatnonzero(np.abs(turns) > _SHARP_TURN):
            onward = turns[at + 1 : at + 4] * -np.sign(turns[at])
            if len(onward) == 3 and (onward > _ARC_TURNS[0]).all() and (onward < _ARC_TURNS[1]).all():
                strake = run.strips[at + 1].strake
                text = f"{strake.source}: the arc '{strake.name}' seems to bulge the wrong way. Swap its two points."
                yield Fault(text, strake.point_m(0.5), False)


def _stray_webs(section: Section) -> Iterator[Fault]:
    """Yield longitudinals that stand in the sea, or reach through other plating."""
    lines, outline = shapely.MultiLineString([strake.ends_m for strake in section.strakes]), _outline(section)
    clear_m, deck_m = 2 * toe_tolerance_m(section), 0.9 * section.deck_at_side_m
    for strake in section.strakes:
        for bar in strake.longitudinals:
            height_m = bar.profile.web_height_mm / 1000
            foot_m, top_m = (bar.toe_m + reach_m * np.array(bar.direction) for reach_m in (clear_m, height_m - clear_m))
            if bar.toe_m[1] < deck_m and not outline.intersects(shapely.Point(foot_m)):
                problem = f"stands in the sea. Swap the two points of the plate '{strake.name}', or give web_angle_deg"
            elif height_m > 2 * clear_m and lines.intersects(shapely.LineString([foot_m, top_m])):
                problem = f"is {height_m:g} m high, and reaches through other plating. Check its profile"
            else:
                continue
            yield Fault(f"{bar.source}: the longitudinal '{bar.name}' {problem}.", bar.toe_m, False)


def _odd_thicknesses(section: Section) -> Iterator[Fault]:
    lines = shapely.linestrings([strake.ends_m for strake in section.strakes])
    one, other = shapely.STRtree(lines).query(lines, "dwithin", section.joint_tolerance_m)
    for number, strake in enumerate(section.strakes):
        touching = [section.strakes[at] for at in other[one == number]]
        beside_mm = [plate.thickness_mm for plate in touching if plate.name != strake.name]
        if beside_mm and not min(beside_mm) / _ODD_RATIO < strake.thickness_mm < _ODD_RATIO * max(beside_mm):
            nearest_mm = min(beside_mm, key=lambda mm: abs(mm - strake.thickness_mm))
            yield Fault(
                f"{strake.source}: the plate '{strake.name}' is {strake.thickness_mm:g} mm thick, beside plating of "
                f"{nearest_mm:g} mm. Check t_mm.",
                strake.point_m(0.5),
                False,
            )


def _outline(section: Section) -> shapely.Geometry:
    return shapely.MultiLineString([strake.ends_m for strake in section.strakes]).convex_hull


def _outwards(run: Run) -> tuple[Strip, Strip]:
    """Return the first and the last strip of a run, each pointing out of it."""
    return run.strips[0].part(1, 0), run.strips[-1]


def _as_typed(y_m: float, is_mirrored: bool) -> float:
    return (-y_m if is_mirrored else y_m) + 0.0
