"""Stiffener profiles, and how they are written."""

import re
from dataclasses import dataclass
from typing import Literal

from bayeshull.errors import InputError

type Shape = Literal["T", "L", "FB", "HP"]

_NUMBER = r"\s*(\d+(?:\.\d+)?)\s*"
_PROFILE = re.compile(rf"(T|L|FB|HP){_NUMBER}[X×*]{_NUMBER}(?:\+{_NUMBER}[X×*]{_NUMBER})?")
_SMALLEST_BULB_MM = 40.0


@dataclass(frozen=True)
class Profile:
    """A stiffener as a web and a flange. The web's height leaves out the flange."""

    shape: Shape
    web_height_mm: float
    web_thickness_mm: float
    flange_width_mm: float = 0.0
    flange_thickness_mm: float = 0.0

    @property
    def has_gauged_flange(self) -> bool:
        """A bulb is gauged on its web alone, and is taken to lose as much as the web does."""
        return self.shape in ("T", "L")

    def __str__(self) -> str:
        height_mm = self.web_height_mm + self.flange_thickness_mm * (self.shape == "HP")
        flange = f"+{self.flange_width_mm:g}x{self.flange_thickness_mm:g}" * self.has_gauged_flange
        return f"{self.shape} {height_mm:g}x{self.web_thickness_mm:g}{flange}"


def parse_profile(text: str) -> Profile:
    """Read `T 350x10.5+120x16`, `L 300x10+90x15`, `FB 150x12` or `HP 280x11`."""
    found = _PROFILE.fullmatch(text.strip().upper())
    if found is None or (found[1] in ("T", "L")) != (found[4] is not None):
        raise InputError(
            f"cannot read the profile '{text}'. Write it like 'T 350x10.5+120x16' (web, then flange), "
            "'L 300x10+90x15', 'FB 150x12' or 'HP 280x11'."
        )
    sizes_mm = [float(size) for size in found.groups()[1:] if size is not None]
    if any(not 0 < thickness < width for width, thickness in zip(sizes_mm[::2], sizes_mm[1::2], strict=True)):
        raise InputError(f"the profile '{text}' cannot be made. Give each width first, then a thickness above 0.")
    match found[1]:
        case "T":
            return Profile("T", *sizes_mm)
        case "L":
            return Profile("L", *sizes_mm)
        case "FB":
            return Profile("FB", *sizes_mm)
    if sizes_mm[0] < _SMALLEST_BULB_MM:
        raise InputError(f"the bulb '{text}' is under {_SMALLEST_BULB_MM:g} mm high. Give its sizes in mm.")
    return _equivalent_angle(*sizes_mm)


def _equivalent_angle(height_mm: float, web_thickness_mm: float) -> Profile:
    """The angle that stands for a bulb flat in IACS UR S11A."""
    flange_thickness_mm = height_mm / 9.2 - 2
    widening = 1.1 + (120 - height_mm) ** 2 / 3000 if height_mm <= 120 else 1.0
    flange_width_mm = widening * (web_thickness_mm + height_mm / 6.7 - 2)
    return Profile("HP", height_mm - flange_thickness_mm, web_thickness_mm, flange_width_mm, flange_thickness_mm)
