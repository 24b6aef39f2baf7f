"""The strength of cracked plating and stiffeners: section 2 of Hu et al. (2004).

The paper's formulas do not give the rule's intact strength for a crack of no length: Eqs. 1-2 give 1.28 times yield,
and Eq. 5 gives 0.93 for a stocky plate. So each is used as a ratio to its own value without a crack.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from bayeshull._utils.arguments import MAGNITUDE, POSITIVE, SHARE, takes
from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull.degradation.cracks import LARGEST_WIDTH_SHARE, checked_kind
from bayeshull.ship.section import PARTS, Section
from bayeshull.strength.elements import cut_into_elements
from bayeshull.strength.properties import rectangles

_TENSION = {"centre": (1.279, -3.50, 8.974, -11.975, 5.231), "edge": (1.281, -4.045, 6.616, -5.194, 1.355)}
_BY_SLENDERNESS = (1.31071, -0.35075, 0.03006, -0.0000277779)
_BY_CRACK = (0.830528, -0.23082, -0.67362, -0.0829)
_COMPRESSION_FLOOR = 0.104287
_SLENDERNESS_RANGE = (1.0, 5.0)


@takes(width_share=SHARE)
def hu_tensile_strength(kind: str, width_share: Tensor) -> Floats:
    """Return the strength of a cracked plate in tension.

    Parameters
    ----------
    kind
        "centre" or "edge".
    width_share
        The crack's length over the plate's width.

    Returns
    -------
    array
        The ultimate stress over the yield stress.

    Notes
    -----
    **Valid for** ductile failure, with a crack right through the thickness.

    **Source:** Eqs. 1 (centre) and 2 (edge) of Hu et al. (2004).
    """
    return polyval(np.asarray(width_share, dtype=np.float64), _TENSION[checked_kind(kind)])


@takes(width_share=SHARE, slenderness=POSITIVE)
def hu_compressive_strength(width_share: Tensor, slenderness: Tensor) -> Floats:
    """Return the strength of a cracked plate in compression.

    Parameters
    ----------
    width_share
        The crack's length over the plate's width.
    slenderness
        The plate's slenderness, (B/t) √(σ_Y/E).

    Returns
    -------
    array
        The ultimate stress over the yield stress.

    Notes
    -----
    **Valid for** shares up to 0.9, and a slenderness from 1 to 5, beyond which it is held.

    **Source:** Eq. 5 of Hu et al. (2004).
    """
    by_slenderness = polyval(np.clip(slenderness, *_SLENDERNESS_RANGE), _BY_SLENDERNESS)
    return np.maximum(_COMPRESSION_FLOOR + by_slenderness * polyval(width_share, _BY_CRACK), 0.0)


@takes(plate_yield_n=MAGNITUDE, web_yield_n=MAGNITUDE, plate_share=SHARE, web_share=SHARE)
def hu_cracked_panel_force_n(
    *, plate_yield_n: Tensor, web_yield_n: Tensor, plate_share: Tensor, web_share: Tensor
) -> Floats:
    """Return the tensile force that a panel bears, with a centre crack in its plating and an edge crack in its web.

    Parameters
    ----------
    plate_yield_n
        The plating's area times its yield stress, in N.
    web_yield_n
        The same for the web.
    plate_share
        The crack's length over the plating's width.
    web_share
        The crack's length over the web's depth.

    Returns
    -------
    array
        The force, in N.

    Notes
    -----
    **Valid for** ductile failure in tension.

    **Source:** Eq. 7 of Hu et al. (2004), who call it a stress.
    """
    return plate_yield_n * hu_tensile_strength("centre", plate_share) + web_yield_n * hu_tensile_strength(
        "edge", web_share
    )


def hu_critical_share(kind: str, stress_over_yield: Tensor) -> Tensor:
    """The share of the width at which a cracked plate can no longer bear a tensile stress. It is at most 0.9."""
    shares = np.linspace(LARGEST_WIDTH_SHARE, 0.0, 901)
    return np.interp(stress_over_yield, hu_tensile_strength(kind, shares) / hu_tensile_strength(kind, 0.0), shares)


@dataclass(frozen=True, eq=False)
class CrackedMembers:
    """Members that each have one crack. In a stiffened strake's plate it lies in the middle bay."""

    section: Section
    members: Indices
    is_edge: np.ndarray

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """Pairs of a crack and a rectangle that it cuts. An unstiffened strake's slices share one crack."""
        parts = rectangles(self.section, self.section.as_built_mm)
        is_stiffened = cut_into_elements(self.section)["web_height_mm"][parts.element] > 0
        cracks, cut = [], []
        for crack, member in enumerate(self.members):
            of_member = (parts.member == member) & (parts.part == PARTS.index(self.section.members[member].key.part))
            if len(bays := np.unique(parts.element[of_member & is_stiffened])):
                of_member &= parts.element == bays[len(bays) // 2]
            cracks += [crack] * of_member.sum()
            cut += list(np.flatnonzero(of_member))
        return np.array(cracks, dtype=int), np.array(cut, dtype=int)

    def as_built(self, name: str) -> Floats:
        """The mean of a field of `Rectangles` over what each crack cuts."""
        values = getattr(rectangles(self.section, self.section.as_built_mm), name)
        cracks, cut = self._places
        return np.bincount(cracks, values[cut]) / np.bincount(cracks)

    @cached_property
    def width_mm(self) -> Floats:
        """Hu's B: the bay, the unstiffened strake, the web's height or the flange's width."""
        return self.as_built("length_mm") * np.bincount(self._places[0])

    def strength_shares(self, size_mm: Floats, thickness_mm: Floats) -> Floats:
        """What is left of each element's force, by (draw, tension or compression, element).

        As in Eq. 7, each part counts by its yield force.
        """
        parts, (cracks, cut_parts) = rectangles(self.section, thickness_mm), self._places
        cut = parts.element[cut_parts]
        share = np.minimum(size_mm / self.width_mm, 1.0)
        tension = np.where(
            self.is_edge, *(hu_tensile_strength(kind, share) / _TENSION[kind][0] for kind in ("edge", "centre"))
        )
        yield_strain = self.as_built("yield_mpa") / self.section.young_modulus_mpa
        slenderness = self.width_mm / thickness_mm[:, self.members] * np.sqrt(yield_strain)
        compression = hu_compressive_strength(share, slenderness) / hu_compressive_strength(0.0, slenderness)

        force_n, count = parts.whole_area_mm2 * parts.yield_mpa, parts.element.max() + 1
        weight = force_n[:, cut_parts] / (force_n @ (parts.element[:, None] == cut))
        lost = (1 - np.stack([tension, compression], axis=1))[..., cracks] * weight[:, None]
        return np.maximum(1 - lost @ (cut[:, None] == np.arange(count)), 0.0)
