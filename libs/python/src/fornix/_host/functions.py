"""Makes definitions of decorated functions. An argument's name says whether it is an input or a parameter."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any, Callable

from fornix._host.definition import Ask, Definition
from fornix._host.errors import UsageError
from fornix._host.parameters import Parameters
from fornix._host.results import to_array, to_kept_volumes, to_outputs, to_voxels
from fornix.decorators import DECLARED, Declaration
from fornix.element import Element

Fetch = Callable[[Element, Ask], Any]

COMMON: Mapping[str, Fetch] = {
    "element": lambda element, _: element,
    "tr": lambda element, _: element.repetition_time(),
    "affine": lambda element, _: element.affine(),
    "volumes": lambda element, _: element.shape()[3],
    "mask": lambda element, _: element.mask(),
    "confounds": lambda element, _: element.table(f"{element.data_type}.confounds"),
}
WHOLE: Mapping[str, Fetch] = {
    "image": lambda element, _: element.image(),
    "data": lambda element, _: element.array(),
}
REGIONS: Mapping[str, Fetch] = {
    "series": lambda _, ask: ask("series"),
    "names": lambda _, ask: ask("names"),
}
FETCHED = {"marker": {**COMMON, **WHOLE}, "measure": {**COMMON, **WHOLE, **REGIONS}, "preprocessor": COMMON}

# By role, the arguments that make fornix call a function for each piece of the data, and what comes with the piece.
PIECES: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    "marker": {},
    "measure": {"voxels": ("name", "indices", "weights")},
    "preprocessor": {"series": ("indices",), "volume": (), "image": (), "data": ()},
}


def find_decorated(_: ModuleType) -> Iterator[Definition]:
    """Give a definition for each function that has been decorated, in the module or in one that it imports."""
    for declaration in DECLARED:
        try:
            yield define(declaration)
        except UsageError as error:
            raise UsageError(str(error), (declaration.file, declaration.line)) from None


def define(declaration: Declaration) -> Definition:
    """Sort a function's arguments, and give it the method `run`."""
    role, function = declaration.role, declaration.function
    arguments = inspect.signature(function).parameters
    if any(each.kind in (each.VAR_POSITIONAL, each.POSITIONAL_ONLY) for each in arguments.values()):
        raise UsageError("fornix passes arguments by name, so it cannot fill `*args` or those before `/`.")
    named = {name: each for name, each in arguments.items() if each.kind != each.VAR_KEYWORD}
    # With a default of its own, as in `mask="grey"`, an argument is a parameter whatever its name.
    open_names = [name for name, each in named.items() if each.default is each.empty or each.default is None]
    forms = [name for name in open_names if name in PIECES[role]]
    if len(forms) > 1:
        raise UsageError(f"Take only one of `{'` and `'.join(forms)}`.")
    form = forms[0] if forms else None
    sent = [name for name in open_names if form and name in (form, *PIECES[role][form])]
    fetched = [name for name in open_names if name in FETCHED[role]]
    if role != "preprocessor" and not sent and not fetched:
        raise UsageError(f"It takes no input. Name an argument one of: {', '.join([*PIECES[role], *FETCHED[role]])}.")
    parameters = Parameters(
        (each for name, each in named.items() if name not in sent + fetched),
        getattr(inspect.unwrap(function), "__globals__", {}),
    )

    def run(given: Mapping[str, Any], ask: Ask) -> Any:
        element = Element(given["element"], given["dataType"], ask)
        inputs = {name: FETCHED[role][name](element, ask) for name in fetched}
        inputs.update({name: unpack(name, given["piece"], element) for name in sent})
        result = function(**inputs, **parameters.convert(given["parameters"]))
        if role != "preprocessor":
            return to_outputs(result, declaration.fields["outputs"], element)
        if form is None:
            return to_kept_volumes(result, element.shape()[3])
        return to_array(result, "Its result") if form == "series" else to_voxels(result, "Its result", element)

    summary = (inspect.getdoc(function) or "").split("\n\n")[0].replace("\n", " ")
    fields = {
        **declaration.fields,
        **({"summary": summary if summary.endswith(".") else f"{summary}."} if summary else {}),
        "parameters": parameters.schema,
        "form": "whole" if form in WHOLE else form,
        "items": [name for name in fetched if name in ("mask", "confounds")],
    }
    return Definition(role, declaration.file, declaration.line, fields, {"run": run})


def unpack(name: str, piece: Mapping[str, Any], element: Element) -> Any:
    """Give one argument of a call for a piece of the data."""
    if name in ("name", "weights"):
        return piece.get(name)
    if name == "indices":
        return piece[name].astype(int)
    if name in ("voxels", "series"):
        return piece["values"].astype(float, copy=False)
    return element.to_image(piece["values"]) if name == "image" else piece["values"]
