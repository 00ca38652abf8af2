"""One call of a hosted class on one element: its way to ask fornix, and its temporary folder."""

from __future__ import annotations

import importlib
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fornix._host.definition import Ask
from fornix._junifer.library import load


def use_element_folder(folder: str | None) -> None:
    """Make `get_element_tempdir` give folders within this one, which fornix removes."""
    load("pipeline", "WorkDirManager")()._elementdir = Path(folder) if folder else None


def clear_caches() -> None:
    """Empty junifer's unbounded caches. They are keyed by path, and point into folders that are about to go."""
    for name, module in list(sys.modules.items()):
        if name.startswith("junifer.markers."):
            for klass in [each for each in vars(module).values() if isinstance(each, type)]:
                for member in vars(klass).values():
                    if hasattr(member, "cache_clear"):
                        member.cache_clear()


def build_image(values: NDArray[Any], affine: Any, repetition_time: float | None = None) -> Any:
    """Make a nibabel image in millimetres and seconds."""
    image = importlib.import_module("nibabel").Nifti1Image(values, np.array(affine, float))
    image.set_qform(image.affine, "aligned")
    image.header.set_xyzt_units("mm", "sec")
    if repetition_time is not None and values.ndim == 4:
        image.header.set_zooms((*image.header.get_zooms()[:3], repetition_time))
    return image


def describe_grid(image: Any) -> dict[str, Any]:
    """Give an image's grid as fornix has grids."""
    return {"shape": list(image.shape[:3]), "affine": image.affine[:3].ravel().tolist()}


class Visit:
    """Only one call runs at a time, but others run while it waits for an answer."""

    current: ClassVar[Visit | None] = None

    def __init__(self, ask: Ask, folder: str) -> None:
        self._ask = ask
        self.folder = folder

    def activate(self) -> None:
        """Make junifer's shared state this call's."""
        Visit.current = self
        use_element_folder(self.folder)

    def ask(self, what: str, /, **arguments: Any) -> Any:
        """Ask one of the callbacks of `libs/extensions/src/junifer`."""
        Visit.current = None
        try:
            return self._ask(what, **arguments)
        finally:
            self.activate()

    def choose_path(self, name: str) -> Path:
        """Give a path with this file name that nothing else has had."""
        return Path(tempfile.mkdtemp(dir=self.folder)) / name


@contextmanager
def visiting(ask: Ask, folder: str) -> Iterator[Visit]:
    """Run a hosted class within it."""
    visit = Visit(ask, folder)
    visit.activate()
    try:
        yield visit
    finally:
        Visit.current = None
        use_element_folder(None)
        clear_caches()
