"""Surveys reduced to what the likelihood needs: for each piece of steel, a count, a mean and a sum of squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Indices
from bayeshull.bayes.corrosion.evidence.other_members import usable_others
from bayeshull.bayes.corrosion.evidence.pieces import AS_BUILT, Pieces
from bayeshull.bayes.corrosion.evidence.unrecorded_renewals import unrecorded_renewals
from bayeshull.errors import name_lines
from bayeshull.ship.hull import Hull
from bayeshull.ship.records.survey import Survey
from bayeshull.ship.ship import Ship

_USUAL_READINGS = 2
# A reading is a stray if it is this far from its member's median, in mm and as a share of the loss together.
_STRAY_MM, _STRAY_SHARE = 1.5, 0.75
# Steel is never this much thicker than as built, in mm and as a share together.
_TOO_THICK_MM, _TOO_THICK_SHARE = 1.5, 0.1
_THRESHOLD_SLACK_MM = 0.1


@dataclass(frozen=True, eq=False)
class Evidence:
    """`measured` has survey, piece, count, loss_mm, squares_mm2 and line.

    `unfound` has survey, piece, count (the readings that a look would take), line and looked, which is true for `ok`
    and false for one absent from the findings.
    """

    pieces: Pieces
    measured: pd.DataFrame
    unfound: pd.DataFrame
    warnings: tuple[str, ...]


def gather_evidence(ship: Ship) -> Evidence:
    members, pieces = ship.hull.members, Pieces(ship)
    measured, unfound, warnings = [], [], []
    for number, survey in enumerate(ship.surveys):
        readings, date = survey.readings, survey.terms.date
        places = list(zip(readings.member.tolist(), readings.position, strict=True))
        others = list(usable_others(ship, survey))
        places += [(member, name) for member, name, _ in others]
        pieces.other_names.update(name for _, name, _ in others)
        piece_at = {place: pieces.on(date, *place) for place in dict.fromkeys(places)}
        piece = np.array([piece_at[place] for place in places], dtype=int)
        pieces.take_originals(piece, np.append(readings.original_mm, [one.original_mm for *_, one in others]))
        built_mm = pieces.built_mm[piece]
        rows = pd.DataFrame(
            {
                "piece": piece,
                "as_built_mm": built_mm,
                "loss_mm": built_mm - np.append(readings.thickness_mm, [one.thickness_mm for *_, one in others]),
                "line": np.append(readings.line, [one.line for *_, one in others]).astype(int),
            }
        )
        found, notes = _reduce(rows, survey)
        piece_parts = np.array([members[member].key.part for member in pieces.member])
        measured.append(found.assign(survey=number))
        unfound.append(_unfound(rows, found, survey, piece_parts, pieces.in_section(date)).assign(survey=number))
        warnings += [
            f"{survey.name}: {note}" for note in (*notes, *_survey_notes(ship.hull, survey, len(unfound[-1]) > 0))
        ]
    tables = (
        _joined(measured, survey=int, piece=int, count=int, loss_mm=float, squares_mm2=float, line=int),
        _joined(unfound, survey=int, piece=int, count=int, looked=bool, line=int),
    )

    zones = np.array(ship.hull.member_zones)[pieces.member]
    is_as_built = np.array([piece.renewal == AS_BUILT for piece in pieces.index])
    oks = tables[1][tables[1].looked]
    oks = oks.assign(
        loss_mm=np.array([survey.terms.undetected_loss_mm for survey in ship.surveys])[oks.survey], is_ok=True
    )
    seen = pd.concat([tables[0].assign(is_ok=False), oks], ignore_index=True).sort_values("survey", kind="stable")
    renewed = unrecorded_renewals(seen, zones, is_as_built, ship.settings.corrosion_model)
    warnings += [
        f"{ship.surveys[survey].name}: the members at "
        f"{name_lines(renewals.line, ship.surveys[survey].readings.sheets)} read clearly thicker than before, "
        "which is likely an unrecorded renewal. From here on their readings are set aside, and they count as "
        "old steel. Add a [[repair]], or correct the earlier readings."
        for survey, renewals in renewed.groupby("survey")
    ]
    since = renewed.set_index("piece").survey
    measured_kept, unfound_kept = (table[~(table.survey >= table.piece.map(since))] for table in tables)
    return Evidence(pieces, measured_kept, unfound_kept, tuple(warnings))


def _joined(frames: list[pd.DataFrame], **types: type) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(columns=list(types)), *frames], ignore_index=True).astype(types)


def _reduce(rows: pd.DataFrame, survey: Survey) -> tuple[pd.DataFrame, list[str]]:
    """Set aside the readings that cannot be believed, and reduce the rest."""
    too_thick = -rows.loss_mm > _TOO_THICK_MM + _TOO_THICK_SHARE * rows.as_built_mm
    losses = rows.loss_mm.mask(too_thick).groupby(rows.piece)
    median_mm = losses.transform("median")
    far = (rows.loss_mm - median_mm).abs() > _STRAY_MM + _STRAY_SHARE * median_mm.abs()
    # Only a majority that agrees can outvote a reading.
    stray = far & ~too_thick & (losses.transform("count") > 2 * (far & ~too_thick).groupby(rows.piece).transform("sum"))
    stray &= losses.transform("count") > 2

    kept = rows[rows.loss_mm.notna() & ~too_thick & ~stray].groupby("piece")
    found = kept.agg(count=("loss_mm", "size"), loss_mm=("loss_mm", "mean"), line=("line", "min"))
    found = found.assign(squares_mm2=kept.loss_mm.var(ddof=0) * found["count"]).reset_index()

    terms = survey.terms
    has_threshold = terms.reports_findings_only and not terms.detection_curve and terms.detection_threshold_mm.is_fixed
    under = (found.loss_mm < terms.detection_threshold_mm.mean - _THRESHOLD_SLACK_MM) & has_threshold
    is_half_gone = rows.loss_mm > rows.as_built_mm / 2
    notes = (
        (
            rows.line[is_half_gone & (is_half_gone.sum() > len(rows) / 2)],
            "under half the as-built thickness. Check that these are thicknesses in mm, not losses or inches",
        ),
        (rows.line[too_thick], "far thicker than as built, and set aside. Check the reading and the section"),
        (rows.line[stray], "far from the member's other readings, and set aside. Check for a slip or a pit"),
        (rows.line[rows.loss_mm.isna() & rows.piece.isin(found.piece)], "'ok' for a member with readings; they count"),
        (found.line[under], "reported although under the detection threshold. Check detection_threshold_mm"),
    )
    return found, [f"{name_lines(lines, survey.readings.sheets)}: {note}." for lines, note in notes if len(lines)]


def _survey_notes(hull: Hull, survey: Survey, has_unfound: bool) -> Iterator[str]:
    terms, positions = survey.terms, set(survey.readings.position)
    if has_unfound and not {"detection_threshold_mm", "detection_curve"} & terms.model_fields_set:
        yield (
            f"a detection threshold of {terms.detection_threshold_mm.mean:g} mm is assumed. Give "
            "detection_threshold_mm."
        )
    if positions and "" not in positions:
        named = ", ".join(f"'{name}'" for name in hull.names) if hull.has_several else f"'{terms.assessed_position}'"
        yield f"no row is at the assessed section, {named}. Check assessed_position."
    if terms.reports_findings_only and positions - {""}:
        yield "findings at other positions count as a fair sample, which overstates the wastage."


def _unfound(
    rows: pd.DataFrame, found: pd.DataFrame, survey: Survey, piece_parts: np.ndarray, in_section: Indices
) -> pd.DataFrame:
    looked = np.setdiff1d(rows.piece[rows.loss_mm.isna()], rows.piece[rows.loss_mm.notna()])
    absent = np.setdiff1d(in_section if survey.terms.reports_findings_only else [], rows.piece)
    pieces = np.concatenate([looked, absent]).astype(int)
    usual = found["count"].groupby(piece_parts[found.piece]).median().round()
    counts = [survey.terms.readings_per_member or usual.get(part, _USUAL_READINGS) for part in piece_parts[pieces]]
    lines = rows.groupby("piece").line.min().reindex(pieces, fill_value=0).to_numpy()
    return pd.DataFrame(
        {"piece": pieces, "count": counts, "looked": np.arange(len(pieces)) < len(looked), "line": lines}
    )
