"""The section and its moment-curvature curves, and by ISUM the units that fail."""

from collections.abc import Mapping

from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from bayeshull.report.plots.drawing import Labels, draw_steel
from bayeshull.report.plots.spaces import draw_spaces
from bayeshull.report.plots.style import BLUE, GREY, RED, add_title, new_figure, tidy
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.section import Section
from bayeshull.strength.isum.girder import Collapse
from bayeshull.strength.smith import MomentCurvature

_MARKERS = {"beam-column": "o", "torsional": "D", "web": "^", "plate": "s", "yield": "v", "tension": "P"}


def strength_figure(
    title: str,
    section: Section,
    division: Division,
    neutral_axis_m: float,
    curves: Mapping[str, MomentCurvature],
    collapses: Mapping[str, Collapse],
) -> Figure:
    """`curves` are the Smith method's. `collapses` are ISUM's, if that is the ship's method."""
    rows = 2 if collapses else 1
    figure = new_figure(12, 4.6 * rows)
    add_title(figure, title)
    upper, *lower = figure.subfigures(rows, squeeze=False)[:, 0]
    drawing, response = upper.subplots(1, 2, width_ratios=[3, 2])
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

    for (direction, smith), colour, style in zip(curves.items(), (BLUE, RED), ("-", "--"), strict=True):
        curve = collapses.get(direction, smith)
        curvature_per_km, moment_mnm = curve.curvature_per_m * 1e3, curve.moment_knm / 1e3
        peak = moment_mnm.argmax()
        label = f"{direction.capitalize()}, peak {moment_mnm[peak]:,.0f} MNm"
        response.plot(curvature_per_km, moment_mnm, style, color=colour, label=label)
        response.plot(curvature_per_km[peak], moment_mnm[peak], "o", color=colour)
        if collapses:
            label = f"By the Smith method, {smith.moment_knm.max() / 1e3:,.0f} MNm"
            response.plot(
                smith.curvature_per_m * 1e3, smith.moment_knm / 1e3, ":", color=colour, linewidth=1, label=label
            )
    response.set_xlim(left=0)
    response.set_ylim(bottom=0)
    response.legend(loc="lower right", frameon=False)
    tidy(response, "Curvature (1/km)", f"Bending moment by {'ISUM' if collapses else 'the Smith method'} (MNm)")
    if collapses:
        _draw_failures(lower[0], section, collapses)
    return figure


def _draw_failures(panel: SubFigure, section: Section, collapses: Mapping[str, Collapse]) -> None:
    """Mark the units that fail up to the peak, coloured by how early."""
    row, early = panel.subplots(1, len(collapses), sharey=True), Normalize(50, 100)
    for axes, (direction, collapse) in zip(row, collapses.items(), strict=True):
        draw_steel(axes, section)
        failed = collapse.failures[collapse.failures["step"] <= collapse.moment_knm.argmax()]
        for mode, marker in _MARKERS.items():
            if len(units := failed[failed["mode"] == mode]):
                percent = 100 * units["moment_knm"] / collapse.moment_knm.max()
                axes.scatter(units["y_m"], units["z_m"], 28, percent, marker=marker, norm=early, zorder=3)
                axes.plot([], [], marker, color=GREY, label=mode)
        axes.set(aspect="equal", title=f"Units that fail before the peak in {direction}")
        if len(failed):
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=len(_MARKERS), frameon=False)
        tidy(axes, "y, to starboard (m)", "z, above base (m)")
    panel.colorbar(ScalarMappable(early), ax=row, shrink=0.7, extend="min", label="Moment at failure (% of the peak)")
