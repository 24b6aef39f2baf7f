"""Each stage in a file of its own as soon as it is finished, so that a run that is stopped can be taken up again."""

from contextlib import suppress
from pathlib import Path

import xarray as xr

from bayeshull._utils.arrays import Indices
from bayeshull._utils.writing import write_files
from bayeshull.assessment.reruns.stored_stages import StoredStage, stage_groups, stored_stages
from bayeshull.errors import InputError
from bayeshull.io.results import netcdf_writer, open_result

_NAME = "stage-{}.nc"


def keep_checkpoint(folder: Path, stage: StoredStage, carried: Indices) -> None:
    """A full disk need not stop the run. It is reported when the result is written."""
    tree = xr.DataTree.from_dict(stage_groups([stage], carried))
    with suppress(InputError):
        write_files(folder, {_NAME.format(stage.label): netcdf_writer(tree, is_compressed=False)}, ())


def checkpoints_in(folder: Path) -> list[StoredStage]:
    """Return the stages that open. Any other is simply worked out again."""
    stages = []
    for path in sorted(folder.glob(_NAME.format("*"))):
        with suppress(InputError):
            stages += stored_stages(open_result(path)[0])
    return stages
