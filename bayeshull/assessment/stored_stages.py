"""What a result keeps of each stage, so that a later assessment can use it again."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.stages import PRIOR, Stage
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.storage import corrosion_datasets, stored_corrosion
from bayeshull.bayes.sampling.diagnostics import Diagnostics
from bayeshull.ship.ship import Ship

# The key of a stage that rests on more than the ship's files.
NEVER_REUSED = "extended"
_STATS_NAMES = {"corrosion": "sample_stats", "cracks": "crack_sample_stats", "loads": "load_sample_stats"}


@dataclass(frozen=True, eq=False)
class StoredStage:
    """`curves` has the whole years, and `at_repairs` the instants before and after each repair, if there is any.

    `survey_predictions` is how its surveys were predicted.
    A stored result has `hull_draws` and `free_variables` for its last stage only, and `corrosion`
    for that and the one before.
    """

    key: str
    label: str
    age_years: float | None
    posterior: xr.Dataset
    sample_stats: dict[str, xr.Dataset]
    diagnostics: Diagnostics | None
    warnings: list[str]
    curves: xr.Dataset
    at_repairs: xr.Dataset | None = None
    corrosion: Corrosion | None = None
    hull_draws: HullDraws | None = None
    survey_predictions: pd.DataFrame | None = None
    free_variables: xr.Dataset | None = None

    @classmethod
    def of(cls, key: str, stage: Stage, curves: xr.Dataset, at_repairs: xr.Dataset | None) -> "StoredStage":
        stats = {_STATS_NAMES[name]: fit.sample_stats for name, fit in stage.fits.items() if fit.sample_stats}
        named = (key, stage.label, stage.age_years)
        return cls(
            *named,
            stage.posterior,
            stats,
            stage.diagnostics,
            stage.warnings,
            curves,
            at_repairs,
            stage.hull_draws.corrosion,
            stage.hull_draws,
            free_variables=stage.free_variables,
        )

    @property
    def whole_curves(self) -> xr.Dataset:
        """The whole years and the instants at repairs, in order of age."""
        return merged_by_age(self.curves, self.at_repairs)

    def groups(self, keeps_corrosion: bool) -> dict[str, xr.Dataset]:
        """Under `stages/LABEL`. The prior's draws are at the root."""
        notes = {
            "key": self.key,
            "age_years": self.age_years,
            "warnings": self.warnings,
            "diagnostics": self.diagnostics and vars(self.diagnostics),
        }
        groups = {"": xr.Dataset(attrs={"stage": json.dumps(notes)}), **self.sample_stats}
        if self.at_repairs is not None:
            groups["at_repairs"] = self.at_repairs
        if self.label != PRIOR:
            groups["posterior"] = self.posterior.drop_dims("piece", errors="ignore")
        if self.survey_predictions is not None and len(self.survey_predictions):
            groups["foresight"] = self.survey_predictions.rename_axis("row").to_xarray()
        if keeps_corrosion and self.corrosion and self.label != PRIOR:
            groups |= {f"corrosion/{name}": dataset for name, dataset in corrosion_datasets(self.corrosion).items()}
        return {f"stages/{self.label}/{name}".rstrip("/"): dataset for name, dataset in groups.items()}


def merged_by_age(curves: xr.Dataset, more: xr.Dataset | None) -> xr.Dataset:
    return (
        curves
        if more is None
        else xr.concat([curves, more], "age_years").drop_duplicates("age_years").sortby("age_years")
    )


def stored_stage(tree: xr.DataTree, key: str, ship: Ship) -> StoredStage | None:
    """The stored stage that has this key. `ship` is as that stage knew it."""
    stages = tree.children["stages"].children if "stages" in tree.children else {}
    notes: dict[str, Any] = {label: json.loads(stage.attrs.get("stage", "{}")) for label, stage in stages.items()}
    if (label := next((label for label, stage_notes in notes.items() if stage_notes.get("key") == key), None)) is None:
        return None
    node = stages[label]
    stage_notes = notes[label]
    is_last = label == tree["reliability"]["stage"].to_numpy()[-1]
    hull_draws = stored_hull_draws(tree, ship) if is_last else None
    corrosion = stored_corrosion(ship, node.children["corrosion"]) if "corrosion" in node.children else None
    posterior = tree[PRIOR] if label == PRIOR else tree["posterior"] if is_last else node["posterior"]
    curves = tree["reliability"].to_dataset().sel(stage=label, drop=True)
    return StoredStage(
        key,
        label,
        stage_notes["age_years"],
        posterior.to_dataset(),
        {name: node[name].to_dataset() for name in _STATS_NAMES.values() if name in node.children},
        stage_notes["diagnostics"] and Diagnostics(**stage_notes["diagnostics"]),
        stage_notes["warnings"],
        curves.assign_coords(age_years=curves.age_years.astype(np.float64)),
        node["at_repairs"].to_dataset() if "at_repairs" in node.children else None,
        hull_draws.corrosion if hull_draws else corrosion,
        hull_draws,
        node["foresight"].to_dataset().to_dataframe().reset_index(drop=True) if "foresight" in node.children else None,
        tree["free_variables"].to_dataset() if is_last else None,
    )
