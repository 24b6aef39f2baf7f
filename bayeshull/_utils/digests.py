"""Telling whether a calculation would give what an earlier one did."""

import hashlib
import zlib
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

_SOURCE_SUFFIXES = (".py", ".jinja", ".css", ".js")


def digest(*inputs: Any) -> str:
    """Return a key that changes with any of these inputs, and with this program."""
    return hashlib.sha256(repr(_plain((program_stamp(), inputs))).encode()).hexdigest()


@cache
def program_stamp() -> tuple[Any, ...]:
    paths = sorted(path for path in Path(__file__).parents[1].rglob("*") if path.suffix in _SOURCE_SUFFIXES)
    sources = b"".join(path.read_bytes() for path in paths)
    return zlib.crc32(sources), *(version(name) for name in ("bayeshull", "nutpie", "numpy", "numba"))


def _plain(value: Any) -> Any:
    """Lists of plain values, whose text is whole and the same wherever the files lie."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if isinstance(value, dict):
        return _plain(list(value.items()))
    if is_dataclass(value):
        return _plain([getattr(value, one.name) for one in fields(value) if one.compare and one.name != "file"])
    return [_plain(entry) for entry in value] if isinstance(value, list | tuple) else value
