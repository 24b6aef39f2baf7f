"""Each stage in a file of its own as soon as it is finished, so that a run that is stopped can be taken up again.

Only this very program reads them back, so they are NumPy's archives, which take a tenth of NetCDF's time to write.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Indices
from bayeshull._utils.writing import write_files
from bayeshull.assessment.reruns.stored_stages import StoredStage, stage_groups, stored_stages
from bayeshull.errors import InputError

_NAME, _LAYOUT = "stage-{}.npz", "layout"
_KINDS = ("coords", "data_vars")


def keep_checkpoint(folder: Path, stage: StoredStage, carried: Indices) -> None:
    """A full disk need not stop the run. It is reported when the result is written."""
    layout = {path: group.to_dict(data="array") for path, group in stage_groups([stage], carried).items()}
    arrays: dict[str, Any] = {}
    for variable in _variables_in(layout):
        values, variable["data"] = np.asarray(variable["data"]), f"array_{len(arrays)}"
        # Text that is held as objects would be pickled, and a pickle in a shared folder is not safe to open.
        arrays[variable["data"]] = values.astype(str) if values.dtype == object else values
    arrays[_LAYOUT] = json.dumps(layout)
    with suppress(InputError):
        write_files(folder, {_NAME.format(stage.label): lambda path: np.savez(path, **arrays)}, ())


def checkpoints_in(folder: Path) -> list[StoredStage]:
    """Return the stages that open. Any other is simply worked out again."""
    stages = []
    for path in sorted(folder.glob(_NAME.format("*"))):
        with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), path.open("rb") as file:
            arrays = np.load(file)
            layout = json.loads(arrays[_LAYOUT].item())
            for variable in _variables_in(layout):
                variable["data"] = arrays[variable["data"]]
            groups = {name: xr.Dataset.from_dict(group) for name, group in layout.items()}
            stages += stored_stages(xr.DataTree.from_dict(groups))
    return stages


def _variables_in(layout: dict[str, Any]) -> list[dict[str, Any]]:
    return [variable for group in layout.values() for kind in _KINDS for variable in group[kind].values()]
