"""Fatigue crack growth by Paris' law, da/dN = C ΔKᵐ with ΔK = Y Δσ √(π a). Units are mm and MPa.

A crack's *progress* is minus the cycles that it has left before it is critical, times its `progress_rate`. It rises
evenly with the cycles, so growth is a sum, and a crack that runs away merely stops at a progress of 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshull._utils.arguments import MAGNITUDE, POSITIVE, takes
from bayeshull._utils.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.errors import InputError, suggest

type GeometryFactor = Callable[[Floats], Tensor]

KINDS = ("centre", "edge")
SMALLEST_CRACK_MM = 1e-4
# The finite-width factors and Hu's Eq. 5 hold up to about this share of the width.
LARGEST_WIDTH_SHARE = 0.9
_PATH_POINTS = 4096


def checked_kind(kind: str) -> str:
    if kind not in KINDS:
        raise InputError(f"unknown kind of crack '{kind}'. {suggest(str(kind), KINDS)}")
    return kind


@takes(size_mm=MAGNITUDE, width_mm=POSITIVE)
def finite_width_factor(kind: str, size_mm: Tensor, width_mm: Tensor) -> Floats:
    """Return Y for a through crack in a strip under tension, for use with the crack's whole length as a.

    A "centre" crack has Feddersen's secant formula, over √2 because its K takes the half length. An "edge" crack has
    Tada's formula. Both are held level beyond 0.9 of the width.

    Parameters
    ----------
    kind
        "centre" or "edge".
    size_mm
        The crack's whole length, in mm.
    width_mm
        The strip's width, in mm.

    Returns
    -------
    array
        The geometry factor Y.

    Notes
    -----
    **Valid for** cracks of up to 0.9 of the width.

    **Source:** Feddersen's and Tada's formulas.
    """
    share = np.clip(np.asarray(size_mm) / width_mm, 1e-12, LARGEST_WIDTH_SHARE)
    angle = np.pi * share / 2
    if checked_kind(kind) == "centre":
        return np.sqrt(0.5 / np.cos(angle))
    return np.sqrt(np.tan(angle) / angle) * (0.752 + 2.02 * share + 0.37 * (1 - np.sin(angle)) ** 3) / np.cos(angle)


def size_power(paris_m: Tensor) -> Tensor:
    """1 − m/2. At m = 2 a tiny value stands in, for which Hu's Eq. 11 is his Eq. 12 to rounding."""
    return np.where(np.abs(paris_m - 2) < 1e-12, 1e-15, 1 - np.asarray(paris_m) / 2)


def progress_of(log_share: Tensor, power: Tensor, xp: Backend = NUMPY) -> Tensor:
    """The progress at ln(size / critical size), for a constant Y."""
    return xp.expm1(power * log_share) / power


def log_share_of(progress: Tensor, power: Tensor, xp: Backend = NUMPY) -> Tensor:
    """The inverse of `progress_of`, held at the critical size."""
    return xp.log1p(power * xp.minimum(progress, 0.0)) / power


def progress_rate(paris_c: Tensor, paris_m: Tensor, stress_mpa: Tensor, critical_mm: Tensor) -> Tensor:
    """Progress per cycle, where `stress_mpa` is Y Δσ."""
    return paris_c * (stress_mpa * np.sqrt(np.pi * critical_mm)) ** paris_m / critical_mm


@dataclass(frozen=True, eq=False)
class GrowthPath:
    """Maps a crack whose Y depends on its size onto one with the constant `least_factor` and the same life left."""

    geometry_factor: GeometryFactor
    paris_m: float
    critical_mm: float

    @cached_property
    def _log_shares(self) -> Floats:
        return np.linspace(np.log(SMALLEST_CRACK_MM / self.critical_mm), 0.0, _PATH_POINTS)

    @cached_property
    def _factors(self) -> Floats:
        middles_mm = self.critical_mm * np.exp((self._log_shares[1:] + self._log_shares[:-1]) / 2)
        factors = np.broadcast_to(self.geometry_factor(middles_mm), middles_mm.shape)
        if not np.all((factors > 0) & np.isfinite(factors)):
            raise InputError("the geometry factor must be finite and above 0 at every size up to the critical one.")
        return factors

    @property
    def least_factor(self) -> float:
        return float(self._factors.min())

    @cached_property
    def _plain_log_shares(self) -> Floats:
        power = size_power(self.paris_m)
        steps = np.diff(progress_of(self._log_shares, power)) * (self.least_factor / self._factors) ** self.paris_m
        return log_share_of(-np.cumulative_sum(steps[::-1], include_initial=True)[::-1], power)

    def plain_log_share(self, size_mm: Tensor) -> Floats:
        """ln(size / critical size) of the like crack with a constant Y."""
        log_share = np.log(np.maximum(size_mm, SMALLEST_CRACK_MM) / self.critical_mm)
        return np.interp(log_share, self._log_shares, self._plain_log_shares)

    def size_mm(self, plain_log_share: Tensor) -> Floats:
        return self.critical_mm * np.exp(np.interp(plain_log_share, self._plain_log_shares, self._log_shares))


@takes(
    cycles=MAGNITUDE,
    initial_mm=POSITIVE,
    critical_mm=POSITIVE,
    paris_c=POSITIVE,
    paris_m=POSITIVE,
    stress_range_mpa=MAGNITUDE,
    geometry_factor=POSITIVE,
)
def paris_size_mm(
    cycles: Tensor,
    *,
    initial_mm: Tensor,
    critical_mm: Tensor,
    paris_c: Tensor,
    paris_m: Tensor,
    stress_range_mpa: Tensor,
    geometry_factor: Tensor = 1.0,
) -> Floats:
    """Return a crack's size after so many cycles, by Paris' law.

    Parameters
    ----------
    cycles
        The number of stress cycles.
    initial_mm
        The crack's first size, in mm.
    critical_mm
        The size at which growth ends, in mm.
    paris_c
        Paris' C, for growth in mm a cycle and ΔK in N/mm^1.5.
    paris_m
        Paris' exponent m.
    stress_range_mpa
        The constant, or equivalent, stress range in MPa.
    geometry_factor
        Y in ΔK = Y Δσ √(π a): a number, or a function of the size in mm.

    Returns
    -------
    array
        The size in mm, at most `critical_mm`.

    Notes
    -----
    **Valid for** a constant stress range, with no threshold on ΔK. If `geometry_factor` is a function, `paris_m` and
    `critical_mm` are single numbers.

    **Source:** Eqs. 11 and 12 of Hu et al. (2004).
    """
    path = GrowthPath(geometry_factor, paris_m, critical_mm) if callable(geometry_factor) else None
    start = path.plain_log_share(initial_mm) if path else np.log(np.asarray(initial_mm) / critical_mm)
    stress_mpa = np.multiply(stress_range_mpa, path.least_factor if path else geometry_factor)
    power = size_power(paris_m)
    gained = progress_rate(paris_c, paris_m, stress_mpa, critical_mm) * np.asarray(cycles)
    end = log_share_of(progress_of(start, power) + gained, power)
    return path.size_mm(end) if path else critical_mm * np.exp(end)


@takes(
    size_mm=POSITIVE,
    initial_mm=POSITIVE,
    paris_c=POSITIVE,
    paris_m=POSITIVE,
    stress_range_mpa=POSITIVE,
    geometry_factor=POSITIVE,
)
def paris_cycles(
    size_mm: Tensor,
    *,
    initial_mm: Tensor,
    paris_c: Tensor,
    paris_m: Tensor,
    stress_range_mpa: Tensor,
    geometry_factor: Tensor = 1.0,
) -> Floats:
    """Return the cycles in which a crack grows to a size: the inverse of `paris_size_mm`.

    Parameters
    ----------
    size_mm
        The size to reach, in mm.
    initial_mm
        The crack's first size, in mm.
    paris_c
        Paris' C, for growth in mm a cycle and ΔK in N/mm^1.5.
    paris_m
        Paris' exponent m.
    stress_range_mpa
        The constant, or equivalent, stress range in MPa.
    geometry_factor
        Y in ΔK = Y Δσ √(π a): a number, or a function of the size in mm.

    Returns
    -------
    array
        The cycles, and 0 for a crack that is already as large.

    Notes
    -----
    **Valid for** a constant stress range, with no threshold on ΔK.

    **Source:** Eqs. 11 and 12 of Hu et al. (2004).
    """
    largest_mm = float(max(np.max(size_mm), np.max(initial_mm)))
    path = GrowthPath(geometry_factor, paris_m, largest_mm) if callable(geometry_factor) else None
    start, end = (
        progress_of(path.plain_log_share(mm) if path else np.log(np.asarray(mm) / largest_mm), size_power(paris_m))
        for mm in (initial_mm, size_mm)
    )
    stress_mpa = np.multiply(stress_range_mpa, path.least_factor if path else geometry_factor)
    return np.maximum(end - start, 0.0) / progress_rate(paris_c, paris_m, stress_mpa, largest_mm)
