"""The records of loads that a simulated ship would give."""

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.loads.data import LOAD_PARAMETERS, LoadData, draw_storminess, monthly_maximum
from bayeshull.ship.records.monitoring import WAVE
from bayeshull.ship.ship import Ship


def simulated_monitoring(
    ship: Ship, layout: LoadData, loads: dict[str, Floats], rng: np.random.Generator
) -> list[pd.DataFrame]:
    """One table for each `[[monitoring]]`, with its own voyages or blocks. A time series gives its blocks' maxima."""
    mode_knm, scale_knm, share, shape = monthly_maximum(layout.data, loads)
    months = layout.months.assign(mode=mode_knm, scale=scale_knm, share=share * draw_storminess(shape, rng))
    tables = []
    for monitoring in ship.monitoring:
        records = monitoring.records
        number = layout.coords["moment"].index(f"{monitoring.terms.condition}.{monitoring.records.load}_knm")
        if records.load == WAVE:
            month = months[months.moment == number].set_index("month").loc[pd.PeriodIndex(records.dates, freq="M")]
            block_share = month.share * records.hours / month.hours
            largest_knm = rng.gumbel(month["mode"] + month.scale * np.log(block_share), month.scale)
            columns = {"wave_knm": np.maximum(largest_knm, 0.0).round(), "hours": records.hours}
        else:
            mean_knm, sd_knm = (loads[name][number] for name in LOAD_PARAMETERS)
            columns = {"still_water_knm": rng.normal(mean_knm, sd_knm, len(records.dates)).round()}
        tables.append(pd.DataFrame({"date": records.dates.astype(str), **columns}))
    return tables
