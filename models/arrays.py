"""Array types, and the one way that kernels are compiled."""

import functools
import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, get_args

import numba
import numpy as np
from numpy.typing import NDArray

from ratefit.models.cache_folders import choose_cache_folders
from ratefit.models.linking import link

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
        return dispatcher(*arguments)

    versions = _versions(function)
    dispatcher, _KERNELS[kernel] = versions(0), function
    link(kernel, versions)
    return cast(_Function, kernel)


def subroutine(function: _Function) -> _Function:
    """A kernel that only kernels call, which is quicker to compile. Python would run it uncompiled."""
    link(function, _versions(function, no_cpython_wrapper=True), _plain_result(function))
    return function


def unrolled(function: _Function) -> _Function:
    """A subroutine whose last argument is a small count, such as of regimes, and which returns no array.

    Each count gets code of its own when it first occurs, which is several times as fast.
    """
    options = {"no_cpython_wrapper": True, "fastmath": {"contract"}}
    link(function, _versions(function, **options), _plain_result(function), unrolled=True)
    return function


def jitable(function: _Function, **options: Any) -> _Function:
    """A plain function that kernels can call too, taking in its code. It costs nothing until one does."""
    _KERNELS[function] = function
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))


def inlined(function: _Function) -> _Function:
    """A small part of other kernels, in which a product and a sum may be rounded together."""
    return jitable(function, forceinline=True, fastmath={"contract"})


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def registers(_: Any, count: Any) -> Any:
    """Room for a few floats. In an `unrolled` kernel they stay in registers, unlike an array's."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.alloca(context.get_value_type(numba.float64), size=arguments[0])

    return numba.types.CPointer(numba.float64)(numba.intp), code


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
    files = sorted(kernel_files(function) | {__file__, inspect.getfile(link)})
    copy.__qualname__ += f"_{version}_{zlib.crc32(b''.join(Path(file).read_bytes() for file in files)):x}"
    return copy


def _versions(function: Callable[..., Any], **options: Any) -> Callable[[int], Any]:
    _KERNELS[function] = function
    options.setdefault("fastmath", False)  # or else it would be that of whichever caller came first
    jit = numba.njit(error_model="numpy", cache=True, nogil=True, no_cfunc_wrapper=True, **options)
    return functools.cache(lambda version: jit(cached_copy(function, version)))


def kernel_files(function: Callable[..., Any]) -> set[str]:
    """The function's own source file, and those of every kernel that it could reach."""
    files, waiting = set(), [_KERNELS.get(function, function)]
    while waiting:
        current = waiting.pop()
        if (file := inspect.getfile(current)) not in files:
            files.add(file)
            names = [*current.__globals__.values(), *inspect.getclosurevars(current).nonlocals.values()]
            waiting += [_KERNELS[x] for x in names if inspect.isfunction(x) and x in _KERNELS]
    return files
