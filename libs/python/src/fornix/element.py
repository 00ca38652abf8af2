"""What a marker or step can read of the element that it is running on."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from fornix._host.definition import Ask


class Element:
    """The argument `element` of a decorated function. fornix makes it, and it is good only during the call.

    A `data_type` of None is the one that the function is running on. Any other, and any item, must be listed in the
    decorator's `extra_inputs`. Images are as the steps so far have left them, and every array is a copy.
    """

    def __init__(self, keys: Mapping[str, str], data_type: str, ask: Ask) -> None:
        self.keys = keys
        """Such as `{"subject": "sub-01"}`."""
        self.data_type = data_type
        self._ask = ask

    def shape(self, data_type: str | None = None) -> tuple[int, int, int, int]:
        """Give the image's size by (i, j, k, t), without reading it."""
        header = self._ask("header", dataType=data_type)
        i, j, k = header["shape"]
        return i, j, k, header["volumes"]

    def affine(self, data_type: str | None = None) -> NDArray[np.float64]:
        """Give the matrix from voxel indices to millimetres (RAS)."""
        affine: NDArray[np.float64] = self._ask("header", dataType=data_type)["affine"]
        return affine

    def space(self, data_type: str | None = None) -> str:
        """Give the name of the image's space."""
        return str(self._ask("header", dataType=data_type)["space"])

    def kept_volumes(self, data_type: str | None = None) -> list[int]:
        """Give each volume's number in the file, from 0."""
        return list(self._ask("header", dataType=data_type)["keptVolumes"])

    def repetition_time(self, data_type: str | None = None) -> float:
        """Give it in seconds. The element fails if none that is plausible is recorded."""
        return float(self._ask("repetitionTime", dataType=data_type))

    def array(self, data_type: str | None = None) -> NDArray[np.float32]:
        """Read the image, by (i, j, k, t), or by (i, j, k) if it has one volume."""
        values: NDArray[np.float32] = self._ask("read", dataType=data_type)
        return values

    def image(self, data_type: str | None = None) -> Any:
        """Read the image as a `nibabel.Nifti1Image`."""
        return self.to_image(self.array(data_type), data_type)

    def to_image(self, values: NDArray[Any], data_type: str | None = None) -> Any:
        """Make a `nibabel.Nifti1Image` of values on the image's grid."""
        header = self._ask("header", dataType=data_type)
        nibabel = importlib.import_module("nibabel")
        # NIfTI-1 cannot hold an axis as long as that of surface data.
        image = (nibabel.Nifti1Image if max(values.shape) < 2**15 else nibabel.Nifti2Image)(values, header["affine"])
        image.header.set_xyzt_units("mm", "sec")
        if values.ndim == 4:
            image.header.set_zooms((*image.header.get_zooms()[:3], header["repetitionTime"] or 0))
        return image

    def mask(self, data_type: str | None = None) -> NDArray[np.bool_]:
        """Read the image's own mask, such as the item "BOLD.mask"."""
        inside: NDArray[np.bool_] = self._ask("mask", dataType=data_type) != 0
        return inside

    def resampled(self, data_type: str, interpolation: Literal["nearest", "cubic"] = "cubic") -> NDArray[np.float64]:
        """Read a 3D image on the grid of the one that the function is running on."""
        values: NDArray[np.float64] = self._ask("resampled", dataType=data_type, interpolation=interpolation)
        return values

    def table(self, item: str) -> dict[str, NDArray[np.float64]]:
        """Read a table's columns of numbers. Confounds have a row for each volume that their image still has."""
        return dict(self._ask("table", item=item))

    def file(self, item: str) -> bytes:
        """Read any file as it is stored."""
        return bytes(self._ask("file", item=item)["content"])

    def warn(self, message: str) -> None:
        """Tell the user, and store it with the results."""
        self._ask("warn", message=str(message))

    def reserve(self, size: int, what: str) -> None:
        """Count `size` bytes of a marker's own against `--memory`. Call it before the first read."""
        self._ask("reserve", bytes=int(size), what=what)
