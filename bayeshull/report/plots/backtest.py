"""Each survey's readings against what was predicted for them."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayeshull.degradation.rates import LONG_TERM, MODEL
from bayeshull.report.plots.style import BLUE, GREY, INK, RED, add_title, literal, new_figure, tidy

_MOST_COLUMNS = 3


def backtest_figure(predictions: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    surveys = predictions.groupby("survey", sort=False)
    rows = math.ceil(len(surveys) / _MOST_COLUMNS)
    columns = math.ceil(len(surveys) / rows)
    figure = new_figure(max(8.0, 3.8 * columns), 3.5 * rows + 0.8)
    add_title(figure, f"{summary['ship']}: each survey, predicted before it was seen", summary["trusted"])
    for number, (survey, of_survey) in enumerate(surveys, start=1):
        axes, model, by_rate = (
            figure.add_subplot(rows, columns, number),
            *(of_survey[of_survey.method == name] for name in (MODEL, LONG_TERM)),
        )
        is_inside = model.measured_mm.between(model.lower_mm, model.upper_mm)
        axes.plot(by_rate.predicted_mm, by_rate.measured_mm, "+", color=GREY, markersize=4, label="Long-term rate")
        for chosen, mark, colour, label in ((is_inside, ".", BLUE, "inside"), (~is_inside, "x", RED, "outside")):
            some = model[chosen]
            axes.plot(
                some.predicted_mm,
                some.measured_mm,
                mark,
                color=colour,
                markersize=4,
                label=f"Model, {label} its 90% interval",
            )
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
        ends = (*axes.get_xlim(), *axes.get_ylim())
        axes.set(xlim=(min(ends), max(ends)), ylim=(min(ends), max(ends)))
        axes.set_title(f"{literal(str(survey))}: {is_inside.mean():.0%} inside", fontsize=10)
        tidy(axes, "Predicted loss (mm)", "Measured loss (mm)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
