"""The result of `service_life`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeshull._utils.writing import text_writer, write_files
from bayeshull.io.results import csv_writer, json_text, marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ServiceLife:
    """`curves` is life.csv, and `summary` life.json."""

    curves: pd.DataFrame
    summary: dict[str, Any]
    input_paths: tuple[Path, ...] = ()

    def plot(self) -> "Figure":
        """As life.png."""
        from bayeshull.report.plots.life import life_figure

        return life_figure(self.curves, self.summary)

    def write(self, folder: str | Path) -> None:
        writers = {
            "life.csv": csv_writer(marked(self.curves, self.summary["trusted"])),
            "life.png": self.plot().savefig,
        }
        write_files(Path(folder), writers | {"life.json": text_writer(json_text(self.summary))}, self.input_paths)

    def __repr__(self) -> str:
        summary, since = self.summary, f", from an age of {self.summary['from_age_years']:.1f}"
        lines = [
            *(["DO NOT TRUST this result. The sampling of its assessment failed."] if not summary["trusted"] else []),
            f"{summary['name']}: the chance of lasting to {summary['design_life_years']:g} "
            f"years{since * bool(summary['member'])}",
            "",
            f"{'Inspections':<30}{'Mode':<10}{'Parts':<13}{'Lasts':<26}Median life",
        ]
        for row in sorted(
            summary["lives"], key=lambda life: (life["schedule"], life["mode"] == "either", life["mode"])
        ):
            lasts, median_years = f"{row['survival']:.1%}", row["median_life_years"]
            if row["survival_upper"] > row["survival_lower"]:
                lasts += f" ({row['survival_lower']:.1%} to {row['survival_upper']:.1%})"
            life = f"over {summary['horizon_years']:g}" if median_years is None else f"{median_years:.1f}"
            lines.append(f"{row['schedule']:<30}{row['mode']:<10}{row['parts']:<13}{lasts:<26}{life} years")
        return "\n".join(lines)
