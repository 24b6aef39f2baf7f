"""What the calibrations share."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats
from bayeshull.bayes.sampling.diagnostics import Diagnostics
from bayeshull.io.results import inputs_dataset, provenance
from bayeshull.io.sources import notes_so_far, read_bytes, reading_notes
from bayeshull.io.toml_file import validated
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.ship.sampling import Sampling

_MOST_NAMES_LISTED = 8


def noting[**P, R](job: Callable[P, R]) -> Callable[P, R]:
    """Keeps what the job's readers skip or assume, for `closing`."""

    @wraps(job)
    def noted(*arguments: P.args, **options: P.kwargs) -> R:
        with reading_notes():
            return job(*arguments, **options)

    return noted


def sampling_of(job: str, draws: int) -> Sampling:
    return validated(job, Sampling, {"draws": draws, "tune": 500, "thin": 2})


def parameter_rows(draws: Mapping[str, Floats]) -> list[dict[str, Any]]:
    return [
        {"parameter": name, "mean": float(values.mean()), "sd": float(values.std())}
        | dict(zip(("lower", "median", "upper"), np.quantile(values, BAND_QUANTILES).tolist(), strict=True))
        for name, values in draws.items()
    ]


def closing(diagnostics: Diagnostics | None, seed: int, warnings: Sequence[str]) -> dict[str, Any]:
    """The last keys of a summary."""
    failed = [f"Not to be trusted: {diagnostics.failure()}"] if diagnostics and not diagnostics.trusted else []
    return {
        "trusted": not failed,
        "diagnostics": diagnostics.summary() if diagnostics else None,
        "seed": seed,
        "warnings": [*failed, *warnings, *notes_so_far()],
    }


def tree_of(kind: str, summary: dict[str, Any], paths: Sequence[Path], **groups: xr.Dataset | None) -> xr.DataTree:
    root = xr.Dataset(attrs=provenance(f"{kind} calibration", summary["seed"], summary))
    inputs = inputs_dataset({str(path): read_bytes(path) for path in paths})
    return xr.DataTree.from_dict(
        {"/": root, "inputs": inputs} | {name: group for name, group in groups.items() if group is not None}
    )


def listed(note: str, names: Sequence[str]) -> list[str]:
    """A warning that names the first few, or none if there are none."""
    more = f" and {len(names) - _MOST_NAMES_LISTED} more" if len(names) > _MOST_NAMES_LISTED else ""
    return [f"{note}: {', '.join(names[:_MOST_NAMES_LISTED])}{more}."] if len(names) else []
