import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoextremes as gx


@pytest.fixture(scope="session")
def rain():
    return gx.simulate.network(n_stations=14, years=12).stations["rain"]


@pytest.fixture(scope="session")
def rain_pairs(rain):
    return gx.residual_dependence(rain)


@pytest.fixture(scope="session")
def network():
    """Stations named 0, 1, ... from rows of values, by default along the equator."""

    def build(values, step="D", lon=None, lat=None):
        count, steps = np.shape(values)
        coords = {
            "station": np.arange(count).astype(str),
            "time": pd.date_range("1900", periods=steps, freq=step),
            "lon": ("station", np.linspace(1, 2, count) if lon is None else lon),
            "lat": ("station", np.zeros(count) if lat is None else lat),
        }
        return xr.DataArray(values, coords, ("station", "time"), name="simulated")

    return build


@pytest.fixture(scope="session")
def as_rain():
    def convert(uniform, dry=0.75, resolution=0.1):
        amount = 40 * (((1 - uniform) / (1 - dry)) ** -0.1 - 1)
        return np.round(np.maximum(amount, 0) / resolution) * resolution

    return convert


@pytest.fixture(scope="session")
def copula_network(network, as_rain):
    """Many independent pairs of rain gauges from one copula, and the list of these pairs."""

    def build(family, theta=None, count=100, days=5000):
        sample = gx.simulate.copula_pair(family, count * days, theta=theta)
        stations = network(as_rain(np.reshape([sample.x, sample.y], (-1, days))))
        return stations, np.arange(2 * count).reshape(2, -1).T

    return build
