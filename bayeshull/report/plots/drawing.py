"""A section as a drawing shows it: every plate and longitudinal, with its name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bayeshull.report.plots.spaces import draw_spaces
from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.section import Longitudinal, MemberKey, Point, Section, Strake

type Segment = tuple[Point, Point]

_WIDTH_RANGE_INCHES, _INCHES_PER_SPACING = (11.0, 30.0), 0.3
_TALLEST_INCHES = 120.0


def drawing_figure(title: str, sections: Mapping[str, tuple[Section, Division, Sequence[Point]]]) -> Figure:
    """Return each section with its spaces, its names, and a ring about each of the points where it has a fault."""
    steel = [section for section, _, _ in sections.values()]
    width = float(np.clip(max(map(_inches_for_its_names, steel)), *_WIDTH_RANGE_INCHES))
    aspects = [min(float(np.ptp(section.height_range_m)) / max(section.breadth_m, 1e-3), 1.2) for section in steel]
    figure = new_figure(width, min(0.5 + sum(1.0 + 0.95 * width * aspect for aspect in aspects), _TALLEST_INCHES))
    add_title(figure, title)
    column = figure.subplots(len(sections), squeeze=False, height_ratios=aspects)[:, 0]
    for axes, (name, (section, division, faults_m)) in zip(column, sections.items(), strict=True):
        draw_spaces(axes, division)
        draw_steel(axes, section)
        name_plates(axes, section, font_size=7.5)
        for longitudinal in _named_longitudinals(section):
            _name_longitudinal(axes, longitudinal)
        if faults_m:
            axes.plot(*np.transpose(faults_m), "o", color=RED, markersize=22, fillstyle="none", markeredgewidth=2)
        axes.set(aspect="equal", title=literal(name))
        axes.margins(0.04)
        tidy(axes, "Seen from aft: y, to starboard (m)", "z, above base (m)")
        axes.grid(False)
    return figure


def draw_steel(axes: Axes, section: Section) -> None:
    """What carries no hull girder stress is grey."""
    idle = {strake.ends_m for strake in section.strakes if strake.effective_share == 0}
    idle_bars = {bar.key("web")[::2] for one in section.strakes for bar in one.longitudinals if not bar.effective_share}
    keys, segments = zip(*member_segments(section), strict=True)
    colours = [GREY if ends in idle or key[::2] in idle_bars else INK for key, ends in zip(keys, segments, strict=True)]
    widths = [1.6 if key.part == "plate" else 0.7 for key in keys]
    axes.add_collection(LineCollection(segments, colors=colours, linewidths=widths))
    axes.autoscale_view()


def name_plates(axes: Axes, section: Section, font_size: float) -> None:
    """Name each plate along its bare face, and mark its seams. A mirror image is left unnamed."""
    plates: dict[MemberKey, list[Strake]] = defaultdict(list)
    for strake in (strake for strake in section.strakes if not strake.mirrored):
        plates[strake.key].append(strake)
    for key, strips in plates.items():
        middle = strips[len(strips) // 2]
        bare = -np.array(middle.stiffener_direction)
        if sum(math.sumprod(bare, bar.direction) for strip in strips for bar in strip.longitudinals) > 0:
            bare = -bare
        place: dict[str, Any] = {"xytext": tuple(0.95 * font_size * bare), "textcoords": "offset points"}
        place |= {"ha": "center", "va": "center", "rotation": _readable_deg((bare[1], -bare[0]))}
        axes.annotate(literal(key.member), middle.point_m(0.5), color=BLUE, fontsize=font_size, **place)
        seams_m = np.transpose([strips[0].ends_m[0], strips[-1].ends_m[1]])
        axes.plot(*seams_m, ".", color=BLUE, markersize=0.6 * font_size)


def member_segments(section: Section, least_flange_mm: float = 0.0) -> Iterator[tuple[MemberKey, Segment]]:
    """Yield each member as lines between two points (y, z), in m. A bent plate has several."""
    for strake in section.strakes:
        yield strake.key, strake.ends_m
        for longitudinal in strake.all_longitudinals:
            (across_y, across_z), (top_y, top_z) = longitudinal.direction, _top_m(longitudinal)
            yield longitudinal.key("web"), (longitudinal.toe_m, (top_y, top_z))
            if longitudinal.profile.has_gauged_flange:
                half_width_m = max(longitudinal.profile.flange_width_mm, least_flange_mm) / 2e3
                half_y, half_z = half_width_m * across_z, -half_width_m * across_y
                yield longitudinal.key("flange"), ((top_y - half_y, top_z - half_z), (top_y + half_y, top_z + half_z))


def _top_m(longitudinal: Longitudinal) -> Point:
    (y_m, z_m), height_m = longitudinal.toe_m, longitudinal.profile.web_height_mm / 1e3
    return y_m + height_m * longitudinal.direction[0], z_m + height_m * longitudinal.direction[1]


def _named_longitudinals(section: Section) -> list[Longitudinal]:
    return [bar for strake in section.strakes if not strake.mirrored for bar in strake.all_longitudinals]


def _name_longitudinal(axes: Axes, longitudinal: Longitudinal) -> None:
    """The name carries on from the web. A long one is set smaller, to stay clear of the plating opposite."""
    across, up = longitudinal.direction
    rotation = _readable_deg(longitudinal.direction)
    reads_outwards = across * math.cos(math.radians(rotation)) + up * math.sin(math.radians(rotation)) > 0
    axes.annotate(
        literal(longitudinal.name),
        _top_m(longitudinal),
        (2 * across, 2 * up),
        textcoords="offset points",
        fontsize=6.5 if len(longitudinal.name) <= 10 else 4.2,
        rotation=rotation,
        rotation_mode="anchor",
        ha="left" if reads_outwards else "right",
        va="center",
    )


def _readable_deg(direction: Point) -> float:
    """Return the slope of text that runs along a direction, and is not upside down."""
    return 90 - (90 - round(math.degrees(math.atan2(direction[1], direction[0])))) % 180


def _inches_for_its_names(section: Section) -> float:
    toes_m = [[bar.toe_m for bar in strake.all_longitudinals] for strake in section.strakes]
    spacings_m = [math.dist(*pair) for on_strake in toes_m for pair in pairwise(sorted(on_strake))]
    longest = max((len(bar.name) for bar in _named_longitudinals(section)), default=0)
    usual_m = max(float(np.median(spacings_m)), 1e-3) if spacings_m else math.inf
    return _INCHES_PER_SPACING * (1.0 if longest <= 10 else 1.5) * section.breadth_m / usual_m
