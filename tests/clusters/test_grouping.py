import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import geoextremes as gx
from geoextremes.clusters import _grouping
from geoextremes.clusters._dissimilarity import DISSIMILARITIES, dissimilarities

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")


@pytest.mark.parametrize("dissimilarity", DISSIMILARITIES)
def test_planted_clusters_are_found(planted, dissimilarity):
    stations = planted([3, 9, 5, 2, 6], years=80, theta=2.5)
    stations = stations.where(np.random.default_rng(0).random(stations.shape) > 0.1)
    found = gx.cluster_stations(stations, dissimilarity=dissimilarity)
    assert found.values.tolist() == (stations["group"].values + 1).tolist()


def test_madogram_and_euclid_agree_with_a_loop(planted):
    stations = planted([2, 2])
    stations = stations.where(np.random.default_rng(0).random(stations.shape) > 0.3)
    table = stations.to_pandas().T
    ranks = table.rank() / (table.count() + 1)
    madogram = [[(ranks[a] - ranks[b]).abs().mean() / 2 for a in table] for b in table]
    euclid = [[((table[a] - table[b]) ** 2).mean() ** 0.5 for a in table] for b in table]
    np.testing.assert_allclose(dissimilarities(stations, "madogram"), madogram, atol=1e-12)
    np.testing.assert_allclose(dissimilarities(stations, "euclidean"), euclid, atol=1e-6)


@given(st.permutations(range(14)), st.integers(3, 8))
def test_labels_ignore_the_order_and_keep_the_size_limit(planted, order, max_size):
    stations = planted([9, 5], years=10)
    found = gx.cluster_stations(stations, max_size=max_size)
    shuffled = gx.cluster_stations(stations.isel(station=order).T, max_size=max_size)
    xr.testing.assert_identical(shuffled.sortby("station"), found)
    assert 2 <= np.bincount(found)[1:].min() <= np.bincount(found).max() <= max_size
    assert not set(found.values[:9]) & set(found.values[9:])


@pytest.mark.parametrize("count", [1, 2, 7, 12])
def test_the_number_of_clusters_is_kept(planted, count):
    assert set(gx.cluster_stations(planted([4, 4, 4]), count).values) == set(range(1, count + 1))


def test_empty_flat_and_unrelated_stations_stand_alone(planted):
    stations = planted([4, 4, 3, 1])
    stations[0], stations[4] = np.nan, 0
    with pytest.warns(gx.GeoextremesWarning, match="'S0000', 'S0004' has too little in common"):
        found = gx.cluster_stations(stations)
    assert found.values.tolist() == [1, 2, 2, 2, 3, 4, 4, 4, 5, 5, 5, 6]


def test_one_or_two_stations(planted):
    assert gx.cluster_stations(planted([1])).values.tolist() == [1]
    assert gx.cluster_stations(planted([2])).values.tolist() == [1, 1]


def test_a_large_network_is_clustered_by_region(planted, monkeypatch):
    monkeypatch.setattr(_grouping, "_LARGEST_REGION", 50)
    stations = planted([4] * 40, years=15)
    found = gx.cluster_stations(stations)
    assert adjusted_rand_score(stations["group"], found) > 0.9
    assert sorted(found["leaf"].values) == list(range(160))


@pytest.mark.parametrize(
    "options",
    [{"n_clusters": 9}, {"n_clusters": 2, "max_size": 3}, {"max_size": 0}, {"dissimilarity": "x"}],
)
def test_bad_arguments_are_named(planted, options):
    with pytest.raises(gx.GeoextremesError, match=next(iter(options))):
        gx.cluster_stations(planted([4, 4]), **options)
