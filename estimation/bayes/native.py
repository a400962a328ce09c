"""A compiled log-density as C callbacks, so that nutpie's chains run side by side without Python.

nutpie's own callbacks hold the whole graph, and take half a minute to compile in every process. These call
it through its address, so they are small, and the graph still comes from PyTensor's disk cache.
"""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numba
import numpy as np
import nutpie
from numba import types
from numba.extending import intrinsic

from ratefit.models.arrays import Floats

#: The callbacks' form is nutpie's own affair, so other releases are called back through Python.
SUPPORTED: bool = nutpie.__version__.startswith("0.16.")

_DOUBLES = types.CPointer(types.double)
#: nutpie's codes for a point that the chain should back away from.
_BAD_GRADIENT, _BAD_VALUE = 3, 4


def native_target(
    kernel: Any, data: tuple[Any, ...], size: int, start: Callable[[int], Floats]
) -> AbstractContextManager[Any] | None:
    """What `nutpie.sample` takes, for a kernel of a vector and the data that has been called once.

    None if this nutpie or numba cannot do it. numba counts calls through an address as experimental.
    """
    if not SUPPORTED:
        _warn_of_slowness(f"nutpie {nutpie.__version__}", " Install nutpie 0.16 for full speed.")
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaExperimentalFeatureWarning)
            kind = types.Tuple([types.FunctionType(kernel.nopython_signatures[0]), numba.typeof(data)])
            return _target(_callbacks(kind), kernel, data, size, start)
    except numba.NumbaError:
        _warn_of_slowness(f"numba {numba.__version__}")
        return None


def _warn_of_slowness(library: str, cure: str = "") -> None:
    warnings.warn(
        f"With {library}, the sampler must call the model through Python. The draws are the same, but take "
        f"about four times as long.{cure}",
        stacklevel=2,
    )


@contextmanager
def _target(
    callbacks: tuple[Any, ...], kernel: Any, data: tuple[Any, ...], size: int, start: Callable[[int], Floats]
) -> Iterator[Any]:
    from nutpie.compile_pymc import CompiledPyMCModel

    hold, release, logp, expand = callbacks
    # Room for the function's addresses, and for each array's pointers, shape and strides.
    held = np.zeros(8 + sum(8 + 2 * np.ndim(array) for array in data), np.int64)
    fields = {
        "dims": {},
        "compiled_logp_func": logp,
        "compiled_expand_func": expand,
        "initial_point_func": start,
        "user_data": held,
        "n_expanded": size,
        "shape_info": (["vector"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {"vector": (size,)},
        "_coords": {},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaExperimentalFeatureWarning)
        hold(kernel, data, held.ctypes.data)
    yield CompiledPyMCModel(
        **{field.name: fields.get(field.name) for field in dataclasses.fields(CompiledPyMCModel)}
    )
    release(held.ctypes.data)  # not after an error, when a chain may still be running


@cache
def _callbacks(kind: Any) -> tuple[Any, ...]:
    packed = kind[0].nargs == 1  # a graph from PyTensor's cache takes *args, which numba passes as a tuple

    def hold(kernel: Any, data: Any, address: int) -> None:
        _store(address, (kernel, data))

    def release(address: int) -> None:
        _take(address, kind)

    def logp(size: int, vector: Any, gradient: Any, value: Any, address: Any) -> int:
        kernel, data = _load(address, kind)
        arguments = (numba.carray(vector, size).copy(),) + data  # noqa: RUF005
        if packed:
            found, slopes = kernel(arguments)
        else:
            found, slopes = kernel(*arguments)
        value[0] = found.item()
        for at in range(size):
            gradient[at] = slopes[at]
            if not np.isfinite(slopes[at]):
                return _BAD_GRADIENT
        return 0 if np.isfinite(value[0]) else _BAD_VALUE

    def expand(size: int, expanded: int, vector: Any, draw: Any, address: Any) -> int:
        for at in range(size):
            draw[at] = vector[at]
        return 0

    return (
        numba.njit(types.void(*kind, types.intp), cache=True)(hold),
        numba.njit(types.void(types.intp), cache=True)(release),
        numba.cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), cache=True)(logp),
        numba.cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)(
            expand
        ),
    )


def _place(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    cast = builder.bitcast if getattr(address.type, "is_pointer", False) else builder.inttoptr
    return cast(address, context.get_value_type(kind).as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _store(_: Any, address: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        context.nrt.incref(builder, value, arguments[1])
        builder.store(arguments[1], _place(context, builder, arguments[0], value))

    return types.void(address, value), code


def _reader(keep: bool) -> Any:
    """Reads what `_store` put there. Without `keep` it takes the store's own reference, which frees it."""

    def read(_: Any, address: Any, kind: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value = builder.load(_place(context, builder, arguments[0], kind.instance_type))
            if keep:
                context.nrt.incref(builder, kind.instance_type, value)
            return value

        return kind.instance_type(address, kind), code

    return intrinsic(read)


_load, _take = _reader(keep=True), _reader(keep=False)
