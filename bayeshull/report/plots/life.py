"""The distribution of structural life, one panel a mode."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, new_figure, tidy

_TITLES = {"plating": "Permanent set of plating", "fatigue": "Fatigue of details", "either": "Either"}


def life_figure(curves: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    figure, modes = new_figure(10, 4.6), curves["mode"].unique()
    add_title(figure, f"{summary['name']}: structural life", summary["trusted"])
    for mode, axes in zip(modes, figure.subplots(1, len(modes), sharey=True, squeeze=False)[0], strict=True):
        for schedule, colour, marker in zip(curves.schedule.unique(), cycle((BLUE, RED, INK)), cycle("os^D")):
            for parts, style in (("independent", "-"), ("correlated", "--")):
                of_mode = curves[(curves.schedule == schedule) & (curves["mode"] == mode) & (curves.parts == parts)]
                axes.fill_between(of_mode.age_years, of_mode.pf_lower, of_mode.pf_upper, color=colour, alpha=0.12, lw=0)
                look = {"color": colour, "marker": marker, "markersize": 4, "markevery": 0.2}
                axes.plot(of_mode.age_years, of_mode.pf, style, label=f"Inspected {schedule}; {parts} parts", **look)
        axes.axvline(summary["design_life_years"], color=GREY, linestyle=":", label="Design life")
        axes.set(title=_TITLES[mode], ylim=(0, 1))
        tidy(axes, "Age (years)", "Probability that life has ended" if mode == modes[0] else "")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure
