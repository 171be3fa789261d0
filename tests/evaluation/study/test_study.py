import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from greyjax._evaluation.study.significance import diebold_mariano
from tests.samples import QUICK, growing, long_frame, two_drivers

DATA = long_frame({"a": growing(14), "b": growing(12, 1), "c": growing(13, 2, noise=0.05)})
TRAIN = DATA[DATA["ds"] <= 2018]
MODELS = [gj.GM11(), gj.FAGM(), gj.Averaged()]


@pytest.fixture(scope="module")
def study():
    return gj.study(DATA, MODELS, test=2, tuner=QUICK, seed=7, seeds=3)


def test_values_are_a_fit_and_a_forecast_of_the_training_years(study):
    assert list(study.summary.index) == ["GM11", "FAGM", "Averaged", "Naive"]
    fit = gj.fit(TRAIN, gj.FAGM(), tuner=QUICK, seed=7)
    expected = pd.concat([fit.fitted(), fit.forecast(2)]).sort_values(["unique_id", "ds"])
    values = study.values.query("model == 'FAGM'")
    np.testing.assert_array_equal(values[["ds", "value"]], expected[["ds", "FAGM"]])
    np.testing.assert_array_equal(values["y"], DATA["y"])
    assert ((values["part"] == "test") == (values["ds"] > 2018)).all()
    pd.testing.assert_frame_equal(study.params.xs("FAGM", level="model")[fit.params.columns], fit.params)


def test_errors_agree_with_a_fit_and_a_backtest(study):
    backtest = gj.backtest(DATA, 2, [gj.GM11(), gj.Naive()])
    expected = gj.summarize(backtest, by_horizon=False)[["mape", "smape", "mae", "rmse"]].add_prefix("test_")
    np.testing.assert_allclose(study.summary.loc[expected.index, expected.columns], expected)
    np.testing.assert_allclose(study.errors["fit_mape"], study.params["loss"])


def test_test_years_reach_no_fit(study):
    altered = gj.study(
        DATA.assign(y=DATA["y"].mask(DATA["ds"] > 2018, 1)), MODELS, tuner=QUICK, seed=7, seeds=3
    )
    assert altered.values["value"].equals(study.values["value"])
    assert altered.seeds.drop(columns="test_mape").equals(study.seeds.drop(columns="test_mape"))


def test_series_that_end_apart_do_not_learn_from_one_another():
    data = DATA.assign(ds=DATA["ds"] - 3 * (DATA["unique_id"] == "a"))
    result = gj.study(data, gj.Averaged(learn=True))
    assert (result.params["damping"].dropna() == gj.Averaged().damping).all()
    assert "none learns from another" in result.notes[0]


@pytest.mark.parametrize("model", [*MODELS[1:], gj.Markov(gj.FAGM())], ids=repr)
def test_each_seed_is_the_fit_with_that_seed(model):
    seeds = gj.study(DATA, [model, gj.Markov(alias="fixed")], tuner=QUICK, seed=7, seeds=3).seeds
    assert list(seeds.index.unique("model")) == [model.name]
    for seed in (7, 8, 9):
        fit = gj.fit(TRAIN, model, tuner=QUICK, seed=seed)
        rows = seeds.xs((model.name, seed), level=("model", "seed"))
        np.testing.assert_array_equal(rows[fit.params.columns], fit.params)
        errors = 100 * np.abs(fit.forecast(2)[model.name].to_numpy() / DATA.query("ds > 2018")["y"] - 1)
        np.testing.assert_allclose(rows["test_mape"], errors.to_numpy().reshape(3, 2).mean(axis=1))


def test_seeds_are_one_batch(monkeypatch):
    from greyjax._engine import search

    sizes, run = [], search.run_blocks
    monkeypatch.setattr(
        search, "run_blocks", lambda job, settings: sizes.append(len(job.rows)) or run(job, settings)
    )
    result = gj.study(growing(14), gj.FAGM(), tuner=QUICK, seeds=30)
    assert sizes == [1, 29]
    spread, errors = result.spread.loc["series", "FAGM", "test_mape"], result.seeds["test_mape"]
    np.testing.assert_allclose(spread, errors.agg(["count", "mean", "std", "min", "median", "max"]))


ACTUAL = np.array([102.0, 105, 103, 110, 114, 113, 119, 125, 124, 131])
ONE = np.array([101, 106, 105, 108, 112, 116, 118, 121, 127, 129])
OTHER = np.array([100, 100, 107, 104, 109, 118, 112, 119, 130, 122])


@pytest.mark.parametrize(
    ("horizon", "expected"),
    [
        (1, (-4.214777627962382, 0.002256804104332562)),
        (2, (-3.9128005490564557, 0.0035496042178113376)),
        (3, (-3.498698642825436, 0.006737293589407508)),
    ],
)
def test_diebold_mariano_agrees_with_the_dieboldmariano_package(horizon, expected):
    """Its version 1.1.0: dm_test(ACTUAL, ONE, OTHER, h=horizon, variance_estimator="bartlett")."""
    differences = (ONE - ACTUAL) ** 2 - (OTHER - ACTUAL) ** 2
    np.testing.assert_allclose(np.ravel(diebold_mariano(differences[None], np.array([horizon]))), expected)


def test_a_studys_tests_agree_with_statsmodels():
    stattools = pytest.importorskip("statsmodels.tsa.stattools")
    if not hasattr(stattools, "diebold_mariano_test"):
        pytest.skip("this statsmodels has no Diebold-Mariano test")
    result = gj.study(growing(22), gj.GM11(), test=10)
    tested = result.values.query("part == 'test'").pivot(index="y", columns="model", values="value")
    tested = tested.loc[growing(22)[-10:]]
    for table, criterion, horizon in (
        (result.tests, "mape", 3),
        (result.diebold_mariano("squared", 1), "mse", 1),
    ):
        theirs = stattools.diebold_mariano_test(
            tested.index,
            tested["GM11"],
            tested["Naive"],
            criterion=criterion,
            lags=horizon - 1,
            horizon=horizon,
            harvey_adj=True,
        )
        np.testing.assert_allclose(table[["statistic", "p_value"]].iloc[0], [theirs.statistic, theirs.pvalue])
        assert table["verdict"].item() == "GM11 is better"
    assert "one origin" in result.notes[0]


def test_too_little_for_a_test_is_said(study):
    assert study.tests["p_value"].isna().all()
    assert set(study.tests["verdict"]) == {"too few series: it takes 5", "too few test points: it takes 8"}
    assert "would mean nothing" in repr(study)
    assert study.friedman is None


def test_a_panel_gets_friedmans_test():
    data, models = gj.datasets.top20_co2(), [gj.GM11(), gj.Drift(), gj.Naive()]
    result, expected = (
        gj.study(data, models, test=4),
        gj.friedman(gj.backtest(data, 4, models), metric="mape"),
    )
    pd.testing.assert_series_equal(result.friedman.ranks, expected.ranks)
    assert result.tests.iloc[0][["test", "n", "p_value"]].tolist() == ["Friedman", 20, expected.p_value]


def test_bad_series_are_named_and_the_rest_go_on():
    y = growing(12)
    blank_test, blank_end = np.r_[y[:10], np.nan, y[11]], np.r_[y[:9], np.nan, y[10:]]
    data = long_frame(
        {"a": y, "holed": blank_test, "cut": blank_end, "neg": -y, "tiny": [1, 2], "no": [np.nan]}
    )
    with pytest.warns(gj.GreyWarning, match="neg") as caught:
        result = gj.study(data, [gj.Averaged(), gj.Seasonal(period=40)], seeds=2)
    assert len(caught) == 1
    errors = result.errors.xs("Averaged", level="model")
    assert errors["test_mape"].dropna().index.tolist() == ["a", "holed"]
    reasons = errors["note"][["cut", "neg", "tiny", "no"]].str.split().str[0]
    assert reasons.tolist() == ["there", "zero", "too", "too"]
    last = result.values.query("unique_id == 'holed' and model == 'Averaged'")["ape"].iloc[-1]
    assert errors["test_mape"]["holed"] == last
    assert result.summary["series"].tolist() == [2, 0, 2]


def test_drivers_are_real_or_forecast():
    data, model = long_frame({"a": growing(12)}).assign(**two_drivers(12)), gj.GM1N(drivers=["u", "v"])
    for future in (None, gj.GM11()):
        result = gj.study(data, model, future=future)
        expected = gj.backtest(data, 2, model, future=future)["GM1N"]
        np.testing.assert_allclose(result.values.query("part == 'test'")["value"][:2], expected)
        assert ("flatters" in result.notes[0]) == (future is None)


def test_models_of_one_kind_are_named_in_full():
    models = [gj.Markov(gj.GM11()), gj.Markov(gj.Drift()), gj.Naive(alias="Last")]
    assert list(gj.study(DATA, models).fits) == ["Markov(GM11)", "Markov(Drift)", "Last"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"test": 0}, "test must be"),
        ({"test": 14}, "Hold out fewer"),
        ({"test": 11}, "too short"),
        ({"seeds": 0}, "seeds must be"),
        ({"models": []}, "models is empty"),
        ({"models": gj.GM11}, "is a class"),
        ({"models": [gj.GM11(), gj.GM11()]}, "Two columns"),
        ({"future": DATA}, "future is a model"),
    ],
)
def test_misuse_is_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        gj.study(DATA, **{"models": gj.GM11()} | arguments)


def test_the_reader_is_told_of_fills_blanks_and_one_step_fits_and_the_charts_agree():
    data = gj.datasets.top20_co2().query("unique_id in ['China', 'India', 'UK'] and ds > 2005")
    blank = data.set_index(["unique_id", "ds"]).index.isin([("India", 2008), ("UK", 2015)])
    models, tuner = [gj.GM11(), gj.FAGM(), gj.NGBM()], QUICK
    with pytest.warns(gj.GreyWarning):
        result = gj.study(data[~blank], models, test=2, tuner=tuner)
    for words in ("left out 1 series ('UK')", "('India'): gap bridged", "Naive follow the data"):
        assert words in " ".join(result.notes)
    assert "gap bridged" in result.to_latex()

    charts = result.charts()
    colours = {line.get_label(): line.get_color() for line in charts["fits"].axes[0].lines}
    lines = charts["convergence"].axes[0].lines
    assert [line.get_color() for line in lines] == [colours["FAGM"], colours["NGBM"]]
    assert charts["convergence"].axes[0].get_title("left") == "Mean of 2 series"
