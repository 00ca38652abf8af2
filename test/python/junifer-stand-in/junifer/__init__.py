"""A stand-in for junifer, written for these tests from the facts of its interface. It computes nothing.

It has the names, arguments and private attributes that fornix relies on, all in one file.
"""

import logging
import re
import sys
import tempfile
import types
from functools import cache
from pathlib import Path

__version__ = "0.0.7"
COMPONENTS = {step: {} for step in ("datagrabber", "datareader", "preprocessing", "marker", "storage")}
WORK = types.SimpleNamespace(_elementdir=None)
WORK.get_element_tempdir = lambda prefix=None: Path(tempfile.mkdtemp(dir=WORK._elementdir, prefix=prefix))


def registering(step):
    return lambda klass: COMPONENTS[step].setdefault(klass.__name__, klass)


def listed(value):
    return value if isinstance(value, list) else [value]


class Registry:
    def __init__(self):
        self.list = NAMES.setdefault(type(self), [])

    def get(self, names, target_data, extra_input=None):
        return self.load(names)

    def load(self, name, target_space=None, resolution=None, path_only=False):
        raise ValueError(f"{name} not found")


NAMES = {}


class ParcellationRegistry(Registry):
    def register(self, name, parcellation_path, parcels_labels, space, overwrite=False):
        self.list.append(name)


class MapsRegistry(Registry):
    def register(self, name, maps_path, maps_labels, space, overwrite=False):
        self.list.append(name)


class MaskRegistry(Registry):
    def register(self, name, mask_path, space, overwrite=False):
        self.list.append(name)


class CoordinatesRegistry(Registry):
    def register(self, name, coordinates, voi_names, space, overwrite=False):
        self.list.append(name)


KINDS = {
    "parcellation": ParcellationRegistry,
    "maps": MapsRegistry,
    "mask": MaskRegistry,
    "coordinates": CoordinatesRegistry,
}


def register_data(kind, name, space, overwrite=False, **rest):
    KINDS[kind]().register(name=name, space=space, overwrite=overwrite, **rest)


def get_data(kind, names, target_data, extra_input=None):
    return KINDS[kind]().get(names, target_data=target_data, extra_input=extra_input)


def load_data(kind, name, **rest):
    return KINDS[kind]().load(name, **rest)


class Component:
    def update_meta(self, entry, step):
        entry.setdefault("meta", {})[step] = {"class": type(self).__name__}


class Step(Component):
    def __init__(self, on):
        self._on = listed(on or self.get_valid_inputs())

    def validate(self, input):
        return [each for each in self._on if each in input]

    def split(self, data):
        for each in self.validate(data):
            yield each, data[each], {key: data[key] for key in data if key != each}


class BaseMarker(Step):
    def __init__(self, on=None, name=None):
        super().__init__(on)
        self.name = name or type(self).__name__

    def get_valid_inputs(self):
        return list(self._MARKER_INOUT_MAPPINGS)

    def fit_transform(self, input, storage):
        for data_type, own, others in self.split(input):
            for output, stored in self.compute(input=own, extra_input=others).items():
                meta = {"marker": {"name": f"{self.name}_{output}"}}
                storage.store(kind=self._MARKER_INOUT_MAPPINGS[data_type][output], meta=meta, **stored)


class BasePreprocessor(Step):
    def __init__(self, on=None, required_data_types=None):
        super().__init__(on)

    def get_valid_inputs(self):
        return list(self._VALID_DATA_TYPES)

    def fit_transform(self, input):
        return {**input, **{each: self.preprocess(own, others) for each, own, others in self.split(input)}}


class BaseDataGrabber(Component):
    def __init__(self, types, datadir):
        self.types, self._datadir = types, Path(datadir)

    @property
    def datadir(self):
        return self._datadir

    def get_types(self):
        return self.types

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def __getitem__(self, element):
        values = element if isinstance(element, tuple) else [element]
        return self.get_item(**dict(zip(self.get_element_keys(), values)))


class PatternDataGrabber(BaseDataGrabber):
    """It knows only the key `subject`."""

    def __init__(self, types, patterns, replacements, datadir):
        super().__init__(types, datadir)
        self.patterns, self.replacements = patterns, replacements

    def get_element_keys(self):
        return self.replacements

    def get_elements(self):
        pattern = self.patterns[self.types[0]]["pattern"]
        found = self.datadir.glob(pattern.format(subject="*"))
        return [re.search(pattern.format(subject="([^/]+)"), str(path))[1] for path in found]

    def get_item(self, **element):
        def fill(entry):
            filled = {key: fill(value) if isinstance(value, dict) else value for key, value in entry.items()}
            if "pattern" in filled:
                filled["path"] = self.datadir / filled.pop("pattern").format(**element)
            return filled

        return {each: fill(self.patterns[each]) for each in self.types}


class DataladDataGrabber(BaseDataGrabber):
    """It can neither clone nor fetch, which fornix must do."""

    def __init__(self, uri, datadir=None, **rest):
        if datadir is None:
            datadir = self._tmpdir = "unused"
        super().__init__(datadir=datadir, **rest)
        self.uri = uri

    def install(self):
        raise NotImplementedError

    def _dataset_get(self, out):
        raise NotImplementedError

    def __enter__(self):
        self.install()
        return self

    def __getitem__(self, element):
        return self._dataset_get(super().__getitem__(element))


class MultipleDataGrabber(BaseDataGrabber):
    pass


class PatternDataladDataGrabber(DataladDataGrabber, PatternDataGrabber):
    pass


@cache
def add_module(name):
    return sys.modules.setdefault(f"junifer.{name}", types.ModuleType(f"junifer.{name}"))


def offer(name, *things, **named):
    vars(add_module(name)).update({each.__name__: each for each in things}, **named)


for empty in ("api", "utils.logging", "data.parcellations", "data.masks", "data.coordinates"):
    offer(empty)
offer("utils", logger=logging.getLogger("junifer"), configure_logging=lambda level: logging.basicConfig(level=level))
offer("data", *KINDS.values(), register_data, get_data, load_data)
offer("markers", BaseMarker)
offer("preprocess", BasePreprocessor)
offer("datagrabber", BaseDataGrabber, PatternDataGrabber, MultipleDataGrabber)
offer("datagrabber", DataladDataGrabber, PatternDataladDataGrabber)
offer(
    "pipeline",
    WorkDirManager=lambda workdir=None: WORK,
    PipelineComponentRegistry=lambda: types.SimpleNamespace(components=COMPONENTS),
)
offer(
    "api.decorators",
    register_marker=registering("marker"),
    register_preprocessor=registering("preprocessing"),
    register_datagrabber=registering("datagrabber"),
    register_datareader=registering("datareader"),
    register_storage=registering("storage"),
)
