"""A note in an output folder of what its files were made from, so that a run with nothing changed does no work.

It must answer in a moment, so it imports no calculation and opens no result.
"""

import datetime
import hashlib
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bayeshull._utils.digests import digest
from bayeshull._utils.writing import bytes_writer, write_files
from bayeshull.ship.ship import Ship

DONE_FILE = "done.json"
# A plan may since have added itself to the report.
_MAY_CHANGE = "report.html"


def job_key(sources: Mapping[str, bytes], today: datetime.date, seed: int) -> str:
    """`sources` are the ship's files. The real date counts too, since a record dated after it is warned of."""
    return digest(dict(sources), today, min(today, datetime.date.today()), seed)


def done_note(key: str, contents: Mapping[str, bytes]) -> bytes:
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    return json.dumps({"key": key, "sha256": digests}, indent=2).encode()


def finished_files(folder: Path, key: str) -> dict[str, bytes] | None:
    """Return the contents of the folder's files, if they are those of this very job, and whole."""
    try:
        noted = json.loads((folder / DONE_FILE).read_bytes())
        if noted["key"] != key:
            return None
        contents = {name: (folder / name).read_bytes() for name in noted["sha256"]}
        found = json.loads(done_note(key, contents))["sha256"]
        return contents if found | {_MAY_CHANGE: ""} == noted["sha256"] | {_MAY_CHANGE: ""} else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def note_as_done(folder: Path, ship: Ship, seed: int, names: Iterable[str]) -> None:
    """`names` are all the files that the job may have written."""
    contents = {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}
    note = done_note(job_key(ship.sources, ship.assessment_date, seed), contents)
    write_files(folder, {DONE_FILE: bytes_writer(note)}, ship.input_paths)


def unchanged_summary(folder: Path, ship: Ship, seed: int) -> dict[str, Any] | None:
    """Return the summary of a folder that has this very assessment, and mark its every stage as reused."""
    key = job_key(ship.sources, ship.assessment_date, seed)
    if not (contents := finished_files(folder, key)):
        return None
    summary = json.loads(contents["summary.json"])
    if summary["reused_stages"] != (labels := [stage["stage"] for stage in summary["stages"]]):
        summary["reused_stages"] = labels
        text = json.dumps(summary, indent=2) + "\n"
        changed = {"result.nc": _with_summary(contents["result.nc"], text), "summary.json": text.encode()}
        changed[DONE_FILE] = done_note(key, contents | changed)
        write_files(folder, {name: bytes_writer(content) for name, content in changed.items()}, ship.input_paths)
    return summary


def _with_summary(result: bytes, text: str) -> bytes:
    import h5py

    with h5py.File(content := io.BytesIO(result), "r+") as opened:
        opened.attrs.modify("summary", text)
    return content.getvalue()
