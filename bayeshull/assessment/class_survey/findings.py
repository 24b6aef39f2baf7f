"""Each gauged item against its own limit, by the latest survey that read it. No model has a part in this."""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeshull.errors import LINES_PER_SHEET
from bayeshull.hull_girder.class_rules import MOST_SCATTERED_PERCENT, pit_limit_mm
from bayeshull.hull_girder.scantlings import OWN_ROW, Scantlings
from bayeshull.io.tables.sheets import address
from bayeshull.ship.positions import bare_position
from bayeshull.ship.records.findings import (
    AS_NEW_MM,
    HOLE,
    LocalWastage,
    OtherMember,
    OtherReading,
    item_label,
    spelling_of,
)
from bayeshull.ship.records.repairs import new_thickness_mm
from bayeshull.ship.records.survey import Survey

IN_SECTION, ELSEWHERE, OTHER_MEMBER = "section", "elsewhere", "other member"
GENERAL_KINDS = (IN_SECTION, ELSEWHERE, OTHER_MEMBER)
RENEW, SUBSTANTIAL, SOUND, RENEWED = "renew", "substantial", "sound", "renewed"
# An item that lacks what it would be judged by, and a mark of scattered local wastage that gives no depth.
NOT_JUDGED, NOTED = "not judged", "noted"
_WORST_FIRST = (RENEW, NOT_JUDGED, SUBSTANTIAL, NOTED, SOUND, RENEWED)
COLUMNS = (
    *("item", "kind", "status", "section", "member", "part", "side", "position", "space", "date", "readings"),
    *("original_mm", "limit_mm", "gauged_mm", "share_of_allowance", "limit_from", "written", "file", "place"),
)
# A reading that equals its limit meets it, whatever the rounding of the subtraction.
_ROUNDING_MM = 1e-6
_TOO_THICK_MM = 1.0

type Finding = dict[str, Any]


class Key(NamedTuple):
    """What makes an item the same from survey to survey. Other members of one description differ in the rest."""

    steel: str
    original_mm: float | None = None
    repeat: int = 0


def findings_of(limits: Scantlings, today: datetime.date) -> pd.DataFrame:
    """Return a row for each item, the worst first. `member_index` and `space_index` are −1 where it has none.

    A pit stands until its steel is gauged again or renewed, and a hole until it is renewed.
    """
    general: dict[Key, Finding] = {}
    local: list[tuple[str, Finding]] = []
    for date in sorted({survey.terms.date for survey in limits.ship.surveys}):
        judges = [_Judge(limits, survey, today, general) for survey in limits.ship.surveys if survey.terms.date == date]
        rows = [pair for judge in judges for pair in (*judge.members(), *judge.others())]
        # Of two files of one day, the thinner reading stands.
        gauged = dict(sorted(rows, key=lambda pair: -np.nan_to_num(pair[1]["gauged_mm"])))
        is_new = {key.steel: row["is_new"] for key, row in gauged.items()}
        local = [
            (steel, row) for steel, row in local if steel not in is_new or (row["kind"] == HOLE and not is_new[steel])
        ]
        local += [
            (_steel_of(wastage.member, wastage.position), judge.pit(wastage))
            for judge in judges
            for wastage in judge.survey.readings.local
        ]
        general = general | gauged
    found = [*general.values(), *(row for _, row in local)]
    found.sort(key=lambda row: (_WORST_FIRST.index(row["status"]), -np.nan_to_num(row["share_of_allowance"])))
    return pd.DataFrame(found, columns=[*COLUMNS, "member_index", "space_index"])


def _steel_of(member: int | OtherMember, position: str) -> str:
    if isinstance(member, OtherMember):
        return spelling_of(replace(member, repeat=0).label)
    return f"{member} {bare_position(position)}"


@dataclass(frozen=True)
class _Judge:
    """Makes the rows of one survey."""

    limits: Scantlings
    survey: Survey
    today: datetime.date
    earlier: dict[Key, Finding]

    def members(self) -> Iterator[tuple[Key, Finding]]:
        readings, ship = self.survey.readings, self.limits.ship
        built_mm = new_thickness_mm(ship.hull, ship.repairs, self.survey.terms.date)
        rows_of: dict[Key, list[int]] = defaultdict(list)
        for row in np.flatnonzero(~np.isnan(readings.thickness_mm)).tolist():
            rows_of[Key(_steel_of(int(readings.member[row]), readings.position[row]))].append(row)
        for key, rows in rows_of.items():
            member, position = int(readings.member[rows[0]]), readings.position[rows[0]]
            original_mm, own_mm = self._carried(key, readings.original_mm[rows], readings.renewal_mm[rows])
            original_mm = (
                _first_known(original_mm, ship.hull.members[member].as_built_mm) if position else built_mm[member]
            )
            about = self.row(member, position, readings.line[rows[0]], readings.column[rows[0]])
            limit = self._limit(member, position, original_mm, own_mm)
            yield key, self._judged(about, readings.thickness_mm[rows].tolist(), float(original_mm), *limit)

    def others(self) -> Iterator[tuple[Key, Finding]]:
        by_member: dict[OtherMember, list[OtherReading]] = defaultdict(list)
        for reading in self.survey.readings.others:
            by_member[reading.member].append(reading)
        seen: Counter[Key] = Counter()
        for member, (first, *rest) in by_member.items():
            steel = _steel_of(member, "")
            alike = Key(steel, self._earlier_original_mm(steel) if math.isnan(first.original_mm) else first.original_mm)
            key = alike._replace(repeat=seen[alike])
            seen[alike] += 1
            original_mm, own_mm = self._carried(key, [first.original_mm], [first.limits.renewal_mm])
            about, limit = self.row(member, "", first.line, first.column), self._limit(member, "", original_mm, own_mm)
            row = self._judged(about, [one.thickness_mm for one in (first, *rest)], original_mm, *limit)
            # A mark beside a reading of old steel may be of a part, or of work long ago.
            is_new = first.is_marked_renewed and not row["gauged_mm"] < _first_known(original_mm - AS_NEW_MM, limit[0])
            yield key, row | ({"status": RENEWED, "is_new": True} if is_new else {})

    def pit(self, wastage: LocalWastage) -> Finding:
        member, position, original_mm = wastage.member, wastage.position, wastage.original_mm
        renewal_mm, source = self._limit(member, position, original_mm, wastage.limits.renewal_mm)
        limit_mm = pit_limit_mm(original_mm, renewal_mm, wastage.limits.voluntary_mm, wastage.intensity_percent)
        about = self.row(member, position, wastage.line, wastage.column)
        label = item_label(self.limits.ship.hull, member, position, wastage.kind)
        row = self._judged(about, [wastage.left_mm], original_mm, limit_mm, source)
        status = {SUBSTANTIAL: SOUND}.get(row["status"], row["status"])
        if status == RENEWED or self._is_renewed_item(label):
            status = RENEWED
        elif wastage.kind == HOLE:
            status = RENEW
        elif math.isnan(wastage.left_mm) and not wastage.intensity_percent >= MOST_SCATTERED_PERCENT:
            status = NOTED
        return row | {"item": label, "kind": wastage.kind, "status": status, "written": wastage.text}

    def _carried(self, key: Key, originals_mm: Iterable[float], limits_mm: Iterable[float]) -> tuple[float, float]:
        """Return an item's original thickness and own limit: from its rows, or else from an earlier survey's."""
        before = self.earlier.get(key, {"original_mm": math.nan, "limit_from": ""})
        original_mm = _first_known(*originals_mm, before["original_mm"])
        is_same = before["limit_from"] == OWN_ROW and original_mm == before["original_mm"]
        return original_mm, _first_known(*limits_mm, before["limit_mm"] if is_same else math.nan)

    def _earlier_original_mm(self, steel: str) -> float | None:
        found = {key.original_mm for key in self.earlier if key.steel == steel}
        return found.pop() if len(found) == 1 else None

    def row(self, member: int | OtherMember, position: str, line: int, column: int) -> Finding:
        """Return the columns that say what an item is, and where it was reported."""
        ship, sheet = self.limits.ship, self.survey.readings.sheets.get(line // LINES_PER_SHEET)
        place = f"{sheet}!{address(line, max(column, 0))}" if sheet else f"line {line}"
        row: Finding = {"item": item_label(ship.hull, member, position), "file": self.survey.terms.file}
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

    def _judged(self, row: Finding, read_mm: list[float], original_mm: float, limit_mm: float, source: str) -> Finding:
        # One slip of the pen, far thicker than the steel ever was, must not lift the mean over the limit.
        believed_mm = [mm for mm in read_mm if not mm > original_mm + _TOO_THICK_MM] or [min(read_mm)]
        gauged_mm = sum(believed_mm) / len(believed_mm)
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
        row = row | {"status": status, "readings": len(believed_mm), "original_mm": original_mm, "limit_mm": limit_mm}
        return row | {"gauged_mm": gauged_mm, "share_of_allowance": share, "limit_from": source, "is_new": False}

    def _is_renewed_since(self, row: Finding) -> bool:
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
