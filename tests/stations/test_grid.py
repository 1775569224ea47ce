import geopandas
import numpy as np
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

import geoextremes as gx


def slope(lon, lat):
    return 300 * (lon - 3) + 200 * (lat - 43)


@pytest.fixture
def terrain():
    axes = xr.Dataset(coords={"lat": np.linspace(46, 43, 31), "lon": np.linspace(3, 6, 61)})
    return slope(axes["lon"], axes["lat"]).rename("elevation")


@given(st.floats(-180, 180), st.floats(-89, 85), st.floats(0, 40), st.sampled_from([-180, 0]))
def test_a_grid_holds_its_stations_and_little_more(west, south, width, convention):
    lon = (west + np.array([0, width / 3, width]) - convention) % 360 + convention
    stations = xr.Dataset(
        coords={"lon": ("station", lon), "lat": ("station", south + np.array([0, 4, 2]))}
    )
    grid = gx.make_grid(stations, shape=(60, 70))
    assert grid["mask"].shape == (60, 70)
    assert (np.diff(grid["lon"]) > 0).all()
    assert ((lon - grid["lon"].values[0]) % 360 <= np.ptp(grid["lon"].values)).all()
    assert np.ptp(grid["lon"].values) < width + 10


def test_bounds_across_the_date_line():
    for region in ((178, -20, -178, -18), (178, -20, 182, -18)):
        grid = gx.make_grid(region, resolution=1)
        assert grid["lon"].values.tolist() == [178.5, 179.5, 180.5, 181.5]
        assert grid["lat"].values.tolist() == [-19.5, -18.5]


def test_a_ring_of_stations_round_the_pole():
    stations = xr.Dataset(
        coords={"lon": ("station", [0, 120, 240]), "lat": ("station", [80, 82, 81])}
    )
    grid = gx.make_grid(stations, resolution=1)
    assert grid.sizes["lon"] == 360
    assert grid["lat"].max() > 89


def test_altitude_is_interpolated_and_its_own_grid_is_kept(terrain, tmp_path):
    terrain.to_netcdf(tmp_path / "terrain.nc")
    grid = gx.make_grid((3.5, 44, 7, 45), resolution=0.13, altitude=tmp_path / "terrain.nc")
    inside = grid.sel(lon=slice(None, 6))
    np.testing.assert_allclose(inside["altitude"], slope(inside["lon"], inside["lat"]).T, rtol=1e-5)
    assert not grid["mask"].sel(lon=slice(6.03, None)).any()
    own = gx.make_grid(altitude=terrain.where(terrain > 100, -9999))
    np.testing.assert_allclose(own["altitude"], terrain.where(terrain > 100).T[::-1], rtol=1e-6)


def test_a_projected_geotiff(tmp_path):
    x, y = np.arange(700e3, 900e3, 1e3), np.arange(6500e3, 6250e3, -1e3)
    lon, lat = Transformer.from_crs(2154, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    xr.DataArray(slope(lon, lat), {"y": y, "x": x}).rio.write_crs(2154).rio.to_raster(
        tmp_path / "dem.tif"
    )
    for options in ({"resolution": 0.1}, {}):
        grid = gx.make_grid((3.5, 44, 5, 45), altitude=tmp_path / "dem.tif", **options)
        np.testing.assert_allclose(grid["altitude"], slope(grid["lon"], grid["lat"]).T, atol=0.1)


def test_polygons_and_arrays_mask_cells(terrain, tmp_path):
    triangle = shapely.Polygon([(4, 44), (5, 44), (4, 45)])
    geopandas.GeoSeries([triangle], crs=4326).to_crs(2154).to_file(tmp_path / "basin.gpkg")
    for grid in (
        gx.make_grid(triangle, shape=(7, 10)),
        gx.make_grid((4, 44, 5, 45), shape=(7, 10), mask=tmp_path / "basin.gpkg"),
    ):
        np.testing.assert_array_equal(grid["mask"], grid["lat"] + grid["lon"] < 49)
    np.testing.assert_array_equal(
        gx.make_grid(altitude=terrain, mask=terrain > 500)["mask"], (terrain > 500).T[::-1]
    )


@pytest.mark.parametrize(
    ("region", "options", "message"),
    [
        ((-180, -90, 180, 90), {"resolution": 1e-4}, "exceeds the limit"),
        ((3, 44, 5, 45), {"shape": (10**6, 10**6)}, "exceeds the limit"),
        ((3, 44, 5, 45), {"shape": (3, 3), "resolution": 1}, "only one"),
        ((3, 45, 5, 44), {}, "is empty"),
        ((5, 44, 3, 45), {}, "is empty"),
        ((3, 44, 5, 95), {}, "Impossible lat"),
        ((3, 44, 5, 45), {"mask": shapely.box(0, 0, 1, 1)}, "No cell is left"),
        ((3, 44, 5, 45), {"altitude": "absent.tif"}, "no elevation file"),
        (None, {}, "must be stations"),
    ],
)
def test_wrong_grids(region, options, message):
    with pytest.raises(gx.GeoextremesError, match=message):
        gx.make_grid(region, **options)
