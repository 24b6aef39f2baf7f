"""The example tanker as a capable engineer would assess it without bayeshull's kernels. speed.py times it."""

import time

import numpy as np
import openturns as ot

from bayeshull.ship.loading import DIRECTIONS
from bayeshull.strength.properties import section_properties
from tests.reliability.openturns_problems import marginal
from tests.strength.plain_smith import plain_moments_knm

CHAINS, TUNE, DRAWS = 2, 300, 400
_STEPS, _HALVINGS = 100, 16
_MILD_YIELD_MPA = 235
_JUDGED = ["parameter", "severity", "magnitude", "log_drift", "group_depth_mm"]


def pymc_nuts(ship):
    """PyMC's own NUTS on a model built afresh, a chain to a core. The times are in seconds."""
    import arviz as az
    import pymc as pm

    import bayeshull

    started, stamps = time.perf_counter(), {}
    with bayeshull.build_model(ship):
        trace = pm.sample(
            DRAWS,
            tune=TUNE,
            chains=CHAINS,
            cores=CHAINS,
            nuts_sampler="pymc",
            var_names=_JUDGED,
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
            callback=lambda trace, draw: stamps.setdefault(draw.tuning, time.perf_counter()),
        )
    return {
        "compile_s": stamps[True] - started,
        "tune_s": stamps[False] - stamps[True],
        "draw_s": time.perf_counter() - stamps[False],
        "ess": float(min(by_variable.min() for by_variable in az.ess(trace.posterior.to_dataset()).values())),
        "mean_depth_mm": trace.posterior.group_depth_mm.mean(("chain", "draw")).to_numpy().tolist(),
    }


def numpy_capacities_knm(section, thickness_mm):
    """By direction: 100 steps to three times the curvature at first yield, all balanced at once by bisection."""
    elastic, (bottom_m, top_m) = section_properties(section, thickness_mm), section.height_range_m
    lever_m = max(top_m - elastic.neutral_axis_m, elastic.neutral_axis_m - bottom_m)
    curvatures_per_m = np.linspace(0, 3 * _MILD_YIELD_MPA / section.young_modulus_mpa / lever_m, _STEPS + 1)[1:]
    return {
        name: plain_moments_knm(section, name, thickness_mm, curvatures_per_m, _HALVINGS).max() for name in DIRECTIONS
    }


def openturns_solver(state):
    """A function from the capacity to Pf by FORM. The limit state is symbolic, which is OpenTURNS at its fastest."""
    loads = (state.still_water_factor, state.still_water_knm, state.wave_factor, state.wave_knm)
    joint = ot.JointDistribution([marginal(variable) for variable in (*state.strength_factors.values(), *loads)])
    margin = ot.SymbolicFunction(["capacity", "a", "b", "c", "d", "f", "g"], ["a * b * capacity - c * d - f * g"])

    def pf(capacity_knm):
        output = ot.CompositeRandomVector(ot.ParametricFunction(margin, [0], [capacity_knm]), ot.RandomVector(joint))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        algorithm = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0.0))
        algorithm.run()
        return algorithm.getResult().getEventProbability()

    return pf
