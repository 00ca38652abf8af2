import json
import os
import pickle
import shlex
import sqlite3
import subprocess
import sys
import tracemalloc
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import fornix

STORAGE_TESTS = Path(__file__).parents[3] / "test/storage"
RELEASED = sorted(path for suffix in ("hdf5", "sqlite") for path in STORAGE_TESTS.glob(f"*/*.{suffix}"))
STARTS = np.array([100, 200, 300])
TABLES = ["vector", "full", "lower", "upper", "series", "series_2d", "table", "trials", "odd", "large"]


def execute(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(sql)


@pytest.mark.parametrize(
    ("name", "shape", "rows"),
    [("full", (2, 3), ["x", "y"]), ("lower", (3, 3), ["A", "B", "Cé"]), ("table", (2, 3), ["x", "y"])],
)
def test_an_array_has_the_elements_first_and_both_triangles(kinds, name, shape, rows):
    array = fornix.open(kinds).read_array(name)
    np.testing.assert_array_equal(array.values, STARTS[:, None, None] + np.arange(np.prod(shape)).reshape(shape))
    assert (array.rows, array.columns) == (rows, ["A", "B", "Cé"])
    assert array.elements[1] == {"subject": "01", "task": "wm"}


def test_series_of_unequal_length_are_padded_only_on_request(kinds):
    store = fornix.open(kinds)
    array = store.read_array("series_2d")
    assert array.ragged
    assert [series.shape for series in array.values] == [(3, 2, 3), (1, 2, 3), (3, 2, 3)]
    np.testing.assert_array_equal(array.padded()[:, :, 0, 0], [[100, 106, 112], [200, np.nan, np.nan], [300, 306, 312]])
    assert store.read_array("series", "task=rest").values.shape == (2, 3, 3)


def test_trials_have_their_annotations(kinds):
    array = fornix.open(kinds).read_array("trials", "01,wm")
    assert array.annotations == [{"trial_type": ["gö", "1"], "onset": [0.5, 200]}]


def test_a_triangle_can_be_had_without_its_diagonal(kinds):
    store = fornix.open(kinds)
    edges = store.read_array("lower").to_frame(diagonal=False)
    assert edges.iloc[0].to_dict() == {"B~A": 103, "Cé~A": 106, "Cé~B": 107}
    with pytest.raises(ValueError, match="no diagonal"):
        store.read_array("full").to_frame(diagonal=False)


@pytest.mark.parametrize("name", TABLES)
def test_a_frame_is_the_table_of_fornix_export(stores, name):
    output = stores / "table.csv"
    command = shlex.split(os.environ["FORNIX_COMMAND"])
    subprocess.run([*command, "export", stores / "kinds.hdf5", "--feature", name, "-o", output], check=True)
    exported = pd.read_csv(output, dtype={"subject": str, "trial_type": str})
    for suffix in ("hdf5", "sqlite"):
        frame = fornix.open(stores / f"kinds.{suffix}").read_array(name).to_frame().reset_index()
        pd.testing.assert_frame_equal(frame, exported, check_dtype=False, rtol=1e-7, atol=0)


@pytest.mark.parametrize("name", TABLES)
def test_read_df_of_sqlite_is_its_table_also_in_long_form(stores, name):
    store = fornix.open(stores / "kinds.sqlite")
    with closing(sqlite3.connect(store.path)) as database:
        table = pd.read_sql(f"SELECT * FROM meta_{store.describe(name).id}", database).fillna(np.nan)
    pd.testing.assert_frame_equal(store.read_df(name).reset_index(), table, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_what_a_release_stored_is_read_whole(path):
    store = fornix.open(path)
    for name in store.features:
        feature = store.describe(name)
        read = list(store.read_images(name)) if feature.kind == "image" else store.read_array(name).values
        assert len(read) == len(feature.elements) > 0
    assert store.read_provenance()[0]["run"]["pipeline"]
    if path.parent.name == "fixtures":
        matrix = store.read_array("BOLD_fc_functional_connectivity", "sub-02").values[0]
        np.testing.assert_allclose(matrix, [[1, 0, -1], [0, 1, 0], [-1, 0, 1]], atol=1e-6)


def test_results_come_in_the_order_of_the_selectors(kinds):
    chosen = ["0e\u0301", {"task": "wm", "subject": "01"}, ("01", "rest"), "task=rest"]
    assert fornix.open(kinds).read_df("vector", elements=chosen)["A"].tolist() == [300, 200, 100, 100, 300]


@pytest.mark.parametrize(
    ("feature", "elements", "error", "message"),
    [
        ("vectr", None, fornix.NotFoundError, 'Did you mean "vector"'),
        ("vector", ["01", "04"], fornix.NotFoundError, 'no element for "04"'),
        ("vector", "01,rest,x", fornix.NotFoundError, "more than one value"),
        ("vector", [], ValueError, "empty"),
        ("vector", [1], TypeError, "no selector"),
        ("volume", None, TypeError, "read_image"),
    ],
)
def test_a_wrong_request_is_refused(stores, feature, elements, error, message):
    with pytest.raises(error, match=message):
        fornix.open(stores / "kinds.hdf5").read_array(feature, elements)


def test_provenance_has_each_elements_outcome_and_pipeline(kinds):
    stored, failed = pickle.loads(pickle.dumps(fornix.open(kinds))).read_provenance(["01,wm", "04"])
    assert (stored["element"], stored["run"]["pipeline"]) == ({"subject": "01", "task": "wm"}, "markers: []")
    assert (failed["outcome"]["reason"], failed["features"]) == ("It is no image.", [])


@pytest.mark.parametrize("damage", ["value", "label", "element"])
def test_damage_to_hdf5_is_refused(stores, damage):
    store = fornix.open(stores / "kinds.hdf5")
    feature_id = store.describe("vector").id
    with h5py.File(store.path, "r+") as file:
        if damage == "value":
            file[feature_id]["key_data"][0, 1] += 1
        else:
            name, old, new = ("column_headers", b"A", b"Z") if damage == "label" else ("element", b"wm", b"xx")
            node = file[feature_id][f"key_{name}"]
            node[:] = np.frombuffer(bytes(node[()]).replace(old, new), np.uint8)
    with pytest.raises(fornix.DamagedError, match=r'values of vector for .*"01,(wm|xx)"'):
        fornix.open(store.path).read_df("vector")
    if damage != "label":
        assert len(fornix.open(store.path).read_df("vector", elements="task=rest")) == 2


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE meta_{id} SET A = 7 WHERE task = 'wm'",
        "DELETE FROM meta_{id} WHERE task = 'wm'",
        "UPDATE fornix_documents SET content = zeroblob(24) WHERE name = 'values/{id}/1'",
        "DELETE FROM fornix_documents WHERE name = 'values/{id}/1'",
    ],
)
def test_damage_to_either_copy_in_sqlite_is_refused(stores, sql):
    store = fornix.open(stores / "kinds.sqlite")
    execute(store.path, sql.format(id=store.describe("vector").id))
    with pytest.raises(fornix.DamagedError, match=r'for "01,wm"\.'):
        store.read_array("vector")


def test_a_newer_format_is_refused(kinds):
    if kinds.suffix == ".sqlite":
        execute(kinds, "PRAGMA user_version = 3")
    else:
        with h5py.File(kinds, "r+") as file:
            file["fornix"].attrs["format"] = 3
    with pytest.raises(fornix.StoreError, match="format version 3, and this package reads up to 2"):
        fornix.open(kinds)


def test_a_file_is_told_by_its_content(kinds):
    path = kinds.rename(kinds.with_name("features.txt"))
    assert "vector" in fornix.open(path).features
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(fornix.StoreError, match=r"features\.txt: it is damaged"):
        fornix.open(path)
    path.write_text("subject\n")
    with pytest.raises(fornix.StoreError, match="neither HDF5 nor SQLite"):
        fornix.open(path)


def test_results_that_wait_beside_the_store_are_warned_of(stores):
    with pytest.warns(fornix.FornixWarning, match="wait to be written"):
        assert len(fornix.open(stores / "waiting.hdf5").read_df("v")) == 1


def count_bytes_read():
    return int(Path("/proc/self/io").read_text().split()[1])


@pytest.mark.skipif(sys.platform != "linux", reason="The bytes read are in /proc.")
def test_one_element_of_sqlite_does_not_read_the_others_rows(stores):
    store = fornix.open(stores / "kinds.sqlite")
    table = f"meta_{store.describe('large').id}"
    others = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)"
    execute(store.path, f"{others} INSERT INTO {table} SELECT 'x' || i, 'rest', hex(zeroblob(40)), i FROM n")
    before = count_bytes_read()
    assert store.read_array("large", "0é").values[0, 1, 0] == 346
    assert count_bytes_read() - before < store.path.stat().st_size / 20


@pytest.mark.skipif(sys.platform != "linux", reason="The bytes read are in /proc.")
def test_two_elements_of_a_huge_store_take_little_reading_and_memory(tmp_path):
    count, side = 200, 400
    labels = [f"r{i}" for i in range(side)]
    nodes = {
        "meta": {"id": {"name": "fc"}},
        "id/key_kind": "matrix",
        "id/key_element": [{"subject": str(i)} for i in range(count)],
        "id/key_column_headers": labels,
        "id/key_row_headers": labels,
        "id/key_matrix_kind": "tril",
        "id/key_diagonal": True,
    }
    with h5py.File(tmp_path / "huge.hdf5", "w") as file:
        for name, value in nodes.items():
            file.create_dataset(name, data=np.frombuffer(json.dumps(value).encode(), np.uint8)).attrs["TITLE"] = "json"
        data = file.create_dataset("id/key_data", (side, side, count), "f4", chunks=(side, side, 1))
        for i in range(count):
            data[..., i] = np.full((side, side), i, "f4")

    open_store = fornix.open
    before = count_bytes_read()
    tracemalloc.start()
    values = open_store(tmp_path / "huge.hdf5").read_array("fc", ["190", "3"]).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values[:, 5, 7].tolist() == [190, 3]
    assert count_bytes_read() - before < 2 * values.nbytes
    assert peak < 6 * values.nbytes
