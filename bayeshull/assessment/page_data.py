"""Working out what report.html shows, from a stored result alone."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull.bayes.corrosion.checks.survey_predictions import ALL_GROUPS
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.storage import stored_corrosion
from bayeshull.errors import InputError
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.ship.ship import Ship

_CURVE_DRAWS = 200


def page_data(tree: xr.DataTree, ship: Ship, renewals: pd.DataFrame | None) -> dict[str, Any]:
    """Return the tables behind the page's plots. `renewals` are those of a plan, if the page shows one."""
    summary = json.loads(tree.attrs["summary"])
    corrosion = stored_corrosion(ship, tree.children["corrosion"])
    predictions = _survey_predictions(tree)
    return {
        "ship": ship,
        "summary": summary,
        "wastage_percent": np.median(corrosion.depth_mm(summary["age_years"]), axis=0) / ship.hull.as_built_mm * 100,
        "renewal_chance": _renewal_chance(corrosion, summary, renewals),
        "readings": _readings(ship),
        "group_curves": _group_curves(corrosion, summary["horizon_years"]),
        "learnt": _learnt(ship, tree),
        "predictions": predictions,
        "notable_predictions": [
            row for row in predictions.to_dict("records") if row["group"] == ALL_GROUPS or row["conflicts"]
        ],
        "inputs": tree["inputs"].to_dataset()[["size_bytes", "sha256"]].to_dataframe().reset_index().to_dict("records"),
        "versions": json.loads(tree.attrs["versions"]),
    }


def _survey_predictions(tree: xr.DataTree) -> pd.DataFrame:
    stages = tree.children["stages"].children if "stages" in tree.children else {}
    tables = [
        stage["foresight"].to_dataset().to_dataframe().assign(stage=label)
        for label, stage in sorted(stages.items())
        if "foresight" in stage.children
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _renewal_chance(corrosion: Corrosion, summary: dict[str, Any], renewals: pd.DataFrame | None) -> np.ndarray | None:
    """Today, by member. There is none if the ship file's [plan] does not fit its section."""
    ship = corrosion.ship
    if renewals is not None:
        keys = zip(renewals.member, renewals.part, renewals.side, strict=True)
        return renewals.probability_renew_now.to_numpy()[np.argsort(list(map(ship.hull.index, renewals.section, keys)))]
    try:
        renewal_mm = Scantlings(ship, ship.settings.plan, "plan").renewal_mm
    except InputError:
        return None
    return (corrosion.thickness_mm(summary["age_years"]) < renewal_mm).mean(axis=0)


def _readings(ship: Ship) -> pd.DataFrame:
    """Each piece's mean loss at each survey. `is_fair` is false for a finding, and `is_repaired` true after work."""
    layout = CorrosionData(ship)
    rows = layout.records[layout.records.measured]
    first_work_years = np.array([layout.pieces.first_work_years(piece) for piece in layout.pieces.index])
    return pd.DataFrame(
        {
            "group": np.array(list(ship.group_priors))[rows.group],
            "age_years": layout.ages_years[rows.survey],
            "loss_mm": rows.loss_mm,
            "is_fair": ~rows.finding,
            "is_repaired": first_work_years[rows.piece] < layout.ages_years[rows.survey],
        }
    )


def _group_curves(corrosion: Corrosion, horizon_years: int) -> xr.Dataset:
    """Quantiles of the loss of a group's mean and of any one member, for steel that is never repaired."""
    ship, ages_years = corrosion.ship, np.arange(horizon_years + 1)
    untouched = corrosion.thinned(_CURVE_DRAWS).as_built_only()
    depth_mm = np.array([untouched.depth_mm(age) for age in ages_years.tolist()])
    by_group = [depth_mm[..., ship.member_group == group] for group in range(len(ship.group_priors))]
    variables = {
        "mean_mm": [np.quantile(group_mm.mean(axis=-1), BAND_QUANTILES, axis=1) for group_mm in by_group],
        "member_mm": [np.quantile(group_mm, BAND_QUANTILES, axis=(1, 2)) for group_mm in by_group],
    }
    coords = {"group": list(ship.group_priors), "age_years": ages_years}
    return xr.Dataset(
        {name: (("group", "quantile", "age_years"), quantiles) for name, quantiles in variables.items()}, coords
    )


def _learnt(ship: Ship, tree: xr.DataTree) -> pd.DataFrame:
    """The 90% interval and median of each positive, uncertain parameter, under the prior and the posterior."""
    columns: dict[str, dict[str, np.ndarray]] = {}
    for which in ("prior", "posterior"):
        draws = tree[which].to_dataset()
        named = {
            f"{group}.{prior.law.magnitude}": draws.magnitude.sel(group=group)
            for group, prior in ship.group_priors.items()
        }
        named |= {str(name): draws.parameter.sel(parameter_name=name) for name in draws.parameter_name.to_numpy()}
        columns[which] = {name: np.quantile(values, BAND_QUANTILES) for name, values in named.items()}
    rows = [
        (name, *prior, *columns["posterior"][name])
        for name, prior in sorted(columns["prior"].items(), key=lambda item: ("." not in item[0], item[0]))
        if 0 < prior[0] < prior[2]
    ]
    return pd.DataFrame(rows, columns=["name", "prior_lower", "prior", "prior_upper", "lower", "median", "upper"])
