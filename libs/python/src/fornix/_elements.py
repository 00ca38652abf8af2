"""Elements, and the selectors that choose among them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Union
from unicodedata import normalize

from ._errors import NotFoundError, list_some

Selector = Union[str, tuple[str, ...], Mapping[str, str]]
"""Text such as "sub-01", "sub-01,rest" or "task=rest". Or values in the keys' order, or by key."""

Selectors = Union[str, Mapping[str, str], Iterable[Selector]]


def element_name(element: Mapping[str, object]) -> str:
    return ",".join(map(str, element.values()))


def list_elements(elements: Iterable[Mapping[str, object]]) -> str:
    return list_some([f'"{element_name(element)}"' for element in elements])


def parse_selectors(selectors: Selectors) -> list[list[str]]:
    """Each selector's values, which stand in the keys' order or have `key=` in front."""
    given = [selectors] if isinstance(selectors, (str, Mapping)) else list(selectors)
    parsed = [_parse_selector(selector) for selector in given]
    if not parsed or not all(parsed):
        raise ValueError("`elements` or one of its selectors is empty. For all elements, leave it out.")
    return parsed


def _parse_selector(selector: object) -> list[str]:
    if isinstance(selector, str):
        return [value.strip() for value in selector.split(",")]
    if isinstance(selector, Mapping) and all(isinstance(value, str) for value in selector.values()):
        return [f"{key}={value}" for key, value in selector.items()]
    if isinstance(selector, (tuple, list)) and all(isinstance(value, str) for value in selector):
        return list(selector)
    raise TypeError(f'{selector!r} is no selector. Values are text, since the subject "01" is not "1".')


def _assign_keys(values: Sequence[str], keys: Sequence[str]) -> dict[str, str]:
    demand: dict[str, str] = {}
    for i, value in enumerate(values):
        named = next((key for key in keys if value.startswith(f"{key}=")), None)
        key = named or (keys[i] if i < len(keys) else None)
        if key is None or key in demand:
            raise NotFoundError(f'"{",".join(values)}" has more than one value for each key ({", ".join(keys)}).')
        demand[key] = value[len(named) + 1 :] if named else value
    return demand


def _comparable(values: Iterable[object]) -> tuple[str, ...]:
    # macOS and Linux spell an accent differently.
    return tuple(normalize("NFC", str(value)) for value in values)


def select(
    elements: Sequence[Mapping[str, object]], keys: Sequence[str], selectors: Selectors | None, owner: str
) -> list[int]:
    """The positions of each selector's elements in turn, so that results line up with the caller's own list."""
    if selectors is None:
        return list(range(len(elements)))
    lookups: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
    positions: list[int] = []
    unmet: list[str] = []
    for values in parse_selectors(selectors):
        demand = _assign_keys(values, keys)
        named = tuple(demand)
        if named not in lookups:
            lookups[named] = {}
            for position, element in enumerate(elements):
                lookups[named].setdefault(_comparable(element.get(key) for key in named), []).append(position)
        found = lookups[named].get(_comparable(demand.values()), [])
        positions += found
        if not found:
            unmet.append(f'"{",".join(values)}"')
    if unmet:
        known = list_elements({key: element.get(key) for key in keys} for element in elements)
        raise NotFoundError(f"{owner} has no element for {list_some(unmet)}. It has ({','.join(keys)}): {known}.")
    return positions
