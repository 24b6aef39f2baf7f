"""Reading ship.toml itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bayeshull.degradation.user_laws import WrittenLaw
from bayeshull.errors import InputError, suggest
from bayeshull.io.ship_file.priors import from_library
from bayeshull.io.toml_file import problems_of, read_toml
from bayeshull.ship.ship import SHIP_FORMAT, ShipFile

# What cannot be checked once a table has been refused.
_DEPENDENTS = {"crack": ("inspection",), "loads": ("monitoring",)}
_SURVEY_CORE = ("date", "file", "coating", "coating_sheet", "sheet", "columns", "names", "assessed_position")


def read_settings(
    path: Path, user_laws: Mapping[str, WrittenLaw] | None = None
) -> tuple[ShipFile, list[str], dict[str, str]]:
    """The keys, their problems, and the source of each prior taken from the library.

    A table with a problem is left out, so that the files can still be checked. It raises if too little is left.
    """
    content, problems, sources = read_toml(path), [], {}
    if isinstance(content.get("format"), int) and content["format"] > SHIP_FORMAT:
        raise InputError(
            f"{path}, format: this bayeshull reads format {SHIP_FORMAT}, not {content['format']}. Upgrade bayeshull."
        )
    known = ShipFile.allowed_keys(content)
    for key in [key for key in content if key not in known]:
        problems.append(f"{path}: unknown key '{key}'. {suggest(key, known)}")
        del content[key]
    groups = content["corrosion"] if isinstance(content.get("corrosion"), dict) else {}
    for group, table in list(groups.items()):
        if isinstance(table, dict) and "prior" in table:
            try:
                groups[group], sources[group] = from_library(table)
            except InputError as error:
                problems.append(f"{path}, corrosion.{group}: {error}")
                del groups[group]
    for attempt in range(3):
        try:
            return ShipFile.model_validate(content, context=user_laws), problems, sources
        except ValidationError as error:
            problems += problems_of(path, error) * (attempt == 0)
            for key in {str(detail["loc"][0]) for detail in error.errors() if detail["loc"]}:
                content = _without(content, key, keeps_core=attempt == 0)
    raise InputError(*problems)


def _without(content: dict[str, Any], key: str, keeps_core: bool) -> dict[str, Any]:
    tables = content.get(key)
    if key == "survey" and keeps_core and isinstance(tables, list) and all(isinstance(table, dict) for table in tables):
        return content | {key: [{name: table[name] for name in _SURVEY_CORE if name in table} for table in tables]}
    return {name: value for name, value in content.items() if name not in (key, *_DEPENDENTS.get(key, ()))}
