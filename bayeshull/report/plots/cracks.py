"""For each `[[crack]]` table: the size at its worst site, and every site's chance of being critical."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy
from bayeshull.report.text.verdict import at_section

_MOST_TABLES = 8
_LEAST_SHOWN_MM = 0.05


def crack_figure(cracks: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    worst_first = cracks.groupby("crack").probability_critical.max().sort_values(ascending=False).index[:_MOST_TABLES]
    figure = new_figure(10, 1.2 + 2.7 * len(worst_first))
    add_title(figure, f"{summary['ship']}: cracks, with no further repair", summary["trusted"])
    for name, (sizes, chances) in zip(worst_first, figure.subplots(len(worst_first), 2, squeeze=False), strict=True):
        sites = dict(list(cracks[cracks.crack == name].groupby(["member", "part", "side", "section"])))
        ahead = cracks[(cracks.crack == name) & (cracks.age_years >= min(summary["age_years"], cracks.age_years.max()))]
        key = (
            ahead.groupby(["member", "part", "side", "section"])[["probability_critical", "upper_mm"]]
            .sum()
            .apply(tuple, axis=1)
            .sort_values()
            .index[-1]
        )
        worst = sites[key]
        sizes.fill_between(
            worst.age_years, worst.lower_mm, worst.upper_mm, color=BLUE, alpha=0.3, lw=0, label="90% band"
        )
        sizes.plot(worst.age_years, worst.size_mm, color=BLUE, label="The worst site")
        sizes.axhline(worst.critical_mm.iloc[0], color=RED, linestyle="-.", linewidth=1.1, label="Critical size")
        sizes.set(yscale="log", ylim=(_LEAST_SHOWN_MM, 2 * worst.critical_mm.iloc[0]))
        sizes.set_title(literal(f"{name}: {' '.join(key[:3])}{at_section({'section': key[3]}, summary)}"), fontsize=10)
        for number, site in enumerate(sites.values()):
            label = None if number else "Other sites"
            chances.plot(site.age_years, site.probability_critical, color=GREY, linewidth=0.6, label=label)
        chances.plot(worst.age_years, worst.probability_critical, color=BLUE, linewidth=2)
        chances.set_title(literal(f"{name}: {len(sites)} site{'s' if len(sites) > 1 else ''}"), fontsize=10)
        chances.set_ylim(0, max(0.05, chances.get_ylim()[1]))
        for axes, unit in ((sizes, "Size (mm), median"), (chances, "Probability of critical size")):
            axes.axvline(summary["age_years"], color=INK, linestyle=":", linewidth=0.8, label="Today")
            tidy(axes, "Age (years)", unit)
    entries = {str(line.get_label()): line for axes in figure.axes[:2] for line in axes.get_legend_handles_labels()[0]}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)
    return figure
