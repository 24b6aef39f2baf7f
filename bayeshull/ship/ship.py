"""The ship as its file states it."""

import datetime
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.ship.corrosion import CorrosionModel, GroupPrior, StatedGroupPrior
from bayeshull.ship.fields import PositiveNumber, Table
from bayeshull.ship.fleet import FleetPrior
from bayeshull.ship.geometry.division import divide_hull
from bayeshull.ship.geometry.spaces import Division, SpaceTerms
from bayeshull.ship.hull import Hull, SectionTerms, Station
from bayeshull.ship.loading import Loads
from bayeshull.ship.plan import PlanTerms
from bayeshull.ship.records.coating import CoatingSurvey
from bayeshull.ship.records.cracks import REPAIRED, CrackTerms, Inspection, InspectionTerms, Site
from bayeshull.ship.records.findings import spelling_of
from bayeshull.ship.records.monitoring import Monitoring, MonitoringTerms
from bayeshull.ship.records.repairs import Repair, RepairTerms
from bayeshull.ship.records.survey import Survey, SurveyTerms
from bayeshull.ship.sampling import Sampling
from bayeshull.ship.section import Section
from bayeshull.ship.strength_terms import Checks, Strength
from bayeshull.ship.variables import Variable

SHIP_FORMAT = 2
DAYS_PER_YEAR = 365.25
LONGEST_HORIZON_YEARS = 150
# About five minutes: too short for any wastage, and long enough to show in the eight figures of a table.
JUST_BEFORE_YEARS = 1e-5


class AssessmentTerms(Table):
    """`[assessment]`. Without a `date`, "today" is the day of the run."""

    horizon_years: Annotated[int, Field(ge=1, le=LONGEST_HORIZON_YEARS)] = 35
    target_beta: Annotated[float, Field(ge=0, le=10, strict=True)] = 3.09
    date: datetime.date | None = None
    given_survival: Annotated[bool, Field(strict=True)] = False


class ShipFile(Table):
    """The whole of ship.toml."""

    format: Literal[1, 2] = 1
    name: str
    ship_type: Literal["tanker", "bulk-carrier", "container", "other"] = "other"
    rules: Literal["csr", "pre-csr"] | None = None
    delivered: datetime.date
    length_m: PositiveNumber
    breadth_m: PositiveNumber
    depth_m: PositiveNumber
    block_coefficient: Annotated[float, Field(gt=0, le=1, strict=True)]
    assessment: AssessmentTerms = AssessmentTerms()
    sections: Annotated[tuple[SectionTerms, ...], Field(alias="section", min_length=1)]
    space: tuple[SpaceTerms, ...] = ()
    strength: Strength = Strength()
    checks: Checks = Checks()
    loads: Loads = Loads()
    fleet_prior: str | None = None
    corrosion: dict[str, StatedGroupPrior] = Field(default_factory=dict)
    corrosion_model: CorrosionModel = CorrosionModel()
    sampling: Sampling = Sampling()
    survey: tuple[SurveyTerms, ...] = ()
    repair: tuple[RepairTerms, ...] = ()
    plan: PlanTerms = PlanTerms()
    crack: tuple[CrackTerms, ...] = ()
    inspection: tuple[InspectionTerms, ...] = ()
    monitoring: tuple[MonitoringTerms, ...] = ()

    @field_validator("sections", mode="wrap")
    @classmethod
    def _one_table_alone(cls, stated: Any, build: ValidatorFunctionWrapHandler) -> Any:
        return build(stated) if isinstance(stated, list | tuple) else (SectionTerms.model_validate(stated),)

    @property
    def section(self) -> SectionTerms:
        """The keys of the section nearest amidships."""
        return min(self.sections, key=lambda terms: abs(terms.position(self.length_m) - 0.5))

    def section_key(self, terms: SectionTerms) -> str:
        """Return a section's place in the ship file, for messages."""
        return f"section[{self.sections.index(terms) + 1}]" if len(self.sections) > 1 else "section"

    def age_years(self, date: datetime.date) -> float:
        return (date - self.delivered).days / DAYS_PER_YEAR


@dataclass(frozen=True, eq=False, repr=False)
class Ship:
    """A ship with its sections, and its surveys, inspections and repairs in order of date. `load_ship` makes one.

    `settings` holds the ship file's keys, and `sources` the bytes of every file read. `warnings` has what looked odd
    or had to be assumed, and `likely_mistakes` the gravest of those. For the ship of a stored result, `outdated` has
    the faults that have since been found in its files.
    """

    path: Path
    settings: ShipFile
    hull: Hull
    surveys: tuple[Survey, ...]
    sources: dict[str, bytes] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    repairs: tuple[Repair, ...] = ()
    likely_mistakes: tuple[str, ...] = ()
    crack_sites: tuple[Site, ...] = ()
    inspections: tuple[Inspection, ...] = ()
    monitoring: tuple[Monitoring, ...] = ()
    route_waves_knm: dict[str, Variable] = field(default_factory=dict)
    fleet: FleetPrior | None = None
    coating_surveys: tuple[CoatingSurvey, ...] = ()
    outdated: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def stated(self) -> ShipFile:
        """Another name for `settings`, which programs written against the first release use."""
        return self.settings

    @property
    def section(self) -> Section:
        """The section nearest amidships, for the functions of `bayeshull.strength`."""
        return self.hull.midship.section

    @property
    def sections(self) -> dict[str, Section]:
        """Every section, by name."""
        return {station.name: station.section for station in self.hull.stations}

    @cached_property
    def by_section(self) -> tuple["Ship", ...]:
        """For each station, a ship that has that section alone and no records."""
        return tuple(map(self._alone, self.hull.stations)) if self.hull.has_several else (self,)

    def _alone(self, station: Station) -> "Ship":
        settings = self.settings.model_copy(update={"sections": (station.terms,)})
        hull = Hull.of([(station.terms, station.section)], settings.length_m)
        return Ship(self.path, settings, hull, (), route_waves_knm=self.route_waves_knm)

    @property
    def group_priors(self) -> dict[str, GroupPrior]:
        """The priors of the groups that the sections use, in the order of the ship file."""
        used = self.hull.groups
        return {group: prior for group, prior in self.settings.corrosion.items() if group in used}

    @cached_property
    def member_group(self) -> Indices:
        """Each member's place in `group_priors`."""
        place = {group: number for number, group in enumerate(self.group_priors)}
        return np.array([place[member.group] for member in self.hull.members])

    @cached_property
    def division(self) -> Division:
        """The ship's spaces, and which of them each member faces. A tank that several sections cut is one space."""
        return divide_hull(self.hull, self.settings.space)

    @cached_property
    def division_by_section(self) -> Division:
        """The same, but with a space for each section that cuts a tank."""
        return divide_hull(self.hull, self.settings.space, joins=False)

    @property
    def survey_dates(self) -> list[datetime.date]:
        """The dates on which steel was gauged or coating graded, oldest first."""
        return sorted({survey.terms.date for survey in self.surveys} | {survey.date for survey in self.coating_surveys})

    def item_renewal_dates(self, label: str) -> list[datetime.date]:
        """Return the dates of the repairs that have a gauged item among their `items`."""
        return [date for date, spellings in self._items_renewed if spelling_of(label) in spellings]

    @cached_property
    def _items_renewed(self) -> list[tuple[datetime.date, set[str]]]:
        return [(terms.date, set(map(spelling_of, terms.items))) for terms in self.settings.repair if terms.items]

    def repair_instants_years(self, last_years: float) -> Floats:
        """Return the ages just before and just after each repair of steel or of a crack, in pairs, up to an age.

        β falls between repairs, so its low points are among these.
        """
        ages_years = {repair.age_years for repair in self.repairs}
        ages_years |= {inspection.age_years for inspection in self.inspections if REPAIRED in inspection.result}
        repaired_years = sorted(age for age in ages_years if 0 < age <= last_years)
        return np.add.outer(repaired_years, [-JUST_BEFORE_YEARS, 0.0]).ravel()

    @property
    def input_paths(self) -> list[Path]:
        names = [*self.sources, *(terms.file for terms in (*self.settings.survey, *self.settings.inspection))]
        names += [name or "" for terms in self.settings.survey for name in (terms.coating, terms.names)]
        return [self.path.parent / name for name in dict.fromkeys(names) if name]

    @property
    def record_dates(self) -> dict[str, datetime.date]:
        """By file: the date of a survey or an inspection, and the last one of monitoring."""
        dates = {survey.name: survey.terms.date for survey in self.surveys}
        dates |= {survey.name: survey.date for survey in self.coating_surveys}
        dates |= {inspection.terms.file: inspection.terms.date for inspection in self.inspections}
        return dates | {
            monitoring.terms.file: monitoring.records.last_date
            for monitoring in self.monitoring
            if len(monitoring.records.dates)
        }

    @property
    def assessment_date(self) -> datetime.date:
        """The date in the ship file; or else today, though never before delivery or the last record."""
        stated_date = self.settings.assessment.date
        return stated_date or max(datetime.date.today(), self.settings.delivered, *self.record_dates.values())

    def until(self, date: datetime.date | None) -> "Ship":
        """The ship as it was known on a date: with its records up to then, or with none. It keeps all its repairs."""
        return replace(
            self,
            surveys=tuple(survey for survey in self.surveys if date and survey.terms.date <= date),
            coating_surveys=tuple(survey for survey in self.coating_surveys if date and survey.date <= date),
            inspections=tuple(inspection for inspection in self.inspections if date and inspection.terms.date <= date),
            monitoring=tuple(
                replace(monitoring, records=monitoring.records.until(date)) for monitoring in self.monitoring
            ),
        )

    def __repr__(self) -> str:
        return f"Ship({self.name!r}, {len(self.hull.members)} members, {len(self.surveys)} surveys)"
