"""How often each sampler's 90% bounds hold a known answer, and how often it warns.

python -m benchmarks.samplers [RUNS] [SEED]
"""

import sys
import warnings

import numpy as np

from bayeshull.reliability import conditional_expectation, importance_sampling, subset_simulation
from benchmarks.known_problems import PROBLEMS

SAMPLERS = (importance_sampling, conditional_expectation, subset_simulation)


def outcomes(problem, sampler, runs, **terms):
    """By run: whether the bounds held the answer, and whether the sampler warned."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The bounds on Pf")
        result = problem.solved(sampler, runs, **terms)
    return (result.pf_lower <= problem.pf) & (problem.pf <= result.pf_upper), ~result.trusted


def main(runs=100, seed=0):
    print("| Problem | Variables | Design points |", " | ".join(sampler.__name__ for sampler in SAMPLERS), "|")
    for name, problem in PROBLEMS.items():
        cells = []
        for sampler in SAMPLERS:
            found = [outcomes(problem, sampler, 10, seed=1000 * seed + batch) for batch in range(runs // 10)]
            held, warned = np.concatenate(found, axis=1)
            cells.append(f"{(~held & ~warned).mean():.0%} missed, {warned.mean():.0%} warned")
        print(f"| {name} | {problem.count} | {problem.design_points} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
