"""Time and memory of `residual_dependence` on 300 stations, against SciPy ranks for each pair."""

import os
import time
import tracemalloc
import warnings

import numpy as np
from scipy.stats import rankdata

import geoextremes as gx

CASES = {
    "m=100, plain": {"m": 100, "reduce_bias": False},
    "m=0.05, plain": {"m": 0.05, "reduce_bias": False},
    "defaults": {},
}


def scipy_eta(x, y, m=100):
    common = np.isfinite(x) & np.isfinite(y)
    lowest = np.minimum(rankdata(x[common]), rankdata(y[common])) / (common.sum() + 1)
    z = 0.5 - 1 / np.log(np.sort(lowest)[-m - 1 :])
    return np.log(z[1:] / z[0]).mean()


def seconds(function, *arguments, **options):
    """Elapsed time, and processor time over all cores."""
    start = time.perf_counter(), time.process_time()
    function(*arguments, **options)
    return np.subtract((time.perf_counter(), time.process_time()), start)


def compare(name, stations):
    values = stations.values
    pairs = np.transpose(np.triu_indices(len(values), 1))
    sample = np.random.default_rng(0).permutation(pairs)[:1000]
    loop = seconds(lambda: [scipy_eta(values[a], values[b]) for a, b in sample])
    loop *= len(pairs) / len(sample)
    print(f"{name}: the SciPy loop takes {loop[0]:.1f} s for {len(pairs)} pairs")
    for case, options in CASES.items():
        ours = seconds(gx.residual_dependence, stations, **options)
        faster, per_core = loop / ours
        print(f"  {case}: {ours[0]:.2f} s, {faster:.1f} times faster, {per_core:.1f} per core")


def memory(stations):
    tracemalloc.start()
    n_pairs = gx.residual_dependence(stations, m=100, reduce_bias=False).sizes["pair"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{len(stations)} stations: input {stations.nbytes / 1e6:.0f} MB, peak allocated "
        f"{peak / 1e6:.0f} MB, pairs × days {n_pairs * stations.shape[1] / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gx.GeoextremesWarning)
    print(f"{os.cpu_count()} cores")
    rain = gx.simulate.network(n_stations=300, years=30).stations["rain"]
    gx.residual_dependence(rain[:2])  # compiles, on the first run ever
    compare("Rain with gaps", rain)
    compare("No dry days, no ties", 0 * rain + np.random.default_rng(0).random(rain.shape))
    memory(rain[:150])
    memory(rain)
