"""The two ways a job can refuse: bad input, and a calculation that failed."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from itertools import groupby

# A workbook's line is its sheet's number times this, plus its row.
LINES_PER_SHEET = 10_000_000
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


def name_lines(
    lines: Iterable[int], sheets: Mapping[int, str] | None = None, most: int | None = _MOST_NAMES_LISTED
) -> str:
    """Such as "lines 2, 5-9". With `sheets`, a workbook's are named by sheet."""
    ordered = sorted(set(map(int, lines)))
    texts = []
    for number, on_sheet in groupby(ordered[:most], lambda line: line // LINES_PER_SHEET):
        rows = [line % LINES_PER_SHEET for line in on_sheet]
        runs = ([row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]))
        listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
        word = f"sheet '{sheets[number]}', row" if sheets and number in sheets else "line"
        texts.append(f"{word}{'s' if len(rows) > 1 else ''} {listed}")
    return "; ".join(texts) + (f" and {len(ordered) - most} more" if most and len(ordered) > most else "")
