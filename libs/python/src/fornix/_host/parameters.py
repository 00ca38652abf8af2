"""A function's arguments as a JSON Schema, and a pipeline's values as those arguments."""

from __future__ import annotations

import collections.abc
import enum
import inspect
import json
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Annotated, Any, Callable, Literal, Union

import numpy as np

from fornix._host.errors import UsageError

SIMPLE_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", type(None): "null"}
UNIONS = (Union, getattr(types, "UnionType", Union))
LISTS = (list, collections.abc.Sequence, collections.abc.Iterable, collections.abc.Collection)


@dataclass(frozen=True)
class Type:
    """What an annotation means."""

    schema: Mapping[str, Any]
    # From JSON, which has no tuples and does not tell 1.0 from 1.
    convert: Callable[[Any], Any] = lambda value: value


def translate(annotation: Any) -> Type:
    """Raise UsageError for a type that a pipeline cannot give."""
    origin, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin in (Any, object):
        return Type({})
    if origin is Annotated:
        inner = translate(arguments[0])
        texts = [each for each in arguments[1:] if isinstance(each, str)]
        return Type({**inner.schema, "description": " ".join(texts)}, inner.convert) if texts else inner
    if origin is Literal:
        return Type({"enum": list(arguments)})
    if origin in UNIONS:
        return translate_union([translate(each) for each in arguments])
    if origin is float:
        return Type({"type": "number"}, float)
    if origin is None or origin in SIMPLE_TYPES:
        return Type({"type": SIMPLE_TYPES.get(origin, "null")})
    if origin is Path:
        return Type({"type": "string"}, Path)
    if isinstance(origin, enum.EnumMeta):
        members: list[enum.Enum] = list(origin.__members__.values())
        return Type({"enum": [to_json(member) for member in members]}, origin)
    if origin is tuple and arguments and arguments[-1] is not Ellipsis:
        parts = [translate(each) for each in arguments]
        return Type(
            {"type": "array", "prefixItems": [part.schema for part in parts]},
            lambda values: tuple(part.convert(value) for part, value in zip(parts, values)),
        )
    if origin is tuple or origin in LISTS:
        item, collect = translate(arguments[0] if arguments else Any), tuple if origin is tuple else list
        return Type({"type": "array", "items": item.schema}, lambda values: collect(map(item.convert, values)))
    if origin in (dict, collections.abc.Mapping) and (not arguments or arguments[0] in (str, Any)):
        entry = translate(arguments[1] if arguments else Any)
        return Type(
            {"type": "object", "additionalProperties": entry.schema},
            lambda values: {key: entry.convert(value) for key, value in values.items()},
        )
    raise UsageError(f"A pipeline cannot give a {getattr(annotation, '__name__', annotation)}.")


def translate_union(options: list[Type]) -> Type:
    """Convert a value as the first option that it fits."""
    return Type(
        {"anyOf": [option.schema for option in options]},
        lambda value: next((option.convert(value) for option in options if fits(value, option.schema)), value),
    )


def fits(value: Any, schema: Mapping[str, Any]) -> bool:
    """Tell whether a value is of a schema's outermost type."""
    if "enum" in schema:
        return value in schema["enum"]
    name = {**SIMPLE_TYPES, list: "array", dict: "object"}[type(value)]
    return bool(schema.get("type", name) in (name, "number" if name == "integer" else name))


def to_json(value: Any) -> Any:
    """Give a default as a pipeline would write it."""

    def simplify(other: Any) -> Any:
        if isinstance(other, enum.Enum):
            return other.value
        if isinstance(other, PurePath):
            return str(other)
        if isinstance(other, np.generic):
            return other.item()
        raise ValueError

    try:
        return json.loads(json.dumps(value, default=simplify, allow_nan=False))
    except (TypeError, ValueError):
        raise UsageError(f"Its default, {value!r}, is not JSON. Let None stand for it.") from None


def find_annotation(argument: inspect.Parameter, namespace: dict[str, Any]) -> Any:
    """Without one that can be evaluated, such as `int | None` in Python 3.9, the default tells the type."""
    if argument.annotation is not argument.empty:
        holder = types.SimpleNamespace(__annotations__={"it": argument.annotation})
        try:
            return typing.get_type_hints(holder, namespace, include_extras=True)["it"]
        except (NameError, TypeError):
            return Any
    guesses = {bool: bool, int: Union[int, float], float: float, str: str, tuple: tuple}
    return guesses.get(type(argument.default), Any)


class Parameters:
    """The arguments of a function that a pipeline gives."""

    def __init__(self, arguments: Iterable[inspect.Parameter], namespace: dict[str, Any]) -> None:
        self.types: dict[str, Type] = {}
        self.schema: dict[str, Any] = {"type": "object", "properties": {}}
        for argument in arguments:
            try:
                found = translate(find_annotation(argument, namespace))
                if argument.default is None and not fits(None, found.schema):
                    found = translate_union([translate(None), found])
                default = {} if argument.default is argument.empty else {"default": to_json(argument.default)}
            except UsageError as error:
                raise UsageError(f"The parameter `{argument.name}`: {error}") from None
            self.types[argument.name] = found
            self.schema["properties"][argument.name] = {**found.schema, **default}

    def convert(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Give the function's own among a component's checked parameters."""
        return {name: each.convert(given[name]) for name, each in self.types.items() if name in given}
