"""The section and its moment-curvature curves."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bayeshull.report.plots.spaces import draw_spaces
from bayeshull.report.plots.style import BLUE, INK, RED, add_title, literal, new_figure, tidy
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.section import MemberKey, Section
from bayeshull.strength.smith import MomentCurvature

type Segment = tuple[tuple[float, float], tuple[float, float]]


def strength_figure(
    title: str, section: Section, division: Division, neutral_axis_m: float, curves: Mapping[str, MomentCurvature]
) -> Figure:
    figure = new_figure(12, 4.6)
    add_title(figure, title)
    drawing, response = figure.subplots(1, 2, width_ratios=[3, 2])
    draw_spaces(drawing, division)
    segments = dict(member_segments(section))
    widths = [1.6 if key.part == "plate" else 0.7 for key in segments]
    drawing.add_collection(LineCollection(list(segments.values()), colors=INK, linewidths=widths))
    for strake in (strake for strake in section.strakes if strake.key("plate").side != "P"):
        # On the side that has no stiffeners.
        away = -9 * np.array(strake.stiffener_direction)
        place = {"xytext": tuple(away), "textcoords": "offset points", "ha": "center", "va": "center"}
        drawing.annotate(literal(strake.key("plate").member), strake.point_m(0.5), color=BLUE, fontsize=7, **place)
    drawing.axhline(
        neutral_axis_m, color=RED, linestyle="-.", linewidth=1, label=f"Elastic neutral axis, {neutral_axis_m:.2f} m"
    )
    drawing.set_aspect("equal")
    drawing.autoscale()
    drawing.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), frameon=False)
    tidy(drawing, "y, to starboard (m)", "z, above base (m)")

    for (direction, curve), colour, style in zip(curves.items(), (BLUE, RED), ("-", "--"), strict=True):
        curvature_per_km = curve.curvature_per_m * 1e3
        moment_mnm = curve.moment_knm / 1e3
        peak = curve.moment_knm.argmax()
        response.plot(
            curvature_per_km,
            moment_mnm,
            style,
            color=colour,
            label=f"{direction.capitalize()}, peak {moment_mnm[peak]:,.0f} MNm",
        )
        response.plot(curvature_per_km[peak], moment_mnm[peak], "o", color=colour)
    response.set_xlim(left=0)
    response.set_ylim(bottom=0)
    response.legend(loc="lower right", frameon=False)
    tidy(response, "Curvature (1/km)", "Bending moment by the Smith method (MNm)")
    return figure


def member_segments(section: Section, least_flange_mm: float = 0.0) -> Iterator[tuple[MemberKey, Segment]]:
    """Each member as a line between two points (y, z), in m."""
    for strake in section.strakes:
        yield strake.key("plate"), (strake.point_m(0), strake.point_m(1))
        if isinstance(strake.profile, str):
            continue
        across_y, across_z = strake.stiffener_direction
        height_m = strake.profile.web_height_mm / 1e3
        half_width_m = max(strake.profile.flange_width_mm, least_flange_mm) / 2e3
        for number in range(1, strake.stiffeners + 1):
            toe_y, toe_z = strake.point_m((number - 0.5) / strake.stiffeners)
            top_y, top_z = toe_y + height_m * across_y, toe_z + height_m * across_z
            yield strake.key("web", number), ((toe_y, toe_z), (top_y, top_z))
            if strake.profile.has_gauged_flange:
                half_y, half_z = half_width_m * across_z, -half_width_m * across_y
                yield strake.key("flange", number), ((top_y - half_y, top_z - half_z), (top_y + half_y, top_z + half_z))
