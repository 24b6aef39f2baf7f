"""One ship drawn from its priors, and the records that it would give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.sections import by_section
from bayeshull.bayes.corrosion.checks.space_condition import space_condition
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.variables import draw_prior
from bayeshull.bayes.cracks.sites import TRAITS, CrackSites
from bayeshull.bayes.loads.data import LOAD_PARAMETERS, LoadData, generate_loads, learnt_moments
from bayeshull.bayes.loads.fit import carried_loads, with_drawn_loads
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.errors import InputError
from bayeshull.hull_girder.limit_states import series_system
from bayeshull.io.gaugings.reader import no_readings
from bayeshull.ship.records.survey import Survey, SurveyTerms
from bayeshull.ship.section import MemberKey
from bayeshull.ship.ship import Ship
from bayeshull.studies.simulation.coating import simulated_grades, with_spaces_to_grade
from bayeshull.studies.simulation.gaugings import simulated_gaugings
from bayeshull.studies.simulation.inspections import simulated_cracks
from bayeshull.studies.simulation.monitoring import simulated_monitoring
from bayeshull.studies.simulation.result import Simulation

_DEFAULT_SURVEY_AGES_YEARS = (10, 15, 20)
_CURVES = ("beta", "sagging_knm", "hogging_knm")


def simulate(ship: Ship, *, seed: int = 0, gauged_share: float | None = None) -> Simulation:
    """Draw a true ship from the priors, and simulate her records on the dates of `ship`'s own.

    The values in the ship's records are never used. A findings-only survey follows its POI and POD, and every crack
    found is sized and repaired. A ship with no surveys gets one at each of 10, 15 and 20 years.

    Parameters
    ----------
    ship
        The ship, from `load_ship`.
    seed
        Any whole number from 0. One seed gives one result.
    gauged_share
        The share of all members that each survey gauges. By default, those that its own file does, or with no file
        every one.

    Returns
    -------
    Simulation
        The simulated records, and the truth behind them.

    Notes
    -----
    **Valid for** testing and teaching. Nothing in it is measured.

    **Source:** the generative models of `build_model`.
    """
    if gauged_share is not None and not 0 < gauged_share <= 1:
        raise InputError(f"the gauged share is {gauged_share:g}. Give a share above 0 and up to 1.")
    rng, states = random_stream(seed), series_system(ship)
    ship = with_spaces_to_grade(ship) if ship.survey_dates else replace(ship, surveys=_default_surveys(ship))
    layout = CorrosionData(ship)
    variables = draw_prior(layout, 1, rng)
    truth = {name: values[0] for name, values in variables.items()}

    ages_years = np.arange(ship.settings.assessment.horizon_years + 1, dtype=float)
    oldest_years = max([ages_years[-1], *(record.age_years for record in ship.inspections)])
    hull_draws = HullDraws(Corrosion.from_variables(layout, variables).completed(oldest_years, rng), states)
    gaugings = simulated_gaugings(layout, truth, gauged_share, rng)
    values = dict(zip(layout.parameters.uncertain, truth["parameter"], strict=True))
    values |= {
        f"{group}.{name}": law_parameters[name][0]
        for group, law_parameters in hull_draws.corrosion.law_parameters.items()
        for name in law_parameters
    }
    values["severity"] = truth["severity"]

    inspections: list[pd.DataFrame] = []
    monitoring, true_cracks = [], None
    if ship.crack_sites:
        cracks, inspections = simulated_cracks(CrackSites(ship), hull_draws.corrosion, oldest_years, rng)
        hull_draws = replace(hull_draws, cracks=cracks)
        values |= {
            f"{detail}.{trait}_score": score
            for detail, scores in zip(cracks.sites.details, cracks.details[0], strict=True)
            for trait, score in zip(TRAITS, scores, strict=True)
        }
        true_cracks = _by_age(
            ship, cracks.sites.members, ages_years, size_mm=[cracks.at(age)[0][0] for age in ages_years]
        )
    if moments := learnt_moments(ship):
        load_data = LoadData(moments, ship.settings.loads.gauge_cov, keeps_all=True)
        loads = generate_loads(load_data.data, NumpySource(load_data.coords, 1, rng))
        drawn = carried_loads(load_data, loads, np.array([0]))
        hull_draws = replace(hull_draws, states=with_drawn_loads(ship, moments, drawn))
        monitoring = simulated_monitoring(ship, load_data, {name: drawn[0] for name, drawn in loads.items()}, rng)
        for name, key in zip(LOAD_PARAMETERS, ("mean", "sd"), strict=True):
            values |= {f"{moment.label}.{key}": value for moment, value in zip(moments, loads[name][0], strict=True)}

    thickness_mm = [hull_draws.corrosion.thickness_mm(age)[0] for age in ages_years]
    curves = hull_draws.reliability(ages_years).isel(sample=0)
    return Simulation(
        ship,
        seed,
        tuple(gaugings),
        _by_age(ship, np.arange(len(ship.hull.members)), ages_years, thickness_mm=thickness_mm),
        curves[list(_CURVES)].to_dataframe().reset_index(),
        pd.DataFrame({"parameter": list(values), "value": list(values.values())}),
        tuple(inspections),
        tuple(monitoring),
        true_cracks,
        tuple(simulated_grades(layout, truth, rng)),
        _true_spaces(hull_draws.corrosion, ages_years),
        _true_sections(ship, curves),
    )


def _true_sections(ship: Ship, curves: xr.Dataset) -> pd.DataFrame:
    rows = pd.DataFrame({"section": ship.hull.names}).merge(curves.age_years.to_series(), how="cross")
    return rows.assign(**{name: by_section(curves, name).T.ravel() for name in _CURVES})


def _true_spaces(corrosion: Corrosion, ages_years: np.ndarray) -> pd.DataFrame:
    table = space_condition(corrosion, ages_years).to_dataframe(["space_index", "age_years"]).reset_index()
    table = table.rename(columns={"probability_coat_failed": "coat_failed"})
    return table[["section", "space", "side", "age_years", "loss_mm", "coat_failed"]]


def _by_age(ship: Ship, members: np.ndarray, ages_years: np.ndarray, **columns: list[np.ndarray]) -> pd.DataFrame:
    keys = [ship.hull.members[member].key for member in members]
    sections = np.repeat(np.array(ship.hull.member_sections)[members], len(ages_years))
    rows = pd.DataFrame(keys, columns=MemberKey._fields).merge(pd.Series(ages_years, name="age_years"), how="cross")
    return rows.assign(**{name: np.transpose(values).ravel() for name, values in columns.items()}, section=sections)


def _default_surveys(ship: Ship) -> tuple[Survey, ...]:
    dates = [
        (pd.Timestamp(ship.settings.delivered) + pd.DateOffset(years=age)).date() for age in _DEFAULT_SURVEY_AGES_YEARS
    ]
    return tuple(
        Survey(SurveyTerms(date=date, file=f"{date}.csv"), ship.settings.age_years(date), no_readings())
        for date in dates
    )
