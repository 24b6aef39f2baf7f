"""The `bayeshull` command. Each subcommand parses, calls the library and prints; it imports the library late."""

import atexit
import gc
import sys
from typing import Annotated

import typer

import bayeshull
from bayeshull.cli import calibrate, decisions, files, ship_commands, validate
from bayeshull.cli.console import BAD_INPUT, NOT_TRUSTED, complain, spell_out_what_cannot_be_shown
from bayeshull.errors import CalculationError, InputError

_OBJECTS_PER_COLLECTION = 100_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    files.init,
    files.import_,
    files.check,
    files.gaugings,
    files.priors,
    ship_commands.assess,
    ship_commands.demo,
    ship_commands.backtest,
    ship_commands.fleet,
    decisions.plan,
    decisions.life,
    ship_commands.report,
    ship_commands.simulate,
    ship_commands.strength,
    validate.validate,
):
    app.command(command.__name__.rstrip("_"))(command)
app.add_typer(calibrate.app, name="calibrate")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bayeshull {bayeshull.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """How safe an ageing hull is, for how long, and how sure we are.

    Exit 2 is bad input. Exit 3 is a result that is not to be trusted.
    """


def main(arguments: list[str] | None = None) -> None:
    # Imports, compilers and plots make millions of objects, which Python's default would look through again and again,
    # and for a second more on leaving.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    spell_out_what_cannot_be_shown()
    try:
        app(arguments, prog_name="bayeshull")
    except (InputError, OSError) as error:
        complain(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except CalculationError as error:
        complain(f"Error: {error}")
        sys.exit(NOT_TRUSTED)
