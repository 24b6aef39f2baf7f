"""Opening an OCX file safely, and reading its numbers in SI units.

The `ocx` package builds a strict object for every element of one version of the schema. A cut needs a few dozen kinds
of element from any 3.x, so this reads the tree itself.
"""

import gzip
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
from lxml import etree

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError

LARGEST_MODEL_MB = 500
NEWEST_SCHEMA = (3, 2)
_CHUNK_BYTES = 1 << 20
_PREFIXES = {"": 1.0, "G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "da": 10.0, "d": 0.1, "c": 0.01, "m": 1e-3, "u": 1e-6}
_ROOT_UNITS = {
    **dict.fromkeys(("meter", "newton", "pascal", "second", "radian"), 1.0),
    **{"gram": 1e-3, "metric_ton": 1e3, "inch": 0.0254, "foot": 0.3048, "bar": 1e5},
}
# The ids that exporters share, for a file that does not define its units.
_USUAL_UNITS = {"um": 1.0, "umm": 1e-3, "ucm": 0.01, "ukg": 1.0, "ut": 1e3, "ukgoverm3": 1.0, "udimless": 1.0}
_USUAL_UNITS |= {"unoverm2": 1.0, "upa": 1.0, "unovermm2": 1e6, "umpa": 1e6, "ugpa": 1e9}

type Element = Any


@dataclass(frozen=True, eq=False)
class Document:
    """An OCX file's tree, whose tags and attributes have lost their namespaces."""

    path: Path
    root: Element
    version: tuple[int, int]

    @property
    def vessel(self) -> Element:
        return self.child(self.root, "Vessel")

    def refusal(self, element: Element, problem: str) -> InputError:
        named = next((one for one in (element, *element.iterancestors()) if one.get("name")), element)
        return InputError(f"{self.path}, line {element.sourceline}, {named.tag} '{name_of(named)}': {problem}")

    def child(self, element: Element, tag: str) -> Element:
        if (found := element.find(tag)) is None:
            raise self.refusal(element, f"its {element.tag} has no {tag}. Export the model again, with its geometry.")
        return found

    def referred(self, reference: Element) -> Element:
        for key in ("localRef", "GUIDRef"):
            if (found := self._by_identity.get(reference.get(key))) is not None:
                return found
        name = reference.get("name") or reference.get("localRef") or reference.get("GUIDRef")
        raise self.refusal(
            reference.getparent(), f"its {reference.tag} '{name}' is not in the file. Export the model again, whole."
        )

    def numbers(self, element: Element, attribute: str) -> Floats:
        try:
            values = [float(word) for word in element.get(attribute, "").split()]
        except ValueError:
            values = []
        if not values or not math.isfinite(sum(values)):
            raise self.refusal(element, f"the {attribute} of its {element.tag} cannot be read. Export the model again.")
        return np.array(values)

    def quantity(self, holder: Element, tag: str) -> float:
        """Return a child's value in m, kg and Pa."""
        element = self.child(holder, tag)
        return float(self.numbers(element, "numericvalue")[0]) * self._unit(element)

    def optional(self, holder: Element | None, tag: str) -> float | None:
        return None if holder is None or holder.find(tag) is None else self.quantity(holder, tag)

    def point_m(self, element: Element) -> Floats:
        return self._three(element, "coordinates") * self._unit(element)

    def direction(self, element: Element) -> Floats:
        vector = self._three(element, "direction")
        if not vector.any():
            raise self.refusal(element, f"its {element.tag} has no length. Export the model again.")
        return vector / np.linalg.norm(vector)

    def _three(self, element: Element, attribute: str) -> Floats:
        if len(values := self.numbers(element, attribute)) != 3:
            raise self.refusal(element, f"its {element.tag} has {len(values)} numbers for 3. Export the model again.")
        return values

    def _unit(self, element: Element) -> float:
        name = element.get("unit", "")
        if (factor := self._units.get(name) or _USUAL_UNITS.get(name.lower())) is None:
            raise self.refusal(element, f"the unit '{name}' of its {element.tag} is not known. Export in m or mm.")
        return factor

    @cached_property
    def _units(self) -> dict[str, float]:
        factors = {}
        for unit in self.root.iter("Unit"):
            roots = [root.attrib for root in unit.iter("EnumeratedRootUnit")]
            if roots and all(root.get("unit") in _ROOT_UNITS and root.get("prefix", "") in _PREFIXES for root in roots):
                factors[unit.get("id")] = math.prod(
                    (_PREFIXES[root.get("prefix", "")] * _ROOT_UNITS[root["unit"]])
                    ** int(root.get("powerNumerator", 1))
                    for root in roots
                )
        return factors

    @cached_property
    def _by_identity(self) -> dict[str, Element]:
        found: dict[str, Element] = {}
        for element in self.root.iter():
            if not element.tag.endswith("Ref"):
                found |= {identity: element for key in ("GUIDRef", "id") if (identity := element.get(key))}
        return found


def name_of(element: Element) -> str:
    return " ".join((element.get("name") or element.get("id") or element.tag).split())


def open_model(path: Path) -> Document:
    """Read a .3docx file: plain, gzipped or zipped. Nothing that it refers to is fetched, and no entity is expanded."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_blank_text=True, remove_comments=True
    )
    try:
        with _unpacked(path) as stream:
            size_bytes = 0
            while chunk := stream.read(_CHUNK_BYTES):
                if (size_bytes := size_bytes + len(chunk)) > LARGEST_MODEL_MB * 10**6:
                    raise InputError(
                        f"{path}: unpacked, it is over the limit of {LARGEST_MODEL_MB} MB. Export only the holds that "
                        "are wanted."
                    )
                parser.feed(chunk)
        root = parser.close()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the archive is truncated or damaged ({error}). Copy or export it again.") from None
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Name a file that you may read, with no password."
        ) from None
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path}: it is truncated, or is not XML ({error.msg}). Copy or export it again.") from None
    if root.getroottree().docinfo.doctype:
        raise InputError(f"{path}: it has a DOCTYPE, which OCX has no use for and which is not read. Remove it.")
    etree.strip_tags(root, etree.PI)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        for key in (key for key in element.keys() if key.startswith("{")):  # noqa: SIM118
            element.set(key.rpartition("}")[2], element.get(key))
    return Document(path, root, _version(path, root))


def _version(path: Path, root: Element) -> tuple[int, int]:
    if root.tag != "ocxXML":
        raise InputError(f"{path}: this is XML, but its root is '{root.tag}', not 'ocxXML'. Name a .3docx file.")
    if not (found := re.match(r"3\.(\d+)", stated := root.get("schemaVersion", "").strip())):
        raise InputError(f"{path}: the schema version '{stated}' is not known. Export the model as OCX 3.x.")
    return 3, int(found[1])


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with path.open("rb") as file:
        opening = file.read(2)
        file.seek(0)
        if opening != b"PK":
            yield gzip.GzipFile(fileobj=file) if opening == b"\x1f\x8b" else file
            return
        archive = zipfile.ZipFile(file)
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        for ending in (".3docx", ".xml"):
            names = [name for name in names if name.lower().endswith(ending)] or names
        if len(names) != 1:
            raise InputError(f"{path}: it holds {len(names)} models, not one. Unpack it, and name the one to cut.")
        yield archive.open(names[0])
