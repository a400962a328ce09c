"""The `--figure` option."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ratefit.cli.output import print_result
from ratefit.models.errors import ModelError

_FORMATS = (".png", ".pdf", ".svg")


def check_figure(path: Path | None) -> None:
    """Before the work rather than after it."""
    if path is not None and path.suffix.lower() not in _FORMATS:
        raise ModelError(f"--figure must end in {' or '.join(_FORMATS)}; got {path.name!r}.")


def print_and_draw(result: Any, as_json: bool, path: Path | None, draw: Callable[..., Any]) -> None:
    """A result whose figure cannot be saved is still shown."""
    print_result(result, as_json)
    if path is not None:
        from ratefit.reports.rendering.pictures import save_figure

        save_figure(draw, path)
