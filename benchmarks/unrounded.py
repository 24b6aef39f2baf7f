"""What speed costs in β: a ship's last stage against the draws as the sampler gave them, each analysed at every age.

python -m benchmarks.unrounded
"""

from unittest import mock

import numpy as np

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.stages import Stages
from bayeshull.bayes.corrosion import chains
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.bayes.corrosion.variables import model_variables
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import carried_draws
from bayeshull.reliability.bands import beta_band


def beta_gaps(ship, seed=0):
    """Return the largest gap at any age in each curve of β, and in any one draw. Every member must have a record."""
    sample, seen, horizon_years = chains.sample_corrosion, {}, ship.settings.assessment.horizon_years

    def overheard(target, interpret, *others):
        return sample(target, lambda points: seen.update(layout=target.layout, at=points) or interpret(points), *others)

    with mock.patch.object(chains, "sample_corrosion", overheard):
        rounded = Stages(ship, seed, horizon_years).fit(ship.survey_dates[-1], silent).hull_draws
    data, points = seen["layout"].data, seen["at"][carried_draws(ship.settings.sampling)].astype(float)
    assert data.has_record.all()
    rng = random_stream(seed, ship.survey_dates[-1].toordinal())
    source = NumpySource(data.coords, len(points), rng, seen["layout"].unpack(points))
    corrosion = Corrosion.from_variables(data, model_variables(data, tabulate(data), source))
    unrounded = HullDraws(corrosion.completed(horizon_years, rng), rounded.states)

    ages_years = np.arange(horizon_years + 1.0)
    ours = rounded.reliability(ages_years).beta.data
    theirs = np.transpose([unrounded.states.beta(unrounded.capacity_knm(age_years)) for age_years in ages_years])
    gaps = {name: np.abs(curve - beta_band(theirs)[name]).max() for name, curve in beta_band(ours).items()}
    return gaps | {"any draw": np.abs(ours - theirs).max()}


if __name__ == "__main__":
    for name, gap in beta_gaps(bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)).items():
        print(f"{name}: {gap:.5f}")
