"""A ship's crack sites as arrays, and how a crack's life at one comes about.

A life runs from delivery or a repair to the next repair. Like corrosion, it is written once against a `Source`.
Time is in effective years: years at the as-built stress that would do as much damage.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import SCORE_KNOTS, Backend, Floats, Indices, Tensor, at_score, look_up
from bayeshull.bayes.sampling.source import Source
from bayeshull.degradation.cracks import GrowthPath, log_share_of, progress_of, progress_rate, size_power
from bayeshull.errors import InputError
from bayeshull.hull_girder.limit_states import section_moments_knm
from bayeshull.loads.extremes import wave_cycles
from bayeshull.ship.records.cracks import CrackTerms
from bayeshull.ship.ship import Ship
from bayeshull.strength.cracked import CrackedMembers, hu_critical_share
from bayeshull.strength.properties import section_properties

# What similar details have in common, in the order of `crack_detail`'s last axis.
TRAITS = ("growth", "initial_size", "initiation")
_SIZE_KNOTS = 2048
# A crack opens over about this share of its initiation time, which rounds off a step that gradients cannot cross.
_OPENING_SHARE, _LEAST_OPENING_YEARS = 0.03, 1e-4
_LEAST_LOG_SD = 1e-3
_TIME_AT_SEA = 0.85

type Table = Mapping[str, Tensor]


class Lives(NamedTuple):
    """By (..., life): the logarithm of the progress made in a year, the progress at initiation, and its time."""

    log_rate: Tensor
    start_progress: Tensor
    initiation_years: Tensor


@dataclass(frozen=True, eq=False)
class CrackSites:
    ship: Ship

    def __len__(self) -> int:
        return len(self.ship.crack_sites)

    @cached_property
    def terms(self) -> list[CrackTerms]:
        return [self.ship.settings.crack[site.table] for site in self.ship.crack_sites]

    @cached_property
    def details(self) -> list[str]:
        return list(dict.fromkeys(terms.detail or terms.name for terms in self.ship.settings.crack))

    @cached_property
    def members(self) -> Indices:
        return np.array([site.member for site in self.ship.crack_sites])

    @cached_property
    def station(self) -> Indices:
        return self.ship.hull.member_station[self.members]

    @cached_property
    def is_edge(self) -> np.ndarray:
        parts = (self.ship.hull.members[member].key.part for member in self.members)
        return np.array([terms.is_edge(part) for terms, part in zip(self.terms, parts, strict=True)])

    @cached_property
    def cracked(self) -> dict[int, CrackedMembers]:
        """By the number of each station that has sites."""
        found = {}
        for number in np.unique(self.station).tolist():
            station, is_here = self.ship.hull.stations[number], self.station == number
            members = self.members[is_here] - station.members.start
            found[number] = CrackedMembers(station.section, members, self.is_edge[is_here])
        return found

    def _by_site(self, of_section: Callable[[Ship, CrackedMembers], Floats]) -> Floats:
        values = np.empty(len(self))
        for number, cracked in self.cracked.items():
            values[self.station == number] = of_section(self.ship.by_section[number], cracked)
        return values

    @cached_property
    def width_mm(self) -> Floats:
        return self._by_site(lambda _, cracked: cracked.width_mm)

    @cached_property
    def flange(self) -> Indices:
        """Twice its station's number for a site above the as-built neutral axis, and one more for one below."""
        return 2 * self.station + (self._by_site(lambda _, cracked: _lever_m(cracked)) <= 0)

    @cached_property
    def critical_mm(self) -> Floats:
        """As stated, or where the member can no longer bear the mean of a year's largest tensile stress."""
        by_hu_mm = self._by_site(_critical_by_hu_mm)
        critical_mm = np.array(
            [terms.critical_size_mm or hu_mm for terms, hu_mm in zip(self.terms, by_hu_mm, strict=True)]
        )
        for site, terms in enumerate(self.terms):
            place = f"{self.ship.path}, crack '{terms.name}', at '{self.labels[site]}'"
            if critical_mm[site] > self.width_mm[site] * (1 + 1e-9):
                raise InputError(
                    f"{place}: critical_size_mm is more than the width of {self.width_mm[site]:.0f} mm. "
                    "Lower it, or leave it out."
                )
            if critical_mm[site] <= terms.initial_size_mm.mean:
                raise InputError(
                    f"{place}: the critical size is {critical_mm[site]:g} mm, no more than the initial size. Check "
                    "both, and that the loads are in kNm."
                )
        return critical_mm

    @cached_property
    def labels(self) -> list[str]:
        return [self.ship.hull.labels[member] for member in self.members]

    @cached_property
    def _paths(self) -> tuple[list[tuple[CrackTerms, GrowthPath]], Indices]:
        """The distinct geometries, and each site's."""
        tables = [site.table for site in self.ship.crack_sites]
        keys = np.column_stack([tables, self.is_edge, self.width_mm.round(3), self.critical_mm])
        distinct, site_path = np.unique(keys, axis=0, return_inverse=True)
        paths = []
        for table, is_edge, width_mm, critical_mm in distinct:
            terms = self.ship.settings.crack[int(table)]
            paths.append((terms, GrowthPath(terms.factor_on_size(is_edge, width_mm), terms.paris_m, critical_mm)))
        return paths, site_path

    def progress_at(self, site: int, size_mm: Tensor) -> Floats:
        path = self._paths[0][self._paths[1][site]][1]
        return progress_of(path.plain_log_share(size_mm), size_power(path.paris_m))

    def table(self, sites: Indices) -> dict[str, np.ndarray]:
        """What `draw_lives` and `log_size_mm` need, for one life at each of `sites`."""
        tables, by_path = self._tables
        path = self._paths[1][sites]
        free = {name: np.zeros(len(sites)) for name in ("anchored", "anchor_progress", "anchor_years")}
        by_life = {name: values[path] for name, values in by_path.items()}
        return (
            tables
            | by_life
            | free
            | {"path": path, "width": by_life["log_rate_sd"] * np.sqrt(1 - by_life["similarity"])}
        )

    @cached_property
    def _tables(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        rows = [self._path_row(terms, path) for terms, path in self._paths[0]]
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        tables = {name: values for name, values in columns.items() if values.ndim == 2}
        return tables, {name: values for name, values in columns.items() if name not in tables}

    def _path_row(self, terms: CrackTerms, path: GrowthPath) -> dict[str, Tensor]:
        loads, power = self.ship.settings.loads, size_power(terms.paris_m)
        shares = [condition.time_share for condition in loads.conditions if condition.time_share]
        at_sea = sum(shares) if len(shares) == len(loads.conditions) else _TIME_AT_SEA
        cycles = terms.cycles_per_year or wave_cycles(1.0, at_sea, loads.wave_period_s)
        paris_c, stress_mpa = (
            variable.from_score(np.array([0.0, 1.0])) for variable in (terms.paris_c, terms.stress_range_mpa)
        )
        rate = cycles * progress_rate(paris_c[0], terms.paris_m, path.least_factor * stress_mpa[0], path.critical_mm)
        log_sd = np.hypot(np.log(paris_c[1] / paris_c[0]), terms.paris_m * np.log(stress_mpa[1] / stress_mpa[0]))
        initial_mm = terms.initial_size_mm.from_score_within(SCORE_KNOTS, 0.0, np.inf)
        waiting, least = terms.initiation_years, path.plain_log_share(0.0)
        return {
            "start_progress": progress_of(path.plain_log_share(initial_mm), power),
            "waiting_years": waiting.from_score_within(SCORE_KNOTS, 0.0, np.inf) if waiting else 0 * SCORE_KNOTS,
            "log_sizes_mm": np.log(path.size_mm(np.linspace(0.0, least, _SIZE_KNOTS))),
            "least_log_share": least,
            "power": power,
            "log_rate_mean": np.log(rate),
            "log_rate_sd": max(log_sd, _LEAST_LOG_SD),
            "initiation_share": 0.0 if waiting else terms.initiation_share,
            "similarity": terms.similarity,
            "detail": self.details.index(terms.detail or terms.name),
        }


def _lever_m(cracked: CrackedMembers) -> Floats:
    return cracked.as_built("height_mm") / 1e3 - section_properties(cracked.section).neutral_axis_m


def _critical_by_hu_mm(ship: Ship, cracked: CrackedMembers) -> Floats:
    """For a ship of one section."""
    largest_knm = {"sagging": 0.0, "hogging": 0.0}
    for condition in ship.settings.loads.conditions:
        total_knm = sum(moment.mean for moment in section_moments_knm(ship, condition).values())
        largest_knm[condition.direction] = max(largest_knm[condition.direction], total_knm)
    lever_m = _lever_m(cracked)
    moment_knm = np.where(lever_m > 0, largest_knm["hogging"], largest_knm["sagging"])
    stress_mpa = moment_knm * np.abs(lever_m) / section_properties(ship.section).inertia_m4 / 1e3
    shares = (hu_critical_share(kind, stress_mpa / cracked.as_built("yield_mpa")) for kind in ("edge", "centre"))
    return np.round(cracked.width_mm * np.where(cracked.is_edge, *shares))


def draw_lives(table: Table, details: Tensor, source: Source) -> Lives:
    """`details` holds the standard normal scores that similar details share, by (..., detail, trait)."""
    xp, path = source.xp, table["path"]
    shared = [table["similarity"] ** 0.5 * details[..., trait][..., table["detail"]] for trait in range(len(TRAITS))]
    own_part = (1 - table["similarity"]) ** 0.5
    start, waiting_years = (
        at_score(table[name], path, common + own_part * source.normal(f"crack_{trait}_score", ("crack_life",)), xp)
        for name, common, trait in zip(("start_progress", "waiting_years"), shared[1:], TRAITS[1:], strict=True)
    )
    mean, sd = table["log_rate_mean"] + table["log_rate_sd"] * shared[0], table["log_rate_sd"] * own_part

    # A sized crack ties the three together in a thin sheet. Its rate is drawn about the one that gives that size.
    needed = xp.maximum(table["anchor_progress"] - (1 + table["initiation_share"]) * start, 1e-9 - 0.01 * start)
    anchor = xp.log(needed / xp.maximum(_opening(table["anchor_years"], waiting_years, xp)[0], 0.02))
    centre, width = mean + table["anchored"] * (anchor - mean), table["width"]
    log_rate = centre + width * source.stretched(
        "crack_growth_score", ("crack_life",), (mean - centre) / width, sd / width
    )
    return Lives(log_rate, start, waiting_years - table["initiation_share"] * start * xp.exp(-log_rate))


def grown(
    table: Table, lives: Lives, life: Tensor, effective_years: Tensor, xp: Backend, blur: Tensor = None
) -> tuple[Tensor, Tensor]:
    """ln(size in mm) and the progress of the lives numbered `life`. Before initiation the size is all but 0.

    `blur` spreads the last rush to the critical size over that share of the life.
    """
    log_rate, start, initiation_years = (values[..., life] for values in lives)
    growing_years, log_opened = _opening(effective_years, initiation_years, xp)
    progress = start + xp.exp(log_rate) * growing_years
    if blur is not None:
        progress = (blur * start - 1e-9) * xp.softplus(progress / (blur * start - 1e-9))
    share = log_share_of(progress, table["power"][life], xp) / table["least_log_share"][life]
    return look_up(table["log_sizes_mm"], table["path"][life], share, xp) + log_opened, progress


def _opening(effective_years: Tensor, initiation_years: Tensor, xp: Backend) -> tuple[Tensor, Tensor]:
    """The years since initiation, and the logarithm of the share of the crack that has opened."""
    opening_years = _OPENING_SHARE * initiation_years + _LEAST_OPENING_YEARS
    past = (effective_years + 10 * _LEAST_OPENING_YEARS - initiation_years) / opening_years
    return opening_years * xp.softplus(past), -xp.softplus(-past)
