"""The files that a command names, checked before its work starts."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ratefit.data.errors import DataError
from ratefit.data.paths import forget_inputs, note_input, refuse_input, user_path

#: The arguments that may name a file to read. Every other argument that is a Path is written to.
_INPUTS = ("data", "saved", "config", "yields", "curve")


def checking_files(command: Callable[..., None]) -> Callable[..., None]:
    """Expand `~` in the command's paths, and refuse an output that is an input or another output."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        arguments |= {name: user_path(value) for name, value in arguments.items() if isinstance(value, Path)}
        forget_inputs()
        for name in _INPUTS:
            if arguments.get(name):
                note_input(user_path(arguments[name]))
        options_by_output: dict[str, str] = {}
        for name, path in arguments.items():
            if isinstance(path, Path) and name not in (*_INPUTS, "checkpoint"):
                refuse_input(path)
                option = f"--{name.replace('_', '-')}"
                first = options_by_output.setdefault(os.path.normcase(os.path.realpath(path)), option)
                if first != option and not path.is_char_device():
                    raise DataError(f"{first} and {option} both name {str(path)!r}. Give each its own name.")
        command(**arguments)

    return run
