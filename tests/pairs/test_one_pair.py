import numpy as np
import pytest
from scipy.stats import rankdata

import geoextremes as gx

PAIR = ("SIM001", "SIM002")


def test_path_passes_through_the_single_estimates(rain):
    path = gx.residual_dependence_path(rain, *PAIR)
    for q in path["q"].values:
        for name, reduce_bias in (("eta", True), ("eta_plain", False)):
            single = gx.residual_dependence(rain, pairs=[PAIR], m=60, q=q, reduce_bias=reduce_bias)
            assert path[name].sel(q=q, m=60) == pytest.approx(single["eta"].item())
            upper = path[f"{name}_upper"].sel(q=q, m=60)
            assert upper == pytest.approx(single["eta_upper"].item(), rel=0.05)
    for rule in ("knot", "auto"):
        single = gx.residual_dependence(rain, pairs=PAIR, m=rule)
        assert path[f"m_{rule}"] == pytest.approx(single["m"].item(), rel=0.1)


def test_path_stops_before_the_dry_days(network, as_rain):
    values = as_rain(np.random.default_rng(0).random((2, 8000)))
    path = gx.residual_dependence_path(network(values), "0", "1", q=1)
    assert path["m"].max() < (values > 0).all(axis=0).sum()
    assert path["eta"].isel(m=slice(100, None)).max() < 0.6


def test_ranks_are_those_of_the_common_days(rain):
    ranks = gx.pair_ranks(rain, *PAIR)
    common = rain.sel(station=list(PAIR)).dropna("time")
    np.testing.assert_array_equal(ranks["time"], common["time"])
    np.testing.assert_allclose(ranks["rank_b"], rankdata(common[1]) / (common.shape[1] + 1))
    above = np.minimum(ranks["rank_a"], ranks["rank_b"]) > ranks["threshold"]
    m = gx.residual_dependence(rain, pairs=PAIR)["m"].item()
    assert above.sum() == pytest.approx(m, rel=0.1)


@pytest.mark.parametrize("function", [gx.residual_dependence_path, gx.pair_ranks])
def test_errors_name_the_stations(rain, function):
    with pytest.raises(gx.GeoextremesError, match="'nowhere'"):
        function(rain, "SIM001", "nowhere")
    with pytest.raises(gx.GeoextremesError, match=r"'SIM002'.*no overlap"):
        function(rain.where(rain["station"] != "SIM001"), *PAIR)


def test_ids_may_come_straight_from_the_coordinate(rain):
    ranks = gx.pair_ranks(rain, rain["station"][0], rain["station"][1])
    assert (ranks["station_a"].item(), ranks["station_b"].item()) == PAIR
