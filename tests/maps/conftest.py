import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoextremes as gx


@pytest.fixture(scope="session")
def simulated():
    return gx.simulate.network(n_stations=16, years=20, seed=3)


@pytest.fixture(scope="session")
def rain(simulated):
    return simulated.stations["rain"].astype(float)


@pytest.fixture(scope="session")
def grid(simulated):
    return gx.make_grid(altitude=simulated.elevation(0.15))


@pytest.fixture(scope="session")
def make_stations():
    """Stations from a (station, time) array, scattered over about 80 km."""

    def make(values, freq="D", start="1981-01-01", **positions):
        rng = np.random.default_rng(0)
        count, steps = values.shape
        positions = {
            "lon": rng.uniform(4, 5, count),
            "lat": rng.uniform(44, 44.7, count),
        } | positions
        coords = {name: ("station", np.asarray(value, float)) for name, value in positions.items()}
        coords["time"] = pd.date_range(start, periods=steps, freq=freq, unit="s")
        coords["station"] = [f"S{number}" for number in range(count)]
        return xr.DataArray(values, coords, ("station", "time"), "rain", {"units": "mm"})

    return make
