"""The section and its moment-curvature curves."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from bayeshull.report.plots.drawing import Labels, draw_steel
from bayeshull.report.plots.spaces import draw_spaces
from bayeshull.report.plots.style import BLUE, RED, add_title, new_figure, tidy
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.section import Section
from bayeshull.strength.smith import MomentCurvature


def strength_figure(
    title: str, section: Section, division: Division, neutral_axis_m: float, curves: Mapping[str, MomentCurvature]
) -> Figure:
    figure = new_figure(12, 4.6)
    add_title(figure, title)
    drawing, response = figure.subplots(1, 2, width_ratios=[3, 2])
    draw_spaces(drawing, division)
    draw_steel(drawing, section)
    Labels(drawing, section, breadth_inches=5.5).name_plates(font_size=7)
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
