"""What the commands share: their options, progress on standard error, and the summary on standard output."""

import codecs
import json
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayeshull._utils.progress import Progress

if TYPE_CHECKING:
    from bayeshull.planning.result import Plan
    from bayeshull.report.text.briefing import Briefing

BAD_INPUT, NOT_TRUSTED = 2, 3
_WARNINGS_SHOWN = 3
_LEAST_TELLING_SHARE, _SECONDS_BETWEEN_LINES = 0.05, 15.0
_SPELLINGS = {"β": "beta", "σ": "sigma", "Δ": "delta ", "π": "pi", "×": "x", "−": "-", "–": "-", "…": "...", "²": "^2"}
_SPELLINGS |= {"⁸": "^8", "≥": ">=", "≤": "<=", "“": '"', "”": '"'}

ShipPath = Annotated[Path, typer.Argument(metavar="SHIP.toml", help="The ship file.")]
ShipPaths = Annotated[list[Path], typer.Argument(metavar="SHIP.toml...", help="The ship files.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
OptionalOut = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Also write the files to this folder.")]
Seed = Annotated[int, typer.Option(min=0, help="One seed gives one result.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every figure and warning, not just the answers.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]


def spell_out_what_cannot_be_shown() -> None:
    """Output that is piped on Windows has a code page, and most have no β. That must not lose the verdict."""

    def spelt_out(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        signs = error.object[error.start : error.end]
        return "".join(
            _SPELLINGS.get(sign) or sign.encode("ascii", "backslashreplace").decode() for sign in signs
        ), error.end

    codecs.register_error("bayeshull-spelt-out", spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="bayeshull-spelt-out")


def complain(text: str) -> None:
    # One write, so that two threads' lines do not run together.
    print(f"{text}\n", end="", file=sys.stderr, flush=True)


def finish(summary: dict[str, Any], lines: Sequence[str], as_json: bool, has_bad_input: bool = False) -> None:
    """Print the warnings and the summary, and exit with 3 if the result is not to be trusted."""
    for warning in summary.get("warnings", ()):
        complain(f"Warning: {warning}")
    print(json.dumps(summary, indent=2, allow_nan=False) if as_json else "\n".join(lines))
    if has_bad_input:
        raise typer.Exit(BAD_INPUT)
    if not summary.get("trusted", True):
        raise typer.Exit(NOT_TRUSTED)


def finish_with_assessment(summary: dict[str, Any], out: Path, verbose: bool, as_json: bool) -> None:
    """As `finish`, with the report's first screen."""
    from bayeshull.report.text.briefing import Briefing
    from bayeshull.report.text.verdict import assessment_lines

    _finish_with_answers(summary, Briefing(summary), assessment_lines(summary) if verbose else [], out, as_json)


def finish_with_plan(plan: "Plan", out: Path, verbose: bool, as_json: bool) -> None:
    details = [repr(plan.assessment), "", repr(plan)] if verbose else []
    _finish_with_answers(plan.summary, plan.assessment._briefing(plan.summary), details, out, as_json)


def _finish_with_answers(
    summary: dict[str, Any], briefing: "Briefing", details: list[str], out: Path, as_json: bool
) -> None:
    """On a terminal, only the first few warnings stand before the answers, unless there are `details` too."""
    from bayeshull.report.text.briefing import terminal_lines

    lines = terminal_lines(briefing, str(out / "report.html"))
    if details:
        lines = [*lines[:-1], "", *details]
    elif not as_json and sys.stderr.isatty() and (more := len(summary["warnings"]) - _WARNINGS_SHOWN) > 1:
        summary["warnings"][_WARNINGS_SHOWN:] = [f"{more} more are in the report, and --verbose lists them."]
    finish(summary, lines, as_json)


def time_left(elapsed_s: float, share_done: float) -> str:
    """Return a rough figure in words, or nothing while it is too early to tell."""
    if not _LEAST_TELLING_SHARE <= share_done < 1:
        return ""
    left_s = elapsed_s * (1 - share_done) / share_done
    return f"about {round(left_s / 60)} min left" if left_s >= 90 else f"about {5 * math.ceil(left_s / 5)} s left"


def logged_progress(clock: Callable[[], float] = time.monotonic) -> Progress:
    """Return one that writes a line as each task starts, and now and then the time left for the longest running."""
    started_s: dict[str, float] = {}
    finished: set[str] = set()
    last_told_s, lock = clock(), threading.Lock()

    def log(task: str, share_done: float) -> None:
        nonlocal last_told_s
        with lock:
            now_s = clock()
            if task not in started_s:
                started_s[task] = now_s
                complain(task)
            if share_done >= 1:
                finished.add(task)
            is_longest_running = task == next((name for name in started_s if name not in finished), None)
            is_due = is_longest_running and now_s - max(last_told_s, started_s[task]) >= _SECONDS_BETWEEN_LINES
            if is_due and (left := time_left(now_s - started_s[task], share_done)):
                last_told_s = now_s
                complain(f"{task}: {share_done:.0%} done, {left}")

    return log


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """Bars with the time left on a terminal; elsewhere, lines."""
    if not sys.stderr.isatty():
        yield logged_progress()
        return

    from rich import progress
    from rich.console import Console

    name, left = (progress.TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    columns = (name, progress.BarColumn(), progress.TimeElapsedColumn(), left)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        rows: dict[str, tuple[progress.TaskID, float]] = {}

        def show(task: str, share_done: float) -> None:
            if task not in rows:
                rows[task] = bar.add_task(task, total=1.0, left=""), time.monotonic()
            row, started_s = rows[task]
            words = time_left(time.monotonic() - started_s, share_done)
            bar.update(row, completed=share_done, visible=share_done < 1, left=words)

        yield show
