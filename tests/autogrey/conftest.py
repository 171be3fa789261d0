import numpy as np
import pandas as pd
import pytest

import greyjax as gj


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
