"""From capacity and loads to the probability of failure and the reliability index.

The names here are public. A limit state is a function of named variables that is negative at failure.
"""

from bayeshull.reliability.first_order import FormResult, form
from bayeshull.reliability.sampling.estimates import SampledResult
from bayeshull.reliability.sampling.subset import subset_simulation
from bayeshull.reliability.sampling.weighted import conditional_expectation, importance_sampling
from bayeshull.reliability.second_order import SormResult, sorm
from bayeshull.reliability.systems import k_of_n_pf
from bayeshull.reliability.upcrossing import reliability_with_cracking, upcrossing_pf, upcrossing_rate
from bayeshull.ship.variables import Variable

__all__ = [
    "FormResult",
    "SampledResult",
    "SormResult",
    "Variable",
    "conditional_expectation",
    "form",
    "importance_sampling",
    "k_of_n_pf",
    "reliability_with_cracking",
    "sorm",
    "subset_simulation",
    "upcrossing_pf",
    "upcrossing_rate",
]
