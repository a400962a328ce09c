"""How one kernel calls another: by address if this numba allows, and otherwise by its public interface.

The answers are the same. The public interface copies a kernel into each caller, so it compiles for longer.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

#: The last release whose low-level interface was tried. pyproject.toml has the same cap.
LAST_TRIED = (0, 68)
#: Whether NUMBA_DISABLE_JIT has every kernel run as plain Python.
INTERPRETED = bool(numba.config.DISABLE_JIT)
#: In place of addresses, the kernels that a `Prototype` can call have places here.
_TARGETS: list[Callable[..., Any]] = []


def _low_level() -> Any:
    """The module that calls by address, or None. Nothing is compiled to find that out."""
    if INTERPRETED:
        return None
    try:
        if tuple(map(int, numba.__version__.split(".")[:2])) <= LAST_TRIED:
            from ratefit.models import addresses

            return addresses
    except (ImportError, AttributeError, ValueError):
        pass
    warnings.warn(
        f"ratefit cannot use the low-level interface of numba {numba.__version__}. The results are the same, "
        f"but take longer. For full speed, install numba {LAST_TRIED[0]}.{LAST_TRIED[1]} or earlier.",
        stacklevel=2,
    )
    return None


_ADDRESSES = _low_level()
BY_ADDRESS = _ADDRESSES is not None


def link(
    function: Any,
    source: Callable[..., Any],
    versions: Callable[[int], Any],
    returns: Any = None,
    unrolled: bool = False,
) -> None:
    """Let compiled code call `function`, which `source` defines and `versions(0)` compiles.

    If the type that it `returns` is given, it need be compiled only once it is reached. It can then be
    `unrolled`: `versions(n)` is compiled for a last argument of n.
    """
    function.versions = versions
    if BY_ADDRESS:
        _ADDRESSES.link(function, returns, unrolled)
    else:
        options = {"error_model": "numpy", "fastmath": False}
        overload(function, jit_options=options, strict=False)(lambda *kinds: source)


def registers(count: int) -> Any:
    """Room for a few floats. In an `unrolled` kernel they stay in registers, unlike an array's."""
    return np.empty(count)


if BY_ADDRESS:
    _ADDRESSES.keep_on_stack(registers)
else:
    numba.extending.register_jitable(registers)


class Prototype:
    """A signature that several kernels have, so that one compiled caller serves them all.

    `call(target, ...)` calls a kernel's `address`, and in Python any function too.
    """

    def __init__(self, signature: Any) -> None:
        result_type = signature.return_type

        def call(target: Any, *arguments: Any) -> Any:
            return _call_in_python(target, arguments)

        def through_python(target: Any, *arguments: Any) -> Any:
            with numba.objmode(result=result_type):
                result = _call_in_python(target, arguments)
            return result  # noqa: RET504 (numba cannot return from inside the block)

        if BY_ADDRESS:
            _ADDRESSES.call_first_argument(call, signature)
        else:
            overload(call, strict=False)(lambda *kinds: through_python)
        self._signature, self.call = signature, call

    def address(self, kernel: Any) -> int:
        """The number by which `call` reaches a kernel, in this process."""
        if BY_ADDRESS:
            return int(_ADDRESSES.address(kernel, self._signature.args, self._signature.return_type, 0))
        if (target := kernel.versions(0)) not in _TARGETS:
            _TARGETS.append(target)
        return _TARGETS.index(target)


def _call_in_python(target: Any, arguments: tuple[Any, ...]) -> Any:
    return (target if callable(target) else _TARGETS[target])(*arguments)
