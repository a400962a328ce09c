"""The command line. A command imports what it needs when it runs, which keeps `--help` quick."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

import ratefit
from ratefit.cli.files import checking_files
from ratefit.cli.help import Command, Group
from ratefit.cli.output import exit_with_error, take_over_warnings
from ratefit.data.errors import DataError
from ratefit.data.interrupts import stopping_on_signals
from ratefit.models.errors import ModelError

#: In the order of `--help`. Each is the function of that name in its own module.
_COMMANDS = (
    "describe",
    "select",
    "fit",
    "update",
    "report",
    "compare",
    "forecast",
    "simulate",
    "backtest",
    "study",
    "fit_columns",
    "price",
    "curve",
    "default_risk",
    "currency_swap",
    "models",
)

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in _COMMANDS:
    app.command(cls=Command)(checking_files(getattr(import_module(f"ratefit.cli.commands.{name}"), name)))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ratefit {ratefit.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Fit short-rate and regime-switching models to interest-rate history, and write the report.

    Example: ratefit report us-tbill --out out
    """


def main() -> None:
    # The matrices are tiny, so further BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name from a file may not exist in the terminal's encoding
            stream.reconfigure(errors="replace")
    take_over_warnings()
    # Imports make many objects and little garbage, so collecting it then, and at exit, only costs time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with stopping_on_signals():
            app(prog_name="ratefit")
    except (DataError, ModelError) as error:
        exit_with_error(str(error))
    except MemoryError:
        exit_with_error("This needs more memory than there is. Ask for fewer paths, steps or draws.")
    except OSError as error:
        exit_with_error(
            f"Cannot use {str(error.filename)!r}: {error.strerror}." if error.filename else str(error)
        )
