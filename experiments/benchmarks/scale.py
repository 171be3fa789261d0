"""Time and peak memory for huge panels and populations. Run it on a quiet machine.

    python -m experiments.benchmarks.scale [PART OF A CASE'S NAME]

Each case runs in a process of its own, and its peak includes Python, JAX and the input frame. It runs
unchanged on a GPU, where it adds the device's own peak.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np
import pandas as pd

import greyjax as gj
from experiments.benchmarks.machine import describe_machine, show

LENGTH = 15


def panel(count):
    y = np.exp(np.cumsum(np.random.default_rng(0).normal(0.02, 0.03, (count, LENGTH)), axis=1))
    names = pd.Index([f"series {number:07}" for number in range(count)])
    return pd.DataFrame(
        {
            "unique_id": names.repeat(LENGTH),
            "ds": np.tile(np.arange(2000, 2000 + LENGTH), count),
            "y": y.ravel(),
        }
    )


def measure(count, model, tuner):
    gj.forecast(panel(1), 5, model, tuner=tuner)  # Compiles, so that the clock sees warm time alone.
    data, began = panel(count), time.perf_counter()
    result = gj.forecast(data, 5, model, tuner=tuner)
    elapsed = time.perf_counter() - began
    assert len(result) == 5 * count
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    on_device = (jax.local_devices()[0].memory_stats() or {}).get("peak_bytes_in_use", np.nan)
    return elapsed, peak / 2**30, on_device / 2**30


def cases():
    for model, tuner, label in (
        (gj.GM11(), None, "GM11"),
        (gj.AutoGrey(), None, "AutoGrey"),
        (gj.FAGM(), gj.GWO(population=32, generations=10), "FAGM, GWO 32 × 10"),
    ):
        for count in (100_000, 200_000, 1_000_000):
            yield label, count, (count, model, tuner)
    for method in (gj.GA, gj.GWO):
        for population in (100_000, 1_000_000):
            tuner = method(population=population, generations=20)
            yield (
                f"FANGBM on one series, {method.__name__} × 20",
                population,
                (1, gj.FANGBM(background=(0, 1)), tuner),
            )


if __name__ == "__main__":
    rows, wanted = {}, "".join(sys.argv[1:2])
    for label, size, arguments in (case for case in cases() if wanted in case[0]):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            rows[label, size] = process.submit(measure, *arguments).result()
    table = pd.DataFrame(rows, index=["seconds", "peak GiB", "device GiB"]).T.rename_axis(["case", "size"])
    table["× the smallest"] = table["seconds"] / table.groupby("case")["seconds"].transform("first")
    print(describe_machine())  # Only now, so that this process holds no GPU while the others run.
    show(__doc__.splitlines()[0], table.dropna(axis=1))
