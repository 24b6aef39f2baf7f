"""Assessing many ships, each in a process of its own."""

import datetime
import json
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayeshull._utils.digests import program_stamp
from bayeshull._utils.progress import Progress, silent
from bayeshull._utils.seeds import random_stream
from bayeshull._utils.workers import Workers, workers_for
from bayeshull._utils.writing import bytes_writer, check_folder, distinct_names, file_stems, write_files
from bayeshull.assessment.fleet.result import FLEET_FILES, Fleet, failed_row, ship_row
from bayeshull.assessment.job import assess
from bayeshull.assessment.reruns.done import DONE_FILE, done_note, finished_files, job_key
from bayeshull.assessment.result import ASSESSMENT_FILES, OPTIONAL_FILES, earlier_in
from bayeshull.errors import CalculationError, InputError
from bayeshull.io.results import set_aside_stale
from bayeshull.io.ship_file.reader import load_ship
from bayeshull.io.sources import stored_files
from bayeshull.ship.ship import Ship


@dataclass(frozen=True)
class _Task:
    """All that a worker needs, so that it shares no disk and no clock with the caller. The ship file comes first."""

    sources: dict[str, bytes]
    today: datetime.date
    seed: int
    program: tuple[Any, ...]
    earlier: bytes | None = None

    @property
    def key(self) -> str:
        return job_key(self.sources, self.today, self.seed)


def assess_fleet(
    files: Sequence[str | Path],
    folder: str | Path,
    *,
    scheduler: str | None = None,
    processes: int | None = None,
    seed: int = 0,
    fresh: bool = False,
    progress: Progress = silent,
) -> Fleet:
    """Assess many ships, each into a folder of its own, and rank them in fleet.csv and fleet.html.

    Parameters
    ----------
    files
        The ship files.
    folder
        Where to write.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    processes
        The number of local processes, if there is no scheduler.
    seed
        Any whole number from 0. One seed gives one result.
    fresh
        Whether to assess a ship again although its result is there already.
    progress
        Called now and then with a task's name and the share of it that is done.

    Returns
    -------
    Fleet
        A table with one row for each ship, worst first. A ship that failed is listed as failed.

    Notes
    -----
    **Valid for** ships that `assess` is valid for, with built-in laws.

    **Source:** as for `assess`.
    """
    if isinstance(files, str | Path) or not files:
        raise InputError("there are no ships. Give a list of ship files.")
    random_stream(seed)
    out = Path(folder)
    paths = list({Path(file).resolve(): Path(file) for file in files}.values())
    loaded = [_loaded(path) for path in paths]
    ships = [ship for ship in loaded if isinstance(ship, Ship)]
    inputs = [*paths, *(path for ship in ships for path in ship.input_paths)]
    check_folder(out, FLEET_FILES, inputs)
    names = distinct_names(
        [ship.name if isinstance(ship, Ship) else str(path) for path, ship in zip(paths, loaded, strict=True)], paths
    )

    def row_of(name: str, stem: str, path: Path, ship: Ship | Exception, workers: Workers) -> dict[str, Any]:
        try:
            if isinstance(ship, Exception):
                raise ship
            task = _Task(ship.sources, ship.assessment_date, seed, program_stamp())
            is_skipped = not fresh and finished_files(out / stem, task.key) is not None
            if not is_skipped:
                progress(name, 0.0)
                _assess_into(out / stem, task, fresh, workers, inputs)
                progress(name, 1.0)
            return ship_row(name, path, stem, json.loads((out / stem / "summary.json").read_bytes()), is_skipped)
        # Whatever goes wrong with one ship, the others must still be assessed.
        except Exception as error:
            return failed_row(name, path, error)

    with workers_for(scheduler, processes) as workers:
        pool = ThreadPoolExecutor(workers.count)
        try:
            jobs = [
                pool.submit(row_of, *arguments, workers)
                for arguments in zip(names, file_stems(names), paths, loaded, strict=True)
            ]
            rows = [job.result() for job in as_completed(jobs)]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    result = Fleet.of(rows, seed)
    write_files(out, result.writers(), inputs)
    return result


def _loaded(path: Path) -> Ship | Exception:
    try:
        return load_ship(path)
    except Exception as error:
        return error


def _assess_into(folder: Path, task: _Task, fresh: bool, workers: Workers, inputs: list[Path]) -> None:
    check_folder(folder, (*ASSESSMENT_FILES, DONE_FILE), inputs)
    earlier = None if fresh or not (folder / "result.nc").is_file() else (folder / "result.nc").read_bytes()
    contents = workers.run(_assessed_files, replace(task, earlier=earlier))
    # A worker's names are not taken as paths.
    contents = {name: contents[name] for name in ASSESSMENT_FILES if name in contents}
    contents[DONE_FILE] = done_note(task.key, contents)
    write_files(folder, {name: bytes_writer(content) for name, content in contents.items()}, inputs)
    set_aside_stale(folder, [name for name in OPTIONAL_FILES if name not in contents], inputs)


def _assessed_files(task: _Task) -> dict[str, bytes]:
    """This is what runs on a worker."""
    if task.program != program_stamp():
        raise CalculationError(
            "a worker has another version of bayeshull, nutpie, NumPy or Numba. Install the same on every machine."
        )
    with stored_files({Path(name): content for name, content in task.sources.items()}):
        ship = load_ship(next(iter(task.sources)))
    terms = ship.settings.assessment.model_copy(update={"date": task.today})
    ship = replace(ship, settings=ship.settings.model_copy(update={"assessment": terms}))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if task.earlier:
            Path(scratch, "result.nc").write_bytes(task.earlier)
        assess(ship, seed=task.seed, earlier=earlier_in(Path(scratch))).write(scratch)
        return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
