import numpy as np
import pandas as pd
import pytest
import xarray as xr

from geoextremes.simulate._network import positive_stable


@pytest.fixture(scope="session")
def planted():
    """Makes monthly values: Gumbel's copula within each group, and independence between groups."""

    def make(sizes, years=40, theta=2.0, margin=lambda u: 20 * (-np.log(u)) ** -0.2, seed=0):
        rng = np.random.default_rng(seed)
        group = np.repeat(np.arange(len(sizes)), sizes)
        storms = positive_stable(1 / theta, (len(sizes), 12 * years), rng)[group]
        u = np.exp(-((rng.standard_exponential(storms.shape) / storms) ** (1 / theta)))
        coords = {
            "station": [f"S{number:04d}" for number in range(group.size)],
            "time": pd.date_range("1950-01-01", periods=12 * years, freq="MS", unit="s"),
            "lon": ("station", group % 30 + rng.uniform(0, 0.1, group.size)),
            "lat": ("station", 30 + group // 30 + rng.uniform(0, 0.1, group.size)),
            "group": ("station", group),
        }
        return xr.DataArray(margin(u), coords, ("station", "time"), "rain", {"units": "mm"})

    return make
