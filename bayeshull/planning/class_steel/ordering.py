"""Steel as a yard orders it: by thickness or profile, and by grade."""

from bayeshull.ship.hull import Hull

_GRADES = {235: "mild", 315: "HT32", 355: "HT36", 390: "HT40", 460: "HT47"}
PLATE = "plate"


def grade_of(yield_mpa: float) -> str:
    """Return the strength level. A section does not give the letter for toughness, which is on the drawings."""
    return _GRADES.get(round(yield_mpa), f"{yield_mpa:g} MPa")


def profiles_of(hull: Hull) -> list[str]:
    """Return each member's profile, such as "T 300x11+100x16", or PLATE."""
    found = []
    for section in (station.section for station in hull.stations):
        bars = (bar for strake in section.strakes for bar in strake.all_longitudinals)
        by_key = {bar.key(part): str(bar.profile) for bar in bars for part in ("web", "flange")}
        found += [by_key.get(member.key, PLATE) for member in section.members]
    return found
