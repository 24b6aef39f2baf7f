"""What the page needs to draw the ship and her sections, and what its script needs to move them through the years."""

from typing import Any

import numpy as np

from bayeshull.report.html.drawings import profile_drawing, section_drawing
from bayeshull.report.html.scales import SCALES, SPACE_QUANTILE
from bayeshull.report.text.everyday import date_at, day, month_at, place
from bayeshull.ship.ship import Ship


def explorer_of(ship: Ship, summary: dict[str, Any], forecast: dict[str, Any]) -> dict[str, Any]:
    """`forecast` is a page's `member_forecast`. All but `script` in the result is as it stands today."""
    hull, division, today = ship.hull, ship.division_by_section, forecast["today"]
    built_mm, renewal_mm = hull.as_built_mm, forecast["renewal_mm"]
    # The script works from these rounded figures, and must come to the same shades.
    median, lower, upper = (
        np.round(100 * forecast[name]).astype(int) for name in ("thickness_mm", "lower_mm", "upper_mm")
    )
    chance = np.round(1000 * forecast["probability_renew"]).astype(int)
    wastage = (built_mm - median[:, today] / 100) / (built_mm - renewal_mm).clip(min=1e-6)
    shades = SCALES["wastage"].shades(wastage)
    readings = forecast["readings"]
    members = [
        {"index": index, "name": str(member.key), "space": _spaces(ship, index)}
        | {
            "built_mm": built_mm[index],
            "renewal_mm": renewal_mm[index],
            "wastage": wastage[index],
            "shade": shades[index],
        }
        | {
            name: values[index, today] / 100
            for name, values in (("mm", median), ("lower_mm", lower), ("upper_mm", upper))
        }
        | {
            "chance": chance[index, today] / 1000,
            "read_mm": np.mean(readings[index][-1][1]) if readings[index] else None,
        }
        for index, member in enumerate(hull.members)
    ]
    sections = [
        {"name": at.name, "members": members[at.members], "shade": shades[at.members].max()}
        | section_drawing(at.section, wastage[at.members])
        for at in hull.stations
    ]
    # A wall may have wasted from its far side, so it shades a space only if that has no steel of its own.
    is_own = division.is_facing & (division.face_space[:, 0] == division.face_space[:, 1])
    in_spaces = [
        np.flatnonzero(own if own.any() else facing) for own, facing in zip(is_own, division.is_facing, strict=True)
    ]
    spaces = [
        {"name": place(space.description), "shade": int(np.quantile(shades[inside], SPACE_QUANTILE, method="higher"))}
        for space, inside in zip(division.spaces, in_spaces, strict=True)
    ]
    ages = [
        {"years": round(age, 3), "year": date_at(age, summary).year, "label": f"{month_at(age, summary)}, age {age:g}"}
        for age in forecast["ages_years"].tolist()
    ]
    ages[today]["label"] = f"Today, {day(summary['date'])}, age {summary['age_years']:.1f}"
    repairs: list[list[str]] = [[] for _ in hull.members]
    for repair in ship.repairs:
        for member in repair.members:
            repairs[member].append(
                f"{day(repair.terms.date.isoformat())}: {'renewed' if repair.renews else 'recoated'}"
            )
    script = {
        "ages": ages,
        "today": today,
        "scales": {name: scale._asdict() for name, scale in SCALES.items()},
        "spaceQuantile": SPACE_QUANTILE,
        "spaces": [inside.tolist() for inside in in_spaces],
        "sections": [{"name": at.name, "first": at.members.start, "end": at.members.stop} for at in hull.stations],
        "surveys": [
            {"years": round(survey.age_years, 3), "label": day(survey.terms.date.isoformat())}
            for survey in ship.surveys
        ],
        "members": [
            {"name": one["name"], "space": one["space"], "builtMm": built_mm[at], "renewalMm": round(renewal_mm[at], 4)}
            | {"median": median[at].tolist(), "lower": lower[at].tolist(), "upper": upper[at].tolist()}
            | {"chance": chance[at].tolist(), "readings": readings[at], "repairs": repairs[at]}
            for at, one in enumerate(members)
        ],
    }
    profile = profile_drawing(ship, forecast["lengths_m"])
    return {"sections": sections, "spaces": spaces, "profile": profile, "scales": SCALES, "script": script}


def _spaces(ship: Ship, member: int) -> str:
    division = ship.division_by_section
    faces = (division.spaces[space] for space in sorted(set(division.face_space[member])))
    return " / ".join(f"{space.name} {space.side}" for space in faces)
