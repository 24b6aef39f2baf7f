"""The result of `simulate`."""

import datetime
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import tomli_w

from bayeshull._utils.writing import bytes_writer, text_writer, write_files
from bayeshull.io.results import csv_writer
from bayeshull.io.sources import decoded
from bayeshull.ship.records.monitoring import MonitoringTerms
from bayeshull.ship.records.survey import Reporting
from bayeshull.ship.ship import Ship

_PREFIXES = {"survey": "simulated", "inspection": "simulated-cracks", "monitoring": "simulated-loads"}
_SECTION_STEMS = {"file": "section", "longitudinals": "longitudinals"}


class _File(NamedTuple):
    terms: Reporting | MonitoringTerms
    date: datetime.date
    file: str
    rows: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`gaugings`, `coating`, `inspections` and `monitoring` have a table for each record. `true_` is the truth."""

    ship: Ship
    seed: int
    gaugings: tuple[pd.DataFrame, ...]
    true_members: pd.DataFrame
    true_beta: pd.DataFrame
    true_parameters: pd.DataFrame
    inspections: tuple[pd.DataFrame, ...] = ()
    monitoring: tuple[pd.DataFrame, ...] = ()
    true_cracks: pd.DataFrame | None = None
    coating: tuple[pd.DataFrame, ...] = ()
    true_spaces: pd.DataFrame | None = None
    true_sections: pd.DataFrame | None = None

    @property
    def summary(self) -> dict[str, Any]:
        listed = {
            key: [
                {"date": file.date.isoformat(), "file": file.file, "rows": len(file.rows)}
                for file in self._files(table)
            ]
            for key, table in (("surveys", "survey"), ("inspections", "inspection"), ("monitoring", "monitoring"))
        }
        return {
            "ship": self.ship.name,
            "simulated": True,
            "seed": self.seed,
            **listed,
            "coating": [
                {"date": date.isoformat(), "file": file, "rows": len(rows)}
                for date, file, rows in self._coating_files()
            ],
            "warnings": list(self.ship.warnings),
        }

    def write(self, folder: str | Path) -> None:
        """Write a ship folder that `assess` can read, and the truth in truth-*.csv."""
        content = tomllib.loads(decoded(self.ship.path, self.ship.sources[self.ship.path.name]))
        content["name"] = f"{self.ship.name} (simulated)"
        truths = {"members": self.true_members.round(4), "beta": self.true_beta, "parameters": self.true_parameters}
        truths |= {"cracks": self.true_cracks, "spaces": self.true_spaces, "sections": self.true_sections}
        writers = {f"truth-{name}.csv": csv_writer(table) for name, table in truths.items() if table is not None}
        for table in _PREFIXES:
            if files := self._files(table):
                writers |= {file.file: csv_writer(file.rows) for file in files}
                content[table] = [self._table(content.get(table, []), file) for file in files]
            else:
                content.pop(table, None)
        for date, file, rows in self._coating_files():
            writers[file] = csv_writer(rows)
            content.setdefault("survey", []).append({"date": date, "coating": file, "simulated": True})

        copied = []
        sections = content["section"] if isinstance(content["section"], list) else [content["section"]]
        for number, section in enumerate(sections, start=1):
            ending = f"-{number}" if len(sections) > 1 else ""
            copied += [(section, key, stem + ending) for key, stem in _SECTION_STEMS.items() if key in section]
        for number, condition in enumerate(content.get("loads", {}).get("condition", []), start=1):
            copied += [(condition["route"], key, f"{key}-{number}") for key in condition.get("route", ())]
        # Steel outside the sections is not simulated, so no repair can name it.
        stated = zip(content.pop("repair", []), self.ship.settings.repair, strict=True)
        if kept := [
            {key: table[key] for key in table if key != "items"}
            for table, terms in stated
            if not terms.names_items_alone
        ]:
            content["repair"] = kept
        repairs = enumerate(content.get("repair", []), start=1)
        copied += [(repair, "file", f"repair-{number}") for number, repair in repairs if "file" in repair]
        if "fleet_prior" in content:
            copied.append((content, "fleet_prior", "fleet-prior"))
        for holder, key, stem in copied:
            name = stem + Path(holder[key]).suffix
            writers[name], holder[key] = bytes_writer(self.ship.sources[holder[key]]), name
        writers["ship.toml"] = text_writer(
            f"# The records are simulated, with seed {self.seed}.\n{tomli_w.dumps(content)}"
        )
        write_files(Path(folder), writers, self.ship.input_paths)

    def _files(self, table: str) -> list[_File]:
        """Named as simulated, so that none can be taken for a real record or land on one."""
        ship = self.ship
        records: Any = {"survey": ship.surveys, "inspection": ship.inspections, "monitoring": ship.monitoring}[table]
        tables = {"survey": self.gaugings, "inspection": self.inspections, "monitoring": self.monitoring}[table]
        dates = [one.records.last_date if table == "monitoring" else one.terms.date for one in records]
        terms = (record.terms for record in records)
        return [
            _File(*fields) for fields in zip(terms, dates, _file_names(_PREFIXES[table], dates), tables, strict=True)
        ]

    def _coating_files(self) -> list[tuple[datetime.date, str, pd.DataFrame]]:
        """A survey of nothing but uncoated spaces has no grades to write."""
        dates = [survey.date for survey in self.ship.coating_surveys]
        files = zip(dates, _file_names("simulated-coating", dates), self.coating, strict=True)
        return [(date, file, rows) for date, file, rows in files if len(rows)]

    @staticmethod
    def _table(stated: list[dict[str, Any]], file: _File) -> dict[str, Any]:
        if isinstance(file.terms, MonitoringTerms):
            kept: dict[str, Any] = {"condition": file.terms.condition}
        else:
            of_file = [table for table in stated if table.get("file") == file.terms.file]
            of_date = [table for table in of_file if str(table["date"]) == str(file.date)]
            kept = next(iter(of_date or of_file), {}) | {"date": file.date}
        kept = {
            key: value
            for key, value in kept.items()
            if key not in ("sheet", "columns", "names", "coating", "coating_sheet")
        }
        return kept | {"file": file.file, "simulated": True}


def _file_names(prefix: str, dates: list[datetime.date]) -> list[str]:
    endings = [
        (f"-{dates[: number + 1].count(date)}" if dates.count(date) > 1 else "") for number, date in enumerate(dates)
    ]
    return [f"{prefix}-{date}{ending}.csv" for date, ending in zip(dates, endings, strict=True)]
