"""The result of `fleet`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayeshull._utils.writing import Writer, text_writer
from bayeshull.errors import CalculationError, InputError
from bayeshull.io.results import csv_writer, json_text
from bayeshull.report.text.briefing import UNTRUSTED, Briefing
from bayeshull.report.text.verdict import fleet_lines

FLEET_FILES = ("fleet.csv", "fleet.html", "fleet.json")
_FIGURES = ("beta", "beta_lower", "beta_upper", "target_age_years")
_DETAILS = (
    "date",
    "age_years",
    "target_beta",
    "meets_target",
    "horizon_years",
    "target_age_lower_years",
    "target_age_upper_years",
    "past_dips",
    "trusted",
    "warnings",
)
OK, BELOW_TARGET, NOT_TRUSTED, BAD_INPUT, FAILED = "ok", "below target", "not trusted", "bad input", "failed"


def ship_row(name: str, path: Path, stem: str, summary: dict[str, Any], is_skipped: bool) -> dict[str, Any]:
    status = NOT_TRUSTED if not summary["trusted"] else OK if summary["meets_target"] else BELOW_TARGET
    named = {"ship": name, "file": str(path), "folder": stem, "status": status, "skipped": is_skipped, "error": None}
    governing = {"section": summary["governing_section"]["now"], "sections": len(summary["sections"])}
    briefing = Briefing(summary)
    verdict = {"class": (summary["class"] or {}).get("verdict"), "headline": briefing.headline}
    verdict |= {"level": briefing.level, "rank": briefing.rank, "due_now": (summary["class"] or {}).get("due_now")}
    return named | {key: summary[key] for key in (*_FIGURES, *_DETAILS, "pf")} | governing | verdict


def failed_row(name: str, path: Path, error: Exception) -> dict[str, Any]:
    text = str(error) if isinstance(error, InputError | CalculationError) else f"{type(error).__name__}: {error}"
    status = BAD_INPUT if isinstance(error, InputError) else FAILED
    named = {"ship": name, "file": str(path), "folder": None, "status": status, "skipped": False, "error": text}
    unknown = dict.fromkeys((*_FIGURES, *_DETAILS, "pf", "section", "sections", "class", "due_now"))
    verdict = {"headline": "She could not be assessed.", "level": UNTRUSTED, "rank": 0}
    return named | unknown | verdict | {"trusted": False, "warnings": []}


@dataclass(frozen=True, eq=False, repr=False)
class Fleet:
    """`summary` is as fleet.json. Each ship's own result is in its `folder`."""

    summary: dict[str, Any]

    @classmethod
    def of(cls, rows: list[dict[str, Any]], seed: int) -> "Fleet":
        rows = sorted(rows, key=lambda row: (row["beta"] is None, row["beta"], row["ship"]))
        warnings = [f"{row['ship']} was not assessed: {row['error']}" for row in rows if row["error"]]
        warnings += [f"{row['ship']}: {row['warnings'][0]}" for row in rows if row["status"] == NOT_TRUSTED]
        return cls({"ships": rows, "trusted": not warnings, "seed": seed, "warnings": warnings})

    @property
    def table(self) -> pd.DataFrame:
        """As fleet.csv: the lowest β first, and last any ships that have none. `section` governs today."""
        table = pd.DataFrame(self.summary["ships"])[["ship", *_FIGURES, "status", "section", "class"]]
        return table.astype(dict.fromkeys(_FIGURES, float))

    @property
    def trusted(self) -> bool:
        """Whether every ship was assessed, with sampling that passed its diagnostics."""
        return self.summary["trusted"]

    @property
    def has_bad_input(self) -> bool:
        return any(row["status"] == BAD_INPUT for row in self.summary["ships"])

    def writers(self) -> dict[str, Writer]:
        from bayeshull.report.html.templates import rendered
        from bayeshull.report.plots.fleet import fleet_figure
        from bayeshull.report.plots.style import png_of

        figure = fleet_figure(self.summary["ships"])
        page = rendered("fleet.html.jinja", summary=self.summary, picture=figure and png_of(figure))
        writers = (csv_writer(self.table), text_writer(page), text_writer(json_text(self.summary)))
        return dict(zip(FLEET_FILES, writers, strict=True))

    def __repr__(self) -> str:
        return "\n".join(fleet_lines(self.summary))
