import signal
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import greyjax as gj

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def x64():
    """Pure functions follow their input's type; this lets a test give them float64."""
    with jax.enable_x64(True):
        yield


@pytest.fixture
def interruptible():
    """A shell starts its background jobs deaf to Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def shared():
    """The path of a file of outside data. The test is skipped where that data is absent."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"needs {name}, which is not part of the project")
        return SHARED / name

    return find


@pytest.fixture
def taiwan():
    return gj.datasets.taiwan_co2()


@pytest.fixture
def factors():
    return ["population", "gdp", "energy", "vehicles", "investment"]


@pytest.fixture
def countries():
    return gj.datasets.top20_co2()


@pytest.fixture
def long_frame():
    """Make a long frame of series that all end in the same year."""

    def make(series):
        lengths = [len(values) for values in series]
        years = np.concatenate([np.arange(2021 - length, 2021) for length in lengths])
        ids = np.repeat(np.arange(len(series)), lengths)
        return pd.DataFrame({"unique_id": ids, "ds": years, "y": np.concatenate(series).astype(float)})

    return make


@pytest.fixture
def walks():
    """Positive random walks, a row for each."""

    def make(count, length, drift=0.02):
        return 100 * np.exp(np.random.default_rng(0).normal(drift, 0.05, (count, length)).cumsum(axis=1))

    return make
