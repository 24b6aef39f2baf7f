"""The example tanker through PyMC, against the plain assessment in the same run. Run it twice: the first fills caches.

python -m benchmarks.pymc_model [extend] [nutpie]
"""

import sys
import tempfile
import time
from concurrent.futures import CancelledError
from functools import partial
from unittest import mock

import numpy as np

import bayeshull
from bayeshull.bayes.corrosion import chains
from bayeshull.bayes.sampling.c_density import POINT
from bayeshull.bayes.sampling.nuts import sample_until_trusted

TANKER = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)
# nutpie is stopped once it has taken this many times as long as the plain assessment.
LONGEST = 2.5


def demo(**options):
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        (result := bayeshull.assess(TANKER, **options)).write(folder)
    return time.perf_counter() - started, result.summary


def show(label, seconds, summary):
    figures = ", ".join(f"{key} {summary[key]:.3f}" for key in ("beta", "beta_monte_carlo_error", "beta_median"))
    print(f"{label}: {seconds:.0f} s, {figures}, trusted {summary['trusted']}", flush=True)


def by_nutpie(target, interpret, rng, progress, label):
    """NUTS throughout, with 300 draws of tuning and no thinning, from our own starting points."""
    layout = target.layout
    density = target.pymc_density(np.ones(layout.size))
    model = density.as_nutpie_model(partial(chains.starting_point, target, density))
    sampling = layout.data.ship.settings.sampling.model_copy(update={"thin": 1})

    def of_draws(draws):
        return interpret(draws[POINT].to_numpy().reshape(-1, layout.size))

    return sample_until_trusted(model, of_draws, sampling, rng, progress, label)


def nutpie_on_pymc(plain_s):
    started, reached = time.perf_counter(), {}

    def stop_in_time(task, share_done):
        reached[task] = f"{share_done:.0%}"
        if time.perf_counter() - started > LONGEST * plain_s:
            raise CancelledError

    with mock.patch.multiple(chains, is_known_to_kernel=lambda data: False, sample_corrosion=by_nutpie):
        try:
            show("nutpie on the PyMC model", *demo(progress=stop_in_time))
        except CancelledError:
            print(f"nutpie on the PyMC model: stopped at {LONGEST} times, having reached {reached}")


if __name__ == "__main__":
    parts, (plain_s, summary) = sys.argv[1:] or ["extend", "nutpie"], demo()
    show("Plain", plain_s, summary)
    if "extend" in parts:
        extended_s, summary = demo(extend=lambda model: None)
        show(f"Extended by nothing, {extended_s / plain_s:.1f} times", extended_s, summary)
    if "nutpie" in parts:
        nutpie_on_pymc(plain_s)
