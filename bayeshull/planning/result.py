"""The result of `plan`."""

import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import tomli_w

from bayeshull._utils.writing import Writer, bytes_writer, text_writer
from bayeshull.assessment.result import REPORT_FILE, Assessment
from bayeshull.io.results import StoredResult, csv_writer, marked
from bayeshull.report.text.plan import plan_lines
from bayeshull.ship.hull import AMIDSHIPS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("renewals", "policies", "policy_beta", "zones", "least_steel", "gauging")
_CLASS_TABLES = ("steel", "other_steel")
_REPAIR_FILE, _CLASS_REPAIR_FILE, _WORKBOOK = "least-steel.toml", "steel.toml", "yard.xlsx"
PLAN_FILES = (
    *(f"{name.replace('_', '-')}.csv" for name in (*_TABLES, *_CLASS_TABLES)),
    _REPAIR_FILE,
    _CLASS_REPAIR_FILE,
    _WORKBOOK,
    "policies.png",
    REPORT_FILE,
    "plan.nc",
    "plan.json",
)


class Plan(StoredResult):
    """`tree` holds everything, as plan.nc does; the rest are views of it."""

    file_names = ("plan.nc", "plan.json")

    @cached_property
    def assessment(self) -> Assessment:
        """The one that the plan was made from."""
        return Assessment(self.tree.children["assessment"].copy(), self.input_paths)

    @property
    def steel(self) -> pd.DataFrame | None:
        """As steel.csv: what to renew at the dock to meet class and β together. A format 1 plan has none."""
        return self._table("steel") if "steel" in self.tree else None

    @property
    def other_steel(self) -> pd.DataFrame | None:
        """As other-steel.csv: gauged steel outside the sections that is due, or will be. It has no weight."""
        return marked(self._rows("other_steel"), self.trusted) if "other_steel" in self.tree else None

    @property
    def gauging_sheet(self) -> pd.DataFrame | None:
        """As the last sheet of yard.xlsx: every member, in the order of what its readings would settle."""
        return marked(self._rows("gauging_sheet"), self.trusted) if "gauging_sheet" in self.tree else None

    @property
    def renewals(self) -> pd.DataFrame:
        """As renewals.csv: each member's chance of being due, and of substantial corrosion."""
        return self._table("renewals")

    @property
    def policies(self) -> pd.DataFrame:
        """As policies.csv: each policy's life, steel and cost."""
        return self._table("policies")

    @property
    def policy_beta(self) -> pd.DataFrame:
        """As policy-beta.csv: β against age under each policy."""
        return self._table("policy_beta")

    @property
    def zones(self) -> pd.DataFrame:
        """As zones.csv: life gained for the area renewed, and the allowable wastage."""
        return self._table("zones")

    @property
    def least_steel(self) -> pd.DataFrame:
        """As least-steel.csv: the members to renew, in the form of a repair's file."""
        return self._table("least_steel")

    @property
    def gauging(self) -> pd.DataFrame:
        """As gauging.csv: the members in order of what gauging them would teach."""
        return self._table("gauging")

    def plot(self) -> "Figure":
        """As policies.png."""
        from bayeshull.report.plots.policies import policy_figure

        return policy_figure(self.policy_beta, self.policies, self.summary)

    def report_html(self) -> str:
        """As report.html: the assessment's, with the plan."""
        return self.assessment._page_with(self)

    def write(self, folder: str | Path) -> None:
        """Write the tables, the plot, report.html, plan.nc and plan.json. The assessment's folder will do."""
        optional = [_REPAIR_FILE, _CLASS_REPAIR_FILE, _WORKBOOK, "steel.csv", "other-steel.csv"]
        self._write(Path(folder), self._writers, optional)

    def _writers(self) -> dict[str, Writer]:
        writers = {f"{name.replace('_', '-')}.csv": csv_writer(self._table(name)) for name in _TABLES}
        if len(self.least_steel):
            keys = f'date = {self.summary["dock_date"]}\naction = "renew"\nfile = "least-steel.csv"\n'
            writers[_REPAIR_FILE] = text_writer(
                f"# Paste this into the ship file, with the list beside it.\n[[repair]]\n{keys}"
            )
        writers |= self._class_writers()
        return writers | {"policies.png": self.plot().savefig, REPORT_FILE: text_writer(self.report_html())}

    def _class_writers(self) -> dict[str, Writer]:
        from bayeshull.io.gaugings.reader import NO_READINGS_HERE
        from bayeshull.report.workbook import yard_workbook

        if (steel := self.steel) is None or (others := self.other_steel) is None:
            return {}
        tables = {name: self._rows(name) for name in (*_CLASS_TABLES, "substantial", "gauging_sheet")}
        writers = {"steel.csv": csv_writer(steel), "other-steel.csv": csv_writer(others)}
        writers[_WORKBOOK] = bytes_writer(yard_workbook(self.summary, tables, NO_READINGS_HERE))
        if len(steel) or len(others):
            repair = {"date": datetime.date.fromisoformat(self.summary["dock_date"]), "action": "renew"}
            repair |= {"file": "steel.csv"} if len(steel) else {}
            repair |= {"items": list(dict.fromkeys(others.item))} if len(others) else {}
            writers[_CLASS_REPAIR_FILE] = text_writer(
                f"# Paste this into the ship file, with the list beside it.\n[[repair]]\n{tomli_w.dumps(repair)}"
            )
        return writers

    def _table(self, name: str) -> pd.DataFrame:
        table = self._rows(name)
        if "section" not in table and name not in ("policies", "policy_beta"):
            table = table.assign(section=AMIDSHIPS)
        return marked(table, self.trusted)

    def __repr__(self) -> str:
        return "\n".join(plan_lines(self.summary))
