"""One published value beside ours."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from bayeshull._utils.arrays import Tensor
from bayeshull._utils.bundled import DATA


@dataclass(frozen=True)
class Check:
    """`tolerance` is absolute, in the value's own unit."""

    source: str
    name: str
    published: float
    computed: Tensor
    tolerance: float

    @property
    def passed(self) -> bool:
        return bool(abs(self.computed - self.published) <= self.tolerance)

    def summary(self) -> dict[str, Any]:
        computed = float(self.computed) if math.isfinite(self.computed) else None
        return asdict(self) | {"published": float(self.published), "computed": computed, "passed": self.passed}


@dataclass(frozen=True)
class Misprint:
    """Where a source is wrong, or does not reproduce."""

    source: str
    name: str
    reason: str


def paper_table(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / "papers" / name)
