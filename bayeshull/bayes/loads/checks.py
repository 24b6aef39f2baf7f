"""The load model against the records that it was fitted to."""

from collections.abc import Iterator

import numpy as np

from bayeshull._utils.arrays import SCORE_KNOTS, Floats
from bayeshull.bayes.loads.data import LOAD_PARAMETERS, LoadData, log_chance_below, monthly_maximum
from bayeshull.bayes.predictive_checks import far_records, misfit_warning, misfits, score_of_chance, some_draws
from bayeshull.ship.records.monitoring import STILL_WATER

# A gauge that flattens the storms without one sharp ceiling shows as a spread this far under its prior.
_LEAST_SPREAD_SCORE = -2.0
_CURE = "Check the gauge and its logger, and whether the ship's trade has changed."


def load_misfits(layout: LoadData, loads: dict[str, Floats], rng: np.random.Generator) -> Iterator[str]:
    """`loads` has the posterior draws of `generate_loads`."""
    some = {name: values[some_draws(len(values))] for name, values in loads.items()}
    data, months, voyages = layout.data, layout.used_months, layout.rows[layout.rows.load == STILL_WATER]
    draws = [{name: values[draw] for name, values in some.items()} for draw in range(len(some[LOAD_PARAMETERS[0]]))]
    below = np.exp([log_chance_below(data["month_knm"], *monthly_maximum(data, draw)) for draw in draws])
    # A clipped month's true maximum lies anywhere above its record.
    month_scores = score_of_chance(below + (1 - below) * data["month_clipped"] * rng.random(below.shape))
    mean_knm, sd_knm = (some[name] for name in LOAD_PARAMETERS)
    for number, moment in enumerate(layout.moments):
        if moment.load == STILL_WATER:
            rows = voyages[voyages.moment == number].sort_values("date", kind="stable")
            scores = (rows.knm.to_numpy() - mean_knm[:, [number]]) / sd_knm[:, [number]]
            days = rows.date.to_numpy("datetime64[D]").astype(int)
            names = rows.date.dt.strftime("%Y-%m-%d")
        else:
            rows, scores = months[months.moment == number], month_scores[:, data["month_moment"] == number]
            days, names = rows.month.array.asi8, rows.month.astype(str)
        if rows.empty:
            continue
        found = list(misfits(scores, {"time": days}, np.arange(len(days)) > 0))
        is_far = far_records(scores)
        found += [
            f"{knm:,.0f} kNm in {name} is far out" for name, knm in zip(names[is_far], rows.knm[is_far], strict=True)
        ][:3]
        if moment.load != STILL_WATER and np.ptp(moment.spreads):
            spread = sd_knm[:, number] / (mean_knm[:, number] if moment.spread_is_cov else 1.0)
            if np.median(spread) < np.interp(_LEAST_SPREAD_SCORE, SCORE_KNOTS, moment.spreads):
                found.append("the storms differ far less than expected, as if the gauge flattened them")
        yield from misfit_warning(f"the records of {moment.label}", found, _CURE)
