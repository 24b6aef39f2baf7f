"""What a result keeps of each stage, so that a later assessment can use it again."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.arrays import Indices
from bayeshull._utils.digests import digest
from bayeshull.assessment.stages import PRIOR, StageFits
from bayeshull.bayes.corrosion.storage import only_for_beta
from bayeshull.bayes.sampling.diagnostics import Diagnostics
from bayeshull.bayes.sampling.fitted import Fitted

# The key of a stage that rests on more than the ship's files.
NEVER_REUSED = "extended"
_STATS_NAMES = {"corrosion": "sample_stats", "cracks": "crack_sample_stats", "loads": "load_sample_stats"}


@dataclass(frozen=True, eq=False)
class StoredStage(StageFits):
    """`curves` has the whole years, and `at_repairs` the instants before and after each repair, if there is any.

    `survey_predictions` is how its surveys were predicted.
    """

    key: str
    curves: xr.Dataset
    at_repairs: xr.Dataset | None = None
    survey_predictions: pd.DataFrame | None = None

    @property
    def whole_curves(self) -> xr.Dataset:
        """The whole years and the instants at repairs, in order of age."""
        return merged_by_age(self.curves, self.at_repairs)


def merged_by_age(curves: xr.Dataset, more: xr.Dataset | None) -> xr.Dataset:
    return (
        curves
        if more is None
        else xr.concat([curves, more], "age_years").drop_duplicates("age_years").sortby("age_years")
    )


def by_stage(datasets: Sequence[xr.Dataset], stages: Sequence[StoredStage]) -> xr.Dataset:
    joined = xr.concat(datasets, dim="stage", join="override", coords="minimal", compat="override")
    return joined.assign_coords(stage=[stage.label for stage in stages])


def stage_groups(stages: Sequence[StoredStage], carried: Indices) -> dict[str, xr.Dataset]:
    """Return the groups of a result that `stored_stages` reads. `carried` are the draws that go on to β.

    The last stage has every draw of its free variables at the root. An earlier one has only what its curves need.
    """
    last, yearly = stages[-1], by_stage([stage.curves for stage in stages], stages)
    groups = {
        "posterior": last.posterior,
        "free_variables": xr.merge([fit.free_variables for fit in last.fits.values()], join="exact"),
        "reliability": yearly.assign_coords(age_years=yearly.age_years.astype(int)),
    }
    kept_keys = {fit.key for fit in last.fits.values()} | {None}
    for stage in stages:
        notes = {name: _fit_notes(fit) for name, fit in stage.fits.items()}
        own = {"": xr.Dataset(attrs={"stage": json.dumps(_stage_notes(stage) | {"fits": notes})})}
        for name, fit in stage.fits.items():
            if fit.sample_stats:
                own[_STATS_NAMES[name]] = fit.sample_stats
            if fit.key not in kept_keys:
                kept_keys.add(fit.key)
                free = fit.free_variables
                own[f"{name}_draws"] = only_for_beta(free, carried) if name == "corrosion" else free
        if stage.at_repairs is not None:
            own["at_repairs"] = stage.at_repairs
        if stage.survey_predictions is not None and len(stage.survey_predictions):
            own["foresight"] = stage.survey_predictions.rename_axis("row").to_xarray()
        if stage.label == PRIOR:
            groups[PRIOR] = stage.posterior
        else:
            own["posterior"] = stage.posterior.drop_dims("piece", errors="ignore")
        groups |= {f"stages/{stage.label}/{name}".rstrip("/"): dataset for name, dataset in own.items()}
    return groups


def _stage_notes(stage: StoredStage) -> dict[str, Any]:
    return {"key": stage.key, "program": digest(), "age_years": stage.age_years}


def _fit_notes(fit: Fitted[Any]) -> dict[str, Any]:
    return {
        "key": fit.key,
        "diagnostics": fit.diagnostics and vars(fit.diagnostics),
        "warnings": fit.warnings,
        "posterior": list(fit.posterior),
        "free_variables": list(fit.free_variables),
    }


def stored_stages(tree: xr.DataTree) -> list[StoredStage]:
    """Return the stages of a result, if this very program wrote it. Their fits carry nothing on to β."""
    nodes = tree.children["stages"].children if "stages" in tree.children else {}
    notes = {label: json.loads(node.attrs.get("stage", "{}")) for label, node in nodes.items()}
    if not notes or any(stage_notes.get("program") != digest() for stage_notes in notes.values()):
        return []
    labels = [str(label) for label in tree["reliability"]["stage"].to_numpy()]
    # A fit that several stages share has its free variables in one of them, or at the root.
    at_root = tree["free_variables"].to_dataset()
    free = {fit["key"]: at_root[fit["free_variables"]] for fit in notes[labels[-1]]["fits"].values()}
    for label, node in nodes.items():
        for name, fit in notes[label]["fits"].items():
            if f"{name}_draws" in node.children:
                free[fit["key"]] = node[f"{name}_draws"].to_dataset()
    last_keys = {fit["key"] for fit in notes[labels[-1]]["fits"].values()} - {None}

    def stored(label: str) -> StoredStage:
        groups = {name: child.to_dataset() for name, child in nodes[label].children.items()}
        fits = {}
        for name, fit in notes[label]["fits"].items():
            is_at_root = label == labels[-1] or fit["key"] in last_keys
            posterior = (
                tree["posterior"].to_dataset() if is_at_root else groups.get("posterior") or tree[PRIOR].to_dataset()
            )
            fits[name] = Fitted(
                posterior[[variable for variable in fit["posterior"] if variable in posterior]],
                None,
                groups.get(_STATS_NAMES.get(name, "")),
                fit["diagnostics"] and Diagnostics(**fit["diagnostics"]),
                tuple(fit["warnings"]),
                free[fit["key"]] if fit["key"] else xr.Dataset(),
                fit["key"],
            )
        curves = tree["reliability"].to_dataset().sel(stage=label, drop=True)
        return StoredStage(
            label,
            notes[label]["age_years"],
            fits,
            notes[label]["key"],
            curves.assign_coords(age_years=curves.age_years.astype(np.float64)),
            groups.get("at_repairs"),
            groups["foresight"].to_dataframe().reset_index(drop=True) if "foresight" in groups else None,
        )

    return [stored(label) for label in labels]
