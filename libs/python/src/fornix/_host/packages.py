"""Installed packages: their versions, and how to get one that is missing."""

from __future__ import annotations

import importlib.util
import platform
import shlex
import sys
from collections.abc import Iterable

# Packages that are installed under another name than they are imported by.
DISTRIBUTIONS = {
    "PIL": "pillow",
    "ants": "antspyx",
    "bct": "bctpy",
    "bids": "pybids",
    "cv2": "opencv-python",
    "fsl": "fslpy",
    "pywt": "PyWavelets",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
    "yaml": "PyYAML",
}


def advise_install(module: str) -> str:
    """Say that a module is missing, and what to do."""
    name = DISTRIBUTIONS.get(module, module)
    return (
        f'The Python package "{name}" is not installed. Run `{shlex.quote(sys.executable)} -m pip install {name}`, '
        "or set FORNIX_PYTHON to a Python that has it."
    )


def find_version(module: str) -> str | None:
    """Give None for one that is missing or has no version, as those of the standard library."""
    from importlib import metadata  # Slow to import, and needed only to describe a module.

    if module in getattr(sys, "stdlib_module_names", ()):
        return None
    try:
        return metadata.version(DISTRIBUTIONS.get(module, module))
    except metadata.PackageNotFoundError:
        version = getattr(sys.modules.get(module), "__version__", None)
        return version if isinstance(version, str) else None


def find_versions(modules: Iterable[str]) -> dict[str, str]:
    """Give the versions of Python, NumPy and these top-level modules."""
    found = {DISTRIBUTIONS.get(name, name): find_version(name) for name in sorted({"numpy", *modules} - {"fornix"})}
    return {"python": platform.python_version(), **{name: version for name, version in found.items() if version}}


def require_packages(names: Iterable[str]) -> dict[str, str]:
    """Give their versions. Raises ModuleNotFoundError for one that is missing."""
    versions = {}
    for name in names:
        version = find_version(name)
        if version is None and importlib.util.find_spec(name) is None:
            raise ModuleNotFoundError(name=name)
        versions[DISTRIBUTIONS.get(name, name)] = version or "unknown"
    return versions
