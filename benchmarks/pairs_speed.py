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


def best_seconds(function, repeats=3):
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def compare(name, stations):
    values = stations.values
    n_pairs = len(values) * (len(values) - 1) // 2
    sample = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(len(values), 1)))[
        :500
    ]
    loop = best_seconds(lambda: [scipy_eta(values[a], values[b]) for a, b in sample])
    loop *= n_pairs / len(sample)
    print(f"{name}: the SciPy loop takes {loop:.1f} s for {n_pairs} pairs")
    for case, options in CASES.items():
        seconds = best_seconds(
            lambda options=options: gx.residual_dependence(stations, **options), 2
        )
        print(f"  {case}: {seconds:.2f} s, {loop / seconds:.1f} times faster")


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
