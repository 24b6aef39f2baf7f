"""Signs that a value was not measured: a code for a missing one, a row written twice, or a saturated instrument."""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import gcd
from pathlib import Path

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import name_lines
from bayeshull.io.sources import note

_MISSING_CODES = (999, 999.9, 999.99, 9999, 9999.9, 99_999, 999_999, 9_999_999, 32_767, 32_768, 65_535)
_LEAST_DISTINCT_ROWS, _LEAST_BLOCK_ROWS = 8, 8
_NEIGHBOURS, _UNTIED_NEIGHBOURS = 5, 30
_LEAST_TIE_RATE, _PILE_CHANCE = 0.1, 0.005


def set_aside(path: Path, lines: Tensor, what: str) -> None:
    if count := len(lines):
        note(f"{path}, {name_lines(lines)}: {count} value{'s are' if count > 1 else ' is'} not used, being {what}.")


def are_missing_codes(values: Floats) -> np.ndarray:
    """Such as −999, where it lies well outside the other values, or repeats as they do not. NaN is one too."""
    is_code = np.isin(np.abs(values), _MISSING_CODES) | np.isnan(values)
    if is_code.all():
        return is_code
    least, most = values[~is_code].min(), values[~is_code].max()
    is_near = (values >= least - (most - least) / 4) & (values <= most + (most - least) / 4)
    is_possible = is_near & ((values > 0) | (least < 0)) & ((least <= 0) | (values > least / 4))
    for code in np.unique(values[is_code & is_possible]):
        levels, counts = np.unique(values[~is_code], return_counts=True)
        ties_nearby = counts[np.argsort(np.abs(levels - code))[: 2 * _NEIGHBOURS]].max()
        is_possible &= (values != code) | (np.sum(values == code) < 2 * ties_nearby)
    return is_code & ~is_possible


def are_repeats(rows: Sequence[Hashable]) -> np.ndarray:
    """Mark the later copies, where every row stands several times or a block of rows was pasted in again.

    Single rows may well agree by chance, and are left.
    """
    counts, is_repeat = Counter(rows), np.zeros(len(rows), dtype=bool)
    if len(counts) >= _LEAST_DISTINCT_ROWS and (copies := gcd(*counts.values())) > 1:
        seen: Counter[Hashable] = Counter()
        for number, row in enumerate(rows):
            seen[row] += 1
            is_repeat[number] = seen[row] > counts[row] // copies
        return is_repeat
    first_starts: dict[tuple[Hashable, ...], int] = {}
    for start in range(len(rows) - _LEAST_BLOCK_ROWS + 1) if len(counts) < len(rows) else ():
        block = tuple(rows[start : start + _LEAST_BLOCK_ROWS])
        if len(set(block)) == len(block) and first_starts.setdefault(block, start) < start:
            is_repeat[start : start + _LEAST_BLOCK_ROWS] = True
    return is_repeat


def ceiling_of(values: Floats) -> float | None:
    """Return the largest value, if more of them pile up there than rounding explains: the instrument saturates."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= _NEIGHBOURS:
        return None
    is_only_tie = len(levels) > _UNTIED_NEIGHBOURS and counts[-1 - _UNTIED_NEIGHBOURS : -1].max() == 1
    # Rounded values tie by chance, so the pile must be more than a Poisson count of ties like its neighbours'.
    beside = counts[-1 - _NEIGHBOURS : -1]
    chance = special.pdtrc(counts[-1] - 2, beside.mean() - 1 + _LEAST_TIE_RATE) if counts[-1] > 1 else 1.0
    is_pile = counts[-1] >= 2 * beside.max() and (is_only_tie or chance < _PILE_CHANCE)
    return float(levels[-1]) if is_pile else None


def runs_of(values: np.ndarray, least: int) -> list[slice]:
    """Return the runs of at least so many equal values."""
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    return [slice(edges[run], edges[run + 1]) for run in np.flatnonzero(np.diff(edges) >= least)]
