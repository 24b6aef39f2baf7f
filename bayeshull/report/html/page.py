"""An assessment's report.html, with its plan if it has one."""

from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from bayeshull.report.html.templates import rendered
from bayeshull.report.plots import page as plots
from bayeshull.report.plots.spaces import spaces_figure
from bayeshull.report.plots.style import png_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RENEWALS_SHOWN = 25


class PlanShown(Protocol):
    """What the page shows of a plan."""

    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def renewals(self) -> pd.DataFrame: ...

    @property
    def least_steel(self) -> pd.DataFrame: ...

    def plot(self) -> "Figure": ...


def page_of(data: dict[str, Any], pictures: dict[str, bytes], outdated: list[str], plan: PlanShown | None) -> str:
    """Return the page. `data` is an assessment's `page_data`, and `pictures` are its plots that have files too."""
    ship, summary = data["ship"], data["summary"]
    divided = {alone.hull.midship.name: (alone.section, alone.division) for alone in ship.by_section}
    figures = {
        "section": plots.section_figure(ship.hull, data["wastage_percent"], data["renewal_chance"]),
        "spaces": spaces_figure(divided, summary["spaces"]) if "spaces" in summary else None,
        "readings": plots.readings_figure(data["readings"], data["group_curves"]),
        "learnt": plots.learnt_figure(data["learnt"]),
        "foresight": plots.predictions_figure(data["predictions"]) if len(data["predictions"]) else None,
        "policies": plan.plot() if plan else None,
    }
    return rendered(
        "report.html.jinja",
        summary=summary,
        warnings=list(dict.fromkeys([*outdated, *(plan.summary if plan else summary)["warnings"]])),
        plan=plan and plan.summary,
        renewals=plan and plan.renewals[:_RENEWALS_SHOWN].to_dict("records"),
        least_steel=plan and plan.least_steel.to_dict("records"),
        pictures=pictures | {name: png_of(figure) for name, figure in figures.items() if figure},
        predictions=data["notable_predictions"],
        settings=ship.settings,
        priors=ship.group_priors,
        inputs=data["inputs"],
        versions=data["versions"],
    )
