"""β against age: the latest stage above, and what each survey changed below."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy

_PANELS_PER_ROW = 4
_KEY = "Lines: β of the mean probability of failure. Shading: 90% credible band. Dotted: records."


def beta_figure(beta: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    curves = [beta[beta.stage == stage["stage"]] for stage in summary["stages"]]
    surveys = summary["stages"][1:]
    columns = min(len(surveys), _PANELS_PER_ROW) if len(surveys) > 1 else 1
    rows = math.ceil(len(surveys) / columns) if len(surveys) > 1 else 0
    figure = new_figure(10, 5 + 2.3 * rows)
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[2.3] + [1] * rows)
    simulated = any(warning.startswith("Simulated") for warning in summary["warnings"])
    add_title(
        figure,
        f"{summary['ship']}: hull girder reliability{' (simulated surveys)' if simulated else ''}",
        summary["trusted"],
    )

    main = figure.add_subplot(grid[0, :])
    _band(main, curves[0], GREY, "--", "Prior")
    if surveys:
        _band(main, curves[-1], BLUE, "-", f"After the records to {surveys[-1]['stage']}")
    _target(main, summary)
    if "when" in beta and len(low_points := curves[-1][curves[-1].when == "before"]):
        main.plot(low_points.age_years, low_points.beta, "v", color=INK, fillstyle="none", label="Just before a repair")
    for survey in surveys:
        _survey_line(main, survey["survey_age_years"])
        main.annotate(
            survey["stage"],
            (survey["survey_age_years"], 0),
            (-3 if survey["survey_age_years"] > 1 else 12, 4),
            ("data", "axes fraction"),
            "offset points",
            rotation=90,
            ha="right",
            va="bottom",
            fontsize=8,
        )
    main.plot(
        summary["age_years"], summary["beta"], "o", color=INK, label=f"{summary['date']}: β = {summary['beta']:.2f}"
    )
    main.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=5, frameon=False, title=_KEY)
    tidy(main, "Age (years)", "Annual reliability index β")
    main.set_xlim(0, max(summary["horizon_years"], summary["age_years"] + 1))

    for number, survey in enumerate(surveys if rows else []):
        panel = figure.add_subplot(grid[1 + number // columns, number % columns], sharex=main, sharey=main)
        _band(panel, curves[number], GREY, "--", "Before")
        _band(panel, curves[number + 1], BLUE, "-", "After")
        _target(panel, summary)
        _survey_line(panel, survey["survey_age_years"])
        panel.set_title(f"Records of {survey['stage']}", fontsize=10)
        tidy(panel, "Age (years)", "" if number % columns else "β")
        if number == 0:
            panel.legend(handles=panel.lines[:2], loc="lower left", edgecolor="none", framealpha=1, fontsize=8)
    return figure


def sections_figure(ship: pd.DataFrame, sections: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    """Return a panel for each section, with the ship's β behind it. Both tables are of the last stage."""
    names = list(sections.section.unique())
    columns = min(len(names), _PANELS_PER_ROW)
    figure = new_figure(max(7, 3.3 * columns), 1.2 + 2.9 * math.ceil(len(names) / columns))
    add_title(figure, f"{summary['ship']}: reliability at each section", summary["trusted"])
    for number, name in enumerate(names):
        first = figure.axes[0] if number else None
        panel = figure.add_subplot(math.ceil(len(names) / columns), columns, number + 1, sharex=first, sharey=first)
        _band(panel, sections[sections.section == name], BLUE, "-", "The section, with its 90% band")
        panel.plot(ship.age_years, ship.beta, "--", color=INK, linewidth=1.1, label="The ship")
        _target(panel, summary)
        panel.axvline(summary["age_years"], color=GREY, linewidth=0.8, label="Today")
        governs = name == summary.get("governing_section", {}).get("now") and len(names) > 1
        panel.set(title=literal(name) + " (governs today)" * governs, xlim=(0, summary["horizon_years"]))
        tidy(panel, "Age (years)", "" if number % columns else "Annual reliability index β")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _band(axes: Axes, curve: pd.DataFrame, colour: str, style: str, label: str) -> None:
    axes.fill_between(
        curve.age_years, curve.beta_lower, curve.beta_upper, color=colour, alpha=0.2 if colour == GREY else 0.35, lw=0
    )
    axes.plot(curve.age_years, curve.beta, style, color=colour, label=label)


def _target(axes: Axes, summary: dict[str, Any]) -> None:
    axes.axhline(
        summary["target_beta"], color=RED, linestyle="-.", linewidth=1.1, label=f"Target {summary['target_beta']:g}"
    )


def _survey_line(axes: Axes, age_years: float) -> None:
    axes.axvline(age_years, color=INK, linestyle=":", linewidth=0.8)
