"""Places along the ship, as surveys and repairs name them."""

import re
from functools import lru_cache


def same_position(first: str, second: str) -> bool:
    """ "Fr. 60" and "frame 60" are "60"."""
    return bare_position(first) == bare_position(second)


@lru_cache(maxsize=1024)
def bare_position(text: str) -> str:
    bare = re.sub(r"^((fr|frame)\.? ?(no\.?|number)?[ :#]*|# ?)(?=[-\d])", "", text.casefold())
    return "amidships" if bare in ("midship", "midships", "amidship") else bare


def frame_number(position: str) -> float | None:
    """Return the number in a position that is a frame and nothing else."""
    bare = bare_position(position)
    return float(bare) if re.fullmatch(r"-?\d+(\.\d+)?", bare) else None
