"""The page's small charts of β against age, before and after a survey, in the units of their SVG."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from bayeshull.report.text.everyday import date_at, day

_LEFT, _RIGHT, _TOP, _BOTTOM = 30, 346, 20, 176
# A band may reach far below any β that matters, and would flatten the rest.
_LEAST_BETA = -1.0


@dataclass(frozen=True)
class _Axes:
    last_years: float
    least: float
    most: float

    def x(self, age_years: Any) -> Any:
        return np.round(_LEFT + (_RIGHT - _LEFT) * np.asarray(age_years) / self.last_years, 1)

    def y(self, beta: Any) -> Any:
        shares = (np.clip(beta, self.least, self.most) - self.least) / (self.most - self.least)
        return np.round(_BOTTOM - (_BOTTOM - _TOP) * shares, 1)

    def points(self, ages_years: Any, betas: Any) -> str:
        return " ".join(f"{x:g},{y:g}" for x, y in zip(self.x(ages_years), self.y(betas), strict=True))

    def curve(self, rows: pd.DataFrame) -> dict[str, str]:
        edges = self.points(rows.age_years, rows.beta_upper), self.points(rows.age_years[::-1], rows.beta_lower[::-1])
        return {"line": self.points(rows.age_years, rows.beta), "band": " ".join(edges)}


def beta_charts(
    curves: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], repairs_years: list[float], dock_years: float | None
) -> list[dict[str, Any]]:
    """Return a set of charts for each survey, the latest first, with one for each of `curves`. All have the same axes.

    With no survey there is one set, of the forecast alone.
    """
    every = pd.concat(curves.values())
    least = max(math.floor(min(every.beta.min(), summary["target_beta"] - 0.5)), _LEAST_BETA)
    most = math.ceil(max(every.beta_upper.max(), summary["target_beta"] + 0.2))
    axes = _Axes(max(summary["horizon_years"], summary["age_years"] + 1, (dock_years or 0) + 1), least, most)
    ages = [
        age
        for age in MaxNLocator(6, steps=[1, 2, 5, 10], integer=True).tick_values(0, axes.last_years)
        if age <= axes.last_years
    ]
    betas = [beta for beta in MaxNLocator(6, integer=True).tick_values(least, most) if least <= beta <= most]
    frame = {
        "edges": (_LEFT, _RIGHT, _TOP, _BOTTOM),
        "ages": [(axes.x(age), f"{age:g}", date_at(age, summary).year) for age in ages],
        "betas": [(axes.y(beta), f"{beta:g}") for beta in betas],
        "target": axes.y(summary["target_beta"]),
        "today": axes.x(summary["age_years"]),
        "repairs": [axes.x(age) for age in repairs_years if age <= axes.last_years],
        "dock": dock_years and axes.x(dock_years),
    }
    stages, sets = summary["stages"], []
    for before, after in zip(stages[:-1] or [None], stages[1:] or stages, strict=True):
        charts = [
            {"name": name, "after": axes.curve(rows[rows.stage == after["stage"]])}
            | {"before": before and axes.curve(rows[rows.stage == before["stage"]])}
            for name, rows in curves.items()
        ]
        survey = {"date": before and day(after["stage"]), "survey": before and axes.x(after["survey_age_years"])}
        sets.append(frame | survey | {"charts": charts})
    return sets[::-1]
