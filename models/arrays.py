"""Array types, and the one way that kernels are compiled."""

import functools
import inspect
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, get_args

import numba
import numpy as np
from numpy.typing import NDArray

from ratefit.models.cache_folders import choose_cache_folders
from ratefit.models.kernel_cache import CachedKernel
from ratefit.models.linking import BY_ADDRESS, INTERPRETED, link
from ratefit.models.linking import registers as registers

choose_cache_folders()

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: The source function of everything that a kernel can call.
_KERNELS: dict[Callable[..., Any], Callable[..., Any]] = {}


def compiled(function: _Function) -> _Function:
    """Compile with numba. Division by zero gives inf or NaN, since a kernel under NUTS cannot raise."""

    @functools.wraps(function)
    def kernel(*arguments: Any) -> Any:
        return versions(0)(*arguments)

    versions, _KERNELS[kernel] = _versions(function), function
    link(kernel, function, versions)
    return cast(_Function, kernel)


def subroutine(function: _Function) -> _Function:
    """A kernel that only kernels call, which is quicker to compile. Python would run it uncompiled."""
    link(function, function, _versions(function, no_cpython_wrapper=BY_ADDRESS), _plain_result(function))
    return function


def unrolled(function: _Function) -> _Function:
    """A subroutine whose last argument is a small count, such as of regimes, and which returns no array.

    Each count gets code of its own when it first occurs, which is several times as fast.
    """
    options = {"no_cpython_wrapper": BY_ADDRESS, "fastmath": {"contract"}}
    link(function, function, _versions(function, **options), _plain_result(function), unrolled=True)
    return function


def jitable(function: _Function, **options: Any) -> _Function:
    """A plain function that kernels can call too, taking in its code. It costs nothing until one does."""
    _register(function)
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))


def inlined(function: _Function) -> _Function:
    """A small part of other kernels, in which a product and a sum may be rounded together."""
    return jitable(function, forceinline=True, fastmath={"contract"})


def _plain_result(function: Callable[..., Any]) -> Any:
    """The type that it returns, if its annotation says all that numba must know."""
    result = function.__annotations__["return"]
    if set(entries := get_args(result)) == {float}:
        return numba.types.UniTuple(numba.float64, len(entries))
    return {None: numba.none, int: numba.intp, float: numba.float64}.get(result)


def cached_copy(function: Any, version: int = 0) -> Any:
    """The function under the name that its code is kept by, on disk.

    numba watches only a kernel's own file, so the name holds the source of the kernels that it imports. And
    processes that save under one name at once can mix up their code, so each version has its own.
    """
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    checksums = sorted(map(_checksum, kernel_files(function)))
    identity = repr((checksums, BY_ADDRESS, sys.version_info[:2], numba.__version__))
    copy.__qualname__ += f"_{version}_{zlib.crc32(identity.encode()):x}"
    return copy


@functools.cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


def _register(function: Callable[..., Any]) -> None:
    _KERNELS[function] = function
    _checksum(inspect.getfile(function))  # now, since the file may be edited before the kernel is compiled


def _versions(function: Callable[..., Any], **options: Any) -> Callable[[int], Any]:
    """From a version's number to its `CachedKernel`, which is made when it is first needed."""
    _register(function)
    options.setdefault("fastmath", False)  # or else it would be that of whichever caller came first
    options |= {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    made: dict[int, Any] = {0: np.errstate(all="ignore")(function)} if INTERPRETED else {}

    def version(number: int) -> Any:
        return made.get(number) or made.setdefault(
            number, CachedKernel(cached_copy(function, number), **options)
        )

    return version


def kernel_files(function: Callable[..., Any]) -> set[str]:
    """The function's own source file, those of every kernel that it could reach, and those that link them."""
    files, waiting = set(), [_KERNELS.get(function, function)]
    while waiting:
        current = waiting.pop()
        if (file := inspect.getfile(current)) not in files:
            files.add(file)
            names = [*current.__globals__.values(), *inspect.getclosurevars(current).nonlocals.values()]
            waiting += [_KERNELS[x] for x in names if inspect.isfunction(x) and x in _KERNELS]
    return files | {
        str(Path(__file__).with_name(name)) for name in ("arrays.py", "linking.py", "addresses.py")
    }
