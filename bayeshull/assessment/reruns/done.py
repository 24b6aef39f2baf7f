"""A note in an output folder of what its files were made from, so that a run with nothing changed does no work."""

import datetime
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from bayeshull._utils.digests import digest

DONE_FILE = "done.json"
# A plan may since have added itself to the report.
_MAY_CHANGE = "report.html"


def job_key(sources: Mapping[str, bytes], today: datetime.date, seed: int) -> str:
    """`sources` are the ship's files. The real date counts too, since a record dated after it is warned of."""
    return digest(dict(sources), today, min(today, datetime.date.today()), seed)


def done_note(key: str, contents: Mapping[str, bytes]) -> bytes:
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    return json.dumps({"key": key, "sha256": digests}, indent=2).encode()


def contents_of(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}


def is_done(folder: Path, key: str, names: Iterable[str]) -> bool:
    """Return whether the folder has the files of this very job, whole. `names` are all that it may write."""
    try:
        noted = json.loads((folder / DONE_FILE).read_bytes())
        if noted["key"] != key:
            return False
        found = json.loads(done_note(key, contents_of(folder, names)))["sha256"]
        return _MAY_CHANGE in found and found | {_MAY_CHANGE: ""} == noted["sha256"] | {_MAY_CHANGE: ""}
    except (OSError, ValueError, KeyError, TypeError):
        return False
