"""Records of the loads that the ship has met."""

import datetime
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from bayeshull.arrays import Floats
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
    """Voyages' still-water moments, or the largest wave moment in blocks of `hours` that begin on `dates`."""

    file: str
    load: str
    dates: np.ndarray
    moment_knm: Floats
    hours: Floats

    @property
    def last_date(self) -> datetime.date:
        return self.dates.max().item()

    def until(self, date: datetime.date | None) -> "LoadRecords":
        kept = self.dates <= np.datetime64(date or datetime.date.min)
        return replace(self, dates=self.dates[kept], moment_knm=self.moment_knm[kept], hours=self.hours[kept])


@dataclass(frozen=True, eq=False)
class Monitoring:
    terms: MonitoringTerms
    records: LoadRecords
