"""The plots that only the report has. Each reads in grey."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, literal, new_figure, tidy

_MOST_GROUPS, _MOST_PARAMETERS, _MOST_DOTS = 24, 56, 1500


def readings_figure(readings: pd.DataFrame, curves: xr.Dataset) -> Figure:
    groups, rng = curves.group.to_numpy()[:_MOST_GROUPS], np.random.default_rng(0)
    columns = min(len(groups), 3 if len(groups) <= 12 else 4)
    rows = math.ceil(len(groups) / columns)
    figure = new_figure(10, 0.8 + rows * (2.4 if rows <= 4 else 1.9))
    for number, group in enumerate(groups):
        axes = figure.add_subplot(rows, columns, number + 1)
        of_group = curves.sel(group=group)
        ages_years = curves.age_years
        axes.fill_between(
            ages_years, *of_group.member_mm[::2], color=GREY, alpha=0.22, lw=0, label="Any one member, 90%"
        )
        axes.fill_between(
            ages_years, *of_group.mean_mm[::2], color=BLUE, alpha=0.4, lw=0, label="The group's mean, 90%"
        )
        axes.plot(ages_years, of_group.mean_mm[1], color=BLUE, linewidth=1.2)
        seen = readings[readings.group == group]
        for chosen, marker, colour, label in (
            (seen.is_fair & ~seen.is_repaired, ".", INK, "A member's mean reading"),
            (~seen.is_fair & ~seen.is_repaired, "x", RED, "A finding"),
            (seen.is_repaired, "^", BLUE, "Repaired steel"),
        ):
            if len(dots := seen[chosen][:: 1 + chosen.sum() // _MOST_DOTS]):
                axes.plot(
                    dots.age_years + rng.uniform(-0.3, 0.3, len(dots)),
                    dots.loss_mm,
                    marker,
                    color=colour,
                    ms=2.5 if marker == "." else 4,
                    label=label,
                )
        axes.set_title(literal(group), fontsize=10)
        tidy(axes, "Age (years)" if number + columns >= len(groups) else "", "" if number % columns else "Loss (mm)")
    entries = {str(line.get_label()): line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def learnt_figure(learnt: pd.DataFrame) -> Figure | None:
    if learnt.empty:
        return None
    learnt = learnt.loc[np.abs(np.log(learnt["median"] / learnt.prior)).nlargest(_MOST_PARAMETERS).index.sort_values()]
    figure, places = new_figure(10, 1.3 + 0.21 * len(learnt)), np.arange(len(learnt))
    axes = figure.add_subplot(xscale="log")
    shares = learnt.drop(columns="name").div(learnt.prior, axis=0)
    axes.hlines(places, shares.prior_lower, shares.prior_upper, color="#c9c9c9", linewidth=8, label="Prior, 90%")
    axes.hlines(places, shares.lower, shares.upper, color=BLUE, linewidth=2, label="Posterior, 90%")
    axes.plot(shares["median"], places, "o", color=INK, markersize=3.5, label="Its median, written at the right")
    axes.set_yticks(places, [literal(name) for name in learnt.name], fontsize=8.5)
    axes.secondary_yaxis("right").set_yticks(places, [f"{value:.3g}" for value in learnt["median"]], fontsize=8.5)
    axes.set_ylim(len(learnt) - 0.4, -0.6)
    least, most = axes.get_xlim()
    axes.set_xticks([tick for tick in (0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 100) if least <= tick <= most])
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    tidy(axes, "Ratio to the prior's median")
    return figure


def predictions_figure(survey_predictions: pd.DataFrame) -> Figure:
    """Each survey against the latest draws that had not seen it."""
    surveys = [
        rows[rows.against == rows.against.iloc[-1]][: _MOST_GROUPS + 1]
        for _, rows in survey_predictions.groupby("file", sort=False)
    ]
    groups = list(dict.fromkeys(group for survey in surveys for group in survey.group))
    columns = min(len(surveys), 4)
    rows = math.ceil(len(surveys) / columns)
    figure = new_figure(10, 0.5 + rows * (1.2 + 0.24 * len(groups)))
    for number, survey in enumerate(surveys):
        axes = figure.add_subplot(rows, columns, number + 1)
        places = survey.group.map(groups.index)
        axes.hlines(places, survey.lower, survey.upper, color="#b5c7d8", linewidth=7, label="Predicted, 90%")
        axes.plot(survey.observed, places, "o", color=INK, markersize=4, label="Observed")
        axes.set_yticks(range(len(groups)), [literal(name) * (number % columns == 0) for name in groups], fontsize=8.5)
        axes.set_ylim(len(groups) - 0.5, -0.5)
        axes.set_title(f"{survey.stage.iloc[0]}\nfrom the {survey.against.iloc[0]}", fontsize=10)
        tidy(axes, {"share found": "Share found wasted"}.get(survey.measure.iloc[0], "Mean loss (mm)"))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure
