"""Figures as an owner says them: chances as frequencies, and ages with their dates."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from bayeshull.ship.ship import DAYS_PER_YEAR

# Not `strftime`, whose names follow the machine's language.
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def frequency(chance: float) -> str:
    """Such as "1 in 25,000" or "3 in 10"."""
    if chance < 1e-6:
        return "less than 1 in a million"
    if chance < 0.095:
        return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
    return f"{10 * chance:.0f} in 10" if chance < 0.95 else f"{min(100 * chance, 99):.0f} in 100"


def drawn_frequency(share: float) -> str:
    """The same for a share of some hundreds of draws, which cannot show a small chance."""
    return "under 1 in 100" if share < 0.01 else "over 99 in 100" if share > 0.99 else frequency(share)


def day(date: str) -> str:
    found = datetime.date.fromisoformat(date)
    return f"{found.day} {_MONTHS[found.month - 1]} {found.year}"


def date_at(age_years: float, summary: Mapping[str, Any]) -> datetime.date:
    # Upwards, so that a whole age falls on its anniversary and not the day before.
    days = math.ceil((age_years - summary["age_years"]) * DAYS_PER_YEAR - 1e-6)
    return datetime.date.fromisoformat(summary["date"]) + datetime.timedelta(days=days)


def month_at(age_years: float, summary: Mapping[str, Any]) -> str:
    date = date_at(age_years, summary)
    return f"{_MONTHS[date.month - 1]} {date.year}"


def when(age_years: float, summary: Mapping[str, Any]) -> str:
    """Such as "April 2033 (age 23.4)"."""
    return f"{month_at(age_years, summary)} (age {round(age_years, 1):g})"


def amount(value: float) -> str:
    return f"{value:.1f}" if 0.05 <= value < 9.95 and value % 1 else f"{value:,.0f}"


def about(row: Mapping[str, Any], key: str, unit: str) -> str:
    """Such as "about 53 tonnes (41 to 78)", from a median and its interval."""
    middle, lower, upper = (amount(row[key + edge]) for edge in ("", "_lower", "_upper"))
    span = (
        f"perhaps only {lower}" if middle == upper else f"perhaps {upper}" if middle == lower else f"{lower} to {upper}"
    )
    return f"about {middle} {unit}" + f" ({span})" * (lower != upper)


def place(description: str) -> str:
    """A space's description without its measurements."""
    return re.sub(r" \([^()]* m up\)$", "", description)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
