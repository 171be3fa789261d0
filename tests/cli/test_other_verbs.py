import inspect

import jax
import numpy as np
import pytest

import greyjax as gj
from greyjax._cli.reading_options import ReadingOptions


def test_compare_scores_a_backtest_beside_the_last_value(greyjax):
    line = "compare top20.csv -m gm11 --horizon 2 --windows 2 --step 2 --metric mape"
    table = greyjax(line).frame.set_index("model")
    data = gj.datasets.top20_co2()
    backtest = gj.backtest(data, h=2, models=[gj.GM11(), gj.Naive()], n_windows=2, step_size=2)
    expected = gj.summarize(backtest, data, by_horizon=False, metric="mape").sort_values("mape")
    assert table.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(table[["mape", "skill"]], expected[["mape", "skill"]])
    shown = greyjax(f"{line} --level 80", terminal=100).out
    assert all(text in shown for text in ("Verdict", "In 80%", f"{expected['mape']['GM11']:.2f}"))


def test_compare_says_when_drivers_are_known_in_advance(greyjax):
    line = "compare taiwan.csv -m gm1n --driver energy --windows 1"
    assert "true future values" in greyjax(line).err
    fair = greyjax(f"{line} --driver-model gm11")
    assert "true future values" not in fair.err
    assert set(fair.frame["model"]) == {"GM1N", "Naive"}


def test_drivers_are_ranked_and_graded(greyjax):
    line, names = "drivers taiwan.csv --driver population --driver energy", ["population", "energy"]
    ranking = gj.rank_drivers(gj.datasets.taiwan_co2(), names)
    grades = gj.relational_grades(gj.datasets.taiwan_co2(), names).iloc[0]
    table = greyjax(line).frame.set_index("drivers")
    assert table.index.tolist() == [" + ".join(subset) for subset in ranking["drivers"]]
    np.testing.assert_allclose(table["validation_error"], ranking["validation_error"])
    np.testing.assert_allclose(table["mean_grade"][[*names, "population + energy"]], [*grades, grades.mean()])
    assert len(greyjax(f"{line} --top 1").frame) == 1
    shown = greyjax(line, terminal=80).out
    assert all(text in shown for text in (f"{grades['population']:.3f}", "population + energy"))


def test_grades_alone(greyjax):
    table = greyjax(
        "drivers taiwan.csv --driver gdp --driver energy --grades --normalisation mean --zeta 0.3"
    )
    expected = gj.relational_grades(
        gj.datasets.taiwan_co2(), ["gdp", "energy"], normalisation="mean", zeta=0.3
    )
    np.testing.assert_allclose(table.frame.set_index("unique_id"), expected)


def test_a_ranking_stands_without_grades(greyjax):
    data = gj.datasets.taiwan_co2()
    data.assign(gdp=data["gdp"].mask(data["ds"] == 2000, 0)).to_csv("zero.csv", index=False)
    outcome = greyjax("drivers zero.csv --driver gdp --driver energy")
    assert "gdp starts at 0" in outcome.err
    assert outcome.frame["rank"].tolist() == [1, 2, 3]


def test_models_describes_them(greyjax):
    table = greyjax("models").frame.set_index("model")
    assert table.loc["gm11", "description"] == gj.GM11.__doc__.splitlines()[0]
    assert table.loc["gm1n", "needs"] == "drivers"
    assert "fangbm" in greyjax("models", terminal=80).out
    assert f"order={gj.FAGM().hyperparameters['order']}" in greyjax("models FAGM").out
    assert "population=" in greyjax("models gwo").out


def test_devices_lists_names_that_the_option_takes(greyjax):
    table = greyjax("devices").frame
    assert (table["default"] == "yes").sum() == jax.local_device_count()
    assert greyjax(f"forecast top20.csv -m naive --device {table['device'][0]}").status == 0


def test_version(greyjax):
    assert greyjax("--version") == (0, f"greyjax {gj.__version__}\n", "")


@pytest.mark.parametrize("verb", ["forecast", "compare", "drivers"])
def test_every_keyword_of_the_reader_is_a_flag(greyjax, verb):
    keywords = set(inspect.signature(gj.read_table).parameters) - {"source", "drivers"}
    assert keywords == set(inspect.signature(ReadingOptions).parameters)
    text = greyjax(f"{verb} --help", terminal=120).out
    assert all(f"--{flag} " in text for flag in (*keywords, "driver", "no-dayfirst"))


@pytest.mark.parametrize("verb", ["", "forecast", "compare", "study", "drivers", "models"])
def test_help_shows_no_type_for_a_switch(greyjax, verb):
    shown = greyjax(f"{verb} --help").out
    assert "Show this message" in shown
    assert "<bool" not in shown


def test_no_flag_drops_a_value_silently(greyjax):
    outcome = greyjax("forecast top20.csv -m naive -m drift --horizon 3 --horizon 1 --summary --summary")
    assert "--horizon takes one value and was given 2, so only '1' is used" in outcome.err
    assert outcome.err.count("takes one value") == 1
    assert outcome.frame.shape == (20, 4)
