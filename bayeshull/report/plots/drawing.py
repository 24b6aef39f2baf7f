"""A section as a drawing shows it: every plate and longitudinal, with its name."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bayeshull._utils.arrays import Floats
from bayeshull.report.plots.spaces import draw_spaces
from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.section import Longitudinal, MemberKey, Point, Section, Strake

type Segment = tuple[Point, Point]

_WIDTH_RANGE_INCHES, _INCHES_PER_SPACING = (11.0, 30.0), 0.3
_TALLEST_INCHES = 120.0
# About this share of a figure's width is the section itself, and a letter is this share of its size wide.
_DRAWN_SHARE, _LETTER_WIDTH = 0.87, 0.63
_LONG_NAME = 10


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
        labels = Labels(axes, section, _DRAWN_SHARE * width)
        labels.name_plates(font_size=7.5)
        labels.name_longitudinals()
        if faults_m:
            axes.plot(*np.transpose(faults_m), "o", color=RED, markersize=22, fillstyle="none", markeredgewidth=2)
        axes.set(aspect="equal", title=literal(name))
        axes.margins(0.02)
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


class Labels:
    """Sets each name in the clearest of a few places by its member, or by that member's mirror image."""

    def __init__(self, axes: Axes, section: Section, breadth_inches: float) -> None:
        self.axes, self.section = axes, section
        self.m_per_point = max(section.breadth_m, float(np.ptp(section.height_range_m))) / (72 * breadth_inches)
        steel = shapely.linestrings([segment for _, segment in member_segments(section)])
        self.taken = list(shapely.buffer(steel, 0.5 * self.m_per_point, cap_style="flat"))
        self.is_mirrored = any(strake.mirrored for strake in section.strakes)

    def name_plates(self, font_size: float) -> None:
        """Name each along one of its faces, and mark its seams."""
        plates: dict[MemberKey, list[Strake]] = defaultdict(list)
        for strake in (strake for strake in self.section.strakes if not strake.mirrored):
            plates[strake.key].append(strake)
        for key, strips in plates.items():
            girths_mm = np.cumsum([strip.width_mm for strip in strips])
            middle = strips[int(np.searchsorted(girths_mm, girths_mm[-1] / 2))]
            left = np.array(middle.stiffener_direction)
            off_m = 0.9 * font_size * self.m_per_point * left
            centres_m = [middle.point_m(share) + way * off_m for share in (0.5, 0.3, 0.7) for way in (-1, 1)]
            self._set(key.member, centres_m, (left[1], -left[0]), font_size, BLUE, may_mirror=False)
            ends = Counter(end_m for strip in strips for end_m in strip.ends_m)
            seams_m = np.reshape([end_m for end_m, count in ends.items() if count == 1], (-1, 2))
            self.axes.plot(*seams_m.T, ".", color=BLUE, markersize=0.6 * font_size)

    def name_longitudinals(self) -> None:
        """Name each in line with its web: past the flange, beside the web, or on the far side of the plate."""
        for longitudinal in _named_longitudinals(self.section):
            font_size = 6.5 if len(longitudinal.name) <= _LONG_NAME else 4.2
            along, toe_m = np.array(longitudinal.direction), np.array(longitudinal.toe_m)
            ahead_m = along * (self._length_m(longitudinal.name, font_size) / 2 + 2 * self.m_per_point)
            aside_m = np.array([along[1], -along[0]]) * 0.85 * font_size * self.m_per_point
            centres_m = [_top_m(longitudinal) + ahead_m, toe_m + ahead_m + aside_m, toe_m + ahead_m - aside_m]
            centres_m += [toe_m - ahead_m, toe_m - ahead_m - 12 * self.m_per_point * along]
            may_mirror = self.is_mirrored and longitudinal.side != "C"
            self._set(longitudinal.name, centres_m, longitudinal.direction, font_size, INK, may_mirror)

    def _length_m(self, text: str, font_size: float) -> float:
        return len(text) * _LETTER_WIDTH * font_size * self.m_per_point

    def _set(
        self, text: str, centres_m: list[Floats], along: Point, font_size: float, colour: str, may_mirror: bool
    ) -> None:
        places = [(centre_m, np.array(along)) for centre_m in centres_m]
        if may_mirror:
            places = [either for place in places for either in (place, tuple(np.multiply(place, [-1, 1])))]
        half_m = self._length_m(text, font_size) / 2
        lines = shapely.linestrings([[centre_m - half_m * way, centre_m + half_m * way] for centre_m, way in places])
        boxes, taken = shapely.buffer(lines, 0.5 * font_size * self.m_per_point, cap_style="flat"), np.array(self.taken)
        box, other = shapely.STRtree(taken).query(boxes)
        covered_m2 = np.bincount(box, shapely.area(shapely.intersection(boxes[box], taken[other])), len(boxes))
        best = int(covered_m2.argmin())
        (y_m, z_m), (across, up) = places[best]
        self.taken.append(boxes[best])
        rotation = _readable_deg((across, up))
        label = self.axes.text(
            y_m, z_m, literal(text), color=colour, fontsize=font_size, rotation=rotation, ha="center", va="center"
        )
        label.set_in_layout(False)
        self.axes.update_datalim(shapely.get_coordinates(boxes[best]))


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


def _readable_deg(direction: Point) -> float:
    """Return the slope of text that runs along a direction, and is not upside down."""
    return 90 - (90 - round(math.degrees(math.atan2(direction[1], direction[0])))) % 180


def _inches_for_its_names(section: Section) -> float:
    toes_m = [[bar.toe_m for bar in strake.all_longitudinals] for strake in section.strakes]
    spacings_m = [math.dist(*pair) for on_strake in toes_m for pair in pairwise(sorted(on_strake))]
    longest = max((len(bar.name) for bar in _named_longitudinals(section)), default=0)
    usual_m = max(float(np.median(spacings_m)), 1e-3) if spacings_m else math.inf
    return _INCHES_PER_SPACING * (1.0 if longest <= _LONG_NAME else 1.5) * section.breadth_m / usual_m
