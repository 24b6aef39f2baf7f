"""A ship's corrosion, cracks and loads, with their records, as one PyMC model."""

import datetime

import pymc as pm

from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.model import add_corrosion
from bayeshull.bayes.cracks.data import crack_data
from bayeshull.bayes.cracks.model import add_cracks
from bayeshull.bayes.loads.data import LoadData, learnt_moments
from bayeshull.bayes.loads.model import add_loads
from bayeshull.ship.ship import Ship


def build_model(ship: Ship, until: datetime.date | None = None) -> pm.Model:
    """The ship as a plain `pm.Model` that observes its records: all, or those up to `until`.

    docs/model.md lists its variables. Those that end in `_score` are the sampler's own coordinates.
    """
    known = ship if until is None else ship.until(until)
    with pm.Model() as model:
        add_corrosion(CorrosionData(known))
        if known.crack_sites:
            add_cracks(crack_data(known))
        if moments := learnt_moments(ship):
            add_loads(LoadData(moments, ship.settings.loads.gauge_cov, until or datetime.date.max))
    return model
