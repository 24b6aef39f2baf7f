"""The policies on one plot of β against age, with the life and the steel of each below."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy

_COLOURS = (INK, BLUE, "#2e7d32", "#b26a00", "#6a3d9a", "#00838f", "#c2185b", "#6d4c41")
_MARKERS = "osD^vPX*"


def policy_figure(curves: pd.DataFrame, policies: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    figure = new_figure(10, 6.2 + 0.32 * len(policies))
    horizon_years = summary["horizon_years"]
    add_title(figure, f"{summary['ship']}: maintenance policies", summary["trusted"])
    grid = figure.add_gridspec(2, 1, height_ratios=[5, 0.9 + 0.32 * len(policies)])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    main, (lives, steel) = top.subplots(), bottom.subplots(1, 2, sharey=True)
    for number, (row, colour, marker) in enumerate(zip(policies.itertuples(), cycle(_COLOURS), cycle(_MARKERS))):
        of_policy = curves[curves.policy == row.policy]
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 5}
        main.fill_between(
            of_policy.age_years, of_policy.beta_lower, of_policy.beta_upper, color=colour, alpha=0.1, lw=0
        )
        main.plot(
            of_policy.age_years,
            of_policy.beta,
            label=literal(row.policy),
            markevery=(number % 4, 4),
            linewidth=1.3,
            **style,
        )
        life, *edges = np.nan_to_num([row.life_years, row.life_lower_years, row.life_upper_years], nan=horizon_years)
        for axes, middle, ends in ((lives, life, edges), (steel, row.tonnes, [row.tonnes_lower, row.tonnes_upper])):
            axes.plot(ends, [number, number], color=colour)
            axes.plot(middle, number, **style)
        if np.isnan(row.life_years):
            lives.annotate("or more", (life, number), (6, 0), textcoords="offset points", va="center", fontsize=8)
    main.axhline(
        summary["target_beta"], color=RED, linestyle="-.", linewidth=1.1, label=f"Target {summary['target_beta']:g}"
    )
    main.axvline(summary["dock_age_years"], color=GREY, linestyle=":", label=f"Dock on {summary['dock_date']}")
    main.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, frameon=False, fontsize=9)
    tidy(main, "Age (years)", "Annual reliability index β, with 90% band")
    lives.set_yticks(range(len(policies)), [literal(name) for name in policies.policy], fontsize=9)
    lives.set(ylim=(len(policies) - 0.5, -0.5), xlim=(summary["dock_age_years"] - 1, horizon_years + 4))
    tidy(lives, "Age at which β reaches the target (years)")
    tidy(steel, f"Steel renewed by {horizon_years} years (tonnes)")
    return figure
