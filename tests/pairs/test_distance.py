import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import geoextremes as gx

pytestmark = pytest.mark.filterwarnings("ignore:The records have faults")


@pytest.fixture(scope="module")
def blank(network):
    """Pairs of 60 independent stations in a square of 330 km."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(0, 3, (2, 60))
    return gx.residual_dependence(network(rng.random((60, 2000)), lon=lon, lat=lat))


def with_eta(pairs, eta):
    factor = eta / pairs["eta"]
    return pairs.assign({name: pairs[name] * factor for name in ("eta", "eta_lower", "eta_upper")})


def test_class_means_match_pandas(rain_pairs):
    edges = [0, 20, 60, 500, 600]
    result = gx.dependence_by_distance(rain_pairs, bins=edges)
    table = rain_pairs.to_dataframe()
    classes = table.groupby(pd.cut(table["distance"], edges, right=False), observed=False)
    np.testing.assert_array_equal(result["n_pairs"], classes.size())
    for name in ("eta", "chi"):
        np.testing.assert_allclose(result[name], classes[name].mean())
        assert (
            (result[f"{name}_lower"] < result[name]) & (result[name] < result[f"{name}_upper"])
        )[:3].all()


@pytest.mark.parametrize("bins", [None, 1, 5, 500])
def test_every_pair_is_in_one_class(rain_pairs, bins):
    counts = gx.dependence_by_distance(rain_pairs, bins=bins)["n_pairs"]
    assert counts.sum() == rain_pairs.sizes["pair"]
    assert counts.min() > 0


def test_recovers_a_known_curve(blank):
    pairs = with_eta(blank, blank["eta"] + 0.45 * np.exp(-blank["distance"] / 70))
    result = gx.dependence_by_distance(pairs, bins=2)
    for name, truth in (("fade_distance", 70 * np.log(9)), ("half_distance", 70 * np.log(1.8))):
        assert result[name] == pytest.approx(truth, rel=0.1)
        assert result[f"{name}_lower"] < result[name] < result[f"{name}_upper"]
    assert result["fade_status"] == 0


def test_independence_fades_at_once(blank):
    result = gx.dependence_by_distance(blank)
    assert result["fade_distance_lower"] == 0
    assert result["fade_distance"] < result["distance"][0]


def test_no_fade_distance_beyond_the_network(blank):
    result = gx.dependence_by_distance(with_eta(blank, blank["eta"] + 0.3))
    assert result["fade_distance"].isnull()
    assert result["fade_distance_lower"] == blank["distance"].max()
    assert result["fade_status"].attrs["flag_meanings"].split()[1] == "beyond_farthest_pair"
    assert result["fade_status"] == 1


def test_bands_allow_for_shared_stations(blank):
    effect = np.random.default_rng(0).normal(0, 0.05, 60)
    both = effect[blank["station_a"].astype(int)] + effect[blank["station_b"].astype(int)]
    result = gx.dependence_by_distance(with_eta(blank, blank["eta"] + 0.2 + both), bins=1)
    error = (result["eta_upper"] - result["eta"]).item() / 1.645
    assert error == pytest.approx(2 * effect.std() / np.sqrt(60), rel=0.2)


def test_sectors_show_anisotropy(network):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 2, (40, 2))
    stretched = places * [0.2, 2]
    values = np.linalg.cholesky(np.exp(-cdist(stretched, stretched))) @ rng.normal(size=(40, 5000))
    pairs = gx.residual_dependence(network(values, lon=places[:, 0], lat=places[:, 1]))
    result = gx.dependence_by_distance(pairs, bins=[50, 150], sectors=4).isel(distance=0)
    assert result["bearing"].values.tolist() == [0, 45, 90, 135]
    assert result["eta_lower"].sel(bearing=90) > result["eta_upper"].sel(bearing=0)


def test_one_pair_has_its_own_interval_and_no_curve(rain_pairs):
    one = rain_pairs.isel(pair=0)
    result = gx.dependence_by_distance(one)
    width = (result["eta_upper"] - result["eta_lower"]).item()
    assert width == pytest.approx((one["eta_upper"] - one["eta_lower"]).item(), rel=0.05)
    assert result["fade_status"] == 2
    assert gx.dependence_by_distance(one, sectors=4)["n_pairs"].sum() == 1


def test_wrong_calls(rain, rain_pairs):
    for bins in ([10, 5], "many", 0, 2.5):
        with pytest.raises(gx.GeoextremesError, match="bins="):
            gx.dependence_by_distance(rain_pairs, bins=bins)
    with pytest.raises(gx.GeoextremesError, match="residual_dependence"):
        gx.dependence_by_distance(rain)
    with pytest.raises(gx.GeoextremesError, match="No pair has"):
        gx.dependence_by_distance(rain_pairs.where(rain_pairs["eta"] > 5))
