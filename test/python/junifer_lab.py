"""A lab's module for junifer. It runs with the stand-in and with the real one."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from junifer.api.decorators import register_datagrabber, register_marker, register_preprocessor
from junifer.data import get_data, get_mask, load_data, register_coordinates, register_data
from junifer.datagrabber import BaseDataGrabber, PatternDataGrabber, PatternDataladDataGrabber
from junifer.markers import BaseMarker
from junifer.pipeline import WorkDirManager
from junifer.preprocess import BasePreprocessor
from junifer.utils import logger

HERE = Path(__file__).parent
SPACE = "MNI152NLin6Asym"
BOLD = {"BOLD": {"pattern": "{subject}/bold.nii.gz", "space": SPACE}}

register_data("parcellation", "Rows", SPACE, parcellation_path=HERE / "rows.nii.gz", parcels_labels=["low", "high"])
register_data("maps", "Halves", SPACE, maps_path=HERE / "halves.nii.gz", maps_labels=["left", "right"])
register_data("mask", "Floor", SPACE, mask_path="floor.nii.gz")
register_coordinates("Corner", np.array([[2, 4, 6]]), ["c"], SPACE)


def as_vector(values):
    return {"data": list(values.values()), "col_names": list(values)}


@register_marker
class Means(BaseMarker):
    """Gives every kind of output."""

    def __init__(self, parcellation, masks=None, scale: float = 1, on=None, name=None):
        if scale <= 0:
            raise ValueError("scale must be positive")
        kinds = ("vector", "timeseries", "matrix", "scalar_table", "timeseries_2d")
        self._MARKER_INOUT_MAPPINGS = {"BOLD": {kind: kind for kind in kinds}}
        self.parcellation, self.masks, self.scale = parcellation, masks, scale
        super().__init__(on=on, name=name)

    def compute(self, input, extra_input=None):
        parcels, labels = get_data("parcellation", self.parcellation, input, extra_input)
        inside = True if self.masks is None else get_mask(self.masks, input, extra_input).get_fdata() > 0
        data = input["data"].get_fdata() * self.scale
        series = np.array([data[(parcels.get_fdata() == value) & inside].mean(0) for value in labels]).T
        names = {"col_names": list(labels.values())}
        both = {**names, "row_names": names["col_names"]}
        differences = series[:, :, None] - series[:, None, :]
        return {
            "vector": {"data": series[:1], **names},
            "timeseries": {"data": series, **names},
            "matrix": {"data": differences[0], **both, "matrix_kind": "tril", "diagonal": False},
            "scalar_table": {"data": series[[0, -1]], **names, "row_names": ["a", "z"], "row_header_col_name": "end"},
            "timeseries_2d": {"data": differences, **both},
        }


@register_marker
class Facts(BaseMarker):
    """Tells what it is given."""

    _MARKER_INOUT_MAPPINGS = {"BOLD": {"seen": "vector"}, "VBM_GM": {"seen": "vector"}}  # noqa: RUF012

    def __init__(self, name="facts"):
        super().__init__(on="BOLD", name=name)

    def compute(self, input, extra_input=None):
        logger.info("chatter")
        logger.warning("mind this")
        plain, confounds = dict(input), input["confounds"]
        seen = {
            "tr": plain["data"].header.get_zooms()[3],
            "volumes": input["data"].shape[3],
            "first": input["data"].get_fdata()[0, 0, 0, 0],
            "first in path": nib.load(input["path"]).get_fdata()[0, 0, 0, 0],
            "is original": (input["path"].parent / "confounds.tsv").exists(),
            "rows": len(confounds["data"]),
            "clock": confounds["data"]["clock"].iloc[0],
            "clock in path": pd.read_csv(confounds["path"], sep="\t")["clock"][0],
            "mask": input["mask"]["data"].get_fdata().sum() if "mask" in input else -1,
            "grey": extra_input["VBM_GM"]["data"].get_fdata().max() if "VBM_GM" in extra_input else -1,
            "subject": int(input["meta"]["element"]["subject"][-2:]),
            "z": get_data("coordinates", "Corner", input, extra_input)[0][0, 2],
            "map": get_data("maps", "Halves", input, extra_input)[0].get_fdata()[..., 1].sum(),
            "atlas": load_data("parcellation", "Rows", target_space=SPACE)[0].get_fdata().max(),
        }
        return {"seen": as_vector(seen)}


@register_marker
class ReHoParcels(BaseMarker):
    """Has the name of a built-in marker."""

    _MARKER_INOUT_MAPPINGS = {"BOLD": {"one": "vector"}}  # noqa: RUF012

    def compute(self, input, extra_input=None):
        return {"one": as_vector({"one": 1 / (input["meta"]["element"]["subject"] == "sub-01")})}


@register_preprocessor
class Change(BasePreprocessor):
    """Changes one thing."""

    _VALID_DATA_TYPES = ("BOLD",)

    def __init__(self, what):
        self.what = what
        super().__init__()

    def preprocess(self, input, extra_input=None):
        image, confounds = input["data"], input["confounds"]
        values, affine = image.get_fdata(), image.affine
        if self.what in ("drop", "drop and double", "drop unseen"):
            values = values[..., 2:] * (1 if self.what == "drop" else 2)
        if self.what == "drop and double":
            confounds["data"] = confounds["data"].iloc[2:].reset_index(drop=True)
        if self.what == "crop":
            values = values[:, :, :2]
        if self.what == "mask":
            input["mask"] = {"data": nib.Nifti1Image((values[..., 0] < 2).astype("u1"), affine), "space": SPACE}
        if self.what == "confounds":
            confounds["data"]["clock"] += 1
        if self.what == "space":
            input["space"] = "native"
        input["data"] = nib.Nifti1Image(values, affine, None if self.what == "header" else image.header)
        return input


@register_datagrabber
class WithConfounds(PatternDataGrabber):
    """Adds to what its patterns find."""

    def __init__(self, datadir):
        super().__init__(types=["BOLD"], patterns=BOLD, replacements=["subject"], datadir=datadir)

    def get_item(self, subject):
        found = super().get_item(subject=subject)
        mappings = {"fmriprep": {"clock": "global_signal"}}
        path = self.datadir / subject / "adhoc.tsv"
        found["BOLD"]["confounds"] = {"path": path, "format": "adhoc", "mappings": mappings}
        return found


@register_datagrabber
class Doubling(BaseDataGrabber):
    """Makes its files, and works only within its `with` block."""

    def __init__(self, datadir):
        super().__init__(types=["BOLD"], datadir=datadir)

    def __enter__(self):
        self.numbers = [1, 2]
        return self

    def __exit__(self, *_):
        (self.datadir / "left").touch()

    def get_element_keys(self):
        return ["number"]

    def get_elements(self):
        return self.numbers

    def get_item(self, number):
        image = nib.load(self.datadir / f"sub-{number:02}/bold.nii.gz")
        path = WorkDirManager().get_element_tempdir() / "doubled.nii"
        nib.save(nib.Nifti1Image(image.get_fdata() * 2, image.affine, image.header), path)
        return {"BOLD": {"path": path, "space": SPACE}}


@register_datagrabber
class InDataset(PatternDataladDataGrabber):
    """Names its dataset itself."""

    def __init__(self, datadir=None):
        uri = str(HERE / "study")
        super().__init__(types=["BOLD"], patterns=BOLD, replacements=["subject"], datadir=datadir, uri=uri)

    def get_elements(self):
        return [each.name for each in self.datadir.glob("sub-*")]
