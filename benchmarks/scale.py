"""Time and peak memory from a Zarr store of simulated stations, 50 years of days each.

Usage: python benchmarks/scale.py [STATIONS ...]    (by default 1000 and 10000)

The density is one station for 500 km², and the map has 100 cells for each station. Each job runs
in its own process, and its memory is that process's peak, imports included.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import xarray as xr

import geoextremes as gx


def simulate(count, store):
    half = np.sqrt(500 * count) / 111.2 / 2
    simulated = gx.simulate.network(count, 50, bounds=(20 - half, -half, 20 + half, half))
    simulated.stations.chunk(station=100, time=-1).to_zarr(store, zarr_format=2)
    gx.write(simulated.elevation(2 * half / np.sqrt(100 * count)), f"{store}.nc")


def make_map(stations, terrain, **options):
    result = gx.return_levels(stations, gx.make_grid(altitude=terrain), **options)
    return f"{int(result['tail_index'].count()):,} cells"


def map_with_intervals(stations, terrain):
    return make_map(stations, terrain, confidence=0.9)


def make_pairs(stations, _):
    return f"{int(gx.residual_dependence(stations, max_distance=100)['eta'].count()):,} pairs"


def measure(job, store):
    warnings.simplefilter("ignore", gx.GeoextremesWarning)
    terrain = xr.open_dataarray(f"{store}.nc")
    job(gx.simulate.network(30, 10).stations.chunk(), terrain[:2, :2])  # imports and compiles
    start = time.perf_counter()
    made = job(xr.open_zarr(store), terrain)
    unit = 1 if sys.platform == "darwin" else 1024
    return (
        time.perf_counter() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit,
        made,
    )


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    first = {}
    for count in map(int, sys.argv[1:] or (1000, 10_000)):
        with tempfile.TemporaryDirectory() as folder:
            in_own_process(simulate, count, f"{folder}/rain.zarr")
            for job in (make_map, map_with_intervals, make_pairs):
                seconds, peak, made = in_own_process(measure, job, f"{folder}/rain.zarr")
                growth = seconds / first.setdefault(job, seconds)
                print(
                    f"{count:>6} stations, {job.__name__:<18} {made:>16}: {seconds:6.1f} s "
                    f"({growth:4.1f} times the first), peak {peak / 1e9:.2f} GB",
                    flush=True,
                )
