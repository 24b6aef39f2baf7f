"""Assessing a ship into a folder, with whatever that folder already has of the job."""

import shutil
from contextlib import suppress
from pathlib import Path

from bayeshull._utils.progress import Progress
from bayeshull._utils.writing import bytes_writer, check_folder, text_writer, write_files
from bayeshull.assessment.reruns.done import DONE_FILE, contents_of, done_note, is_done, job_key
from bayeshull.assessment.result import ASSESSMENT_FILES, Assessment, earlier_in
from bayeshull.io.results import json_text, restated_writer
from bayeshull.ship.ship import Ship

CHECKPOINTS_FOLDER = ".unfinished"


def assess_into(folder: Path, ship: Ship, seed: int, is_fresh: bool, progress: Progress) -> Assessment:
    """Assess a ship that is just as its files have it, and write the result. A fresh run ignores what is there."""
    check_folder(folder, (*ASSESSMENT_FILES, DONE_FILE), ship.input_paths)
    key, checkpoints = job_key(ship.sources, ship.assessment_date, seed), folder / CHECKPOINTS_FOLDER
    result = None if is_fresh else earlier_in(folder)
    if result and is_done(folder, key, ASSESSMENT_FILES):
        result = _with_every_stage_reused(result, folder, ship)
    else:
        from bayeshull.assessment.job import assess

        if is_fresh:
            _remove_checkpoints(checkpoints)
        result = assess(ship, seed=seed, earlier=result, progress=progress, checkpoints=checkpoints)
        progress(f"Writing to {folder}", 0.0)
        result.write(folder)
        _remove_checkpoints(checkpoints)
    note = done_note(key, contents_of(folder, ASSESSMENT_FILES))
    write_files(folder, {DONE_FILE: bytes_writer(note)}, ship.input_paths)
    return result


def _with_every_stage_reused(result: Assessment, folder: Path, ship: Ship) -> Assessment:
    summary = result.summary
    summary["reused_stages"] = [stage["stage"] for stage in summary["stages"]]
    if summary != result.summary:
        stored, readable = result.file_names
        writers = {stored: restated_writer(folder / stored, summary), readable: text_writer(json_text(summary))}
        write_files(folder, writers, ship.input_paths)
        result.tree.attrs["summary"] = json_text(summary)
    return Assessment(result.tree, tuple(ship.input_paths))


def _remove_checkpoints(folder: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(folder)
