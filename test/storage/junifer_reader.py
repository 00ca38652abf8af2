"""Prints a store's tables as JSON, making the demands on it that junifer's readers make. junifer is not used."""

import json
import sys

import h5py
import numpy as np
import pandas as pd
import sqlalchemy


def decode(node):
    title = node.attrs["TITLE"]
    assert isinstance(title, (str, bytes)), "a TITLE must be a scalar"
    if title == "dict":
        return {name.removeprefix("key_"): decode(child) for name, child in node.items()}
    if title == "list":
        return [decode(node[f"idx_{i}"]) for i in range(len(node))]
    if title == "ndarray":
        return node[()]
    assert node.dtype == np.uint8
    return {"json": json.loads, "unicode": str}[title](node[()].tobytes().decode())


def hdf5_rows(feature, i):
    """One element's column names, row axis, row labels and rows."""
    kind, data, columns = feature["kind"], feature["data"], feature["column_headers"]
    if kind == "vector":
        return columns, [], [[]], [data[:, i]]
    if kind == "timeseries":
        return columns, [feature["row_header_column_name"]], [[t] for t in range(len(data[i]))], data[i]
    if kind == "scalar_table":
        return columns, [feature["row_header_column_name"]], [[row] for row in feature["row_headers"]], data[i]
    pairs = np.array([[f"{row}~{column}" for column in columns] for row in feature["row_headers"]])
    if kind == "timeseries_2d":
        return pairs.ravel(), ["timepoint"], [[t] for t in range(len(data[i]))], data[i].reshape(-1, pairs.size)
    everything, off = np.ones(pairs.shape, bool), 0 if feature["diagonal"] else 1
    kept = {"full": everything, "tril": np.tril(everything, -off), "triu": np.triu(everything, off)}[
        feature["matrix_kind"]
    ]
    return pairs[kept], [], [[]], [data[:, :, i][kept]]


def hdf5_tables(path):
    with h5py.File(path, "r") as file:
        for digest, meta in decode(file["meta"]).items():
            feature, table = decode(file[digest]), []
            for i, element in enumerate(feature["element"]):
                columns, axis, labels, rows = hdf5_rows(feature, i)
                table += [[*element.values(), *label, *row.tolist()] for label, row in zip(labels, rows, strict=True)]
            yield meta["name"], [*element, *axis], list(columns), table


def sqlite_tables(path):
    engine = sqlalchemy.create_engine(f"sqlite:///{path}")
    meta = pd.read_sql("meta", engine, index_col="meta_md5").applymap(json.loads)
    for digest, name in meta["name"].items():
        table = f"meta_{digest}"
        indexed = [
            column for index in sqlalchemy.inspect(engine).get_indexes(table) for column in index["column_names"]
        ]
        frame = pd.read_sql(table, engine)
        levels = [column for column in frame if column in indexed]
        assert len(levels) == len(indexed), "no column may be indexed twice"
        frame = frame.set_index(levels).astype(float)
        yield name, levels, list(frame.columns), frame.reset_index().values.tolist()


read = {"hdf5": hdf5_tables, "sqlite": sqlite_tables}[sys.argv[1]]
tables = {name: {"index": index, "columns": columns, "rows": rows} for name, index, columns, rows in read(sys.argv[2])}
print(json.dumps(tables).replace("NaN", '"NaN"'))
