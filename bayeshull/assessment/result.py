"""The result of `assess`."""

import datetime
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayeshull._utils.writing import Writer, bytes_writer, text_writer
from bayeshull.assessment.class_survey.diminution import RATED_QUANTILE, RATING_STEPS
from bayeshull.assessment.stored import last_record_date, later_class_verdict, stored_ship
from bayeshull.errors import InputError, suggest
from bayeshull.hull_girder.rule_checks import kind_of_check
from bayeshull.io.results import StoredResult, csv_writer, marked, open_result
from bayeshull.reliability.bands import beta_band
from bayeshull.ship.hull import AMIDSHIPS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayeshull.report.html.page import PlanShown
    from bayeshull.report.text.briefing import Briefing
    from bayeshull.ship.ship import Ship

REPORT_FILE = "report.html"
OPTIONAL_FILES: tuple[str, ...] = ("beta_at_repairs.csv", "cracks.csv", "cracks.png", "loads.csv", "sections.png")
OPTIONAL_FILES += ("class.csv", "findings.csv", "diminution.csv", "diminution.png")
ASSESSMENT_FILES = (
    *OPTIONAL_FILES,
    "beta.csv",
    "sections.csv",
    "members.csv",
    "spaces.csv",
    "lifetime.csv",
    "checks.csv",
    "panels.csv",
    "beta.png",
    "outlook.png",
    REPORT_FILE,
    "result.nc",
    "summary.json",
)


def _beta_table(stage: str, curves: xr.Dataset) -> pd.DataFrame:
    capacities = {name: curves[name].median("sample").to_numpy() for name in ("sagging_knm", "hogging_knm")}
    band = beta_band(curves.beta.to_numpy())
    return pd.DataFrame({"stage": stage, "age_years": curves.age_years.to_numpy(), **band, **capacities})


def _of_section(curves: xr.Dataset, name: str) -> xr.Dataset:
    if "section" not in curves.dims:
        return curves
    chosen = curves.sel(section=name)
    return xr.Dataset({key: chosen[f"section_{key}"] for key in ("beta", "sagging_knm", "hogging_knm")})


class Assessment(StoredResult):
    """`tree` holds everything, as result.nc does; the rest are views of it."""

    @property
    def last_record_date(self) -> datetime.date | None:
        return last_record_date(self.tree)

    @cached_property
    def _ship(self) -> "Ship":
        return stored_ship(self.tree)

    def _knowing(self, ship: "Ship") -> "Assessment":
        """Return this result, spared the reading of its stored files: `ship` is just what they give."""
        vars(self)["_ship"] = ship
        return self

    @property
    def outdated(self) -> list[str]:
        """Warnings of what the release that stored this result got wrong in it, as far as that can be told."""
        has_repairs = len(self._ship.repair_instants_years(self.summary["horizon_years"])) > 0
        whole_years_only = (
            "This result has β at whole years only, so it misses the low point before each repair. The age at the "
            "target and the lifetime probability may be too hopeful. Assess the ship again."
        )
        return [*self._ship.outdated, *([whole_years_only] if has_repairs and self.beta_at_repairs is None else [])]

    @property
    def extended(self) -> bool:
        """Whether the last stage rests on a user's model or draws, and not on the ship's files alone."""
        return bool(self.summary.get("extended"))

    def to_inference_data(self) -> xr.DataTree:
        """Return the last stage as PyMC and ArviZ expect it.

        Returns
        -------
        xarray.DataTree
            What `pm.sample` gives for `build_model(ship)`: a `posterior` with every free variable and deterministic,
            `observed_data`, `constant_data` and `sample_stats`; and the `log_likelihood`. Whatever a user added to
            the model is there too.
        """
        from bayeshull.assessment.inference_data import inference_data

        return inference_data(self.tree, self._ship)

    @property
    def beta(self) -> pd.DataFrame:
        """As beta.csv: one row for each stage and age."""
        curves = self.tree["reliability"].to_dataset()
        tables = [_beta_table(stage, curves.sel(stage=stage)) for stage in curves.stage.to_numpy()]
        return marked(pd.concat(tables, ignore_index=True), self.trusted)

    @property
    def sections(self) -> pd.DataFrame:
        """As sections.csv: `section`, and then the columns of `beta` for that section alone."""
        curves = self.tree["reliability"].to_dataset()
        return self._by_section([(stage, curves.sel(stage=stage)) for stage in curves.stage.to_numpy()])

    def _by_section(self, stages: list[tuple[str, xr.Dataset]]) -> pd.DataFrame:
        tables = [
            _beta_table(stage, _of_section(curves, name)).assign(section=name)
            for name in self._section_names
            for stage, curves in stages
        ]
        table = pd.concat(tables, ignore_index=True)
        return marked(table[["section", *table.columns[:-1]]], self.trusted)

    @property
    def _section_names(self) -> list[str]:
        return [row["section"] for row in self.summary.get("sections", [{"section": AMIDSHIPS}])]

    @property
    def beta_at_repairs(self) -> pd.DataFrame | None:
        """As beta_at_repairs.csv, for a ship with repairs: the columns of `beta`, just before and after each."""
        stored = self.tree.children["stages"].children if "stages" in self.tree.children else {}
        tables = []
        for stage in self.tree["reliability"]["stage"].to_numpy():
            if stage in stored and "at_repairs" in stored[stage].children:
                table = _beta_table(stage, stored[stage]["at_repairs"].to_dataset())
                table["when"] = ["before", "after"] * (len(table) // 2)
                tables.append(table[table.age_years <= self.summary["horizon_years"]])
        return marked(pd.concat(tables, ignore_index=True), self.trusted) if tables else None

    @property
    def members(self) -> pd.DataFrame:
        """As members.csv: each member's thickness with its 90% interval at each age, and its chance of being due."""
        table = self._table("members", ["member", "part", "side", "age_years"], last="space")
        return table[sorted(table, key=lambda name: name.startswith(("renewal", "probability")))]

    @property
    def spaces(self) -> pd.DataFrame | None:
        """As spaces.csv: each space's mean loss and the chance that its coat has failed. Format 1 results have none."""
        return self._table("spaces", ["section", "space", "side", "age_years"]) if "spaces" in self.tree else None

    @property
    def lifetime(self) -> pd.DataFrame:
        """As lifetime.csv: the cumulative probability of failure by each age."""
        return self._table("lifetime", ["age_years"], has_sections=False)

    @property
    def checks(self) -> pd.DataFrame:
        """As checks.csv: each rule check at each section against age, with the probability that it is failed."""
        table = self._table("section_checks" if "section_checks" in self.tree else "checks", ["check", "age_years"])
        return table.assign(kind=table.check.map(kind_of_check))

    @property
    def class_criteria(self) -> pd.DataFrame | None:
        """As class.csv: the chance that each class criterion is failed, by section and age, and then that any is."""
        if "class" not in self.tree:
            return None
        data, criteria = self.tree["class"].to_dataset(), self.summary["class"]["criteria"]
        table = (
            data.drop_vars("probability_any_failed").to_dataframe(["criterion", "section", "age_years"]).reset_index()
        )
        table = table.assign(
            **{key: [criteria[name][key] for name in table.criterion] for key in ("source", "assumed")}
        )
        of_ship = data.probability_any_failed.rename("probability_failed").to_dataframe().reset_index()
        return marked(pd.concat([table, of_ship.assign(criterion="any", section="")], ignore_index=True), self.trusted)

    @property
    def findings(self) -> pd.DataFrame | None:
        """As findings.csv, for a ship with readings: each gauged item, pit and hole against its limit, worst first."""
        return self._rows("findings").drop(columns=["member_index", "space_index"]) if "findings" in self.tree else None

    @property
    def diminution(self) -> pd.DataFrame | None:
        """As diminution.csv: for each space, its gauged items in rising order of the share of their allowance used."""
        return self._rows("diminution") if "diminution" in self.tree else None

    @property
    def panels(self) -> pd.DataFrame:
        """As panels.csv: the annual β of each panel's buckling against age, with its band."""
        return self._table("panels", ["member", "side", "age_years"], last="space")

    @property
    def cracks(self) -> pd.DataFrame | None:
        """As cracks.csv, for a ship with crack sites: each one's size and chance of being critical against age."""
        return (
            self._table("cracks", ["crack", "member", "part", "side", "age_years"]) if "cracks" in self.tree else None
        )

    @property
    def loads(self) -> pd.DataFrame | None:
        """As loads.csv, for a ship whose loads are learnt: each parameter after the records and before."""
        return marked(pd.DataFrame(self.summary["loads"]), self.trusted) if "loads" in self.tree else None

    def panel(self, member: str, side: str, section: str | None = None) -> pd.DataFrame:
        """The rows of `panels` for a stiffener such as "D1.3", or for a transversely framed strake.

        Among several sections, `section` says which.
        """
        panels = self.panels
        if section is not None or len(self._section_names) > 1:
            panels = panels[panels.section == self._ship.hull.chosen([section] if section else [])[0].name]
        if not (chosen := (panels.member == member) & (panels.side == side)).any():
            known = panels.member + " " + panels.side
            raise InputError(
                f"there is no panel '{member} {side}' that a loading condition compresses. "
                f"{suggest(f'{member} {side}', known)}"
            )
        return panels[chosen].reset_index(drop=True)

    def _table(self, group: str, keys: list[str], last: str = "", has_sections: bool = True) -> pd.DataFrame:
        """`last` is a label to put after the values, if the result has it. The section follows, unless it is a key."""
        data = self.tree[group].to_dataset()
        table = data.to_dataframe(sorted(map(str, data.sizes), key="age_years".__eq__)).reset_index()
        if has_sections and "section" not in table:
            table["section"] = self._section_names[0]
        return marked(table.filter(list(dict.fromkeys([*keys, *data.data_vars, last, "section"]))), self.trusted)

    def plot_outlook(self) -> "Figure":
        """As outlook.png."""
        from bayeshull.report.plots.outlook import outlook_figure

        return outlook_figure(self.lifetime, self._table("checks", ["check", "age_years"]), self.panels, self.summary)

    def plot_diminution(self) -> "Figure":
        """As diminution.png."""
        from bayeshull.report.plots.diminution import diminution_figure

        if self.diminution is None:
            raise InputError("this result has no readings in any space. Add a [[survey]], and assess the ship again.")
        return diminution_figure(self.diminution, self.summary["class"]["diminution"], RATING_STEPS, RATED_QUANTILE)

    def plot_cracks(self) -> "Figure":
        """As cracks.png."""
        from bayeshull.report.plots.cracks import crack_figure

        if self.cracks is None:
            raise InputError("the ship has no crack sites. Add a [[crack]] table to its file.")
        return crack_figure(self.cracks, self.summary)

    def plot(self) -> "Figure":
        """As beta.png."""
        from bayeshull.report.plots.beta import beta_figure

        curves = pd.concat([self.beta, self.beta_at_repairs]).sort_values("age_years", kind="stable")
        return beta_figure(curves, self.summary)

    def plot_sections(self) -> "Figure":
        """As sections.png: each section's β beside the ship's, after the last records."""
        from bayeshull.report.plots.beta import sections_figure

        stage = str(self.tree["reliability"]["stage"].to_numpy()[-1])
        curves = self.tree["reliability"].to_dataset().sel(stage=stage, drop=True)
        if self.beta_at_repairs is not None:
            at_repairs = self.tree[f"stages/{stage}/at_repairs"].to_dataset()
            curves = xr.concat([at_repairs, curves], "age_years").sortby("age_years")
        return sections_figure(_beta_table(stage, curves), self._by_section([(stage, curves)]), self.summary)

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The plots that have files of their own, as PNG."""
        from bayeshull.report.plots.style import png_of

        plots = {"beta": self.plot, "outlook": self.plot_outlook} | (
            {"cracks": self.plot_cracks} if "cracks" in self.tree else {}
        )
        plots |= {"sections": self.plot_sections} if len(self._section_names) > 1 else {}
        plots |= {"diminution": self.plot_diminution} if "diminution" in self.tree else {}
        return {name: png_of(plot()) for name, plot in plots.items()}

    def report_html(self) -> str:
        """As report.html."""
        return self._page_with()

    def _page_with(self, plan: "PlanShown | None" = None) -> str:
        from bayeshull.assessment.page_data import page_data
        from bayeshull.report.html.page import page_of

        summary, findings = self._with_class
        # Plots hold the interpreter's lock, and the tables' sums do not.
        with ThreadPoolExecutor(1) as aside:
            tables, pictures = aside.submit(page_data, self.tree, self._ship, summary), self.pictures
        data = tables.result() | {"findings": findings, "curves": self._curves_by_place()}
        return page_of(data, pictures, self.outdated, self._briefing(plan.summary if plan else None), plan)

    @cached_property
    def _with_class(self) -> tuple[dict[str, Any], pd.DataFrame | None]:
        """The summary and the findings. For a result that has no class verdict, one is worked out from its draws."""
        if "class" in self.summary or (verdict := later_class_verdict(self.tree, self._ship)) is None:
            return self.summary, self.findings
        findings = verdict.groups["findings"].to_dataframe() if "findings" in verdict.groups else None
        warnings = [*self.summary["warnings"], *verdict.warnings]
        return self.summary | {"class": verdict.summary, "warnings": warnings}, findings

    def _briefing(self, plan: dict[str, Any] | None = None) -> "Briefing":
        from bayeshull.report.text.briefing import Briefing

        return Briefing(self._with_class[0], plan, bool(self.outdated))

    def _curves_by_place(self) -> dict[str, pd.DataFrame]:
        """Return the rows of `beta` with those at repairs: the ship's, and among several each section's."""
        yearly, stages = self.tree["reliability"].to_dataset(), []
        for stage in map(str, yearly.stage.to_numpy()):
            stages.append((stage, yearly.sel(stage=stage)))
            with suppress(KeyError):
                at_repairs = self.tree[f"stages/{stage}/at_repairs"].to_dataset()
                stages.append((stage, at_repairs.sel(age_years=slice(self.summary["horizon_years"]))))
        curves = {"The whole ship": pd.concat([_beta_table(*stage) for stage in stages if stage[1].age_years.size])}
        if len(self._section_names) > 1:
            curves |= dict(
                list(self._by_section([one for one in stages if one[1].age_years.size]).groupby("section", sort=False))
            )
        return {name: rows.sort_values("age_years", kind="stable") for name, rows in curves.items()}

    def write(self, folder: str | Path) -> None:
        """Write the tables, the plots, report.html, result.nc and summary.json, replacing earlier ones."""
        self._write(Path(folder), self._writers, OPTIONAL_FILES)

    def _writers(self) -> dict[str, Writer]:
        tables = {"beta.csv": csv_writer(self.beta), "members.csv": csv_writer(self.members.round(4))}
        tables["sections.csv"] = csv_writer(self.sections)
        names = [name for name in ("spaces", "lifetime", "checks", "panels", "cracks", "loads") if name in self.tree]
        tables |= {f"{name}.csv": csv_writer(getattr(self, name)) for name in names}
        optional = {"beta_at_repairs": self.beta_at_repairs, "class": self.class_criteria}
        optional |= {"findings": self.findings, "diminution": self.diminution}
        tables |= {f"{name}.csv": csv_writer(table) for name, table in optional.items() if table is not None}
        report = {REPORT_FILE: text_writer(self.report_html())}
        return tables | {f"{name}.png": bytes_writer(picture) for name, picture in self.pictures.items()} | report

    def __repr__(self) -> str:
        from bayeshull.report.text.verdict import assessment_lines

        return "\n".join(assessment_lines(self.summary))


def earlier_in(folder: Path) -> Assessment | None:
    """The assessment in an output folder, if it has one that opens. It is no input, so it may be replaced."""
    try:
        tree, file = open_result(folder)
    except InputError:
        return None
    return Assessment(tree, (file,)) if tree.attrs.get("kind") == "assessment" else None
