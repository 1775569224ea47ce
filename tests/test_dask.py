"""Chunked stations and grids give the results of loaded ones, also on a cluster."""

import os
import signal
from contextlib import suppress

import dask.array as da
import distributed
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import geoextremes as gx
from geoextremes.cli import main
from geoextremes.stations import _chunks

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.GeoextremesWarning")

ANALYSES = {
    "map": lambda stations: gx.return_levels(stations, confidence=0.9, durations=["1D", "3D"]),
    "pairs": gx.residual_dependence,
    "clusters": gx.cluster_return_levels,
}


@pytest.fixture(scope="module")
def simulated():
    return gx.simulate.network(n_stations=8, years=12)


@pytest.fixture
def cluster():
    """A new one for each test, since a killed worker does not always come back."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **options) as local:
        yield local


@pytest.mark.parametrize("chunks", [{"station": 3}, {"time": 301}, {"station": 5, "time": 1000}])
@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_any_chunking(simulated, analysis, chunks):
    chunked = simulated.stations.transpose("time", "station").chunk(chunks)
    xr.testing.assert_allclose(analysis(chunked), analysis(simulated.stations), rtol=1e-10)


def test_records_are_never_held_whole(simulated, monkeypatch):
    monkeypatch.setattr(_chunks, "_LAZY_BLOCK_VALUES", 2 * simulated.stations.sizes["time"])
    rain = simulated.stations["rain"].chunk(time=500)
    assert list(_chunks.map_station_blocks(len, rain, "")) == [2, 2, 2, 2]
    xr.testing.assert_allclose(gx.return_levels(rain), gx.return_levels(rain.compute()))


@pytest.mark.parametrize("model", [None, gx.PooledTail(n_neighbors=3)])
def test_a_chunked_grid_gives_a_lazy_result(simulated, model, tmp_path):
    grid = gx.make_grid(altitude=simulated.elevation(0.1))
    grid["mask"][:5] = False
    options = {"model": model, "confidence": 0.9, "durations": ["1D", "2D"], "max_distance": 30}
    lazy = gx.return_levels(simulated.stations, grid.chunk(lat=5, lon=7), **options)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    gx.write(lazy, tmp_path / "lazy.nc")
    expected = gx.return_levels(simulated.stations, grid, **options)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "lazy.nc"), expected, rtol=1e-5)


def test_a_large_chunked_grid_is_computed_only_where_asked(simulated):
    grid = gx.make_grid(simulated.stations, shape=(900, 700))
    corner = {"lat": slice(3), "lon": slice(4)}
    lazy = gx.return_levels(simulated.stations, grid.chunk(lat=10))
    expected = gx.return_levels(simulated.stations, grid.isel(corner))
    xr.testing.assert_allclose(lazy.isel(corner), expected)


def test_a_gridded_cube():
    time = xr.date_range("2001", periods=3650, calendar="noleap")
    values = np.random.default_rng(0).pareto(6, (3650, 3, 4)) * 50
    cube = xr.DataArray(values, {"time": time, "lat": [44, 45, 46], "lon": [2, 3, 4, 5]}, name="pr")
    lazy = gx.as_stations(cube.chunk(time=365))
    assert lazy["pr"].chunks
    xr.testing.assert_allclose(gx.return_levels(lazy), gx.return_levels(gx.as_stations(cube)))


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_killing_a_worker_mid_run_changes_nothing(simulated, cluster, analysis, tmp_path):
    rain, mark = simulated.stations["rain"], tmp_path / "killed"

    def read(block):
        # The first worker of this test's cluster to read a block dies as it does so.
        with suppress(FileExistsError):
            mark.touch(exist_ok=False)
            distributed.get_worker()  # raises anywhere but in a worker
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    fragile = rain.copy(
        data=da.map_blocks(read, rain.chunk(station=2).data, meta=rain.values[:0, :0])
    )
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2, timeout=120)
        result = analysis(fragile)
    assert mark.exists()
    xr.testing.assert_allclose(result, analysis(rain), rtol=1e-10)


def test_the_command_works_on_a_scheduler(simulated, cluster, tmp_path):
    gx.write(simulated.stations, tmp_path / "rain.zarr")
    command = ["map", str(tmp_path / "rain.zarr"), "--resolution", "0.1", "--no-cross-validate"]
    before = cluster.scheduler.n_tasks
    run = CliRunner().invoke(
        main, [*command, "--out", str(tmp_path), "--scheduler", cluster.scheduler_address]
    )
    assert run.exit_code == 0, run.output
    assert cluster.scheduler.n_tasks > before
    found = xr.load_dataset(tmp_path / "return_levels.nc")
    expected = gx.return_levels(
        simulated.stations, gx.make_grid(simulated.stations, resolution=0.1)
    )
    np.testing.assert_allclose(found["return_level"], expected["return_level"], rtol=1e-6)
