"""Lifetime reliability, the rule checks, the weakest panels, and what drives the result."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy
from bayeshull.report.text.verdict import at_section, has_several_sections

_PANELS_SHOWN, _MOST_BARS = 3, 10
_LINES: tuple[tuple[str, Any], ...] = (
    (BLUE, "-"),
    (RED, "--"),
    (INK, ":"),
    (GREY, "-."),
    (BLUE, (0, (5, 1, 1, 1, 1, 1))),
    (RED, (0, (1, 3))),
)


def outlook_figure(
    lifetime: pd.DataFrame, checks: pd.DataFrame, panels: pd.DataFrame, summary: dict[str, Any]
) -> Figure:
    figure = new_figure(13, 8)
    add_title(figure, f"{summary['ship']}: after the last survey", summary["trusted"])
    axes = figure.subplot_mosaic("LLCCPP;SSSGGG")
    _lifetime(axes["L"], lifetime, summary)
    for (check, rows), (colour, style) in zip(checks.groupby("check", sort=False), cycle(_LINES)):
        axes["C"].plot(rows.age_years, rows.probability_failed, color=colour, linestyle=style, label=check)
    axes["C"].set(title="Rule checks" + ", at any section" * has_several_sections(summary), ylim=(-0.02, 1.02))
    tidy(axes["C"], "Age (years)", "Probability that the check is failed")
    for panel, (colour, style) in zip(summary["weakest_panels"][:_PANELS_SHOWN], _LINES, strict=False):
        rows = panels[(panels.member == panel["member"]) & (panels.side == panel["side"])]
        rows = rows[rows.section == panel["section"]] if "section" in panel else rows
        axes["P"].fill_between(rows.age_years, rows.beta_lower, rows.beta_upper, color=colour, alpha=0.12, lw=0)
        axes["P"].plot(
            rows.age_years,
            rows.beta,
            color=colour,
            linestyle=style,
            label=literal(f"{panel['member']} {panel['side']}{at_section(panel, summary)}, {panel['mode']}"),
        )
    axes["P"].set_title("The weakest panels today")
    tidy(axes["P"], "Age (years)", "Annual β of buckling, with 90% band")
    for key in "LCP":
        axes[key].axvline(summary["age_years"], color=GREY, linewidth=0.8)
        if axes[key].get_legend_handles_labels()[0]:
            axes[key].legend(
                fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=1 + (key == "checks")
            )

    drivers = summary["drivers"]
    _bars(axes["S"], drivers["sensitivity_factors"] or {}, "Sensitivity factor (a load is positive)")
    axes["S"].set_title(
        literal(f"What drives failure today, in '{drivers['governing_condition']}'{at_section(drivers, summary)}")
    )
    _bars(
        axes["G"],
        {group: 100 * max(share, 0.0) for group, share in drivers["band_shares"].items()},
        "Share of the variance of β (%)",
    )
    axes["G"].set_title("What the band's width is owed to today")
    return figure


def _lifetime(axes: Axes, lifetime: pd.DataFrame, summary: dict[str, Any]) -> None:
    axes.fill_between(lifetime.age_years, lifetime.pf_lower, lifetime.pf_upper, color=BLUE, alpha=0.3, lw=0)
    axes.plot(lifetime.age_years, lifetime.pf, color=BLUE, label="Cumulative, with 90% band")
    axes.plot(lifetime.age_years, lifetime.annual_pf, "--", color=INK, label="In that year, having survived")
    since = summary["lifetime"]["from_age_years"]
    axes.set(
        title=f"Failure after surviving {since} years" if since else "Failure since delivery",
        yscale="log" if lifetime.pf.any() else "linear",
    )
    tidy(axes, "Age (years)", "Probability of failure")


def _bars(axes: Axes, values: dict[str, float], label: str) -> None:
    shown = sorted(values.items(), key=lambda item: abs(item[1]))[-_MOST_BARS:]
    axes.barh([literal(name) for name, _ in shown], [value for _, value in shown], color=BLUE)
    tidy(axes, label)
