"""numba's disk cache, made safe to lose: a damaged, unreadable or full one only costs a compilation.

numba trusts whatever it finds there, and damaged machine code can crash or give wrong numbers. So a checksum
is kept beside each kernel's files, and those that fail it are deleted before numba looks.
"""

import functools
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba


class CachedKernel:
    """A function that numba compiles when it is needed. No other function may have its qualified name."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._files = _CacheFiles(function)
        self._dispatcher = numba.njit(cache=self._files.usable, **options)(function)

    def __call__(self, *arguments: Any) -> Any:
        return self._saving(self._dispatcher, arguments)

    def compile(self, kinds: tuple[Any, ...], returns: Any = None) -> Any:
        """numba's result of compiling for these types of argument."""
        self._saving(self._dispatcher.compile, (kinds if returns is None else returns(*kinds),))
        return self._dispatcher.overloads[kinds]

    def _saving(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        known = len(self._dispatcher.overloads)
        try:
            return action(*arguments)
        except OSError as error:
            if len(self._dispatcher.overloads) == known:
                raise
            self._files.give_up(error)
            return action(*arguments)  # the code that could not be saved is in memory
        finally:
            if len(self._dispatcher.overloads) > known:
                self._files.record()


def cached_callback(function: Callable[..., Any], signature: Any) -> Any:
    """`numba.cfunc`, with its cache guarded as a kernel's is."""
    files = _CacheFiles(function)
    try:
        callback = numba.cfunc(signature, cache=files.usable)(function)
    except OSError as error:
        files.give_up(error)
        return numba.cfunc(signature)(function)
    files.record()
    return callback


class _CacheFiles:
    """One function's index and code on disk, and their checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.usable, self._name = True, function.__qualname__.replace("<", "").replace(">", "")
        try:
            self._folder = Path(numba.njit(cache=True)(function).stats.cache_path)
            self._record = self._folder / f"{Path(function.__code__.co_filename).stem}.{self._name}.nbs"
            if not self._is_recorded():
                for file in self._files():
                    file.unlink(missing_ok=True)
        except (OSError, RuntimeError) as error:  # the second, if numba finds no folder to write to
            self.give_up(error)

    def record(self) -> None:
        if self.usable and not self._is_recorded():
            try:
                self._record.unlink(missing_ok=True)
                self._record.write_bytes(self._checksum())
            except OSError as error:
                self.give_up(error)

    def give_up(self, error: Exception) -> None:
        self.usable = False
        _warn_once(getattr(error, "strerror", None) or "no folder can be written to")

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"{self._record.stem}-*.nb[ic]"))

    def _checksum(self) -> bytes:
        return " ".join(f"{zlib.crc32(file.read_bytes()):x}" for file in self._files()).encode()

    def _is_recorded(self) -> bool:
        with suppress(OSError):
            return self._record.read_bytes() == self._checksum()
        return False


@functools.cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"Compiled code cannot be kept on disk ({cause}), so each run must compile it again. "
        "Set NUMBA_CACHE_DIR to a folder that has room.",
        stacklevel=2,
    )
