"""What every public forecaster promises. A new one is picked up from the package's exports."""

import inspect
from functools import cache

import jax
import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from greyjax._cli.app import run
from greyjax._engine.models.forecaster import Forecaster
from greyjax._engine.problem import tuned_names
from tests.forecasters.grey.cases import CASES, DRIVERS
from tests.samples import QUICK, growing, long_frame, two_drivers, values_of

CLASSES = {
    name: cls
    for name in gj.__all__
    if inspect.isclass(cls := getattr(gj, name))
    and issubclass(cls, Forecaster)
    and cls not in (gj.Model, gj.GreyModel)
}
ARGUMENTS = {
    "Seasonal": {"period": 2},
    "Hybrid": {"model": gj.GM11()},
    "Equation": {"equation": "a*x + b*t + c", "method": "matching"},
    "MGM": {"columns": ["u"]},
}
OPTIONS = {"tuner": QUICK, "pooled": False}
SERIES = {"a": growing(12), "b": growing(9, 1), "c": growing(11, 2, noise=0.05), "flat": [7.0] * 10}


def build(name):
    takes_drivers = "drivers" in CLASSES[name].__dataclass_fields__
    arguments = ARGUMENTS.get(name, {"drivers": DRIVERS} if takes_drivers else {})
    if "generations" in CLASSES[name].__dataclass_fields__:
        arguments = arguments | {"population": 32, "generations": 5}
    return CLASSES[name](**arguments)


def with_drivers(series):
    """The drivers run three years longer than y, as its scenario."""
    frames = [
        long_frame({name: [*y, *[np.nan] * 3]}).assign(**two_drivers(len(y) + 3))
        for name, y in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


PANEL = with_drivers(SERIES)


def forecast(name, data, **options):
    return gj.forecast(data, 3, build(name), future=data, **OPTIONS, **options)


@cache
def baseline(name):
    return forecast(name, PANEL)


def assert_scores_a_true_forecast(model, data):
    """With three years held out, the loss is that of a forecast made without them, by the tuned model."""
    fit = gj.fit(data, model, validation=3, **OPTIONS)
    row, years = fit.params.iloc[0], data.dropna()
    if "loss" not in row or "formula" in row:  # These take no validation, so the option must change nothing.
        assert fit.fitted().equals(gj.fit(data, model, **OPTIONS).fitted())
        return
    y, drivers = years["y"].to_numpy()[:-3], years[list(model.requirements().columns)].to_numpy().T
    if (case := CASES.get(model.name)) and case.model == model and tuned_names(innermost(model)):
        if case.driven:
            tuned = {"drivers": drivers, "power": row[[f"power_{name}" for name in DRIVERS]].to_numpy()}
        else:
            tuned = row[list(case.params)].to_dict()
        ahead = case.reference(y, 3, **tuned)[-3:]
    elif tuned_names(innermost(model)):
        tuned = row[[name for name in row.index if name in innermost(model).hyperparameters]]
        with jax.enable_x64(True):
            ahead = np.asarray(model.predict(tuned, y, 3))[-3:]
    else:
        ahead = gj.forecast(years[:-3], 3, model, future=data, **OPTIONS)[model.name].to_numpy()
    assert row["loss"] == pytest.approx(100 * np.mean(np.abs(ahead / years["y"][-3:] - 1)), rel=1e-6)


def innermost(model):
    return innermost(model.model) if hasattr(model, "model") else model


@pytest.mark.parametrize(
    "model",
    [
        gj.Buffered(gj.FAGM()),
        gj.Seasonal(gj.FAGM(), period=2),
        gj.Rolling(gj.Buffered(gj.Seasonal(gj.FAGM(), period=2))),
    ],
    ids=repr,
)
def test_a_wrapper_is_tuned_without_its_validation_years(model):
    data = long_frame({"a": growing(12) * np.r_[[1, 1.2] * 4, 1, 2, 1.5, 2.5]})
    assert_scores_a_true_forecast(model, data)
    if model.name != "Rolling":  # The search saw the very loss that is reported.
        fit = gj.fit(data, model, validation=3, **OPTIONS)
        assert fit.history.iloc[-1].item() == pytest.approx(fit.params["loss"].item(), rel=1e-9)


def test_a_buffer_does_not_hide_a_jump_in_the_validation_years():
    y, model = [10, 12, 13, 19, 16, 18, 25, 60, 60, 60], gj.Buffered(gj.Naive())
    fit = gj.fit(y, model, validation=3)
    assert fit.params["loss"].item() == pytest.approx(100 * 35 / 60)
    assert fit.forecast(1)["Buffered"].item() == 60


# The scope keeps a model's tests together, or two workers might compile its programs at once.
@pytest.mark.parametrize("name", CLASSES, scope="class")
class TestEveryForecaster:
    def test_a_series_alone_equals_itself_in_a_ragged_panel(self, name):
        assert baseline(name)["ds"].tolist() == [2018, 2019, 2020] * 4
        assert np.isfinite(baseline(name)[name]).all()
        alone = forecast(name, PANEL[PANEL["unique_id"] == "b"].assign(unique_id="renamed")[::-1])
        np.testing.assert_array_equal(alone[name], values_of(baseline(name), "b"))

    def test_the_unit_changes_nothing(self, name):
        for unit in (1e9, 1e-9):
            scaled = forecast(name, PANEL.assign(y=PANEL["y"] * unit))
            np.testing.assert_allclose(scaled[name] / unit, baseline(name)[name], rtol=1e-6)

    def test_a_flat_series_forecasts_its_value(self, name):
        np.testing.assert_allclose(values_of(baseline(name), "flat"), 7, rtol=1e-9)

    def test_bad_series_get_the_usual_statuses(self, name):
        data = with_drivers(
            {"a": SERIES["a"], "one": [5], "inf": [*SERIES["b"], np.inf], "negative": -SERIES["b"]}
        )
        with pytest.warns(gj.GreyWarning):
            fit = gj.fit(data, build(name), **OPTIONS)
        assert fit.status["a"] == "ok"
        assert fit.status["inf"].startswith("infinite value")
        assert fit.status["one"].startswith("ok" if name == "Naive" else "too short")
        positive = fit.model.requirements().positive
        assert fit.status["negative"].startswith("zero or negative" if positive else "ok")
        np.testing.assert_array_equal(
            values_of(fit.forecast(3, future=data), "a"), values_of(baseline(name), "a")
        )

    def test_intervals_are_nested_around_the_forecast(self, name):
        result = forecast(name, PANEL[PANEL["unique_id"] == "a"], level=[80, 95])
        bands = result[[f"{name}-lo-95", f"{name}-lo-80", name, f"{name}-hi-80", f"{name}-hi-95"]].to_numpy()
        assert (np.diff(bands) > 0).all()
        np.testing.assert_array_equal(result[name], values_of(baseline(name), "a"))

    def test_a_backtest_is_the_forecast_made_at_the_time(self, name):
        data = PANEL[PANEL["unique_id"] == "a"]
        result = gj.backtest(data.dropna(), 3, build(name), n_windows=1, **OPTIONS)
        then = forecast(name, data.assign(y=data["y"].mask(data["ds"] > 2014)))
        np.testing.assert_allclose(result[name], then[name], rtol=1e-9)

    def test_validation_years_reach_neither_the_tuning_nor_the_forecast_that_is_scored(self, name):
        data = PANEL[PANEL["unique_id"] == "a"]
        shocked = data.assign(y=data["y"] * np.where(data["ds"] > 2014, 3, 1))
        assert_scores_a_true_forecast(build(name), shocked)

    def test_the_command_gives_the_same_forecast(self, name, tmp_path):
        model, table, output = build(name), tmp_path / "in.csv", tmp_path / "out.csv"
        needs = model.requirements()
        PANEL[["unique_id", "ds", "y", *needs.columns]].to_csv(table, index=False)
        arguments = ["--horizon", "3", "--model", repr(model), "--tuner", repr(QUICK), "--no-pooled"]
        scenario = ["--scenario", str(table)] if needs.drivers else []
        assert run(["forecast", str(table), *arguments, *scenario, "--output", str(output)]) == 0
        np.testing.assert_allclose(pd.read_csv(output)[name], baseline(name)[name], rtol=1e-6)


def test_every_pure_model_has_a_reference():
    grey = {name for name, cls in CLASSES.items() if issubclass(cls, gj.GreyModel)}
    assert grey <= CASES.keys()
