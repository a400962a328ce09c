"""Calls from one kernel to another, by address. All of ratefit's use of numba's low-level interface is here.

Left to itself, numba copies a kernel into each of its callers and optimises it again there, so the filter
under a search would be compiled five times over. Here a caller looks up the address on its first call.
"""

import functools
from collections.abc import Callable
from inspect import Parameter, Signature
from operator import attrgetter
from typing import Any

from numba import types
from numba.core import callconv, cgutils, codegen, pythonapi
from numba.extending import lower_builtin, type_callable

#: Larger counts share one version of an unrolled kernel.
_MOST_UNROLLED = 4
# So that the import fails, and `linking` does without this module, if numba has moved any of these.
for _owner, _names in {
    cgutils: "add_global_variable if_unlikely intp_t ir is_not_null is_null voidptr_t",
    callconv.CPUCallConv: "call_function get_function_type return_exc return_status_propagate",
    codegen.JITCodeLibrary: "get_pointer_to_function",
    pythonapi.PythonAPI: "call_function_objargs decref gil_ensure gil_release long_as_voidptr "
    "long_from_ssize_t serialize_object unserialize",
}.items():
    attrgetter(*_names.split())(_owner)


def link(function: Any, returns: Any, unrolled: bool) -> None:
    """Make compiled code that calls `function` run the code of its `versions`, without taking that in."""

    @functools.wraps(function)
    def signature(*kinds: Any) -> Any:
        kinds = tuple(map(types.unliteral, kinds))
        return function.versions(0).compile(kinds).signature if returns is None else returns(*kinds)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        version = cgutils.intp_t(0)
        if unrolled:
            small = builder.icmp_unsigned("<=", arguments[-1], cgutils.intp_t(_MOST_UNROLLED))
            version = builder.select(small, arguments[-1], version)
        lookup = functools.partial(address, function, signature.args, returns)
        return _call(context, builder, _looked_up(context, builder, lookup, version), signature, arguments)

    type_callable(function)(lambda context: signature)
    lower_builtin(function, types.VarArg(types.Any))(call)


def call_first_argument(function: Any, signature: Any) -> None:
    """In compiled code, make `function(target, ...)` call the address of a kernel with this signature."""

    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        target = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        return _call(context, builder, target, signature, arguments[1:])

    def typer(*kinds: Any) -> Any:
        return typed

    typed = signature.return_type(types.intp, *signature.args)
    names = [Parameter(f"_{at}", Parameter.POSITIONAL_OR_KEYWORD) for at in range(len(typed.args))]
    typer.__signature__ = Signature(names)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *typed.args)(call)


def keep_on_stack(function: Any) -> None:
    """In compiled code, make `function(count)` give room for that many floats on the caller's stack."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.alloca(context.get_value_type(types.float64), size=arguments[0])

    type_callable(function)(lambda context: lambda count: types.CPointer(types.float64)(types.intp))
    lower_builtin(function, types.intp)(allocate)


def address(function: Any, kinds: tuple[Any, ...], returns: Any, version: int) -> int:
    """Where the code of one version of a kernel lies, once it is compiled for these types."""
    kinds = (*kinds[:-1], types.literal(version)) if version else kinds
    compiled = function.versions(version).compile(kinds, returns)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call(context: Any, builder: Any, target: Any, signature: Any, arguments: Any) -> Any:
    convention, returns = context.call_conv, signature.return_type
    function = builder.bitcast(target, convention.get_function_type(returns, signature.args).as_pointer())
    status, result = convention.call_function(builder, function, returns, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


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
            found = python.call_function_objargs(finder, [number])
            with builder.if_then(cgutils.is_not_null(builder, found)):
                builder.store(python.long_as_voidptr(found), slot)
            for reference in (finder, number, found):
                python.decref(reference)
        python.gil_release(lock)
        with builder.if_then(cgutils.is_null(builder, builder.load(slot))):  # Ctrl-C, say
            context.call_conv.return_exc(builder)
    return builder.load(slot)
