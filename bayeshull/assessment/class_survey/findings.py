"""Each gauged item against its own limit, by the latest survey that read it. No model has a part in this."""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.errors import LINES_PER_SHEET
from bayeshull.hull_girder.class_rules import pit_limit_mm
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.io.tables.sheets import address
from bayeshull.ship.records.findings import HOLE, LocalWastage, OtherMember, OtherReading, item_label, spelling_of
from bayeshull.ship.records.repairs import new_thickness_mm
from bayeshull.ship.records.survey import Survey

IN_SECTION, ELSEWHERE, OTHER_MEMBER = "section", "elsewhere", "other member"
GENERAL_KINDS = (IN_SECTION, ELSEWHERE, OTHER_MEMBER)
RENEW, SUBSTANTIAL, SOUND, RENEWED, NOT_JUDGED = "renew", "substantial", "sound", "renewed", "not judged"
_WORST_FIRST = (RENEW, SUBSTANTIAL, NOT_JUDGED, SOUND, RENEWED)
COLUMNS = (
    *("item", "kind", "status", "section", "member", "part", "side", "position", "space", "date", "readings"),
    *("original_mm", "limit_mm", "gauged_mm", "share_of_allowance", "limit_from", "written", "file", "place"),
)
# A reading that equals its limit meets it, whatever the rounding of the subtraction.
_ROUNDING_MM = 1e-6


def findings_of(limits: Scantlings, today: datetime.date) -> pd.DataFrame:
    """Return a row for each item, the worst first. `member_index` and `space_index` are −1 where it has none.

    A pit or a hole stands until its steel is gauged again or renewed.
    """
    general: dict[str, dict[str, Any]] = {}
    local: dict[str, list[dict[str, Any]]] = {}
    for date in sorted({survey.terms.date for survey in limits.ship.surveys}):
        judges = [_Judge(limits, survey, today) for survey in limits.ship.surveys if survey.terms.date == date]
        rows = [row for judge in judges for row in (*judge.members(), *judge.others())]
        # Of two files of one day, the thinner reading stands.
        rows.sort(key=lambda row: -np.nan_to_num(row["gauged_mm"]))
        gauged = {_key(row): row for row in rows}
        general, local = general | gauged, {key: pits for key, pits in local.items() if key not in gauged}
        for judge in judges:
            for wastage in judge.survey.readings.local:
                steel = judge.row(wastage.member, wastage.position, wastage.line, wastage.column)
                local.setdefault(_key(steel), []).append(judge.pit(wastage))
    rows = [*general.values(), *(row for pits in local.values() for row in pits)]
    rows.sort(key=lambda row: (_WORST_FIRST.index(row["status"]), -np.nan_to_num(row["share_of_allowance"])))
    return pd.DataFrame(rows, columns=[*COLUMNS, "member_index", "space_index"])


def _key(row: dict[str, Any]) -> str:
    return spelling_of(row["item"]) if row["kind"] == OTHER_MEMBER else f"{row['member_index']} {row['position']}"


def surveyors_thickness_mm(limits: Scantlings, findings: pd.DataFrame, today: datetime.date) -> Floats:
    """Return each member's thickness as gauged, or as renewed since. It is NaN in a section with no reading.

    Assumed: a member that was not gauged has lost the same share as the gauged ones of its group in its space, or
    else in its section, or else as all of them there.
    """
    ship, hull = limits.ship, limits.ship.hull
    rows = findings[(findings.kind == IN_SECTION) & findings.gauged_mm.notna()]
    members = pd.DataFrame({"section": hull.member_station, "group": ship.member_group})
    members["space"] = ship.division.member_spaces
    read = members.assign(left=pd.Series((rows.gauged_mm / rows.original_mm).to_numpy(float), rows.member_index))
    left = read.left
    for keys in (["section", "group", "space"], ["section", "group"], ["section"]):
        left = left.fillna(read.groupby(keys).left.transform("mean"))
    new_mm = new_thickness_mm(hull, ship.repairs, today + datetime.timedelta(days=1))
    thickness_mm, last_survey = left.to_numpy() * new_mm, max(ship.survey_dates, default=today)
    for repair in (repair for repair in ship.repairs if repair.renews and last_survey <= repair.terms.date <= today):
        thickness_mm[repair.members] = new_mm[repair.members] + 0 * thickness_mm[repair.members]
    index = rows.member_index.to_numpy(int)
    thickness_mm[index] = np.where(rows.status == RENEWED, new_mm[index], rows.gauged_mm)
    return thickness_mm


@dataclass(frozen=True)
class _Judge:
    """Makes the rows of one survey."""

    limits: Scantlings
    survey: Survey
    today: datetime.date

    def members(self) -> Iterator[dict[str, Any]]:
        readings, ship = self.survey.readings, self.limits.ship
        built_mm = new_thickness_mm(ship.hull, ship.repairs, self.survey.terms.date)
        rows_of: dict[tuple[int, str], list[int]] = defaultdict(list)
        for row in np.flatnonzero(~np.isnan(readings.thickness_mm)).tolist():
            rows_of[int(readings.member[row]), readings.position[row]].append(row)
        for (member, position), rows in rows_of.items():
            original_mm = float(built_mm[member])
            if position:
                original_mm = _first_known(*readings.original_mm[rows], ship.hull.members[member].as_built_mm)
            limit = self._limit(member, position, original_mm, _first_known(*readings.renewal_mm[rows]))
            about = self.row(member, position, readings.line[rows[0]], readings.column[rows[0]])
            yield self._judged(about, readings.thickness_mm[rows].tolist(), original_mm, *limit)

    def others(self) -> Iterator[dict[str, Any]]:
        by_member: dict[OtherMember, list[OtherReading]] = defaultdict(list)
        for reading in self.survey.readings.others:
            by_member[reading.member].append(reading)
        for member, (first, *rest) in by_member.items():
            limit = self._limit(member, "", first.original_mm, first.limits.renewal_mm)
            about = self.row(member, "", first.line, first.column)
            row = self._judged(about, [one.thickness_mm for one in (first, *rest)], first.original_mm, *limit)
            yield row | ({"status": RENEWED} if first.is_marked_renewed else {})

    def pit(self, wastage: LocalWastage) -> dict[str, Any]:
        member, position, original_mm = wastage.member, wastage.position, wastage.original_mm
        renewal_mm, source = self._limit(member, position, original_mm, wastage.limits.renewal_mm)
        limit_mm = pit_limit_mm(original_mm, renewal_mm, wastage.limits.voluntary_mm, wastage.intensity_percent)
        about = self.row(member, position, wastage.line, wastage.column)
        label = item_label(self.limits.ship.hull, member, position, wastage.kind)
        row = self._judged(about, [wastage.left_mm], original_mm, limit_mm, source)
        status = RENEW if wastage.kind == HOLE and row["status"] != RENEWED else row["status"]
        status = RENEWED if self._is_renewed_item(label) else SOUND if status == SUBSTANTIAL else status
        return row | {"item": label, "kind": wastage.kind, "status": status, "written": wastage.text}

    def row(self, member: int | OtherMember, position: str, line: int, column: int) -> dict[str, Any]:
        """Return the columns that say what an item is, and where it was reported."""
        ship, sheet = self.limits.ship, self.survey.readings.sheets.get(line // LINES_PER_SHEET)
        place = f"{sheet}!{address(line, max(column, 0))}" if sheet else f"line {line}"
        row: dict[str, Any] = {"item": item_label(ship.hull, member, position), "file": self.survey.terms.file}
        row |= {"place": place, "date": self.survey.terms.date.isoformat(), "written": "", "section": "", "space": ""}
        if isinstance(member, OtherMember):
            space = member.heading if member.space is None else ship.division.labels[member.space]
            row |= {"kind": OTHER_MEMBER, "member": member.description, "part": "", "side": member.side}
            row |= {"position": member.location, "space": space, "member_index": -1}
            return row | {"space_index": -1 if member.space is None else member.space}
        row |= ship.hull.members[member].key._asdict() | {
            "position": position,
            "member_index": member,
            "space_index": -1,
        }
        if position:
            return row | {"kind": ELSEWHERE}
        places = {"section": ship.hull.member_sections[member], "space": ship.division.member_spaces[member]}
        return row | places | {"kind": IN_SECTION}

    def _limit(self, member: int | OtherMember, position: str, original_mm: float, own_mm: float) -> tuple[float, str]:
        if isinstance(member, OtherMember):
            return self.limits.limit_of(None, original_mm, own_mm)
        if position:
            return self.limits.limit_of(member, original_mm, own_mm)
        return float(self.limits.renewal_mm[member]), str(self.limits.sources[member])

    def _judged(
        self, row: dict[str, Any], read_mm: list[float], original_mm: float, limit_mm: float, source: str
    ) -> dict[str, Any]:
        gauged_mm = sum(read_mm) / len(read_mm)
        if self._is_renewed_since(row):
            status = RENEWED
        elif math.isnan(gauged_mm + limit_mm):
            status = NOT_JUDGED
        elif gauged_mm < limit_mm - _ROUNDING_MM:
            status = RENEW
        else:
            is_substantial = gauged_mm < self.limits.substantial_above_mm(original_mm, limit_mm) - _ROUNDING_MM
            status = SUBSTANTIAL if is_substantial else SOUND
        share = (original_mm - gauged_mm) / max(original_mm - limit_mm, _ROUNDING_MM)
        row = row | {"status": status, "readings": len(read_mm), "original_mm": original_mm, "limit_mm": limit_mm}
        return row | {"gauged_mm": gauged_mm, "share_of_allowance": share, "limit_from": source}

    def _is_renewed_since(self, row: dict[str, Any]) -> bool:
        repairs = (one for one in self.limits.ship.repairs if one.renews and self._is_since(one.terms.date))
        is_covered = row["member_index"] >= 0 and any(
            one.covers(row["member_index"], row["position"]) for one in repairs
        )
        return is_covered or self._is_renewed_item(row["item"])

    def _is_renewed_item(self, label: str) -> bool:
        return any(map(self._is_since, self.limits.ship.item_renewal_dates(label)))

    def _is_since(self, date: datetime.date) -> bool:
        return self.survey.terms.date <= date <= self.today


def _first_known(*values: float) -> float:
    return next((float(value) for value in values if not math.isnan(value)), math.nan)
