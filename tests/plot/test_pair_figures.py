import io

import numpy as np
import pytest
import xarray as xr

import geoextremes as gx


@pytest.fixture(scope="module")
def stations():
    rain = gx.simulate.network(n_stations=10, years=10).stations
    return rain.assign_coords(station=[rf"$\{number}$" for number in range(10)])


@pytest.fixture(scope="module")
def pairs(stations):
    return gx.residual_dependence(stations)


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return figure.axes[0]


def stored(result, folder):
    gx.write(result, folder / "result.nc")
    return xr.load_dataset(folder / "result.nc")


def test_distance_figure_shows_pairs_and_means(pairs, tmp_path):
    summary = stored(gx.dependence_by_distance(pairs), tmp_path)
    ax = drawn(gx.plot.dependence_by_distance(summary, pairs, variable="chi"))
    np.testing.assert_allclose(ax.collections[0].get_offsets().T, [pairs["distance"], pairs["chi"]])
    np.testing.assert_allclose(ax.lines[0].get_ydata().astype(float), summary["chi"])


def test_many_pairs_become_a_density(pairs):
    ax = drawn(gx.plot.dependence_by_distance(pairs.isel(pair=np.arange(100_000) % 45)))
    assert ax.collections[0].get_array().sum() == 100_000


def test_sectors_get_a_line_each(pairs, tmp_path):
    summary = stored(gx.dependence_by_distance(pairs, sectors=2), tmp_path)
    legend = drawn(gx.plot.dependence_by_distance(summary)).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["N–S", "E–W"]


def test_map_puts_each_value_at_the_partner(stations, pairs, tmp_path):
    centre = stations["station"].values[4]
    ax = drawn(gx.plot.dependence_map(stored(pairs, tmp_path), centre))
    (dots,) = (one for one in ax.collections if one.get_array() is not None)
    others = stations.drop_sel(station=centre)
    expected = gx.residual_dependence(
        stations, pairs=[(centre, b) for b in others["station"].values]
    )
    np.testing.assert_allclose(dots.get_array(), expected["eta"])
    lon, _, _ = (
        ax.projection.as_geodetic().transform_points(ax.projection, *dots.get_offsets().data.T).T
    )
    np.testing.assert_allclose(lon, others["lon"], atol=1e-6)
    with pytest.raises(gx.GeoextremesError, match="'nowhere'"):
        gx.plot.dependence_map(pairs, "nowhere")


def test_links_are_each_stations_strongest(stations, pairs):
    ax = drawn(gx.plot.dependence_links(pairs, per_station=1, variable="chi"))
    (links,) = (one for one in ax.collections if one.get_array() is not None)
    table = pairs.to_dataframe().query("rejects_independence")
    strongest = {
        table["chi"][(table["station_a"] == one) | (table["station_b"] == one)].max()
        for one in stations["station"].values
    }
    assert set(links.get_array()) == strongest
    nothing = pairs.assign(rejects_independence=pairs["eta"] > 5)
    assert "No pair" in drawn(gx.plot.dependence_links(nothing)).get_title()


def test_path_and_ranks(stations, tmp_path):
    a, b = stations["station"].values[:2]
    path = stored(gx.residual_dependence_path(stations, a, b), tmp_path)
    figure = gx.plot.residual_dependence_path(path)
    np.testing.assert_allclose(drawn(figure).lines[0].get_ydata(), path["eta_plain"][0])
    np.testing.assert_allclose(figure.axes[1].lines[2].get_ydata(), path["eta"][2])
    assert len(gx.plot.residual_dependence_path(path.sel(q=1)).axes) == 2
    ranks = stored(gx.pair_ranks(stations, a, b), tmp_path)
    joint = drawn(gx.plot.pair_ranks(ranks)).collections[1].get_offsets()
    assert len(joint) == pytest.approx(path["m_auto"].item(), rel=0.1)


@pytest.mark.parametrize("name", ["dependence_by_distance", "dependence_links", "pair_ranks"])
def test_wrong_result(stations, name):
    with pytest.raises(gx.GeoextremesError, match=r"gx\."):
        getattr(gx.plot, name)(stations)
