"""The two ways a job can refuse: bad input, and a calculation that failed."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_PROBLEMS_SHOWN = 20
_MOST_NAMES_LISTED = 12


class InputError(ValueError):
    """Bad input. Each of `problems` names the file, the place and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        hidden = len(self.problems) - _MOST_PROBLEMS_SHOWN
        shown = "\n".join(self.problems[:_MOST_PROBLEMS_SHOWN])
        return f"{shown}\n... and {hidden} more problems." if hidden > 0 else shown


class CalculationError(RuntimeError):
    """A calculation gave no usable number."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: its nearest match, or else the choices."""
    choices = list(dict.fromkeys(known))
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    more = ", ..." if len(choices) > _MOST_NAMES_LISTED else ""
    return f"Use one of: {', '.join(choices[:_MOST_NAMES_LISTED])}{more}."
