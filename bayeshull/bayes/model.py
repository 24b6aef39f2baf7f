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
    """Build the ship's PyMC model: corrosion, any cracks and any learnt loads, with their records observed.

    The ship enters it as `pm.Data`, so ships with the same laws and kinds of record share one compiled graph.

    Parameters
    ----------
    ship
        The ship, from `load_ship`.
    until
        The date of the last record to observe. By default, all are.

    Returns
    -------
    pymc.Model
        A plain model, with the variables that the manual's page on the model lists. Those that end in `_score` are the
        sampler's own coordinates.

    Notes
    -----
    **Valid for** any ship that loads.

    **Source:** the manual's page on the model has the equations.
    """
    known = ship if until is None else ship.until(until)
    with pm.Model() as model:
        add_corrosion(CorrosionData(known))
        if known.crack_sites:
            add_cracks(crack_data(known))
        if moments := learnt_moments(ship):
            add_loads(LoadData(moments, ship.settings.loads.gauge_cov, until or datetime.date.max))
    return model
