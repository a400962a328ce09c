"""Calls from one kernel to another, by address.

Left to itself, numba copies a kernel into each of its callers and optimises it again there, so the filter
under a search would be compiled five times over. Here a caller looks up the address on its first call.
"""

import functools
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

#: Larger counts share one version of an unrolled kernel.
_MOST_UNROLLED = 4


def link(
    function: Any, dispatcher: Callable[[int], Any], returns: Any = None, unrolled: bool = False
) -> None:
    """Make compiled code that calls `function` run the code of `dispatcher(0)`, without taking that in.

    If the type that it `returns` is given, it is compiled only once it is reached. It can then be `unrolled`:
    `dispatcher(n)` is compiled for a last argument of n.
    """
    function.dispatcher = dispatcher

    @functools.wraps(function)
    def signature(*kinds: Any) -> Any:
        kinds = tuple(map(types.unliteral, kinds))
        return _compiled_for(dispatcher(0), kinds).signature if returns is None else returns(*kinds)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        version = cgutils.intp_t(0)
        if unrolled:
            small = builder.icmp_unsigned("<=", arguments[-1], cgutils.intp_t(_MOST_UNROLLED))
            version = builder.select(small, arguments[-1], version)
        lookup = functools.partial(_address, function, signature.args, returns)
        return _call(context, builder, _looked_up(context, builder, lookup, version), signature, arguments)

    type_callable(function)(lambda context: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)


class Prototype:
    """A signature that several kernels have, so that one compiled caller serves them all.

    `call(target, ...)` calls a kernel's `address` in compiled code, and any function in Python.
    """

    def __init__(self, signature: Any) -> None:
        def call(target: Any, *arguments: Any) -> Any:
            return target(*arguments)

        def lowered(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            address = builder.inttoptr(arguments[0], cgutils.voidptr_t)
            return _call(context, builder, address, signature, arguments[1:])

        def typer(*kinds: Any) -> Any:
            return typed

        typed = signature.return_type(types.intp, *signature.args)
        names = [Parameter(f"_{at}", Parameter.POSITIONAL_OR_KEYWORD) for at in range(len(typed.args))]
        typer.__signature__ = Signature(names)  # type: ignore[attr-defined]
        type_callable(call)(lambda context: typer)
        lower_builtin(call, *typed.args)(lowered)
        self._signature, self.call = signature, call

    def address(self, kernel: Any) -> int:
        return _address(kernel, self._signature.args, self._signature.return_type, 0)


def _call(context: Any, builder: Any, address: Any, signature: Any, arguments: Any) -> Any:
    convention, returns = context.call_conv, signature.return_type
    function = builder.bitcast(address, convention.get_function_type(returns, signature.args).as_pointer())
    status, result = convention.call_function(builder, function, returns, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def _compiled_for(dispatcher: Any, kinds: tuple[Any, ...], returns: Any = None) -> Any:
    dispatcher.compile(kinds if returns is None else returns(*kinds))
    return dispatcher.overloads[kinds]


def _address(function: Any, kinds: tuple[Any, ...], returns: Any, version: int) -> int:
    kinds = (*kinds[:-1], types.literal(version)) if version else kinds
    compiled = _compiled_for(function.dispatcher(version), kinds, returns)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _looked_up(context: Any, builder: Any, lookup: Callable[[int], int], version: Any) -> Any:
    """The code holds no address, which would keep it out of the disk cache, but the way to find one."""
    slots = cgutils.ir.ArrayType(cgutils.voidptr_t, _MOST_UNROLLED + 1)
    table = cgutils.add_global_variable(builder.module, slots, "ratefit.addresses")
    table.linkage, table.initializer = "internal", slots(None)
    slot = builder.gep(table, [cgutils.intp_t(0), version])
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        finder = python.unserialize(python.serialize_object(lookup))
        with builder.if_then(cgutils.is_not_null(builder, finder)):
            number = python.long_from_ssize_t(version)
            address = python.call_function_objargs(finder, [number])
            with builder.if_then(cgutils.is_not_null(builder, address)):
                builder.store(python.long_as_voidptr(address), slot)
            for reference in (finder, number, address):
                python.decref(reference)
        python.gil_release(lock)
        with builder.if_then(cgutils.is_null(builder, builder.load(slot))):  # Ctrl-C, say
            context.call_conv.return_exc(builder)
    return builder.load(slot)
