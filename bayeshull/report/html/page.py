"""An assessment's report.html, with its plan if it has one."""

from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from bayeshull.report.html.beta_charts import beta_charts
from bayeshull.report.html.explorer import explorer_of
from bayeshull.report.html.templates import rendered
from bayeshull.report.plots import page as plots
from bayeshull.report.plots.spaces import spaces_figure
from bayeshull.report.plots.style import png_of
from bayeshull.report.text.briefing import Briefing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RENEWALS_SHOWN, _GAUGINGS_SHOWN = 25, 15


class PlanShown(Protocol):
    """What the page shows of a plan."""

    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def renewals(self) -> pd.DataFrame: ...

    @property
    def least_steel(self) -> pd.DataFrame: ...

    @property
    def steel(self) -> pd.DataFrame | None: ...

    @property
    def other_steel(self) -> pd.DataFrame | None: ...

    @property
    def gauging_sheet(self) -> pd.DataFrame | None: ...

    def plot(self) -> "Figure": ...


def page_of(
    data: dict[str, Any], pictures: dict[str, bytes], outdated: list[str], briefing: Briefing, plan: PlanShown | None
) -> str:
    """Return the page. `data` is an assessment's `page_data`, and `pictures` are its plots that have files too."""
    ship, summary = data["ship"], data["summary"]
    divided = {alone.hull.midship.name: (alone.section, alone.division) for alone in ship.by_section}
    figures = {
        "spaces": spaces_figure(divided, summary["spaces"]) if "spaces" in summary else None,
        "readings": plots.readings_figure(data["readings"], data["group_curves"]),
        "learnt": plots.learnt_figure(data["learnt"]),
        "foresight": plots.predictions_figure(data["predictions"]) if len(data["predictions"]) else None,
        "policies": plan.plot() if plan else None,
    }
    findings = data["findings"]
    repairs_years = ship.repair_instants_years(summary["horizon_years"])[1::2].tolist()
    return rendered(
        "report.html.jinja",
        summary=summary,
        briefing=briefing,
        explorer=explorer_of(ship, summary, data["member_forecast"]),
        beta_sets=beta_charts(data["curves"], summary, repairs_years, plan.summary["dock_age_years"] if plan else None),
        findings=_records(None if findings is None else findings[~findings.status.isin(("sound", "renewed"))]),
        steel=_records(plan.steel if plan else None),
        other_steel=_records(plan.other_steel if plan else None),
        to_gauge=_records(plan.gauging_sheet if plan else None)[:_GAUGINGS_SHOWN],
        warnings=list(dict.fromkeys([*outdated, *summary["warnings"], *(plan.summary["warnings"] if plan else ())])),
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


def _records(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    return [] if table is None else table.to_dict("records")
