"""What the papers' models imply of their drivers."""

import numpy as np
import pytest

import greyjax as gj
from experiments.benchmarks.drivers import simulated

PANEL, _ = simulated(40, 15, seed=5)


def test_a_response_is_the_slope_of_the_fifth_forecast(x64):
    model = gj.DGM1N(drivers=["u", "v"])
    one = PANEL[PANEL["unique_id"] == 0]
    row, y = gj.fit(one, model).params.iloc[0], one["y"].to_numpy()

    def fifth(name, rise):
        drivers = {each: np.pad(one[each], (0, 5), mode="edge") for each in "uv"}
        drivers[name][15:] *= 1 + rise
        return float(model.predict(row, y, 5, drivers=drivers)[-1])

    for name in "uv":
        slope = (fifth(name, 1e-4) - fifth(name, -1e-4)) / 2e-4
        assert row[f"response_{name}"] == pytest.approx(slope / y[-1], rel=1e-5)


def test_a_response_against_the_data_is_noted():
    fit = gj.fit(PANEL, gj.DGM1N(drivers=["u", "v"]))
    changes = PANEL.set_index("unique_id")[["y", "v"]].groupby("unique_id").diff()
    together = changes.groupby("unique_id").apply(lambda each: each["y"].corr(each["v"]))
    opposite = np.sign(fit.params["response_v"]) * together < -0.3
    assert 0 < opposite.sum() < len(opposite)
    assert fit.notes.str.contains("response to v is reversed").tolist() == opposite.tolist()


def test_an_unstable_convolution_is_noted():
    fit = gj.fit(PANEL, gj.GMC1N(drivers=["u", "v"]))
    unstable = fit.params["a"] < -0.1
    assert 0 < unstable.sum() < len(unstable)
    assert fit.notes.str.contains("unstable").tolist() == unstable.tolist()
