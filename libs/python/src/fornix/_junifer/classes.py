"""What can be told of a registered class, and how it is constructed."""

from __future__ import annotations

import inspect
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

from fornix._host.errors import UsageError
from fornix._host.parameters import to_json
from fornix._junifer.library import is_junifers, to_text

# Longer text is prose, and names no region or file.
MAX_WORD_CHARACTERS = 200
# How far to follow attributes and containers.
MAX_DEPTH = 6


def list_own_classes(klass: type) -> list[type]:
    """Give the class and its ancestors, without junifer's and Python's."""
    return [each for each in klass.__mro__ if not is_junifers(each) and each.__module__ not in ("builtins", "abc")]


def overrides(klass: type, *methods: str) -> bool:
    """Tell whether the user's code defines one of these."""
    return any(method in vars(each) for each in list_own_classes(klass) for method in methods)


def list_arguments(function: Any) -> dict[str, inspect.Parameter]:
    """Give those that can be passed by name."""
    arguments = inspect.signature(function).parameters.items()
    return {name: each for name, each in arguments if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}


def takes_any(klass: type) -> bool:
    """Tell whether it has `**kwargs`."""
    return any(each.kind == each.VAR_KEYWORD for each in inspect.signature(klass).parameters.values())


def list_accepted(klass: type) -> set[str]:
    """Give the names of its arguments, and of those that `**kwargs` may go on to."""
    ancestors = [each for each in klass.__mro__[:-1] if "__init__" in vars(each)] if takes_any(klass) else []
    inherited = {name for each in ancestors for name in list_arguments(vars(each)["__init__"])} - {"self"}
    return {*list_arguments(klass), *inherited}


def find_default(argument: inspect.Parameter) -> dict[str, Any]:
    """Give nothing for a default that a pipeline could not write."""
    try:
        return {} if argument.default is argument.empty else {"default": to_json(argument.default)}
    except UsageError:
        return {}


def describe_class(klass: type, reserved: Collection[str]) -> dict[str, Any]:
    """Give the fields that all hosted classes have. Values are not checked by their types, since junifer does not."""
    summary = inspect.cleandoc(vars(klass).get("__doc__") or "").split("\n\n")[0].replace("\n", " ")
    arguments = {name: each for name, each in list_arguments(klass).items() if name not in reserved}
    return {
        "kind": klass.__name__,
        **({"summary": summary} if summary else {}),
        "arguments": [
            {"name": name, "isRequired": each.default is each.empty, **find_default(each)}
            for name, each in arguments.items()
        ],
        "otherKeys": sorted(list_accepted(klass) | list_words([klass])) if takes_any(klass) else None,
    }


def convert(value: Any, argument: inspect.Parameter | None) -> Any:
    """Undo what JSON has lost: it does not tell 1.0 from 1."""
    if argument is None:
        return value
    types = set(re.findall(r"\w+", str(argument.annotation)))
    if not isinstance(argument.default, float) and not ("float" in types and "int" not in types):
        return value
    if isinstance(value, list):
        return [convert(each, argument) for each in value]
    return float(value) if type(value) is int else value


def construct(klass: type, parameters: Mapping[str, Any], **outline: Any) -> Any:
    """Make an instance. Of `outline`, the keys that a pipeline has beside the parameters, it gets those it takes."""
    arguments = list_arguments(klass)
    # A default is left to the class, whose own may be a tuple or a path.
    given = {
        name: convert(value, arguments.get(name))
        for name, value in parameters.items()
        if name not in arguments or find_default(arguments[name]) != {"default": value}
    }
    accepted = list_accepted(klass)
    return klass(**given, **{name: value for name, value in outline.items() if name in accepted})


def list_types(instance: Any) -> list[str]:
    """Give the data types that a marker or preprocessor has been set to run on."""
    return [to_text(each) for each in (instance._on if hasattr(instance, "_on") else instance.on)]


def construct_for(klass: type, parameters: Mapping[str, Any], data_type: str) -> tuple[Any, bool]:
    """Give an instance for a data type, or None; and whether it would run on that type without an `on`."""
    takes_on = "on" in list_accepted(klass)
    try:
        instance = construct(klass, parameters, **require_name(klass))
    except Exception:
        if not takes_on:
            raise
        return construct(klass, parameters, on=data_type, **require_name(klass)), True
    if data_type in list_types(instance):
        return instance, True
    if takes_on and data_type in map(to_text, instance.get_valid_inputs()):
        instance = construct(klass, parameters, on=data_type, **require_name(klass))
    return (instance if data_type in list_types(instance) else None), False


def require_name(klass: type) -> dict[str, str]:
    """Give a `name` for a marker that cannot do without. A pipeline's own is fornix's business."""
    argument = list_arguments(klass).get("name")
    is_marker = hasattr(klass, "compute")
    return {"name": klass.__name__} if is_marker and argument and argument.default is argument.empty else {}


def restrict(instance: Any, data_type: str) -> None:
    """Make it run on this type alone, since fornix calls it for each."""
    key = "_on" if hasattr(instance, "_on") else "on"
    setattr(instance, key, [each for each in getattr(instance, key) if to_text(each) == data_type])


def list_codes(code: CodeType) -> Iterator[CodeType]:
    """Give a function's code and that of all that is nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from list_codes(constant)


def list_parts(thing: Any, packages: Collection[str]) -> Iterable[Any]:
    """Give what a value holds, or what the user's code refers to. Code counts as the user's within `packages`."""
    if isinstance(thing, dict):
        return [*thing, *thing.values()]
    if isinstance(thing, (list, tuple, set, frozenset)):
        return thing
    if isinstance(thing, (staticmethod, classmethod, property)):
        return [thing.fget if isinstance(thing, property) else thing.__func__]
    if isinstance(thing, type):
        own = [each for each in thing.__mro__ if each.__module__ in packages]
        return [member for each in own for name, member in vars(each).items() if name not in ("__module__", "__doc__")]
    if isinstance(thing, FunctionType):
        codes = list(list_codes(thing.__code__)) if thing.__module__ in packages else []
        constants = [constant for code in codes for constant in code.co_consts]
        return [*constants, *(thing.__globals__.get(name) for code in codes for name in code.co_names)]
    is_component = hasattr(type(thing), "update_meta")
    return [type(thing), *vars(thing).values()] if is_component else []


def list_words(things: Iterable[Any]) -> set[str]:
    """Give the text in some values, in the attributes of instances, and in their classes' code.

    Among these are the names of the regions and files that a class will ask for, which fornix must know beforehand.
    """
    level = list(things)
    classes = [each if isinstance(each, type) else type(each) for each in level]
    packages = {own.__module__ for each in classes for own in list_own_classes(each)}
    seen: dict[int, Any] = {}
    for _ in range(MAX_DEPTH + 1):
        fresh = {id(each): each for each in level if id(each) not in seen}
        seen.update(fresh)
        level = [part for each in fresh.values() for part in list_parts(each, packages)]
    return {to_text(each) for each in seen.values() if isinstance(each, str) and 0 < len(each) <= MAX_WORD_CHARACTERS}
