"""What a benchmark ran on, and how its tables are printed."""

import os
import platform

import jax


def describe_machine():
    devices = jax.local_devices()
    return (
        f"{len(devices)} × {devices[0].device_kind} ({devices[0].platform}); {os.cpu_count()} "
        f"{platform.machine()} cores; JAX {jax.__version__}; Python {platform.python_version()}"
    )


def show(title, table):
    def rounded(value):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    print(f"\n{title}\n{table.to_string(float_format=rounded, na_rep='')}", flush=True)
