"""Options that several commands share, declared once and handed to each as one argument."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from ratefit.cli.shared_options import Checkpoint, Scheduler, Workers
from ratefit.keywords import given

Command = Callable[..., None]


def takes_group(name: str, read: Callable[..., Any]) -> Callable[[Command], Command]:
    """Show Typer a command's parameter `name` as the options of `read`, whose result the command gets."""
    group = inspect.signature(read).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(*positional: Any, **arguments: Any) -> None:
            chosen = read(**{option: arguments.pop(option) for option in group})
            command(*positional, **arguments, **{name: chosen})

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for own in inspect.signature(command).parameters.values()
            for parameter in (group.values() if own.name == name else [own])
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _read_batch(
    workers: Workers = None, scheduler: Scheduler = None, checkpoint: Checkpoint = None
) -> dict[str, Any]:
    return given(workers=workers, scheduler=scheduler, checkpoint=checkpoint)


#: For a command of many fits. Its parameter `batch` gets the keywords that say where the work runs.
takes_batch = takes_group("batch", _read_batch)
