"""OCX's bar sections as the profiles of a table of longitudinals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshull.io.ocx.document import Document, Element, name_of

_FLANGED = {"TBar": "T", "LBar": "L", "LBarOF": "L", "LBarOW": "L"}
_WEIGHT_TOLERANCE = 0.03


class Bar(NamedTuple):
    """`profile` is written as in a table of longitudinals. `assumed` says what had to be, if anything."""

    profile: str
    assumed: str = ""


def read_bar(document: Document, section: Element, weighed_mm2: Sequence[float]) -> Bar:
    """Return a BarSection's profile. `weighed_mm2` are the areas that the weights of such stiffeners imply."""
    shape = next((inner for inner in section if inner.tag != "Description"), section)

    def size_mm(tag: str) -> float:
        if not (value_mm := round(1000 * document.quantity(shape, tag), 2)) > 0:
            raise document.refusal(shape, f"its {tag} is {value_mm:g} mm. Correct the bar in the design system.")
        return value_mm

    if shape.tag == "FlatBar":
        return Bar("FB {1:g}x{0:g}".format(*sorted((size_mm("Height"), size_mm("Width")))))
    if shape.tag == "BulbFlat":
        return Bar(f"HP {size_mm('Height'):g}x{size_mm('WebThickness'):g}")
    if shape.tag not in _FLANGED:
        raise document.refusal(
            section,
            f"the bar section {shape.tag} is not known. Flat bars, bulb flats, tees and angles are. Pass its "
            f"stiffeners over with --leave-out '{name_of(section)}', and type a like profile for them.",
        )
    height_mm, web_mm, width_mm, flange_mm = map(size_mm, ("Height", "WebThickness", "Width", "FlangeThickness"))
    web_height_mm, assumed = _web_height_mm(name_of(section), height_mm, web_mm, width_mm, flange_mm, weighed_mm2)
    if shape.tag in ("LBarOF", "LBarOW"):
        assumed = f"{assumed} The overshoot of '{name_of(section)}' is left out.".strip()
    return Bar(f"{_FLANGED[shape.tag]} {web_height_mm:g}x{web_mm:g}+{width_mm:g}x{flange_mm:g}", assumed)


def _web_height_mm(
    name: str, height_mm: float, web_mm: float, width_mm: float, flange_mm: float, weighed_mm2: Sequence[float]
) -> tuple[float, str]:
    """Exporters differ on whether the Height takes in the flange. The weight tells, or else the name."""
    choices_mm = np.array([height_mm - flange_mm, height_mm])
    if len(weighed_mm2):
        misses = np.abs((choices_mm * web_mm + width_mm * flange_mm) / np.median(weighed_mm2) - 1)
        if misses.min() < _WEIGHT_TOLERANCE:
            return float(choices_mm[misses.argmin()]), ""
    if (named := re.search(r"\d+(\.\d+)?", name)) and abs(float(named[0]) - height_mm - flange_mm) < 0.1:
        return height_mm, f"By its name, the height of '{name}' leaves out its flange. No weight bears that out."
    return height_mm - flange_mm, f"The height of '{name}' takes in its flange. No weight bears that out."
