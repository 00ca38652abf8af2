"""Files that junifer wrote, each beside what junifer's own `read_df` gave for it."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fornix

FILES = Path(os.environ["FORNIX_TEST_DATA"]) / "junifer-files"
RECORDED = sorted(FILES.glob("*/*.read_df.json"))
assert RECORDED, f"{FILES} has no samples."


@pytest.mark.parametrize("recorded", RECORDED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_read_df_gives_what_junifer_gave(recorded):
    store = fornix.open(str(recorded).removesuffix(".read_df.json"))
    tables = json.loads(recorded.read_text(encoding="utf-8"))
    assert store.list_features() == {feature_id: table["meta"] for feature_id, table in tables.items()}
    for feature_id, table in tables.items():
        frame = store.read_df(table["name"])
        assert list(frame.index.names) == table["index_names"]
        assert frame.index.to_frame().to_numpy().tolist() == table["index"]
        assert list(frame.columns) == table["columns"]
        assert set(map(str, frame.dtypes)) == {table["dtype"]}
        np.testing.assert_array_equal(frame.to_numpy(), np.array(table["data"], dtype=float))
        pd.testing.assert_frame_equal(store.read_df(feature_md5=feature_id), frame)


def test_selectors_follow_the_data_grabbers_order_of_keys_and_not_the_files():
    array = fornix.open(FILES / "hdf5_multi/features.hdf5").read_array("BOLD_kinds_full", ["sub-03,wm", "sub-01"])
    np.testing.assert_array_equal(array.values, np.arange(6).reshape(2, 3) + np.array([350, 100])[:, None, None])
    edge = fornix.open(FILES / "edge/features.hdf5")
    for feature_id, definition in edge.list_features().items():
        assert list(edge.read_array(feature_id).elements[0]) == definition["_element_keys"]


def test_rows_that_a_second_collect_doubled_are_read_once_unless_they_differ(tmp_path):
    path = shutil.copyfile(FILES / "sqlite_multi/features.sqlite", tmp_path / "f.sqlite")
    store = fornix.open(path)
    before = store.read_df("BOLD_mean_aggregation")
    table = f"meta_{store.describe('BOLD_mean_aggregation').id}"
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(f"INSERT INTO {table} SELECT * FROM {table}")
        pd.testing.assert_frame_equal(store.read_df("BOLD_mean_aggregation"), before)
        database.execute(f"UPDATE {table} SET A = -1 WHERE rowid = 1")
    with pytest.raises(fornix.StoreError, match="two different values"):
        store.read_df("BOLD_mean_aggregation")


def test_it_has_no_provenance():
    with pytest.raises(fornix.NotFoundError, match="no provenance"):
        fornix.open(FILES / "hdf5_single/features.hdf5").read_provenance()
