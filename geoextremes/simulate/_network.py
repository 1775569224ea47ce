"""A simulated rain-gauge network whose true return levels are known everywhere."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from geoextremes._arguments import check_count, check_return_periods
from geoextremes._results import RETURN_PERIOD_ATTRS
from geoextremes._types import Floats
from geoextremes.evt._gpd import excess_quantile
from geoextremes.simulate._landscape import CEVENNES, Bounds, Landscape
from geoextremes.stations._model import POSITION_ATTRS

_LAST_YEAR = 2020
_STORMS = ((45.0, 0.6), (150.0, 0.4))  # radius in km, and share of the rain
_STORM_NOISE = 0.3  # 0: neighbours under one storm agree fully; 1: not at all


@dataclass(frozen=True)
class SimulatedNetwork:
    """Simulated daily rain in ``stations``, and the truth behind it. `network` makes one."""

    stations: xr.Dataset
    _landscape: Landscape

    def elevation(self, resolution: float = 0.02) -> xr.DataArray:
        """The simulated terrain, on a grid of ``resolution`` degrees."""
        west, south, east, north = self._landscape.bounds
        lon = np.arange(west + resolution / 2, east, resolution).round(8)
        lat = np.arange(south + resolution / 2, north, resolution).round(8)
        return xr.DataArray(
            self._landscape.altitude(*np.meshgrid(lon, lat)).astype(np.float32),
            {
                "lat": ("lat", lat, POSITION_ATTRS["lat"]),
                "lon": ("lon", lon, POSITION_ATTRS["lon"]),
            },
            name="altitude",
            attrs=POSITION_ATTRS["altitude"] | {"comment": "simulated terrain"},
        )

    def truth(
        self, at: xr.Dataset | xr.DataArray | None = None, return_periods: ArrayLike = (10, 50, 100)
    ) -> xr.Dataset:
        """True ``return_level``, ``tail_index`` and ``altitude`` at the stations, or at ``at``."""
        places = self.stations if at is None else at
        lat, lon = xr.broadcast(places["lat"], places["lon"])
        periods = check_return_periods(return_periods)
        climate = self._landscape.climate(lon.values, lat.values)
        levels = np.stack([_amount(1 / (365 * period), *climate) for period in periods])
        return xr.Dataset(
            {
                "return_level": (("return_period", *lon.dims), levels, {"units": "mm"}),
                "tail_index": (lon.dims, climate[1]),
            },
            {**lon.coords, "return_period": ("return_period", periods, RETURN_PERIOD_ATTRS)},
        ).assign_coords(altitude=(lon.dims, self._landscape.altitude(lon.values, lat.values)))


def network(
    n_stations: int = 50,
    years: int = 30,
    *,
    bounds: Bounds = CEVENNES,
    gaps: bool = True,
    seed: int = 0,
) -> SimulatedNetwork:
    """Simulate daily rain at gauges in a landscape like the Cévennes.

    Most days are dry. Wet days follow a generalised Pareto distribution whose scale and tail
    index vary with the terrain and with seeded random fields. Storms of two sizes hit many gauges
    at once (a max-stable model of the Reich-Shaby kind). Amounts are rounded to 0.1 mm. Days are
    independent of each other, and there are no seasons and no trend.

    Parameters
    ----------
    bounds
        ``(west, south, east, north)`` in degrees.
    gaps
        Whether gauges open late, fail for weeks and miss single days.

    Examples
    --------
    >>> simulated = network(n_stations=5, years=3)
    >>> dict(simulated.stations["rain"].sizes)
    {'station': 5, 'time': 1096}
    >>> simulated.truth(return_periods=[100])["return_level"].shape
    (1, 5)
    """
    n_stations, years = check_count("n_stations", n_stations), check_count("years", years)
    rng = np.random.default_rng([check_count("seed", seed, minimum=0), 1])
    landscape = Landscape(bounds, seed)
    lon = rng.uniform(bounds[0], bounds[2], n_stations).round(4)
    lat = rng.uniform(bounds[1], bounds[3], n_stations).round(4)
    time = pd.date_range(f"{_LAST_YEAR - years + 1}-01-01", f"{_LAST_YEAR}-12-31", unit="s")

    climate = [field[:, None] for field in landscape.climate(lon, lat)]
    weights = _storm_weights(landscape.plane(lon, lat))
    rain = np.empty((n_stations, time.size), dtype=np.float32)
    for days in np.array_split(np.arange(time.size), years):
        rain[:, days] = _amount(_storm_probabilities(weights, days.size, rng), *climate).round(1)
    if gaps:
        _cut_gaps(rain, rng)

    positions = {"lon": lon, "lat": lat, "altitude": landscape.altitude(lon, lat).round()}
    ids = np.array([f"SIM{number + 1:03d}" for number in range(n_stations)], dtype=object)
    stations = xr.Dataset(
        {"rain": (("station", "time"), rain, {"long_name": "simulated rain", "units": "mm"})},
        {"station": ids, "time": time}
        | {name: ("station", values, POSITION_ATTRS[name]) for name, values in positions.items()},
        attrs={"title": "Simulated daily rain", "seed": seed},
    )
    return SimulatedNetwork(stations, landscape)


def positive_stable(alpha: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Variates with Laplace transform ``exp(−s^alpha)``, by Kanter's formula."""
    angle = np.pi * (1 - rng.random(shape))
    ratio = np.sin((1 - alpha) * angle) / rng.standard_exponential(shape)
    return np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha) * ratio ** (1 / alpha - 1)


def _amount(probability: Floats | float, wet_share: Floats, index: Floats, scale: Floats) -> Floats:
    """The rain that a day exceeds with this probability."""
    return excess_quantile(index, scale, np.maximum(np.log(wet_share / probability), 0))


def _storm_weights(places: Floats) -> sparse.csr_array:
    """How much each storm centre, on a lattice, matters to each place. Rows sum to 1."""
    parts = []
    for radius, share in _STORMS:
        ends = zip(places.min(axis=0) - radius, places.max(axis=0) + radius, strict=True)
        lattice = np.meshgrid(*[np.arange(low, high, radius / 2) for low, high in ends])
        centres = KDTree(np.column_stack([axis.ravel() for axis in lattice]))
        near = KDTree(places).sparse_distance_matrix(centres, radius, output_type="ndarray")
        weight = (1 - (near["v"] / radius) ** 2) ** 2
        weight *= share / np.bincount(near["i"], weight)[near["i"]]
        parts.append(sparse.coo_array((weight, (near["i"], near["j"]))))
    return sparse.hstack(parts, format="csr")


def _storm_probabilities(weights: sparse.csr_array, days: int, rng: np.random.Generator) -> Floats:
    """Uniform probabilities of exceedance, ``(place, day)``, that are small together."""
    storms = positive_stable(_STORM_NOISE, (weights.shape[1], days), rng)
    strength = weights.power(1 / _STORM_NOISE) @ storms
    return -np.expm1(-((rng.standard_exponential(strength.shape) / strength) ** _STORM_NOISE))


def _cut_gaps(rain: Floats, rng: np.random.Generator) -> None:
    n_days = rain.shape[1]
    for record in rain:
        if rng.random() < 0.25:
            record[: rng.integers(n_days // 3)] = np.nan
        for start in rng.integers(n_days, size=rng.poisson(n_days / 2500)):
            record[start : start + rng.integers(5, 90)] = np.nan
        record[rng.random(n_days) < 0.002] = np.nan
