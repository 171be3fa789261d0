import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import greyjax as gj

SMALL = {"population": 32, "generations": 3}
TUNERS = [gj.GA(**SMALL), gj.GWO(**SMALL), gj.DE(**SMALL), gj.Grid(), gj.Gradient(starts=8), None]


def check_no_leak(data, cutoff, **arguments):
    """Scramble every value after `cutoff`. Only the forecasts made later may change."""
    noise = np.random.default_rng(0).uniform(0.5, 2, len(data))
    scrambled = data.assign(y=data["y"] * np.where(data["ds"] > cutoff, noise, 1))
    before, after = (gj.backtest(each, level=80, **arguments).drop(columns="y") for each in (data, scrambled))
    early = before["cutoff"] <= cutoff
    assert (before["cutoff"] == cutoff).any()
    pd.testing.assert_frame_equal(before[early], after[early], check_exact=True)
    assert (before[~early].iloc[:, -1] != after[~early].iloc[:, -1]).any()


@pytest.mark.parametrize("tuner", TUNERS, ids=repr)
def test_no_tuner_sees_past_the_cutoff(long_frame, walks, tuner, request, monkeypatch):
    model = gj.FAGM() if tuner else gj.NGBM()  # Other tests compile these pairs.
    if tuner is None:
        request.getfixturevalue("long_search")
        monkeypatch.setattr("greyjax._engine.search.SEARCH_LENGTHS", (17,))
    check_no_leak(long_frame(walks(2, 9)), 2017, h=2, models=model, n_windows=2, tuner=tuner)


def test_pooling_sees_past_the_cutoff_in_no_series(countries):
    ends = countries["unique_id"].map({"China": 2013, "India": 2015}).fillna(2017)
    ragged = countries[countries["ds"] <= ends]
    check_no_leak(ragged, 2011, h=2, models=[gj.GM11(), gj.AutoGrey()], n_windows=2)


def test_interpolation_does_not_reach_past_the_cutoff(countries):
    holes = countries[(countries["unique_id"] != "China") | (countries["ds"] != 2013)]
    with pytest.warns(gj.GreyWarning, match="China.*cut-off is blank"):
        check_no_leak(holes, 2013, h=2, n_windows=4, gaps="interpolate")


def test_each_window_is_the_forecast_from_the_data_up_to_it(countries):
    models = [gj.AutoGrey(), gj.GM11()]
    result = gj.backtest(countries, models=models, h=3, n_windows=2, step_size=4, level=80, window=6)
    assert list(result.columns[:5]) == ["unique_id", "ds", "cutoff", "y", "AutoGrey"]
    assert result["cutoff"].unique().tolist() == [2010, 2014]
    assert_array_equal(result["y"], result[["unique_id", "ds"]].merge(countries)["y"])
    for cutoff, window in result.groupby("cutoff"):
        expected = gj.forecast(countries[countries["ds"] <= cutoff], 3, models, level=80, window=6)
        pd.testing.assert_frame_equal(window[expected.columns].reset_index(drop=True), expected)


def test_each_series_has_its_own_cutoffs():
    data = pd.DataFrame({"unique_id": list("aaaabbbb"), "ds": [1, 2, 3, 4, 10, 15, 20, 25], "y": range(8)})
    result = gj.backtest(data, 1, gj.Naive(), n_windows=2)
    assert result.to_numpy().tolist() == [
        ["a", 3, 2, 2, 1],
        ["a", 4, 3, 3, 2],
        ["b", 20, 15, 6, 5],
        ["b", 25, 20, 7, 6],
    ]


def test_dates():
    months = pd.date_range("2020-01-31", periods=8, freq="ME")
    result = gj.backtest(pd.Series(np.arange(8.0), months), 2, gj.Drift(), n_windows=2)
    assert result["cutoff"].tolist() == months[[4, 4, 5, 5]].tolist()
    assert result["ds"].tolist() == months[[5, 6, 6, 7]].tolist()
    assert result["Drift"].tolist() == result["y"].tolist()


def test_short_series_are_skipped_and_named(long_frame, walks):
    data = long_frame([*walks(1, 12), [1, 2, 3, 4, 5, 6], [1, 2]]).replace(
        {"unique_id": {0: 10, 1: 11, 2: 12}}
    )
    with pytest.warns(gj.GreyWarning, match=r"GM11 left out 2 series \('11', '12'\): too short") as caught:
        result = gj.backtest(data, 2, [gj.GM11(), gj.Naive()], n_windows=3)
    assert len(caught) == 1
    assert result.groupby("unique_id")[["GM11", "Naive"]].count().T.to_dict("list") == {
        10: [6, 6],
        11: [2, 6],
    }


def test_nothing_long_enough_is_an_error():
    with pytest.raises(gj.DataError, match="shorter horizon"):
        gj.backtest([1, 2, 3], 3)


def test_drivers_are_real_or_forecast(long_frame, walks):
    data = long_frame(walks(3, 15)).assign(energy=lambda frame: frame["y"] ** 0.9)
    model, past = gj.GM1N(drivers=["energy"]), data.query("ds <= 2017")
    for future, scenario in ((None, data), (gj.Drift(), gj.Drift())):
        result = gj.backtest(data, 3, model, future=future)
        assert_array_equal(result["GM1N"], gj.forecast(past, 3, model, future=scenario)["GM1N"])

    data.loc[14, "energy"] = np.nan
    with pytest.warns(gj.GreyWarning, match="driver is blank"):
        assert gj.backtest(data, 3, model)["unique_id"].unique().tolist() == [1, 2]


@pytest.mark.parametrize(
    "arguments", [{"h": 0}, {"n_windows": 0}, {"step_size": 1.5}, {"future": pd.DataFrame()}, {"pooled": 1}]
)
def test_bad_arguments(countries, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        gj.backtest(countries, **{"h": 2} | arguments)
