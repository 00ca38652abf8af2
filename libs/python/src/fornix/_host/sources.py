"""The user's own files. Each is read once, so that every process runs the very code that the digest was taken of."""

from __future__ import annotations

import ast
import base64
import importlib.util
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType


class SnapshotLoader(SourceFileLoader):
    """Compiles given bytes, and neither reads nor writes `__pycache__`."""

    def __init__(self, name: str, path: str, content: bytes) -> None:
        super().__init__(name, path)
        self.content = content

    def get_code(self, fullname: str) -> CodeType:
        """Compile the module."""
        return compile(self.content, self.path, "exec", dont_inherit=True)


class Sources:
    """A module with the local ones that it imports: those beside it, and in folders that it adds to `sys.path`."""

    def __init__(self, entry: str, exported: Mapping[str, str] | None = None, import_name: str | None = None) -> None:
        """With `import_name`, the module is imported by that, and all of its package counts as local."""
        self.entry = entry
        self.import_name = import_name
        self.parts = import_name.split(".") if import_name else []
        self.package_root = str(Path(entry).parents[max(0, len(self.parts) - (Path(entry).stem != "__init__"))])
        self.folder = "" if import_name else os.path.dirname(entry)
        self.frozen = exported is not None
        self.contents = {path: base64.b64decode(text) for path, text in (exported or {}).items()}
        self.installed = {os.path.realpath(path) for path in sys.path} - {self.folder}

    def export(self) -> dict[str, str]:
        """Give each file's content, in base64."""
        return {path: base64.b64encode(content).decode() for path, content in self.contents.items()}

    def read(self, path: str) -> bytes:
        """Give a file as it was when it was first read."""
        if path not in self.contents:
            if self.frozen:
                raise ImportError(f"fornix cannot watch {path} for changes. Name it in an `import` statement.")
            self.contents[path] = Path(path).read_bytes()
        return self.contents[path]

    def is_local(self, root: str) -> bool:
        """Tell whether the modules in a folder of `sys.path` are the user's own."""
        real = os.path.realpath(root)
        in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(real).parts)
        return real == self.folder or not (real in self.installed or in_packages)

    def run(self) -> ModuleType:
        """Import the module."""
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        if self.import_name:
            sys.path.append(self.package_root)
            return importlib.import_module(self.import_name)
        name = Path(self.entry).stem
        if name in sys.modules or not name.isidentifier():
            name = "_fornix_extension"
        sys.path.insert(0, self.folder)
        loader = SnapshotLoader(name, self.entry, self.read(self.entry))
        spec = importlib.util.spec_from_file_location(name, self.entry, loader=loader)
        assert spec is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        loader.exec_module(module)
        return module

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Find a module as Python would, and give a local one this snapshot's loader."""
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or spec.origin is None or not isinstance(spec.loader, SourceFileLoader):
            return spec
        file = os.path.abspath(spec.origin)
        depth = name.count(".") + (spec.submodule_search_locations is not None)
        roots = {os.path.abspath(root) for root in sys.path}
        root = os.path.normpath(os.path.join(os.path.dirname(file), *[os.pardir] * depth))
        if name.split(".")[:1] == self.parts[:1] or (root in roots and self.is_local(root)):
            spec.loader = SnapshotLoader(name, file, self.read(file))
        return spec

    def scan(self) -> set[str]:
        """Read the local files that any `import` statement names, also in a function. Gives the other modules."""
        roots = [self.folder] if self.folder else []
        roots += [os.path.abspath(root) for root in sys.path if self.is_local(root)]
        others = set()
        for path in (self.entry, *find_files(self.package_root, self.parts)):
            self.read(path)
        files = list(self.contents)
        for file in files:
            for level, parts in list_imports(self.contents[file]):
                bases = [os.path.normpath(os.path.join(file, *[os.pardir] * level))] if level else roots
                if not level and parts[:1] == self.parts[:1]:
                    bases = [self.package_root]
                found = next(filter(None, (list(find_files(base, parts)) for base in bases)), [])
                if not found and not level:
                    others.add(parts[0])
                for path in found:
                    if path not in self.contents:
                        self.read(path)
                        files.append(path)
        return others


def locate_module(name: str, folder: str) -> str | None:
    """Give the file of a module that can be imported, or else of one in `folder`. It runs no package's code."""
    parts = name.split(".")
    spec = importlib.util.find_spec(parts[0])
    places = [*(spec.submodule_search_locations or filter(None, [spec.origin]))] if spec else []
    for root in [*(os.path.dirname(place) for place in places), folder]:
        for path in find_files(os.path.join(root, *parts[:-1]), parts[-1:]):
            return os.path.abspath(path)
    return None


def list_imports(content: bytes) -> Iterator[tuple[int, list[str]]]:
    """Give the leading dots and the parts of each name that may be a module. A syntax error is left to the import."""
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = node.module.split(".") if node.module else []
            yield from ((node.level, [*module, alias.name]) for alias in node.names)


def find_files(base: str, parts: Sequence[str]) -> Iterator[str]:
    """Give the files under `base` that an import of a dotted name runs."""
    for count in range(1, len(parts) + 1):
        stem = os.path.join(base, *parts[:count])
        yield from [path for path in (os.path.join(stem, "__init__.py"), f"{stem}.py") if os.path.isfile(path)][:1]
