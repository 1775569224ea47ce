"""Draw the map of the README."""

from pathlib import Path

import geoextremes as gx

stations = gx.datasets.cevennes()
grid = gx.make_grid(altitude=gx.datasets.cevennes_elevation())
figure = gx.plot.map(gx.return_levels(stations, grid, return_periods=[10, 100]), stations=stations)
figure.suptitle("Daily rain of a simulated network")
figure.savefig(Path(__file__).with_name("map.png"), dpi=110)
