"""The cumulative curves of diminution that a condition assessment draws, one panel for each space."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy

_MOST_SPACES, _ACROSS = 12, 4
_LINES: dict[str, tuple[str, Any]] = {
    "plating": (BLUE, "-"),
    "stiffeners": ("#c76a00", "--"),
    "other members": (INK, ":"),
}


def diminution_figure(
    curves: pd.DataFrame, spaces: list[dict[str, Any]], steps: Sequence[float], rated_quantile: float
) -> Figure:
    """`spaces` are the worst first. Ratings part at the `steps`, where a curve crosses `rated_quantile`."""
    shown = spaces[:_MOST_SPACES]
    across = min(len(shown), _ACROSS)
    down = math.ceil(len(shown) / across)
    figure = new_figure(max(2.7 * across, 6.5), 2.2 * down + 1.1)
    grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, space in zip(grid, shown, strict=False):
        rows = curves[
            (curves[["section", "space", "side"]] == [space[key] for key in ("section", "space", "side")]).all(axis=1)
        ]
        for steel, shares in rows.groupby("steel").share_of_allowance:
            colour, style = _LINES[steel]
            percents = [100 * count / len(shares) for count in range(len(shares) + 1)]
            axes.step([100 * shares.min(), *100 * shares], percents, where="post", color=colour, linestyle=style)
        for step in steps:
            axes.axvline(100 * step, color=RED if step >= 1 else GREY, linewidth=0.9 if step >= 1 else 0.5)
        axes.plot(100 * space["at_90_percent"], 100 * rated_quantile, "o", color=INK, markersize=4)
        where = f", {space['section']}" if space["section"] and curves.section.nunique() > 2 else ""
        name = f"{space['space']} {space['side']}".strip()[:34]
        axes.set_title(literal(f"{name}\n{space['items']} items{where}: rating {space['rating']}"), fontsize=9)
        tidy(axes)
        axes.xaxis.grid(False)
    for axes in grid[len(shown) :]:
        axes.set_visible(False)
    for axes in grid[len(shown) - across : len(shown)]:
        axes.tick_params(labelbottom=True)
    grid[0].set_xlim(-10, min(max(110, 105 * max(space["worst"] for space in shown)), 250))
    handles = [Line2D([], [], color=colour, linestyle=style, label=steel) for steel, (colour, style) in _LINES.items()]
    handles.append(Line2D([], [], color=INK, marker="o", linestyle="", markersize=4, label="the point that is rated"))
    legend_title = "Across: diminution as % of the allowance. Ratings 1 to 4 part at the upright lines (assumed)"
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, title=legend_title)
    figure.supylabel("% of gauged items", fontsize=10)
    add_title(
        figure,
        "Diminution as gauged" + f", in the worst {len(shown)} of {len(spaces)} spaces" * (len(spaces) > len(shown)),
    )
    return figure
