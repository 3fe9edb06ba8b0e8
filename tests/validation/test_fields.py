import numpy as np
import pytest
import xarray as xr

from ldas.validation import fields


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(fields, "VALUES_AT_ONCE", 100)


@pytest.mark.parametrize("shape", [(2, 5, 7), (6, 5, 7), (30, 5, 7), (100, 5, 7), (30, 8)])
def test_patches_are_bounded_and_give_each_cell_once_in_order(shape):
    field = np.arange(np.prod(shape)).reshape(shape)
    parts = [field[patch].reshape(shape[0], -1) for patch in fields.patches(shape)]
    assert max(part.size for part in parts) <= 100
    np.testing.assert_array_equal(np.hstack(parts), field.reshape(shape[0], -1))


def test_cells_far_apart_are_read_some_times_at_once():
    values, positions = np.arange(31 * 35.0).reshape(31, 5, 7), np.array([34, 6, 7])
    found = fields.at_cells(xr.DataArray(values), positions)
    np.testing.assert_array_equal(found, values.reshape(31, -1)[:, positions])
