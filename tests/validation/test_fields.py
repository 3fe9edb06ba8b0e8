import numpy as np
import pytest
import xarray as xr

from ldas.validation import fields


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(fields, "VALUES_AT_ONCE", 100)


def test_cells_far_apart_are_read_some_times_at_once():
    values, positions = np.arange(31 * 35.0).reshape(31, 5, 7), np.array([34, 6, 7])
    found = fields.at_cells(xr.DataArray(values), positions)
    np.testing.assert_array_equal(found, values.reshape(31, -1)[:, positions])
