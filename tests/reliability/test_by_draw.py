from dataclasses import replace

import numpy as np
import pytest

from bayeshull.hull_girder.limit_states import limit_states
from bayeshull.reliability import Variable
from bayeshull.reliability.by_draw import with_drawn_moments
from bayeshull.reliability.lifetime import span_hazards
from bayeshull.reliability.series import SeriesSystem

ONE = Variable.fixed(1.0)


def drawn(rng, count):
    return {
        "still_water": Variable("normal", mean=rng.uniform(-2e5, 7e5, count), sd=rng.uniform(2e4, 2e5, count)),
        "wave": Variable("gumbel", mean=rng.uniform(5e5, 1.2e6, count), sd=rng.uniform(2e4, 2e5, count)),
    }


def alone(state, moments, draw):
    of_draw = {f"{name}_knm": Variable(one.dist, mean=one.mean[draw], sd=one.sd[draw]) for name, one in moments.items()}
    return replace(state, **of_draw, **({"wave_factor": ONE} if "wave" in moments else {}))


@pytest.mark.parametrize("loads", [("wave",), ("still_water",), ("still_water", "wave")])
@pytest.mark.parametrize("has_factors", [True, False])
def test_each_draw_has_the_beta_of_its_own_limit_state(tanker, loads, has_factors):
    state = limit_states(tanker)[0]
    state = state if has_factors else replace(state, strength_factors={"model_factor": ONE}, still_water_factor=ONE)
    moments = {
        name: variable for name, variable in drawn(np.random.default_rng(len(loads)), 3).items() if name in loads
    }
    capacity_knm = np.tile(np.linspace(4e5, 3.4e6, 30), (3, 1))
    found = with_drawn_moments(state, **moments).beta(capacity_knm)
    expected = np.array([alone(state, moments, draw).beta(capacity_knm[draw]) for draw in range(3)])
    usual = (expected > -2) & (expected < 7)
    assert found[usual] == pytest.approx(expected[usual], abs=0.01)
    assert (np.diff(found) >= 0).all()


def test_lifetime_failure_is_near_that_of_each_draw_on_its_own(tanker):
    state = limit_states(tanker)[0]
    moments = {"wave": Variable("gumbel", mean=np.array([7e5, 8.5e5, 1e6]), sd=np.array([5e4, 1e5, 8e4]))}
    capacity_knm = np.tile(np.linspace(2.4e6, 1.9e6, 25), (3, 1))

    def summed_hazard(state, capacity_knm):
        return span_hazards(SeriesSystem(((state,),)), range(25), {"sagging": capacity_knm[..., None]}).sum(axis=1)

    found = summed_hazard(with_drawn_moments(state, **moments), capacity_knm)
    expected = [summed_hazard(alone(state, moments, at), capacity_knm[:1])[0] for at in range(3)]
    assert found == pytest.approx(expected, rel=0.1)
