"""What every command prints: its result on standard output, and all else on standard error."""

import json
import sys
import warnings
from collections.abc import Mapping
from typing import Annotated, Any, NoReturn

import typer

from ratefit.cli.data_options import with_flags
from ratefit.models.errors import ModelError
from ratefit.reports.rendering.escaping import printable

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, with rates as decimals.")]
Seed = Annotated[int, typer.Option(help="The seed of everything random.")]

_shown: set[str] = set()


def print_json(record: Mapping[str, Any]) -> None:
    """Print strict JSON, which has no NaN."""
    print(json.dumps(record, indent=1, allow_nan=False))


def print_result(result: Any, as_json: bool) -> None:
    """Print a result's JSON, or else its summary, with its warnings on standard error."""
    if as_json:
        print_json(result.to_dict())
        return
    from dataclasses import replace

    summary = result.summary()
    for message in summary.warnings:  # most were shown as they arose, but not those of a saved fit
        show_warning(message)
    print(replace(summary, warnings=()))


def read_json(option: str, text: str | None) -> dict[str, Any] | None:
    """The JSON object that an option holds, or None if it was not given."""
    if text is None:
        return None
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{option} is not valid JSON ({error}). Names need double quotes.") from None
    if not isinstance(value, dict):
        raise ModelError(f"{option} must be a JSON object, with names and values in braces.")
    return value


def show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    """On standard error, and only the first time in a command."""
    if str(message) not in _shown:
        _shown.add(str(message))
        print(f"Warning: {printable(with_flags(str(message)))}", file=sys.stderr)


def take_over_warnings() -> None:
    _shown.clear()
    warnings.showwarning = show_warning


def exit_with_error(message: str) -> NoReturn:
    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(2)
