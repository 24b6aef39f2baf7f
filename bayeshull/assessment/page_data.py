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
from bayeshull.reliability.bands import BAND_QUANTILES, band_of
from bayeshull.ship.plan import PlanTerms
from bayeshull.ship.ship import Ship

_CURVE_DRAWS = 200


def page_data(tree: xr.DataTree, ship: Ship, summary: dict[str, Any]) -> dict[str, Any]:
    """Return the tables behind the page's plots."""
    corrosion = stored_corrosion(ship, tree.children["corrosion"])
    predictions = _survey_predictions(tree)
    return {
        "ship": ship,
        "summary": summary,
        "member_forecast": _member_forecast(tree, corrosion, summary["age_years"]),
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


def _member_forecast(tree: xr.DataTree, corrosion: Corrosion, today_years: float) -> dict[str, Any]:
    """Return the columns of members.csv by (member, age) with today among the ages, and each member's readings."""
    ship, stored = corrosion.ship, tree["members"].to_dataset()
    try:
        limits = Scantlings(ship, ship.settings.plan, "plan")
    except InputError:
        limits = Scantlings(ship, PlanTerms(), "plan")
    whole_years = stored.age_years.to_numpy().astype(float)
    today, now_mm = int(np.searchsorted(whole_years, today_years)), corrosion.thickness_mm(today_years)
    names = ("lower_mm", "thickness_mm", "upper_mm", "probability_renew")
    now = (*band_of(now_mm), (now_mm < limits.renewal_mm).mean(axis=0))
    by_age = {name: stored[name].transpose("member_index", "age_years").to_numpy() for name in names if name in stored}
    if names[-1] not in by_age:
        chances = [(corrosion.thickness_mm(age) < limits.renewal_mm).mean(axis=0) for age in whole_years.tolist()]
        by_age[names[-1]] = np.transpose(chances)
    return {name: np.insert(by_age[name], today, values, axis=1) for name, values in zip(names, now, strict=True)} | {
        "ages_years": np.insert(whole_years, today, today_years),
        "today": today,
        "renewal_mm": limits.renewal_mm,
        "lengths_m": limits.lengths_m,
        "readings": _readings_by_member(ship),
    }


def _readings_by_member(ship: Ship) -> list[list[tuple[int, list[float]]]]:
    """Return for each member the surveys that read it in its own section, each by its number and with the readings."""
    found: list[dict[int, list[float]]] = [{} for _ in ship.hull.members]
    for number, readings in enumerate(survey.readings for survey in ship.surveys):
        for member, position, mm in zip(
            readings.member, readings.position, readings.thickness_mm.tolist(), strict=True
        ):
            if not position and not np.isnan(mm):
                found[member].setdefault(number, []).append(round(mm, 2))
    return [list(by_survey.items()) for by_survey in found]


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
        "mean_mm": [band_of(group_mm.mean(axis=-1).T) for group_mm in by_group],
        "member_mm": [band_of(group_mm.reshape(len(ages_years), -1).T) for group_mm in by_group],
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
