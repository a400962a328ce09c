"""Named keywords that a public function passes on to the estimator or model that takes them."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def given(**options: Any) -> dict[str, Any]:
    """The options that are not None, so that the others keep the defaults of whatever takes them."""
    return {name: value for name, value in options.items() if value is not None}


def explains_unknown(
    refuse: Callable[[Mapping[str, Any], Mapping[str, Any]], None],
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Answer an unknown keyword with an error that lists those that apply, in place of a `TypeError`.

    `refuse` takes the unknown keywords and the call's other arguments, each by name. If it does not raise,
    the call goes ahead without them.
    """

    def decorate(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Returned:
            if unknown := {
                name: kwargs.pop(name) for name in list(kwargs) if name not in signature.parameters
            }:
                call = signature.bind(*args, **kwargs)
                call.apply_defaults()
                refuse(unknown, call.arguments)
            return function(*args, **kwargs)

        return checked

    return decorate
