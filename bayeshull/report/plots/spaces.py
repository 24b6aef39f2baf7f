"""A section's tanks and holds, drawn with their names."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from shapely.ops import polylabel

from bayeshull.report.plots.style import INK, literal, new_figure, tidy
from bayeshull.ship.geometry.spaces import Division, Space
from bayeshull.ship.section import Section

# Light enough throughout for black text, and in order when printed in grey.
_LOSS_SHADES = LinearSegmentedColormap.from_list("loss", ["#ffffff", "#f3d9a4", "#e0782f"])
_LEAST_SCALE_MM = 1.0
_LABEL_LETTERS, _LEAST_SLENDERNESS_TO_TURN = 8, 2.0


def draw_spaces(axes: Axes, division: Division) -> None:
    """Tint and name each space. Twins share a tint, and only the port one is named."""
    names = list(dict.fromkeys(space.name for space in division.spaces))
    sides = {(space.name, space.side) for space in division.spaces}
    for space in division.spaces:
        has_named_twin = space.side == "S" and (space.name, "P") in sides
        tint = colormaps["Pastel2"](names.index(space.name) % colormaps["Pastel2"].N)
        _draw_space(axes, space, tint, "" if has_named_twin else space.name)


def spaces_figure(
    sections: Mapping[str, tuple[Section, Division]], conditions: Sequence[Mapping[str, Any]]
) -> Figure | None:
    """Return the spaces shaded by their mean loss, given the summary's rows. An open section has nothing to draw."""
    if not any(space.cells for _, division in sections.values() for space in division.spaces):
        return None
    loss_mm = {(row["section"], row["space"].casefold(), row["side"]): row["loss_mm"] for row in conditions}
    shading = ScalarMappable(Normalize(0, max(_LEAST_SCALE_MM, *loss_mm.values())), _LOSS_SHADES)
    aspect = max(float(np.ptp(section.height_range_m)) / section.breadth_m for section, _ in sections.values())
    figure = new_figure(9, len(sections) * (0.8 + min(5.5, 7.4 * aspect)))
    column = figure.subplots(len(sections), squeeze=False)[:, 0]
    for axes, (name, (section, division)) in zip(column, sections.items(), strict=True):
        for space in division.spaces:
            mm = loss_mm[name, space.name.casefold(), space.side]
            _draw_space(axes, space, shading.to_rgba(mm), space.name, f"{mm:.1f} mm")
        axes.add_collection(LineCollection([strake.ends_m for strake in section.strakes], colors=INK, linewidths=1.2))
        figure.colorbar(shading, ax=axes, label="Mean loss today (mm)", shrink=0.85)
        axes.set(aspect="equal", title=literal(name) * (len(sections) > 1))
        tidy(axes, "From the centreline, port to starboard (m)", "Above base (m)")
        axes.grid(False)
    return figure


def _draw_space(axes: Axes, space: Space, colour: Any, name: str, figure_text: str = "") -> None:
    for cell in space.cells:
        axes.fill(*cell.exterior.xy, facecolor=colour, linewidth=0, zorder=0.5 - 1e-6 * cell.envelope.area)
    if not (space.cells and name):
        return
    largest = max(space.cells, key=lambda cell: cell.area)
    least_y_m, least_z_m, most_y_m, most_z_m = largest.bounds
    slenderness = (most_z_m - least_z_m) / (most_y_m - least_y_m)
    is_upright = slenderness > _LEAST_SLENDERNESS_TO_TURN
    # A label runs along a slender cell, and wraps in a stout one.
    is_slender = is_upright or slenderness < 1 / _LEAST_SLENDERNESS_TO_TURN**2
    lines = (
        [", ".join(filter(None, (name, figure_text)))]
        if is_slender
        else textwrap.wrap(name, _LABEL_LETTERS, break_long_words=False)
    )
    lines += [figure_text] if figure_text and not is_slender else []
    middle = largest.centroid if largest.contains(largest.centroid) else polylabel(largest, 0.05)
    text = literal("\n".join(lines))
    axes.text(middle.x, middle.y, text, ha="center", va="center", rotation=90 * is_upright, fontsize=6.5, color=INK)
