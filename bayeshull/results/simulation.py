"""The result of `simulate`."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from bayeshull.results.files import Writer, csv_writer, text_writer, write_files
from bayeshull.ship.ship import Ship

_SECTION_FILE = "section.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`gaugings` has one table for each of the ship's surveys. The `true_` tables are what lies behind them."""

    ship: Ship
    seed: int
    gaugings: tuple[pd.DataFrame, ...]
    true_members: pd.DataFrame
    true_beta: pd.DataFrame
    true_parameters: pd.DataFrame

    @property
    def summary(self) -> dict[str, Any]:
        surveys = [
            {"date": survey.terms.date.isoformat(), "file": name, "rows": len(rows)}
            for survey, name, rows in zip(self.ship.surveys, self._survey_files(), self.gaugings, strict=True)
        ]
        return {
            "ship": self.ship.name,
            "simulated": True,
            "seed": self.seed,
            "surveys": surveys,
            "warnings": list(self.ship.warnings),
        }

    def write(self, folder: str | Path) -> None:
        """Write a ship folder that `assess` can read, and the truth in truth-*.csv."""
        section = self.ship.sources[self.ship.stated.section.file]
        writers: dict[str, Writer] = {
            **{name: csv_writer(rows) for name, rows in zip(self._survey_files(), self.gaugings, strict=True)},
            "truth-members.csv": csv_writer(self.true_members.round(4)),
            "truth-beta.csv": csv_writer(self.true_beta),
            "truth-parameters.csv": csv_writer(self.true_parameters),
            _SECTION_FILE: lambda path: path.write_bytes(section),
            "ship.toml": text_writer(self._ship_file()),
        }
        write_files(Path(folder), writers, self.ship.input_paths)

    def _survey_files(self) -> list[str]:
        """Named as simulated, so that none can be taken for a real survey or land on one."""
        dates = [survey.terms.date for survey in self.ship.surveys]
        return [
            f"simulated-{date}{f'-{dates[: number + 1].count(date)}' if dates.count(date) > 1 else ''}.csv"
            for number, date in enumerate(dates)
        ]

    def _ship_file(self) -> str:
        content = tomllib.loads(self.ship.sources[self.ship.path.name].decode("utf-8-sig"))
        stated = {table["file"]: table for table in content.get("survey", [])}
        content["name"] = f"{self.ship.name} (simulated)"
        content["section"]["file"] = _SECTION_FILE
        content["survey"] = [
            stated.get(survey.terms.file, {}) | {"date": survey.terms.date, "file": name, "simulated": True}
            for survey, name in zip(self.ship.surveys, self._survey_files(), strict=True)
        ]
        return f"# The surveys are simulated, with seed {self.seed}.\n{tomli_w.dumps(content)}"
