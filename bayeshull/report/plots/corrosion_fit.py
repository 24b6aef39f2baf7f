"""Measured losses against the calibrated law, one panel a group."""

import math
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayeshull.report.plots.style import BLUE, GREY, INK, add_title, literal, new_figure, tidy

_MOST_PANELS = 64


def fit_figure(losses: pd.DataFrame, curves: xr.Dataset, summary: dict[str, Any]) -> Figure:
    groups = list(curves.group.to_numpy()[:_MOST_PANELS])
    columns = math.ceil(math.sqrt(len(groups)))
    rows = math.ceil(len(groups) / columns)
    figure = new_figure(max(8.5, 2.3 * columns), max(5.0, 1.9 * rows + 1))
    shown = f" (the first {len(groups)} of {summary['groups']} groups)" if summary["groups"] > len(groups) else ""
    add_title(figure, f"The {summary['law']} law fitted to {summary['file']}{shown}", summary["trusted"])
    for number, group in enumerate(groups):
        axes = figure.add_subplot(rows, columns, number + 1)
        of_group = curves.sel(group=group)
        measured = losses[losses.group == group]
        ages_years = of_group.age_years.to_numpy()
        new_mm = of_group.measurement_mm.to_numpy()
        law_mm = of_group.law_mm.to_numpy()
        axes.fill_between(
            ages_years, new_mm[0], new_mm[2], color=GREY, alpha=0.22, lw=0, label="A new measurement, 90%"
        )
        axes.fill_between(ages_years, law_mm[0], law_mm[2], color=BLUE, alpha=0.35, lw=0, label="The group's mean, 90%")
        axes.plot(ages_years, law_mm[1], color=BLUE, linewidth=1.2, label="Its median")
        axes.plot(measured.age_years, measured.loss_mm, ".", color=INK, markersize=3, label="Measured")
        axes.set_title(literal(group), fontsize=9)
        axes.tick_params(labelsize=8)
        tidy(axes, "Age (years)" if number + columns >= len(groups) else "", "" if number % columns else "Loss (mm)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure
