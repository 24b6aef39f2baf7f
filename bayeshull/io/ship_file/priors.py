"""The library of corrosion priors."""

import tomllib
from pathlib import Path
from typing import Any

from bayeshull._utils.bundled import PRIOR_LIBRARY
from bayeshull.errors import InputError, suggest
from bayeshull.io.sources import stored_bytes

# A result keeps the library among its inputs under this name, so that it opens the same when the library has changed.
LIBRARY_NAME = "bayeshull prior library.toml"


def library_bytes() -> bytes:
    return stored_bytes(Path(LIBRARY_NAME)) or PRIOR_LIBRARY.read_bytes()


def library() -> dict[str, dict[str, Any]]:
    return tomllib.loads(library_bytes().decode())


def from_library(table: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """A group's keys, with those of the entry that `prior` names under them; and that entry's source."""
    entries = library()
    name = table["prior"].lower() if isinstance(table["prior"], str) else table["prior"]
    if not isinstance(name, str) or name not in entries:
        raise InputError(f"the library has no prior '{name}'. {suggest(str(name), entries)}")
    if "law" in table:
        raise InputError("prior brings its own law. Remove one of the two.")
    keys = entries[name] | table
    return {key: value for key, value in keys.items() if key not in ("prior", "source")}, entries[name]["source"]
