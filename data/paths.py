"""Paths as users write them, and the files that were read, which no output may replace."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ratefit.data.errors import DataError

#: The files that this process has read data from. A file that has changed since is another file.
_INPUTS: set[tuple[int, int, int, int]] = set()


def user_path(path: str | os.PathLike[str]) -> Path:
    """With `~` expanded, which neither Python nor Windows' shell does for us."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises on ~unknown)


def note_input(source: Path | IO[Any]) -> None:
    """Remember a file by its identity, which holds under any other name, link or redirection."""
    with suppress(OSError, ValueError, AttributeError):  # a missing file, or a stream in memory
        status = source.stat() if isinstance(source, Path) else os.fstat(source.fileno())
        if stat.S_ISREG(status.st_mode):
            _INPUTS.add(_identity(status))


def forget_inputs() -> None:
    """Clear the record of the files that have been read."""
    _INPUTS.clear()


def is_input(path: Path) -> bool:
    try:
        return _identity(path.stat()) in _INPUTS
    except (OSError, ValueError):
        return False


def refuse_input(output: Path) -> None:
    """Refuse to write over a file that has been read as an input."""
    if is_input(output):
        raise DataError(
            f"{str(output)!r} is an input, and writing there would destroy it. Choose another name."
        )


def _identity(status: os.stat_result) -> tuple[int, int, int, int]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
