import shutil

import numpy as np
import pooch
import pytest
import xarray as xr

import geoextremes as gx


def test_the_bundled_network_is_the_simulated_one():
    simulated, bundled = gx.simulate.network(), gx.datasets.cevennes()
    np.testing.assert_allclose(bundled["rain"], simulated.stations["rain"], atol=0.11)
    np.testing.assert_allclose(bundled["altitude"], simulated.stations["altitude"])
    np.testing.assert_allclose(
        gx.datasets.cevennes_elevation(), simulated.elevation(0.01), atol=0.51
    )
    assert bundled["rain"].attrs["units"] == "mm"


@pytest.fixture
def offline(monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError("offline")

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", refuse)


def test_colorado_from_the_cache(shared, colorado, tmp_path, monkeypatch, offline):
    shutil.copy(shared / "data/colorado/COprcp.rda", tmp_path)
    monkeypatch.setenv("GEOEXTREMES_CACHE", str(tmp_path))
    found = gx.datasets.colorado()["rain"]
    expected = colorado["rain"].sel(time=found["time"])
    for name in ("lon", "lat", "altitude"):
        np.testing.assert_allclose(found[name], expected[name])
    np.testing.assert_allclose(found, expected)
    assert found.count() == colorado["rain"].count()
    terrain = xr.load_dataset(shared / "data/colorado/elevation.nc")["altitude"]
    np.testing.assert_allclose(gx.datasets.colorado_elevation(), terrain, atol=0.5)


def test_a_damaged_download_is_not_used(tmp_path, offline):
    (tmp_path / "COprcp.rda").write_bytes(b"damaged")
    with pytest.raises(gx.GeoextremesError, match="Download https"):
        gx.datasets.colorado(tmp_path)
