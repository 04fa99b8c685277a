"""Holding a whole result against the values that were worked out for it."""

import numpy as np
import pandas as pd
from builders import GK
from pyproj import Transformer

CLOSE = {"rtol": 1e-5, "atol": 1e-12}  # probabilities are held in single precision


def numeric_columns(table):
    return set(table.select_dtypes(["number", "bool"]).columns)


def assert_layers(result, expected):
    """Also fails for a layer that has no expected values."""
    assert set(result.summary["layers"]) == set(expected)
    assert_some_layers(result, expected)


def assert_some_layers(result, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(result.cells[name], values, err_msg=name, **CLOSE)


def assert_table(table, expected, elsewhere=()):
    """Also fails for a numeric column that is neither expected nor among those that a test checks `elsewhere`."""
    assert numeric_columns(table) <= {*expected.columns, *elsewhere}
    assert_columns(table, expected)


def assert_columns(table, expected):
    assert len(table) == len(expected) > 0
    for name, values in expected.items():
        if name in numeric_columns(expected):
            np.testing.assert_allclose(table[name].astype(float), values.astype(float), err_msg=name, **CLOSE)
        else:
            assert table[name].tolist() == values.tolist(), name


def assert_same_numbers(result, other, but=()):
    """In every layer and table, except the tables named."""
    assert_layers(result, {name: other.cells[name] for name in other.summary["layers"]})
    assert result.tables.keys() == other.tables.keys()
    for name in result.tables.keys() - set(but):
        pd.testing.assert_frame_equal(result.tables[name], other.tables[name], obj=name, **CLOSE)


def in_order(table, *columns):
    return table.sort_values(list(columns), ignore_index=True)


def with_degrees(table):
    longitude, latitude = Transformer.from_crs(GK, "EPSG:4490", always_xy=True).transform(table["x"], table["y"])
    return table.assign(longitude=longitude, latitude=latitude)
