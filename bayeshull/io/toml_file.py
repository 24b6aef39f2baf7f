"""Reading a TOML file into a validated table, with errors that name the key and the cure."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bayeshull.errors import InputError
from bayeshull.io.sources import decoded, read_bytes
from bayeshull.ship.fields import Table

DEEPEST_NESTING = 20
_TOO_DEEP = f"tables or lists are nested beyond the limit of {DEEPEST_NESTING} deep. Check the brackets and the dots."
_CURES = {
    "model_type": "Write it as a table of keys.",
    "dict_type": "Write it as a table of keys.",
    "tuple_type": "Write a list: values in brackets, like [1, 2], or tables in double brackets, like [[survey]].",
    "too_short": "Give at least one entry.",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = re.sub("\r\n?", "\n", decoded(path, read_bytes(path)))
    try:
        content = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line; text goes in double quotes.") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    for key, value in content.items():
        level = [value]
        for _ in range(DEEPEST_NESTING):
            if any(isinstance(entry, int) and abs(entry) >= 2**63 for entry in level):
                raise InputError(f"{path}, {key}: a whole number is over TOML's limit of 2⁶³. Correct it.")
            holders = (
                entry.values() if isinstance(entry, dict) else entry
                for entry in level
                if isinstance(entry, dict | list)
            )
            level = [inner for holder in holders for inner in holder]
        if level:
            raise InputError(f"{path}, {key}: {_TOO_DEEP}")
    return content


def validated[T: Table](source: Path | str, table: type[T], stated: dict[str, Any]) -> T:
    try:
        return table.model_validate(stated)
    except ValidationError as error:
        raise InputError(*problems_of(source, error)) from None


def problems_of(source: Path | str, error: ValidationError) -> list[str]:
    details = error.errors()
    # A list whose every entry was refused is also "too short", which would only mislead.
    details = [detail for detail in details if detail["type"] != "too_short"] or details
    return [f"{source}{problem}" for detail in details for problem in _problems(detail)]


def _problems(detail: ErrorDetails) -> Iterator[str]:
    path, kind = detail["loc"], detail["type"]
    cause = detail.get("ctx", {}).get("error")
    if kind == "missing":
        yield f"{_place(path[:-1])}: the key '{path[-1]}' is missing. Add it."
    elif isinstance(cause, InputError):
        yield from (f"{_place(path)}: {problem}" for problem in cause.problems)
    else:
        cure = "Write a date like 2019-05-27." if kind.startswith("date") else _CURES.get(kind)
        cure = cure or detail["msg"].replace("Input should", "It must") + "."
        found = "this is not the right kind of entry" if kind in _CURES else f"{detail['input']!r} is not allowed"
        yield f"{_place(path)}: {found}. {cure}"


def _place(path: tuple[int | str, ...]) -> str:
    """`, survey[2].date`, counting entries from 1."""
    keys = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
    return f", {keys[1:]}" if keys else ""
