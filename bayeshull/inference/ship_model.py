"""A ship's corrosion, cracks and loads, with their records, as one PyMC model."""

import datetime

import numpy as np
import pymc as pm

from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.model import add_corrosion
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.variables import draw_prior
from bayeshull.inference.crack_draws import Wear, stress_rise
from bayeshull.inference.crack_model import add_cracks
from bayeshull.inference.crack_records import CrackLayout
from bayeshull.inference.crack_sites import CrackSites
from bayeshull.inference.load_layout import LoadLayout, learnt_moments
from bayeshull.inference.load_model import add_loads
from bayeshull.ship.ship import Ship

_PRIOR_DRAWS = 400


def build_model(ship: Ship, until: datetime.date | None = None) -> pm.Model:
    """The ship as a plain `pm.Model` that observes its records: all, or those up to `until`.

    docs/model.md lists its variables. Those that end in `_score` are the sampler's own coordinates.
    """
    known = ship if until is None else ship.until(until)
    with pm.Model() as model:
        add_corrosion(CorrosionData(known))
        if known.inspections:
            add_cracks(crack_layout(known))
        if moments := learnt_moments(ship):
            add_loads(LoadLayout(moments, ship.stated.loads.gauge_cov, until or datetime.date.max))
    return model


def crack_layout(ship: Ship) -> CrackLayout:
    """The stress rises as in the mean of the corrosion's prior, since no posterior is to hand."""
    data, rng, last = CorrosionData(ship.until(None)), np.random.default_rng(0), ship.inspections[-1]
    corrosion = Corrosion.from_variables(data, draw_prior(data, _PRIOR_DRAWS, rng))
    rise = stress_rise(corrosion.completed(last.age_years, rng), last.age_years)
    return CrackLayout(Wear(CrackSites(ship), rise.mean(axis=0, keepdims=True)), last.terms.date)
