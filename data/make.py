"""Write the simulated network in this folder again."""

from pathlib import Path

import geoextremes as gx

folder = Path(__file__).parent
simulated = gx.simulate.network(n_stations=50, years=30, seed=0)
rain = simulated.stations["rain"]

table = rain.to_pandas().T.rename_axis("date")
compression = {"method": "gzip", "mtime": 0}
table.to_csv(folder / "rain.csv.gz", float_format="%g", compression=compression)
rain.isel(time=0, drop=True).coords.to_dataset().to_pandas().to_csv(folder / "stations.csv")
elevation = simulated.elevation(resolution=0.01).round().to_dataset()
gx.write(elevation.assign_attrs(title="Simulated terrain"), folder / "elevation.nc")
