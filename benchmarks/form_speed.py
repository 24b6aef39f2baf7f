"""10,000 hull girder FORM problems at once, against a loop over OpenTURNS with the same Python limit state.

    python -m benchmarks.form_speed [PROBLEMS FOR OPENTURNS]

OpenTURNS solves all of them unless a smaller number is given; its time is then scaled up.
"""

import sys
import time
import timeit

import numpy as np

from bayeshull.reliability import form
from tests.reliability.openturns_problems import solve
from tests.reliability.test_form import girder, hull

PROBLEMS = 10_000

if __name__ == "__main__":
    capacities = np.random.default_rng(0).uniform(1500, 3300, PROBLEMS)
    ours_s = min(timeit.repeat(lambda: form(girder, **hull(capacities)), number=1, repeat=3))
    count, started = int(sys.argv[1]) if len(sys.argv) > 1 else PROBLEMS, time.perf_counter()
    theirs = [solve(girder, hull(capacity)).getGeneralisedReliabilityIndex() for capacity in capacities[:count]]
    theirs_s = (time.perf_counter() - started) * PROBLEMS / count
    gap = np.abs(form(girder, **hull(capacities)).beta[:count] - theirs).max()
    print(
        f"bayeshull {ours_s:.3f} s, OpenTURNS {theirs_s:.1f} s: {theirs_s / ours_s:.0f} times. Largest gap in "
        f"β: {gap:.1e}"
    )
