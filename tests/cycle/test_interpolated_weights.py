"""The LETKF on the 9 km grid, whose weights are interpolated between the centres of 36 km cells."""

import numpy as np
import pytest

import enkf
import ldas
from ldas.cycle.analysis import Analysis
from ldas.cycle.partition import cut
from ldas.grid.domain import Domain
from ldas.grid.ease import M09, M36
from ldas.observations.footprint import Footprints

BOX = Domain.box(M09, 34.5, 38, 178.5, -178.5)
COAST = BOX.keeping(BOX.lat - 34.5 < 1.5 + (BOX.lon - 178.5) % 360)
FOOTPRINTS = Footprints(COAST)
WATER = np.random.default_rng(0).normal(0.25, 0.02, 8).astype("f4")  # of the members, in every cell
SETTINGS = {"update_depth": 0.05, "relaxation": 0}


@pytest.fixture(scope="module")
def swath():
    """Observations of the western 36 km cells."""
    random, seen = np.random.default_rng(1), np.flatnonzero(FOOTPRINTS.lon > 0)
    predicted = 300 - 200 * WATER + random.normal(0, 2, (len(seen), len(WATER)))
    value, error = random.normal(250, 6, len(seen)), np.full(len(seen), 4.0)
    return ldas.Innovations(
        value, error, predicted, FOOTPRINTS.lat[seen], FOOTPRINTS.lon[seen], 0 * seen, 0 * seen
    )


@pytest.fixture(scope="module")
def increments(landscape, cold_land):
    """Gives those of the surface water, (cell, member)."""

    def find(observations, radius, cells=None):
        cells = np.arange(COAST.size) if cells is None else cells
        land = cold_land(landscape(len(cells)), len(WATER))
        land["water"][0] = WATER
        letkf = ldas.LETKF(localization_radius=radius, **SETTINGS)
        Analysis(letkf, land, COAST.part(cells), FOOTPRINTS.part(cells)).update(observations)
        return land["water"][0] - WATER

    return find


def jumps(values):
    """The RMS differences of neighbours across the edges of 36 km cells, and inside them."""
    field = COAST.field(values)
    across, inside = [], []
    for axis, numbers in enumerate((COAST.rows, COAST.columns)):
        steps, is_edge = np.diff(field, axis=axis), numbers[1:] % 4 == 0
        across += steps.compress(is_edge, axis).ravel().tolist()
        inside += steps.compress(~is_edge, axis).ravel().tolist()
    return np.sqrt(np.nanmean(np.square(across))), np.sqrt(np.nanmean(np.square(inside)))


def test_increments_jump_no_more_at_the_edges_of_36_km_cells_than_inside(increments, swath):
    across, inside = jumps(increments(swath, 1.25).mean(axis=1))
    assert inside > 1e-4 and across < 1.2 * inside


def test_an_ensemble_that_is_alike_everywhere_gets_the_bilinear_increments_of_the_centres(increments, swath):
    perturbed = np.tile(swath.value[:, None], len(WATER))
    observed = enkf.Observations(
        swath.lat, swath.lon, swath.channel, swath.error_std, perturbed, swath.predicted
    )
    lat, lon, size = FOOTPRINTS.lat, FOOTPRINTS.lon, FOOTPRINTS.size
    near = enkf.neighbourhoods(lat, lon, swath.lat, swath.lon, 1.25)
    state = np.tile(WATER, (size, 1, 1))
    at_centres = enkf.transform(
        state, lat, lon, np.arange(size), near, observed, support=1.25, error_length=0.25
    )

    # On the grid's own plane. A centre in the sea has no value, and the others share its weight.
    rows = FOOTPRINTS.m36_cells // M36.columns
    centres = np.column_stack([M36.y(rows), (lon % 360) * M36.size * M36.columns / 360])
    fine_rows, _ = M09.locate(COAST.lat, COAST.lon)
    cells = np.column_stack([M09.y(fine_rows), (COAST.lon % 360) * M36.size * M36.columns / 360])
    tents = np.maximum(1 - np.abs(cells[:, None] - centres) / M36.size, 0).prod(axis=2)
    expected = tents @ at_centres[:, 0] / tents.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(increments(swath, 1.25), expected, atol=1e-7)


def test_a_radius_of_zero_stays_purely_local(increments, swath):
    found = increments(swath, 0)
    np.testing.assert_array_equal(found.any(axis=1), COAST.lon > 0)
    assert jumps(found.mean(axis=1))[1] == 0


def test_tiles_get_the_same_bits_from_the_observations_that_they_are_sent(increments, swath, monkeypatch):
    monkeypatch.setattr("ldas.cycle.partition.FEWEST_ROWS", 1)  # so that tiles are bands of latitude
    radius = 0.7
    whole = increments(swath, radius)
    tiles = cut(FOOTPRINTS, 3)
    for tile in tiles:
        sent = swath.take((swath.lat >= tile.south - radius) & (swath.lat <= tile.north + radius))
        np.testing.assert_array_equal(increments(sent, radius, tile.cells), whole[tile.cells])
    assert len(tiles) == 3
