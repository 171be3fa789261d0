"""Scenarios by name and by rate, their bands and differences, and the parts of a forecast."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import greyjax as gj
from experiments.benchmarks.drivers import simulated

DATA, _ = simulated(300, 20, seed=4)
PAST, LATER = DATA[DATA["ds"] <= 2015], DATA[DATA["ds"] > 2015]
FEW = PAST[PAST["unique_id"] < 3]
MODEL = gj.AutoGrey(drivers=["u", "v"])
SCENARIOS = {"low": gj.Growth(u=0.01, v=0.02), "high": gj.Growth(u=0.04, v=0.02)}


@pytest.fixture(scope="module")
def fit():
    return gj.fit(FEW, MODEL)


def width(frame):
    return frame["AutoGrey-hi-80"] - frame["AutoGrey-lo-80"]


def test_a_frame_a_model_and_rates_stand_side_by_side(fit):
    scenarios = {"real": LATER, "guessed": gj.Drift(), "grown": SCENARIOS["low"]}
    together = fit.forecast(until=2018, level=80, future=scenarios)
    assert together["scenario"].unique().tolist() == list(scenarios)
    for name, rows in together.groupby("scenario"):
        alone = fit.forecast(3, level=80, future=scenarios[name])
        pd.testing.assert_frame_equal(rows.drop(columns="scenario").reset_index(drop=True), alone)


@pytest.mark.parametrize("by_id", [dict, pd.Series])
def test_rates_compound_from_each_series_last_value(fit, by_id):
    rates, last = {2: 0.1, 0: -0.05, 1: 0.0, 99: 0.5}, FEW[FEW["ds"] == 2015]
    grown = pd.concat(
        last.assign(ds=2015 + k, u=last["u"] * (1 + last["unique_id"].map(rates)) ** k) for k in (1, 2)
    )
    pd.testing.assert_frame_equal(
        fit.forecast(2, future=gj.Growth(u=by_id(rates), v=0)), fit.forecast(2, future=grown)
    )


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (lambda: gj.Growth(u=4, v=0), "0.04 for 4%"),
        (lambda: gj.Growth(0.04), "a rate for each driver"),
        (lambda: gj.Growth(u=0.04), "no rate for the driver 'v'"),
        (lambda: gj.Growth(u={0: 0.1, 1: None}, v=0), "no rate of u for '1', '2'"),
        (lambda: gj.Growth(u=pd.Series([0.1, 0.2], [0, 0]), v=0), "several rates of u for '0'"),
        (lambda: {"u": 0.04, "v": 0}, r"write future=Growth\("),
        (dict, "Scenarios need names"),
    ],
)
def test_a_bad_scenario_is_explained(fit, future, message):
    with pytest.raises(ValueError, match=message):
        fit.forecast(1, future=future())


def test_a_difference_is_tight_and_holds_the_elasticitys_error(fit):
    paths = fit.simulate(5, future=SCENARIOS)
    assert (width((paths["high"] - paths["low"]).summary()) < width(paths["low"].summary()) / 2).all()
    implied = np.log(paths["high"].values / paths["low"].values)[:, -1] / (5 * np.log(1.04 / 1.01))
    np.testing.assert_allclose(np.median(implied, axis=1), fit.params["elasticity_u"], rtol=0.03)
    np.testing.assert_allclose(implied.std(axis=1), fit.params["elasticity_u_sd"], rtol=0.15)
    with pytest.raises(KeyError, match="'low', 'high'"):
        paths["mid"]


def test_with_fixed_elasticities_every_draw_has_the_same_ratio():
    fit = gj.fit(FEW, gj.AutoGrey(drivers=["u", "v"], elasticity={"u": 1, "v": 0}))
    paths = fit.simulate(5, future=SCENARIOS)
    np.testing.assert_allclose((paths["high"].values / paths["low"].values)[:, -1], (1.04 / 1.01) ** 5, 1e-5)


def test_forecast_drivers_widen_the_bands_and_both_kinds_hold():
    fit = gj.fit(PAST, MODEL)
    guesses = {name: gj.forecast(PAST.assign(y=PAST[name]), 5)["AutoGrey"].to_numpy() for name in "uv"}
    trusted, doubted, real = (
        fit.forecast(5, level=80, future=each) for each in (LATER.assign(**guesses), gj.AutoGrey(), LATER)
    )
    np.testing.assert_allclose(doubted["AutoGrey"], trusted["AutoGrey"])
    assert (width(doubted) > width(trusted)).all()
    for made in (doubted, real):
        assert 0.72 < made.merge(LATER).eval("`AutoGrey-lo-80` < y < `AutoGrey-hi-80`").mean() < 0.92


@pytest.mark.parametrize("model", [MODEL, gj.DGM1N(drivers=["u", "v"])], ids=["AutoGrey", "DGM1N"])
def test_contributions_add_up_to_the_change(model):
    fit, scenarios = gj.fit(FEW, model), {"both": SCENARIOS["high"], "u alone": gj.Growth(u=0.04, v=0)}
    parts, made = fit.contributions(3, future=scenarios), fit.forecast(3, future=scenarios)
    last = made["unique_id"].map(FEW.groupby("unique_id")["y"].last())
    np.testing.assert_allclose(parts[["trend", "u", "v"]].sum(axis=1), made[model.name] - last)
    np.testing.assert_allclose(parts["change"], made[model.name] - last)
    np.testing.assert_allclose(parts.query("scenario == 'u alone'")["v"], 0, atol=1e-9)
    held = fit.forecast(3, future=gj.Growth(u=0, v=0))[model.name]
    np.testing.assert_allclose(parts["trend"], np.tile(held, 2) - last)


def test_polars_comes_back_with_its_own_names(fit):
    data = pl.DataFrame(FEW.rename(columns={"ds": "year"}).to_dict("list"))
    theirs = gj.fit(data, MODEL, time_col="year")
    made = theirs.forecast(2, future=SCENARIOS)
    assert made.columns == ["unique_id", "year", "scenario", "AutoGrey"]
    np.testing.assert_allclose(made["AutoGrey"], fit.forecast(2, future=SCENARIOS)["AutoGrey"])
    assert theirs.simulate(5, future=SCENARIOS).summary()["scenario"].n_unique() == 2


def test_a_fit_and_its_scenarios_can_be_pickled(fit):
    copy, scenarios = pickle.loads(pickle.dumps((fit, SCENARIOS)))
    pd.testing.assert_frame_equal(
        copy.forecast(2, level=80, future=scenarios), fit.forecast(2, level=80, future=SCENARIOS)
    )


def test_a_rate_for_no_driver_warns():
    data, model = gj.datasets.taiwan_co2(), gj.GM1N(drivers=["energy"])
    future = gj.Growth(gdp=0.01, energy=0.02)
    for ask in (
        lambda: gj.forecast(data, 1, model, future=future),
        lambda: gj.fit(data, model).forecast(1, future=future),
    ):
        with pytest.warns(gj.GreyWarning, match="growth of 'gdp' has no effect"):
            ask()


def test_a_backtest_has_the_drivers_of_an_ignored_year():
    data, model = gj.datasets.taiwan_co2(), gj.AutoGrey(drivers=["gdp"])
    ignoring, whole = (gj.backtest(data, 3, model, ignore=years) for years in (2014, None))
    assert ignoring["AutoGrey"].equals(whole["AutoGrey"])
    assert ignoring["y"].isna().tolist() == [False, True, False]
