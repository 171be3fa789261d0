import pickle

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import greyjax as gj
from greyjax._forecasters.autogrey.members import (
    CURVES,
    MEMBERS,
    REACH,
    TRENDS,
    CurveSettings,
    TrendSettings,
    member_paths,
)
from greyjax._forecasters.autogrey.peers import MOST_PEERS
from greyjax._forecasters.autogrey.window import WINDOW, stacked

AWKWARD = [
    [1, 2],
    [5, 0],
    [0, 0, 0],
    [10, 8, 6, 4, 2],
    [0, 0, 5, 0, 0, 0, 3, 0],
    [4, 4, 4, 4, 4, 4, 9],
    [30, 32, 31, 490, 33, 35],
    [-1, 2, -3, 4, 0],
    [-5, -7, -8, -11, -12],
    [1e-300, 3e-300, 2e-300, 5e-300],
    [1e300, 1.1e300, 1.3e300, 1.2e300],
    10.0 ** np.arange(12),
    0.1 ** np.arange(12),
    np.sin(np.arange(300)) + 1,
]


def numbers(frame):
    return frame.drop(columns=["unique_id", "ds"]).to_numpy()


def test_it_is_the_default_and_shows_its_weights(countries):
    fit = gj.fit(countries, gj.AutoGrey())
    pd.testing.assert_frame_equal(gj.forecast(countries, 3), fit.forecast(3))
    assert tuple(fit.params.columns) == gj.AutoGrey().members
    assert (fit.params > 0).all().all()
    assert_allclose(fit.params.sum(axis=1), 1)
    assert fit.params.std().min() > 0.005


def test_the_forecast_is_the_weighted_mean_of_the_members(countries):
    india = countries.query("unique_id == 'India'")
    y, fit = india["y"].to_numpy(), gj.fit(india)
    own = gj.forecast(india, REACH, [gj.AutoGrey(members=name, alias=name) for name in MEMBERS])
    assert_allclose(fit.forecast(REACH)["AutoGrey"], own[list(MEMBERS)] @ fit.params.loc["India"])
    assert_allclose(own["last"], y[-1])
    assert_allclose(own["damped"], gj.forecast(y, REACH, gj.DampedTrend())["DampedTrend"])
    assert_allclose(own["mean_5"], y[-5:].mean())
    assert_allclose(own["line_9"], y[-1] + (y[-1] - y[-9]) / 8 * np.arange(1, REACH + 1))


@pytest.mark.parametrize("number", range(len(CURVES)))
def test_a_curve_is_the_grey_equation_by_weighted_least_squares(countries, x64, number):
    y = countries.query("unique_id == 'India'")["y"].to_numpy()
    window = stacked(np.pad(y, (WINDOW - len(y), 0), mode="edge"), np.array(len(y)))
    order, memory, damping, drift = (0.2, 0.7, 1.0)[number], 0.8, 0.9, -0.3
    curves = CurveSettings(*np.tile([order, memory, 0, damping, 0, drift], (len(CURVES), 1)).T)
    paths = jax.jit(member_paths)(window, curves, TrendSettings())
    ours = y[-1] + np.asarray(paths[5 + number, WINDOW:] * window.typical_step()) * window.size

    x = y if order == 1 else y - y[0]
    accumulated = list(np.asarray(gj.operators.accumulation_matrix(len(x), order)) @ x)
    z, root = np.convolve(accumulated, [0.5, 0.5], "valid"), memory ** (np.arange(len(x) - 1)[::-1] / 2)
    a, b = np.linalg.lstsq(root[:, None] * np.c_[-z, np.ones_like(z)], root * np.diff(accumulated))[0]
    for _ in range(REACH):
        accumulated.append((accumulated[-1] * (1 - a / 2) + b) / (1 + a / 2))
    restored = np.asarray(gj.operators.accumulation_matrix(len(accumulated), -order)) @ accumulated
    steps = np.diff(restored)[-REACH:] + drift * window.typical_step() * window.size
    assert_allclose(ours, y[-1] + np.cumsum(steps * damping ** np.arange(REACH)), rtol=1e-3)


def test_the_curves_and_trends_do_most_of_the_work(countries):
    assert gj.fit(countries).params[[*CURVES, *TRENDS]].sum(axis=1).mean() > 0.5


def test_each_curve_is_a_sound_forecast_by_itself(long_frame, walks):
    data, models = long_frame(walks(200, 25)), [gj.AutoGrey(members=name, alias=name) for name in CURVES]
    errors = gj.summarize(gj.backtest(data, 5, [gj.AutoGrey(), *models]), data, by_horizon=False)["smape"]
    assert errors.max() < 1.05 * errors["AutoGrey"]


@pytest.mark.parametrize("rate", [0.03, 0.08, 0.15, -0.06])
def test_steady_growth_compounds(rate):
    y = 100 * (1 + rate) ** np.arange(22)
    assert_allclose(gj.forecast(y[:12], 10)["AutoGrey"], y[12:], rtol=0.04)


def test_far_ahead_growth_ends_in_a_line_and_the_bands_keep_widening():
    frame = gj.forecast(100 * 1.05 ** np.arange(15) + np.sin(np.arange(15)), 200, level=80)
    steps = np.diff(frame["AutoGrey"])
    assert steps[9] == pytest.approx(steps[8], rel=0.1)
    assert steps[-1] == pytest.approx(steps[-2], rel=1e-6)
    assert (np.diff(frame["AutoGrey-hi-80"] - frame["AutoGrey-lo-80"]) > 0).all()


def test_decades_ahead_the_band_allows_that_a_trend_has_ended(walks):
    y = 100 + 5 * np.arange(30) + walks(1, 30, drift=0)[0] / 4
    frame = gj.forecast(y, 40, level=95)
    assert frame["AutoGrey"].iloc[-1] > frame["AutoGrey"][9] > frame["AutoGrey-lo-95"].iloc[-1]


@pytest.mark.parametrize("start", [-50, 40, 400])
@pytest.mark.parametrize("slope", [-4, 4])
def test_a_clear_trend_goes_on_below_zero_and_through_it(start, slope):
    y = slope * (np.arange(20) + np.random.default_rng(0).normal(0, 0.4, 20).cumsum()) - start * np.sign(
        slope
    )
    assert 0.5 < (gj.forecast(y, 5)["AutoGrey"][4] - y[-1]) / (5 * slope) < 1.3


def test_four_points_on_a_line_are_continued():
    assert_allclose(gj.forecast([10, 20, 30, 40], 3)["AutoGrey"], [50, 60, 70], rtol=0.05)


def test_it_is_not_faulted_for_how_it_fits_the_past(long_frame, walks):
    fit = gj.fit(long_frame(walks(40, 20, drift=0)))
    assert fit.diagnostics["worse_than_last"].any()
    assert not fit.notes.str.contains("poor fit").any()


@pytest.mark.parametrize("length", [2, 11, 40])
def test_predict_is_the_fit_of_one_series(walks, x64, one_length, length):
    y, model = walks(1, length)[0], gj.AutoGrey()
    fit = gj.fit(y, model)
    expected = np.r_[fit.fitted()["AutoGrey"], fit.forecast(14)["AutoGrey"]]
    assert_allclose(model.predict({}, y, 14), expected, rtol=1e-9)
    found = model.coefficients({}, np.pad(y, (0, 14)), n=length)
    assert_allclose(list(found.values()), fit.params.iloc[0], rtol=1e-9)


def test_predict_takes_given_weights(walks, x64, one_length):
    y, only_last = walks(1, 11)[0], dict.fromkeys(MEMBERS, 0) | {"last": 1}
    assert_allclose(gj.AutoGrey().predict(only_last, y, 14)[11:], y[-1])


def test_predict_maps_over_a_ragged_panel_and_has_a_gradient_in_float32(walks):
    (ys, us), lengths = np.split(walks(64, 12).astype(np.float32), 2), np.resize([10, 7], 32)
    ys = ys[:, :10]
    ahead = jax.value_and_grad(lambda y, n: gj.AutoGrey().predict({}, y, 2, n=n)[n + 1])
    driven = jax.grad(lambda y, u: gj.AutoGrey(drivers=["u"]).predict({}, y, 2, drivers={"u": u})[-1])
    # In one program, the two share the network's kernels.
    both = jax.jit(jax.vmap(lambda y, n, u: (*ahead(y, n), driven(y, u))))
    values, slopes, driven_slopes = jax.device_get(both(ys, lengths, us))
    assert_allclose(values[:2], [gj.forecast(y, 2)["AutoGrey"][1] for y in (ys[0], ys[1, :7])], rtol=1e-4)
    assert not slopes[1, 7:].any()
    # The forecast is proportional to the unit, so by Euler's theorem the slopes give it back.
    assert_allclose((slopes * ys).sum(axis=1), values, rtol=1e-3)
    # Copies of a largest value that round differently would leave some series with NaN.
    assert np.isfinite(driven_slopes).all()
    assert driven_slopes.any(axis=1).all()


def test_one_member_gives_its_own_forecast():
    forecast = gj.forecast([3, 9, 4, 6], 12, gj.AutoGrey(members=["line_32"]))
    assert_allclose(forecast["AutoGrey"], np.arange(7, 19))


def test_any_finite_series_is_forecast_and_keeps_its_sign(long_frame):
    fit = gj.fit(long_frame(AWKWARD), gj.AutoGrey())
    forecasts = numbers(fit.forecast(100, level=[80, 99])).reshape(len(AWKWARD), 100, -1)
    assert np.isfinite(forecasts).all()
    assert np.isfinite(fit.fitted()["AutoGrey"]).all()
    lowest = np.array([min(series) for series in AWKWARD])
    assert (forecasts[lowest >= 0] >= 0).all()
    assert (forecasts[lowest > 0, :, 0] > 0).all()


@pytest.mark.parametrize("value", [7, 0, -0.1])
def test_flat_series_stay_flat(long_frame, value):
    assert (gj.forecast(long_frame([[value] * 2, [value] * 10]), 20)["AutoGrey"] == value).all()


def test_the_prior_continues_a_line_and_draws_noise_toward_its_level(long_frame):
    noise = np.random.default_rng(0).normal(100, 10, (50, 20))
    forecasts = numbers(gj.forecast(long_frame([np.arange(1, 21), *noise]), 5, pooled=False)).reshape(-1, 5)
    assert_allclose(forecasts[0], np.arange(21, 26), rtol=0.01)
    assert np.abs(forecasts[1:] - 100).mean() < np.abs(noise[:, -1] - 100).mean()


def test_one_point_is_too_few(long_frame):
    with pytest.warns(gj.GreyWarning, match="at least 2 points"):
        assert gj.forecast(long_frame([[1], [1, 2]]), 1)["unique_id"].tolist() == [1]


@pytest.mark.parametrize("unit", [1e-9, 3.7, 1e12])
def test_the_unit_changes_nothing(countries, unit):
    scaled = gj.forecast(countries.assign(y=countries["y"] * unit), 5, level=80)
    assert_allclose(numbers(scaled) / unit, numbers(gj.forecast(countries, 5, level=80)), rtol=1e-9)


def test_the_unit_changes_nothing_after_a_flat_run_and_a_jump():
    y = np.array([0.011] * 11 + [0.007])
    assert_allclose(numbers(gj.forecast(y * 1e9, 12)) / 1e9, numbers(gj.forecast(y, 12)), rtol=1e-9)


@pytest.mark.parametrize("count", [30, MOST_PEERS + 30])
def test_names_and_order_change_nothing_also_when_the_pool_is_a_sample(long_frame, walks, monkeypatch, count):
    monkeypatch.setattr("greyjax._fit.calibration._MOST_POOLED", MOST_PEERS)
    data = long_frame(walks(count, 12))
    renamed = data.assign(unique_id=-data["unique_id"]).sample(frac=1, random_state=0)
    forecast = gj.forecast(renamed, 3, level=80).sort_values(["unique_id", "ds"], ascending=[False, True])
    assert_array_equal(numbers(forecast), numbers(gj.forecast(data, 3, level=80)))


def test_a_longer_horizon_keeps_the_first_forecasts(countries):
    long = gj.forecast(countries, 40, level=[80, 95]).groupby("unique_id").head(3)
    assert_array_equal(numbers(long), numbers(gj.forecast(countries, 3, level=[80, 95])))


def test_without_pooling_a_series_depends_on_itself_alone(countries):
    def china(data, *models, **options):
        return numbers(gj.forecast(data, 4, *models, level=80, **options).query("unique_id == 'China'"))

    alone = china(countries.query("unique_id == 'China'"))
    assert_array_equal(china(countries, gj.AutoGrey(pooled=False)), alone)
    assert_array_equal(china(countries, pooled=False), alone)
    assert not np.allclose(china(countries), alone)


def test_pooling_learns_what_a_panel_has_in_common(long_frame):
    models = [gj.AutoGrey(), gj.AutoGrey(pooled=False, alias="prior")]
    data = long_frame(np.random.default_rng(0).normal(100, 10, (300, 26)))
    errors = gj.summarize(gj.backtest(data, 5, models), data, by_horizon=False)["smape"]
    y = data["y"].to_numpy().reshape(300, -1)
    level = y[:, -10:-5].mean(axis=1, keepdims=True)
    best_member = 200 * np.mean(np.abs(y[:, -5:] - level) / (y[:, -5:] + level))
    # Most of the way from the prior to the member that suits these series.
    assert errors["AutoGrey"] < (errors["prior"] + best_member) / 2 < errors["prior"]


def test_a_fit_can_be_pickled(countries):
    fit = gj.fit(countries, gj.AutoGrey())
    expected = fit.forecast(3, level=80)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).forecast(3, level=80), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"pooled": "no"}, "True or False"), ({"members": []}, "must name"), ({"members": ["lats"]}, "'last'")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        gj.AutoGrey(**arguments)


def test_accuracy_and_coverage_on_the_co2_panel(shared):
    panel, results = pd.read_csv(shared("data/co2_by_country.csv")), []
    for cutoff in (2004, 2009, 2014):
        years = panel[panel["ds"].between(cutoff - 14, cutoff + 5)]
        years = years[years.groupby("unique_id")["y"].transform("count") == 20]
        years = years.assign(unique_id=years["unique_id"] + str(cutoff))
        results.append((gj.backtest(years, 5, gj.AutoGrey(), level=[20, 40, 60, 80, 95]), years))
    scores = gj.summarize(*map(pd.concat, zip(*results, strict=True)), by_horizon=False).loc["AutoGrey"]
    assert scores["series"] == 634
    assert scores["smape"] <= 12.05
    assert scores["mase"] <= 2.45
    assert scores["sql"] <= 1.95
    assert 75 <= scores["coverage-80"] <= 85
    assert 91 <= scores["coverage-95"] <= 98
