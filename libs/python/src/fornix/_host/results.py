"""What a user's function returns, as arrays and names. fornix checks their shapes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fornix._host.errors import UsageError
from fornix.element import Element

# In millimetres. A NIfTI header holds the affine in single precision.
AFFINE_TOLERANCE = 1e-3
NAME_KEYS = ("columns", "rows", "maps")


def to_array(given: Any, what: str) -> NDArray[Any]:
    """Give real numbers, with NaN for what a masked array masks."""
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise UsageError(f"{what} has rows of different lengths.") from None
    if array.dtype.kind not in "biuf":
        found = "None" if given is None else f"{type(given).__name__} of {array.dtype.name}"
        raise UsageError(f"{what} must be real numbers, but is {found}. For a missing value, give NaN.")
    if isinstance(array, np.ma.MaskedArray):
        return np.where(array.mask, np.nan, array.data)
    return np.asarray(array)


def to_voxels(given: Any, what: str, element: Element, data_type: str | None = None) -> NDArray[np.float32]:
    """Give the values of an array, or of a nibabel image that lies on the input's grid."""
    if hasattr(given, "dataobj"):
        if given.affine is None or not np.allclose(given.affine, element.affine(data_type), 0, AFFINE_TOLERANCE):
            raise UsageError(f"{what} has another affine than the input. Resample it to the input's grid.")
        given = given.dataobj
    return np.asfortranarray(to_array(given, what), np.float32)


def is_positions(axis: Any) -> bool:
    """Tell whether a pandas axis only counts from 0. One that was sorted or sliced may be a RangeIndex too."""
    return type(axis).__name__ == "RangeIndex" and list(axis) == list(range(len(axis)))


def to_output(given: Any, name: str, kind: str | None, element: Element) -> dict[str, Any]:
    """Take bare values, a pandas object, or a dict of `values` and what names them."""
    what = f'The output "{name}"'
    output = dict(given) if isinstance(given, Mapping) else {"values": given}
    if "values" not in output:
        raise UsageError(f'{what} is a dict without "values". Write {{"values": ..., "columns": [...]}}.')
    values = output["values"]
    if hasattr(values, "to_numpy"):
        labels = {"columns": values.axes[-1]}
        if values.ndim == 2 and kind != "timeseries":
            labels["rows"] = values.index
        output = {**{key: axis for key, axis in labels.items() if not is_positions(axis)}, **output}
        values = values.to_numpy()
    for key in NAME_KEYS:
        if key in output and not isinstance(output[key], str):
            output[key] = [str(each) for each in output[key]]
    if "row_axis" in output:
        output["rowAxis"] = output.pop("row_axis")
    output["values"] = (
        to_voxels(values, what, element, output.get("like")) if kind == "image" else to_array(values, what)
    )
    return output


def to_outputs(given: Any, kinds: Mapping[str, str], element: Element) -> dict[str, Any]:
    """Take a dict by output or, if there is one output, that alone."""
    if not isinstance(given, Mapping) or ("values" in given and "values" not in kinds):
        if given is None or len(kinds) > 1:
            found = "None" if given is None else f"a {type(given).__name__}"
            raise UsageError(f"It must return a dict with the keys {', '.join(kinds)}, but returned {found}.")
        given = dict.fromkeys(kinds, given)
    if set(given) != set(kinds):
        raise UsageError(
            f"It returned {', '.join(map(str, given)) or 'nothing'}, but `outputs` has {', '.join(kinds)}."
        )
    return {name: to_output(given[name], name, kind, element) for name, kind in kinds.items()}


def to_kept_volumes(given: Any, volumes: int) -> list[int]:
    """Take the numbers of the volumes, or a flag for each."""
    array = np.asarray(given)
    if array.dtype.kind == "b" and array.shape == (volumes,):
        array = np.flatnonzero(array)
    if array.size == 0:
        raise UsageError("It keeps no volume.")
    if array.dtype.kind not in "iu" or array.ndim != 1:
        raise UsageError(
            "A step that takes none of `series`, `volume`, `image` and `data` must return the volumes to keep: "
            f"their numbers, or {volumes} booleans."
        )
    return [int(each) for each in array]
