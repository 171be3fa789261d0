"""Averaged against its definition, written out in NumPy."""

import pickle
from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pytest

import greyjax as gj
from greyjax._engine.losses import Criterion
from greyjax._engine.problem import Tuning
from greyjax._forecasters.averaged.population import candidate_positions, evaluate_candidates
from tests.samples import growing, long_frame, top20_training, two_drivers

Y = growing(10, noise=0.03)
PLAIN = {"anchoring": 0, "damping": 1, "step_limit": None}


class Line(gj.Model):
    """A user's model, which has no fit where its slope is above `ceiling`."""

    slope: gj.Range = gj.hyperparameter((-0.1, 0.2))
    ceiling: gj.Range = gj.hyperparameter(1.0)

    def estimate(self, params, series):
        return {}

    def project(self, params, coefficients, series):
        sound = 0 * jax.numpy.sqrt(params["ceiling"] - params["slope"])
        return series.y[0] * (1 + params["slope"] * series.time) + sound


@cache
def positions():
    """A smaller population is the start of a larger one."""
    return np.asarray(jax.jit(lambda: candidate_positions(0, 1, 0, 2500, "float32"))(), float)[0]


def by_hand(model, y, h, validation=0):
    """The forecast, and the candidates' slopes and weights."""
    slopes = -0.1 + 0.3 * positions()[: model.population]
    slopes = slopes[slopes <= model.model.ceiling]
    paths = y[0] * (1 + slopes * np.arange(len(y) + h)[:, None])
    losses = np.abs(paths[: len(y)] / y[:, None] - 1)[-validation or 1 :].mean(axis=0)
    weights = (losses.min() / losses) ** (1 / model.temperature)
    weights /= weights.sum()
    steps = np.diff(paths[len(y) - 1 :], axis=0)
    if model.step_limit is not None:
        limit = model.step_limit * y[-1] * np.median(2 * np.abs(np.diff(y)) / (y[1:] + y[:-1]))
        steps = steps.clip(-limit, limit)
    start = model.anchoring * y[-1] + (1 - model.anchoring) * paths[len(y) - 1] @ weights
    return start + np.cumsum(steps @ weights * model.damping ** np.arange(1, h + 1)), slopes, weights


def ahead(y, model, h=3, **options):
    return gj.forecast(y, h, model, **options)["Averaged"].to_numpy()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        PLAIN,
        {"temperature": 0.2, "damping": 0.7, "anchoring": 0.4},
        {"population": 7},
        {"population": 2500},
    ],
)
def test_the_forecast_is_the_weighted_mean(settings):
    model = gj.Averaged(Line(ceiling=0.15), **settings)
    np.testing.assert_allclose(ahead(Y, model, 20), by_hand(model, Y, 20)[0], rtol=1e-9)


def test_validation_years_set_the_weights():
    model = gj.Averaged(Line())
    np.testing.assert_allclose(ahead(Y, model, validation=3), by_hand(model, Y, 3, 3)[0], rtol=1e-9)
    with pytest.raises(gj.DataError, match="4 points before the 3 for validation"):
        gj.fit(Y[:6], model, validation=3)


@pytest.mark.parametrize(("validation", "fits"), [(0, 1), (3, 2)])
def test_one_fit_gives_a_candidates_path_and_loss_unless_years_are_held_out(validation, fits):
    calls = []

    class Counted(Line):
        def estimate(self, params, series):
            calls.append(params)
            return {}

    problem = Tuning.of(Counted(), Criterion(validation=validation))
    series = Line().checked_series(Y, 3, None, None)
    jax.eval_shape(lambda: evaluate_candidates(problem, series, np.ones((1, 4))))
    assert len(calls) == fits


def test_a_wrapper_around_it_reports_the_loss_of_a_true_forecast():
    model, y = gj.Buffered(gj.Averaged(Line())), Y * np.r_[np.ones(7), 2, 2, 2]
    then = gj.forecast(y[:7], 3, model)["Buffered"]
    assert gj.fit(y, model, validation=3).params["loss"].item() == pytest.approx(
        100 * abs(then / y[7:] - 1).mean()
    )


def test_params_give_the_weighted_mean_and_range():
    model = gj.Averaged(Line(), temperature=0.5)
    row, (_, slopes, weights) = gj.fit(Y, model).params.iloc[0], by_hand(model, Y, 1)
    assert row["slope_mean"] == pytest.approx(slopes @ weights)
    assert row["effective_candidates"] == pytest.approx(1 / (weights @ weights))
    ends = np.quantile(slopes, [0.1, 0.9], weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(row[["slope_low", "slope_high"]], ends, atol=0.3 / 64)


def test_cold_and_plain_it_is_the_best_fit():
    best = gj.forecast(Y, 3, Line(), tuner=gj.Grid(points=1001))["Line"]
    np.testing.assert_allclose(ahead(Y, gj.Averaged(Line(), temperature=1e-6, **PLAIN)), best, rtol=2e-3)


def test_memory_and_precision_change_only_the_rounding():
    model = gj.Averaged(Line())
    np.testing.assert_allclose(ahead(Y, model, memory="64KiB"), ahead(Y, model), rtol=1e-12)
    np.testing.assert_allclose(ahead(Y, model, precision="float32"), ahead(Y, model), rtol=1e-5)


def test_a_fall_never_crosses_zero_unless_the_series_has():
    model, y = gj.Averaged(Line(), temperature=0.05, damping=1), np.array([100.0, 88, 70, 50, 30, 12])
    assert (np.diff(values := ahead(y, model, 20)) < 0).all()
    assert values[-1] > 0
    assert ahead(np.r_[y, -10], model, 20)[-1] < -100


@pytest.mark.usefixtures("x64")
def test_predict_is_the_fit_and_is_pure():
    model = gj.Averaged(Line(ceiling=0.15))
    fit = pickle.loads(pickle.dumps(gj.fit(Y, model, seed=5)))
    values = np.r_[fit.fitted()["Averaged"], fit.forecast(3)["Averaged"]]
    np.testing.assert_allclose(model.predict(fit.params.iloc[0], Y, 3, seed=5), values)
    padded = model.predict({}, np.r_[Y, np.nan, np.nan], 3, n=10, seed=5)
    np.testing.assert_allclose(padded[:13], values)
    assert model.coefficients({}, Y, seed=5)["slope_mean"] == pytest.approx(fit.params["slope_mean"].item())

    def last(temperature, y):
        return model.predict({"temperature": temperature}, y, 3)[-1]

    # Some candidates have no fit, and must not poison the gradient.
    slope, slopes = jax.jit(jax.vmap(jax.grad(last, (0, 1)), (None, 0)))(1.0, Y[None])
    change = last(1 + 1e-6, Y + 1e-6 * np.arange(10)) - last(1 - 1e-6, Y - 1e-6 * np.arange(10))
    assert slope[0] + slopes[0] @ np.arange(10) == pytest.approx(float(change) / 2e-6, rel=1e-5)


def test_a_driver_model_follows_its_scenario():
    data = long_frame({"a": [*Y, np.nan, np.nan]}).assign(energy=two_drivers(12)["u"])
    model = gj.TNGM1N(drivers=["energy"], power=(0.5, 1))
    fit = gj.fit(data, gj.Averaged(model, temperature=1e-6, **PLAIN))
    best = replace(model, power=fit.params["power_energy_mean"].item())
    for scenario in (data, data.assign(energy=2 * data["energy"])):
        expected = gj.forecast(data, 2, best, future=scenario)["TNGM1N"]
        np.testing.assert_allclose(fit.forecast(2, future=scenario)["Averaged"], expected, rtol=1e-4)


def test_learning_finds_what_the_panel_rewards():
    rng, model = np.random.default_rng(0), gj.Averaged(Line(), learn=True)
    lines = long_frame({k: 100 + (3 + k) * np.arange(12.0) for k in range(10)})
    noise = long_frame({k: np.r_[100, 100 + 8 * rng.standard_normal(11)] for k in range(10)})
    steady, noisy = (gj.fit(data, model).params.iloc[0] for data in (lines, noise))
    assert steady["damping"] > 0.97
    assert steady["temperature"] < 0.7
    assert noisy["anchoring"] < 0.9 < steady["anchoring"]
    settings = steady[["temperature", "damping", "anchoring", "step_limit"]]
    np.testing.assert_allclose(ahead(lines, model), ahead(lines, gj.Averaged(Line(), **settings)))
    np.testing.assert_array_equal(ahead(lines, model, pooled=False), ahead(lines, gj.Averaged(Line())))
    assert "no earlier origin" in gj.fit(Y[:4], model).notes.item()


def test_it_settles_and_beats_the_last_value_on_the_twenty_countries():
    train, test = top20_training(), gj.datasets.top20_co2().query("ds > 2013")
    actual = test.sort_values(["unique_id", "ds"])["y"].to_numpy()
    small, usual, large = (ahead(train, gj.Averaged(population=size), 4) for size in (32, 1024, 2048))
    assert np.abs(usual / large - 1).max() < 0.003 < np.abs(small / large - 1).max()
    assert 100 * np.abs(usual / actual - 1).mean() < 5.15


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: gj.Averaged(gj.Markov()), "goes around it"),
        (lambda: gj.Averaged(gj.FAGM), "one model with its bounds"),
        (lambda: gj.Averaged(damping=1.1), "damping must be a number from 0 to 1"),
        (lambda: gj.Averaged(temperature=0), "temperature must be"),
        (lambda: gj.Averaged(population=0), "population must be"),
        (lambda: gj.Averaged(learn="yes"), "True or False"),
        (lambda: gj.Averaged().predict({"order": 0.5}, Y), r"Averaged\(FANGBM\(order="),
        (lambda: gj.Averaged().predict({"dampin": 0.5}, Y), "Did you mean 'damping'"),
        (lambda: gj.fit(Y, gj.Averaged(Line(ceiling=-1))), "no finite fit"),
        (lambda: gj.fit(Y, gj.Averaged(Line()), loss=lambda y, fit: y - fit), "negative loss"),
    ],
)
def test_misuse_is_explained(misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse()


@pytest.mark.filterwarnings("ignore::greyjax.GreyWarning")
def test_a_take_off_always_has_a_forecast():
    y = [0.01] * 8 + [0.015, 0.02, 0.025, 0.03, 0.08, 0.09, 0.24, 1.1]
    fit = gj.fit(y, gj.Averaged(gj.FANGBM(), alias="mean"))
    forecast = fit.forecast(5)["mean"]
    assert "the damped trend stands in" in fit.notes.item()
    assert np.isfinite(forecast).all()
    assert (forecast > 0).all()
