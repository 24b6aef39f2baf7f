"""Records of the loads that the ship has met."""

import datetime
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from bayeshull._utils.arrays import Floats
from bayeshull.ship.fields import Table

STILL_WATER, WAVE = "still_water", "wave"


class SignalTerms(Table):
    """What a file of loads cannot say about itself."""

    block_hours: Annotated[float, Field(gt=0, le=8784, strict=True)] | None = None
    start: datetime.date | None = None
    section_modulus_m3: Annotated[float, Field(strict=True)] | None = None


class MonitoringTerms(SignalTerms):
    """One `[[monitoring]]` table."""

    condition: str
    file: str
    simulated: bool = False


@dataclass(frozen=True, eq=False)
class LoadRecords:
    """Voyages' still-water moments, or the largest wave moment in blocks of `hours` that begin on `dates`.

    Where `is_clipped`, the gauge saturated, and the moment was at least that.
    """

    file: str
    load: str
    dates: np.ndarray
    moment_knm: Floats
    hours: Floats
    is_clipped: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def __post_init__(self) -> None:
        if len(self.is_clipped) != len(self.dates):
            object.__setattr__(self, "is_clipped", np.zeros(len(self.dates), dtype=bool))

    @property
    def last_date(self) -> datetime.date:
        return self.dates.max().item()

    def until(self, date: datetime.date | None) -> "LoadRecords":
        kept = self.dates <= np.datetime64(date or datetime.date.min)
        return LoadRecords(
            self.file,
            self.load,
            *(values[kept] for values in (self.dates, self.moment_knm, self.hours, self.is_clipped)),
        )


@dataclass(frozen=True, eq=False)
class Monitoring:
    terms: MonitoringTerms
    records: LoadRecords
