"""Array types, and the one way that kernels are compiled."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils
from numpy.typing import NDArray

from ratefit.models.cache_folders import choose_cache_folders

choose_cache_folders()

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba. Division by zero gives inf or NaN, since a kernel under NUTS cannot raise.

    A kernel may call those that its file imports by name. numba's cache watches only a kernel's own file,
    so the cached code is named after the source of the others.
    """
    if others := sorted(kernel_files(function) - {inspect.getfile(function)}):
        function.__qualname__ += f"_{zlib.crc32(b''.join(Path(file).read_bytes() for file in others)):x}"
    options = {"cache": True, "nogil": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def inlined(function: _Function) -> _Function:
    """Part of other kernels. Given a constant, such as the number of regimes, its loops are unrolled."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(error_model="numpy", fastmath={"contract"}, **options)(function))


def jitable(function: _Function) -> _Function:
    """A plain function that kernels can call too. It costs no compilation until one does."""
    function.is_jitable = True  # type: ignore[attr-defined]
    return cast(_Function, numba.extending.register_jitable(error_model="numpy")(function))


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def registers(_: Any) -> Any:
    """Room for three floats inside a kernel. Unlike an array's, the compiler can keep them in registers."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.float64), size=3)

    return numba.types.CPointer(numba.float64)(), code


def kernel_files(function: Callable[..., Any]) -> set[str]:
    """The function's own source file, and those of every kernel that it could reach."""
    files, waiting = set(), [function]
    while waiting:
        current = waiting.pop()
        if (file := inspect.getfile(current)) not in files:
            files.add(file)
            names = list(current.__globals__.values())
            waiting += [x.py_func for x in names if numba.extending.is_jitted(x)]
            waiting += [x for x in names if inspect.isfunction(x) and hasattr(x, "is_jitable")]
            waiting += [
                x for x in inspect.getclosurevars(current).nonlocals.values() if inspect.isfunction(x)
            ]
    return files
