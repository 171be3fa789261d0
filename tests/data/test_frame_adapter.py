"""Results come back in the user's kind of frame, under the user's names."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import greyjax as gj
from greyjax._data.frame_adapter import read_result
from greyjax._fit.fit import result_of
from tests.samples import growing, long_frame

NAMES = {"unique_id": "country", "ds": "year", "y": "co2"}
OPTIONS = {"id_col": "country", "time_col": "year", "target_col": "co2"}
DATA = long_frame({"a": growing(10), "b": [*growing(7, 1), np.nan, 130]}).assign(energy=growing(19, 2))
KINDS = {"pandas": pd.DataFrame, "polars": pl.from_pandas, "arrow": pa.Table.from_pandas}
MODELS = [gj.GM11(), gj.Drift()]


def assert_same(result, expected, like):
    assert type(result) is type(like)
    if not isinstance(result, pd.DataFrame):
        result, expected = result.to_pandas(), expected.reset_index(drop=not any(expected.index.names))
    assert_frame_equal(result, expected.rename(columns=NAMES), check_dtype=False)


@pytest.mark.parametrize("kind", KINDS)
def test_results_keep_the_kind_and_the_names(kind):
    data = KINDS[kind](DATA.rename(columns=NAMES).assign(y="a bystander"))
    assert_same(gj.forecast(data, 2, MODELS, **OPTIONS), gj.forecast(DATA, 2, MODELS), data)
    fit = pickle.loads(pickle.dumps(gj.fit(data, gj.GM11(), **OPTIONS)))
    assert_same(fit.fitted(), gj.fit(DATA, gj.GM11()).fitted(), data)
    assert fit.params.index.name == fit.status.index.name == "country"
    assert list(read_result(fit.forecast(1))[0]) == ["unique_id", "ds", "GM11"]

    results, expected = gj.backtest(data, 2, MODELS, **OPTIONS), gj.backtest(DATA, 2, MODELS)
    assert_same(results, expected, data)
    assert_same(gj.summarize(results, data), gj.summarize(expected, DATA), data)
    assert gj.friedman(results).ranks.equals(gj.friedman(expected).ranks)
    grades = gj.relational_grades(DATA, ["energy"]).rename_axis("country")
    assert_same(gj.relational_grades(data, ["energy"], **OPTIONS), grades, data)


@pytest.mark.parametrize("kind", KINDS)
def test_drivers_and_scenarios_go_by_the_same_names(kind):
    past, model = DATA[DATA["ds"] < 2019], gj.GM1N(drivers=["energy"])
    data, future = (KINDS[kind](frame.rename(columns=NAMES).reset_index(drop=True)) for frame in (past, DATA))
    assert_same(
        gj.forecast(data, 2, model, future=future, **OPTIONS), gj.forecast(past, 2, model, future=DATA), data
    )
    ranking = gj.rank_drivers(data, ["energy"], **OPTIONS)
    assert np.asarray(ranking["country"]).tolist() == ["a", "b"]


@pytest.mark.parametrize("times", [pl.Date, pl.Datetime("ms"), pl.Datetime("ns", "Asia/Tokyo")], ids=str)
def test_polars_keeps_its_types(times):
    days = pl.Series(pd.date_range("2024-01-01", periods=5)).cast(times)
    data = pl.DataFrame(
        {"unique_id": pl.Series(["a"] * 5, dtype=pl.Categorical), "ds": days, "y": [1, None, 3, 4, 5]}
    )
    result = gj.forecast(data[:4].lazy(), 1, gj.Drift())
    assert result.rows() == data[4:].rows()
    assert result.dtypes[:2] == data.dtypes[:2]
    assert gj.fit(data, gj.Drift()).fitted()["y"].null_count() == 1


def test_what_the_reader_learned_is_kept():
    data = DATA.copy()
    data.attrs["greyjax"] = {"unit": "Mt"}
    assert result_of(gj.fit(data, gj.Drift())).selection.metadata == {"unit": "Mt"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no column 'unique_id'.*id_col="),
        (OPTIONS | {"target_col": "co"}, "Did you mean 'co2'"),
        (OPTIONS | {"target_col": "year"}, "two roles"),
        (OPTIONS | {"id_col": 3}, "id_col must be"),
        (OPTIONS | {"target_col": "Drift"}, "alias="),
    ],
)
def test_a_wrong_name_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        gj.fit(DATA.rename(columns=NAMES), gj.Drift(), **options)
