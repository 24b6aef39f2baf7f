"""Plots with one row for each ship."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy

_MOST_PANELS, _COLUMNS = 48, 4
_LONGEST_NAME = 40


def sisters_figure(parameters: pd.DataFrame, by_ship: xr.DataArray, summary: dict[str, Any]) -> Figure:
    shown = parameters[:_MOST_PANELS]
    rows, ships = math.ceil(len(shown) / _COLUMNS), by_ship.sizes["ship"]
    figure = new_figure(11, 1.45 * rows + 1)
    add_title(figure, f"What {ships} ships teach of a new sister: medians and 90% intervals", summary["trusted"])
    for number, row in enumerate(shown.itertuples(), start=1):
        axes = figure.add_subplot(rows, _COLUMNS, number)
        label = f"{row.group}.{row.parameter}".removeprefix(".")
        bands: dict[str, Any] = {
            "As stated": ([1.3], np.array([[row.stated_lower], [row.stated_median], [row.stated_upper]]), GREY, 3),
            "Each ship": (
                np.linspace(1, 0, ships),
                by_ship.sel(parameter_name=label).quantile(BAND_QUANTILES, ("chain", "draw")).to_numpy(),
                INK,
                0.7,
            ),
            "A new sister": ([-0.3], np.array([[row.lower], [row.median], [row.upper]]), BLUE, 3),
        }
        for name, (heights, (lower, median, upper), colour, width) in bands.items():
            axes.errorbar(
                median,
                heights,
                xerr=[median - lower, upper - median],
                fmt="o",
                ms=2 + 1.3 * width,
                color=colour,
                lw=width,
                label=name,
            )
        axes.set(yticks=[], ylim=(-0.55, 1.55))
        axes.set_title(literal(f"{row.group}\n{row.parameter}"), fontsize=8)
        axes.tick_params(labelsize=8)
        tidy(axes)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def fleet_figure(ships: list[dict[str, Any]]) -> Figure | None:
    """Of the ships that have a trusted β, if any has."""
    if not (table := [ship for ship in ships if ship["trusted"]]):
        return None
    figure = new_figure(8.5, 0.32 * len(table) + 1.3)
    axes, rows = figure.add_subplot(), pd.DataFrame(table)
    axes.hlines(rows.index, rows.beta_lower, rows.beta_upper, color=GREY, linewidth=4, label="90% band")
    for chosen, mark, colour, label in (
        (rows.meets_target, "o", BLUE, "Meets"),
        (~rows.meets_target, "X", RED, "Below"),
    ):
        axes.plot(rows.beta[chosen], rows.index[chosen], mark, color=colour, markersize=8, label=f"{label} its target")
    axes.plot(rows.target_beta, rows.index, "|", color=INK, markersize=16, label="Target")
    axes.set_yticks(rows.index, [literal(name[-_LONGEST_NAME:]) for name in rows.ship])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    tidy(axes, "β today")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
