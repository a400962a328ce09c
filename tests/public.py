"""The public names: those of `__all__`, their members, and the members of whatever those return."""

import dataclasses
import functools
import inspect
import typing

import ratefit as rf


def is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] == "ratefit"


def function_of(member):
    if isinstance(member, property):
        return member.fget
    if isinstance(member, functools.cached_property):
        return member.func
    member = getattr(member, "__func__", member)
    return member if inspect.isfunction(member) else None


def classes_in(annotation):
    inner = [each for argument in typing.get_args(annotation) for each in classes_in(argument)]
    return [annotation, *inner] if inspect.isclass(annotation) and is_ours(annotation) else inner


def fields_of(kind):
    names = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in (*names, *getattr(kind, "_fields", ())) if not name.startswith("_")]


def public_names():
    """Each public function, class and member, by the full name of its definition."""
    waiting = [getattr(module, name) for module in (rf, rf.plot, rf.potential) for name in module.__all__]
    names = {}
    while waiting:
        thing = waiting.pop()
        definition = thing if inspect.isclass(thing) else function_of(thing)
        if not is_ours(definition):
            continue
        if (name := f"{definition.__module__}.{definition.__qualname__}") in names:
            continue
        names[name] = thing
        if inspect.isclass(thing):
            waiting += [inspect.getattr_static(thing, each, None) for each in dir(thing) if each[0] != "_"]
            annotations = {k: v for base in thing.__mro__ for k, v in inspect.get_annotations(base).items()}
            waiting += [kind for field in fields_of(thing) for kind in classes_in(annotations[field])]
        else:
            waiting += classes_in(definition.__annotations__.get("return"))
    return dict(sorted(names.items()))


PUBLIC = public_names()
