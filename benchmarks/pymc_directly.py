"""Sample `build_model` of the example tanker with nutpie and PyTensor, against the kernel that `assess` uses.

    python -m benchmarks.pymc_directly

Set PYTENSOR_FLAGS=base_compiledir=NEW_FOLDER to time a first compilation.
"""

import time

import numpy as np
import nutpie

import bayeshull
from bayeshull.inference.corrosion_fit import fit_corrosion
from bayeshull.progress import silent

if __name__ == "__main__":
    ship, started = bayeshull.load_ship(bayeshull.EXAMPLE_TANKER), time.perf_counter()
    compiled = nutpie.compile_pymc_model(bayeshull.build_model(ship), var_names=["group_depth_mm"])
    print(f"PyTensor compiles in {time.perf_counter() - started:.0f} s", flush=True)
    direct = nutpie.sample(compiled, draws=500, tune=300, chains=2, seed=0, progress_bar=False).posterior.group_depth_mm
    kernel = fit_corrosion(ship, np.random.default_rng(0), silent).posterior.group_depth_mm
    gaps = (direct.mean(("chain", "draw")) - kernel.mean(("chain", "draw"))) / kernel.std(("chain", "draw"))
    print(f"The groups' mean depths differ by at most {float(abs(gaps).max()):.2f} posterior sd")
