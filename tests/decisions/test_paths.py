"""Joint paths, and the totals, chances and peaks that follow from them."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import greyjax as gj
from greyjax._decisions.paths import simulations_of
from tests.samples import growing, long_frame

DATA = gj.datasets.top20_co2()


@pytest.fixture(scope="module")
def fit():
    return gj.fit(DATA)


@pytest.fixture(scope="module")
def paths(fit):
    return fit.simulate(until=2022)


def walks(correlation, seed, count=40, length=30):
    random = np.random.default_rng(seed)
    steps = correlation**0.5 * random.normal(size=length) + (1 - correlation) ** 0.5 * random.normal(
        size=(count, length)
    )
    return long_frame(dict(enumerate(200 + steps.cumsum(axis=1))))


@pytest.mark.parametrize("model", [gj.AutoGrey(), gj.GM11()], ids=repr)
def test_paths_agree_with_the_bands(model):
    fit = gj.fit(DATA, model)
    drawn, exact = fit.simulate(until=2022).summary([50, 90]), fit.forecast(until=2022, level=[50, 90])
    pd.testing.assert_frame_equal(drawn.iloc[:, :3], exact.iloc[:, :3])
    assert list(drawn) == list(exact)
    off = (drawn.iloc[:, 3:] - exact.iloc[:, 3:]).div(exact.iloc[:, -1] - exact.iloc[:, -2], axis=0)
    assert off.abs().max(axis=None) < 0.1
    assert off.mean().abs().max() < 0.02


def test_the_seed_alone_decides_and_blocks_change_nothing(fit, paths, monkeypatch):
    assert (paths.values.shape, list(paths.times)) == ((20, 5, 2000), [2018, 2019, 2020, 2021, 2022])
    assert list(paths.ids) == sorted(DATA["unique_id"].unique())
    assert not np.allclose(fit.simulate(5, seed=1).values, paths.values)
    assert_array_equal(pickle.loads(pickle.dumps(fit.simulate(5))).values, paths.values)
    expected = paths.total().values
    monkeypatch.setattr("greyjax._decisions.simulation._VALUES_AT_ONCE", 30_000)
    assert_array_equal(fit.simulate(5).values, paths.values)
    assert_allclose(fit.simulate(5).total().values, expected, rtol=1e-12)


def test_a_walk_hangs_together_across_years_and_noise_does_not():
    noise = long_frame(dict(enumerate(np.random.default_rng(0).normal(100, 3, (40, 30)))))
    walk, rough = (
        np.mean([np.corrcoef(each[3:])[0, 1] for each in gj.fit(data).simulate(5).values])
        for data in (walks(0, 0), noise)
    )
    assert walk == pytest.approx((4 / 5) ** 0.5, abs=0.06)
    assert rough < 0.5


@pytest.mark.parametrize("correlation", [0, 0.2, 0.8])
def test_a_total_has_the_width_that_the_correlation_gives_it(correlation):
    ratios = []
    for seed in range(12):
        end = gj.fit(walks(correlation, seed)).simulate(5, n=500).total().summary(80).iloc[-1]
        ratios.append((end.iloc[4] - end.iloc[3]) / (2 * 1.2816 * np.sqrt(5 * 40 * (1 + 39 * correlation))))
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_a_shared_walk_shows_through_each_series_own_noise():
    random = np.random.default_rng(0)
    y = 200 + random.normal(size=30).cumsum() + random.normal(size=(40, 30))
    ties = np.corrcoef(gj.fit(long_frame(dict(enumerate(y)))).simulate(5).values[:, -1])
    apart = ~np.eye(40, dtype=bool)
    assert ties[apart].mean() > np.corrcoef(np.diff(y))[apart].mean() + 0.1


def test_series_are_tied_within_their_own_group():
    data = pd.concat(
        [walks(0.8, seed, 10).assign(unique_id=lambda f, s=seed: f["unique_id"] + 10 * s) for seed in (0, 1)]
    )
    ties = np.corrcoef(gj.fit(data).simulate(5).values[:, 0])
    assert min(ties[0, 1:10].mean(), ties[10, 11:].mean()) > 0.55
    assert abs(ties[:10, 10:].mean()) < 0.25


def test_totals_add_up(paths):
    groups = {name: "A to I" if name < "J" else "J to Z" for name in paths.ids}
    parts, whole = paths.total(groups), paths.total(name="All")
    assert (list(parts.ids), list(whole.ids), len(whole.lacks)) == (["A to I", "J to Z"], ["All"], 0)
    assert_allclose(parts.values[0], paths.values[paths.ids < "J"].sum(axis=0))
    assert_allclose(parts.total().values, whole.values)
    assert_allclose(whole.summary()["AutoGrey"], paths.summary().groupby("ds")["AutoGrey"].sum())
    base = DATA.query("ds == 2005")["y"].sum()
    assert whole.probability(above="+35% from 2005").item() == (whole.values[0, -1] > 1.35 * base).mean()


def test_a_total_starts_after_its_latest_series_and_names_what_it_lacks():
    late, early = (
        long_frame({"late": growing(12), "World": growing(12, 1), "new": [1]}),
        long_frame({"early": growing(12, 2)}, 2018),
    )
    data = pd.concat([late, early, long_frame({"old": growing(12)}, 1990)])
    data.attrs["greyjax"] = {"aggregates": ["World"]}
    with pytest.warns(gj.GreyWarning):
        paths = gj.fit(data).simulate(until=2023)
    with pytest.warns(gj.GreyWarning, match="Total lacks"):
        total = paths.total()
    assert total.lacks.str[:9].to_dict() == {"new": "too short", "old": "it ends l", "World": "it is a t"}
    assert list(total.times) == [2021, 2022, 2023]
    assert_allclose(total.values[0], paths.values[paths.ids.get_indexer(["early", "late"]), 2:].sum(axis=0))

    with pytest.warns(gj.GreyWarning, match="The sum by group lacks"):
        grouped = paths.total({"World": "x", "late": "x", "typo": "x"})
    assert grouped.lacks[["early", "typo"]].tolist() == ["it has no group", "it is not in the data"]
    assert list(grouped.times) == [2021, 2022, 2023]


def test_chances_are_shares_of_the_draws(paths):
    at_2020, last = paths.values[:, 2], DATA.query("ds == 2017").set_index("unique_id")["y"]
    assert_array_equal(paths.probability(below=500, at=2020), (at_2020 <= 500).mean(axis=1))
    assert_allclose(
        paths.probability(above=last[::-1], at=2020),
        (at_2020 > last.sort_index().to_numpy()[:, None]).mean(axis=1),
    )
    assert_allclose(
        paths.probability(below=600, above=500),
        paths.probability(below=600) - paths.probability(below=500),
        atol=1e-12,
    )
    assert paths.probability(below="10% below 2017").equals(paths.probability(below=0.9 * last))
    with pytest.warns(gj.GreyWarning, match="19 series.*no target"):
        assert paths.probability(below={"India": 1e9}).dropna().to_dict() == {"India": 1}


def test_a_base_year_outside_the_window_or_ignored_still_counts():
    base = DATA.query("ds == 2005").set_index("unique_id")["y"]
    paths = gj.fit(DATA, window=8, ignore=2005).simulate(5)
    assert paths.probability(below="-5% from 2005").equals(paths.probability(below=0.95 * base))


def test_a_peak_is_past_or_not_in_sight():
    hill = 100 - (np.arange(20) - 8) ** 2 / 3 + np.sin(np.arange(20) * 2)
    # Later vintages have seen collapses that reversed, and leave a few percent for a rebound.
    data = long_frame({"hill": hill, "slope": growing(20, noise=0.002)})
    paths = gj.fit(data, gj.AutoGrey(learned_to=2004)).simulate(5)
    peak = paths.peak()
    assert peak.loc["hill"].tolist() == [
        pytest.approx(1, abs=0.01),
        2001 + hill.argmax(),
        hill.max(),
        pytest.approx(0, abs=0.01),
    ]
    assert (
        peak.loc["slope", "peaked"]
        == (paths.values[1].max(axis=0) <= growing(20, noise=0.002).max()).mean()
        < 0.05
    )
    assert peak.loc["slope", "year"] == 2025
    assert peak.loc["slope", "rising"] > 0.8


def test_a_large_panel_never_holds_all_its_draws(monkeypatch):
    monkeypatch.setattr("greyjax._decisions.simulation._VALUES_AT_ONCE", 2**17)
    paths = gj.fit(walks(0.1, 0, count=3000, length=10)).simulate(2, n=500)
    simulations_of(paths)[None].draw(np.arange(1))  # Compiles.
    tracemalloc.start()
    total = paths.total()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000 * 2 * 500 * 8 / 3
    assert total.values.mean() == pytest.approx(3000 * 200, rel=0.02)


def test_a_few_short_draws_of_a_large_panel_keep_no_padding():
    paths = gj.fit(walks(0.1, 0, count=3000, length=10), gj.Drift()).simulate(1, n=10)
    simulations_of(paths)[None].draw(np.arange(1))  # Compiles.
    tracemalloc.start()
    values = paths.values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * values.nbytes


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda paths: paths.probability(), "Give a target"),
        (lambda paths: paths.probability(below=1, at=2010), "not among the times"),
        (lambda paths: paths.probability(below="-30% from 1990"), "no value in 1990"),
        (lambda paths: paths.probability(below="30% from 2005"), "such as '-30% from 2005'"),
        (lambda paths: paths.probability(below=[1, 2]), "A target is"),
        (lambda paths: paths.total({"Atlantis": "x"}), "names none of the series"),
        (lambda paths: paths.total("region"), "must map each series"),
        (lambda paths: paths - paths.total(), "same series"),
    ],
)
def test_bad_questions(paths, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(paths)


def test_results_keep_the_users_library_and_names():
    polars = pytest.importorskip("polars")
    data = polars.DataFrame(
        {"country": [1] * 8 + [2] * 8, "year": [*range(2001, 2009)] * 2, "co2": growing(16)}
    )
    paths = gj.fit(data, id_col="country", time_col="year", target_col="co2").simulate(5)
    assert paths.total().summary().select("country", "year").row(0) == ("Total", 2009)
    assert paths.peak().columns == ["country", "peaked", "year", "value", "rising"]
