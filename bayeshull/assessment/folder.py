"""Assessing a ship into a folder, with whatever that folder already has of the job."""

import shutil
from contextlib import suppress
from pathlib import Path

from bayeshull._utils.progress import Progress
from bayeshull._utils.writing import check_folder
from bayeshull.assessment.job import assess
from bayeshull.assessment.reruns.done import DONE_FILE, note_as_done
from bayeshull.assessment.result import ASSESSMENT_FILES, Assessment, earlier_in
from bayeshull.ship.ship import Ship

CHECKPOINTS_FOLDER = ".unfinished"


def assess_into(folder: Path, ship: Ship, seed: int, is_fresh: bool, progress: Progress) -> Assessment:
    """Assess a ship that is just as its files have it, and write the result. A fresh run ignores what is there."""
    check_folder(folder, (*ASSESSMENT_FILES, DONE_FILE), ship.input_paths)
    checkpoints = folder / CHECKPOINTS_FOLDER
    if is_fresh:
        _remove_checkpoints(checkpoints)
    earlier = None if is_fresh else earlier_in(folder)
    result = assess(ship, seed=seed, earlier=earlier, progress=progress, checkpoints=checkpoints)._knowing(ship)
    progress(f"Writing to {folder}", 0.0)
    result.write(folder)
    note_as_done(folder, ship, seed, ASSESSMENT_FILES)
    _remove_checkpoints(checkpoints)
    return result


def _remove_checkpoints(folder: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(folder)
