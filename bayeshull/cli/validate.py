"""The `validate` command."""

from typing import Annotated

import typer

from bayeshull.cli.console import NOT_TRUSTED, AsJson, finish


def validate(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the tables as Markdown.")] = False,
    as_json: AsJson = False,
) -> None:
    """Work out published results again, and compare. Exits with 0 only if all hold."""
    from bayeshull.report.text.validation import validation_lines, validation_markdown
    from bayeshull.studies import validation

    summary = validation.validate().summary
    finish(summary, (validation_markdown if markdown else validation_lines)(summary), as_json)
    if not summary["passed"]:
        raise typer.Exit(NOT_TRUSTED)
