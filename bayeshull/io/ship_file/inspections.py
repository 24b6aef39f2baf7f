"""Reading crack sites and the records of crack inspections."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayeshull.errors import InputError, name_lines
from bayeshull.io.gaugings.columns import SECTION_COLUMNS
from bayeshull.io.tables.member_names import MEMBER_COLUMNS, names_of
from bayeshull.io.tables.rows import Row, read_rows
from bayeshull.ship.hull import Hull
from bayeshull.ship.records.cracks import (
    FOUND,
    NOTHING_FOUND,
    REPAIRED,
    RESULTS,
    CrackTerms,
    Inspection,
    InspectionTerms,
    Site,
)

INSPECTION_COLUMNS = ("member", "part", "side", "result")
_SIZE_RANGE_MM = (0.01, 20_000.0)


def crack_sites(path: Path, tables: Sequence[CrackTerms], hull: Hull) -> tuple[Site, ...]:
    """Without a `part`, a strake's site is its plate and a stiffener's its web; a zone has both kinds."""
    sites: dict[int, Site] = {}
    problems = []
    for number, terms in enumerate(tables):
        try:
            chosen = terms.chosen(hull)
            # A flange follows its web in the list of members.
            webs = {index for index in chosen if hull.members[index].key.part == "web"}
            members = [index for index in chosen if hull.members[index].key.part != "flange" or index - 1 not in webs]
            if taken := [index for index in members if index in sites]:
                raise InputError(
                    f"'{hull.labels[taken[0]]}' already has a site in '{tables[sites[taken[0]].table].name}'. "
                    "Name each member in one table."
                )
            if terms.name in [earlier.name for earlier in tables[:number]]:
                raise InputError(f"two tables have the name '{terms.name}'. Give each its own, and a common detail.")
            sites |= {index: Site(index, number) for index in members}
        except InputError as error:
            problems += [f"{path}, crack[{number + 1}]: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return tuple(sites.values())


def read_inspection(
    path: Path | None, terms: InspectionTerms, age_years: float, hull: Hull, sites: Sequence[Site]
) -> Inspection:
    """With no `path`, an inspection that has no rows."""
    place = {site.member: number for number, site in enumerate(sites)}
    names = names_of(hull)
    with_sites = list(dict.fromkeys(hull.member_sections[site.member] for site in sites))

    def parse(row: Row) -> tuple[int, str, float, int]:
        if len(with_sites) > 1 and not row.text("section", ""):
            raise InputError(f"there are crack sites at {', '.join(with_sites)}. Say which in a column 'section'.")
        if (member := names.of_row(row, hull.named(row.text("section", with_sites[0])))) not in place:
            raise InputError(f"'{hull.labels[member]}' is no crack site. Name it in a [[crack]] table.")
        result = NOTHING_FOUND if row.text("result").lower() == "ok" else row.choice("result", RESULTS)
        size_mm = row.number_within("size_mm", *_SIZE_RANGE_MM) if row.text("size_mm", default="") else math.nan
        if not math.isnan(size_mm) and result not in (FOUND, REPAIRED):
            raise InputError(f"size_mm is given, yet the result is '{result}'. Write '{FOUND}', or leave it empty.")
        return place[member], result, size_mm, row.line

    optional, other_names = ["size_mm"], MEMBER_COLUMNS
    if hull.has_several:
        optional, other_names = [*optional, "section"], other_names | SECTION_COLUMNS
    rows = read_rows(path, parse, INSPECTION_COLUMNS, optional, other_names) if path else []
    if path and not rows and not terms.reports_findings_only:
        raise InputError(f'{path}: there are no rows. Add them, or write reporting = "findings" if nothing was found.')
    counts = Counter(site for site, *_ in rows)
    if twice := [(hull.labels[sites[site].member], line) for site, _, _, line in rows if counts[site] > 1]:
        raise InputError(
            *(f"{path}, {name_lines([line])}: '{key}' stands twice. Keep its longest crack." for key, line in twice)
        )
    site, result, size_mm, line = zip(*rows, strict=True) if rows else ((), (), (), ())
    return Inspection(
        terms, age_years, np.array(site, int), np.array(result, object), np.array(size_mm, float), np.array(line, int)
    )
