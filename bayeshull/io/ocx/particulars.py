"""What an OCX model says of the ship as a whole, and how its x becomes a ship file's."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

from bayeshull.io.ocx.document import Document, name_of

_ASSUMED_BLOCK_COEFFICIENT = 0.8
_ASSUMED_LENGTH_BREADTHS = 6.0
# The model's depth may be that of the freeboard. It is kept if the deck at side is within this share of it.
_DEPTH_TOLERANCE = 0.03
_SHIP_TYPES = {"tanker": "tank|vlcc|oil", "bulk-carrier": "bulk|ore", "container": "container"}
_FRAME_NAME, _NEAR_FRAME_M = re.compile(r"(?:fr(?:ame)?\.?|#)?[ _]*(-?\d+)", re.IGNORECASE), 0.5


@dataclass(frozen=True)
class Particulars:
    """`keys` are a ship file's. `aft_end_m` is the model's x at the aft end of the rule length."""

    keys: dict[str, Any]
    aft_end_m: float
    assumed: tuple[str, ...]


def read_particulars(document: Document, breadth_m: float, deck_at_side_m: float, middle_m: float) -> Particulars:
    """What the model lacks is taken from the cuts: their breadth, their deck at side, and their mean x."""
    vessel, assumed = document.vessel, []
    principal, designation = vessel.find(".//PrincipalParticulars"), vessel.find("ShipDesignation")

    def stated(tag: str, otherwise: float, as_what: str) -> float:
        if (value := document.optional(principal, tag)) is not None and value > 0:
            return value
        assumed.append(f"The model gives no {tag}, so it is {as_what}: {otherwise:.4g}.")
        return otherwise

    between_m = document.optional(principal, "Lpp")
    length_m = stated(
        "RuleLength", between_m or _ASSUMED_LENGTH_BREADTHS * breadth_m, "Lpp" if between_m else "a guess"
    )
    depth_m = stated("MouldedDepth", deck_at_side_m, "that of the cut")
    if abs(deck_at_side_m / depth_m - 1) > _DEPTH_TOLERANCE:
        assumed.append(f"The MouldedDepth is {depth_m:g} m, but depth_m is the deck at side: {deck_at_side_m:.2f} m.")
        depth_m = deck_at_side_m

    # The rule length is measured aft from the stem.
    aft_m, forward_m = (document.optional(principal, tag) for tag in ("AP_Pos", "FP_Pos"))
    if aft_m is not None and between_m:
        aft_end_m = aft_m + between_m - length_m
    elif forward_m:
        aft_end_m = forward_m - length_m
    elif aft_m is not None or between_m:
        aft_end_m = (aft_m or 0.0) + (between_m or length_m) - length_m
        assumed += ["The model gives no AP_Pos, so the aft perpendicular is at x = 0."] * (aft_m is None)
    else:
        aft_end_m = middle_m - length_m / 2
        assumed.append("The model gives no perpendiculars, so the cuts are taken to lie about amidships.")

    built = "".join(element.get("yearOfBuild", "") for element in vessel.findall("BuilderInformation"))
    year = int(built[:4]) if built[:4].isdecimal() and int(built[:4]) > 1900 else None
    assumed.append(f"delivered is 1 January of {'the yearOfBuild' if year else 'this year'}. Give the true date.")
    names = {} if designation is None else designation.attrib
    kinds = (kind for kind, signs in _SHIP_TYPES.items() if re.search(signs, names.get("shipType", ""), re.IGNORECASE))
    keys = {
        "name": names.get("shipName") or name_of(vessel),
        "ship_type": next(kinds, "other"),
        "delivered": datetime.date(year or datetime.date.today().year, 1, 1),
        "length_m": round(length_m, 3),
        "breadth_m": round(stated("MouldedBreadth", breadth_m, "that of the cut"), 3),
        "depth_m": round(depth_m, 3),
        "block_coefficient": round(stated("BlockCoefficient", _ASSUMED_BLOCK_COEFFICIENT, "a guess"), 4),
    }
    return Particulars(keys, aft_end_m, tuple(assumed))


def section_name(document: Document, x_m: float) -> str:
    """Return the nearest frame of the model's table, if that names its planes as frames; or else the model's x."""
    planes = [plane for table in document.vessel.iter("XRefPlanes") for plane in table.findall("RefPlane")]
    offsets_m = {name_of(plane): abs(document.quantity(plane, "ReferenceLocation") - x_m) for plane in planes}
    nearest = min(offsets_m, key=offsets_m.__getitem__, default="")
    frame = _FRAME_NAME.fullmatch(nearest)
    return f"Fr. {frame[1]}" if frame and offsets_m[nearest] <= _NEAR_FRAME_M else f"x{x_m:g}"
