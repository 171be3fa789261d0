"""Each paper's script at its small size, and the figures in its output that no search decides."""

import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from experiments.papers import hu2021, report, run_all


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run one paper through run_all, and give a reader of its tables."""

    def run(name, *arguments, complete=True):
        monkeypatch.setattr(run_all, "SCRIPTS", {name: run_all.SCRIPTS[name]})
        run_all.main(["--small", "--jobs", "1", "--output", str(tmp_path), *map(str, arguments)])
        assert list((tmp_path / name).glob("*.png"))
        if complete:
            wanted = [
                line for line in run_all.PAGE.read_text("utf-8").splitlines() if f"<!-- {name}/" in line
            ]
            page = run_all.with_tables("".join(f"{line}\n| stale |\n\n" for line in wanted), tmp_path)
            assert wanted
            assert "stale" not in page
        return lambda table, index=0: pd.read_csv(tmp_path / name / f"{table}.csv", index_col=index)

    return run


def test_hu2021(run):
    table = run("hu2021")
    expected = [5.35, 5.10, 5.75, 6.20, 4.70, 4.05, 3.15, 1.70, 11.05, 2.35]
    np.testing.assert_allclose(table("friedman")["From the printed table"], expected, atol=0.005)
    np.testing.assert_allclose(
        table("table2")["GM(1,1)"][["China", "UK", "USA"]], [23.15, 9.16, 2.65], atol=0.07
    )
    assert table("headline")["Training years alone"].notna().all()
    assert "Averaged GM(1,1)" in table("headline").index


def test_hu2021s_fuzzy_errors_need_the_test_years():
    printed = report.printed("hu2021_test_mape", index_col=0)["FTS"]
    table = hu2021.fuzzy_bound(gj.datasets.top20_co2(), printed)
    assert (table["Printed"] < table["Least within the training range"]).sum() == 8


def test_xie(run, fewer_ahead):
    table = run("xie")
    methods = table("methods", [0, 1]).loc["China"]
    assert methods["Largest gap to the printed values"]["PR2"] < 0.006
    assert methods["Our test"]["ARIMA"] == pytest.approx(1.83, abs=0.005)
    assert table("checks")["Printed parameters"]["China"] == pytest.approx(2.10, abs=0.005)
    assert table("projection")["Printed parameters"][2023] == pytest.approx(10039.80, rel=1e-4)


def test_xies_svm_is_the_line_of_least_absolute_error():
    china = gj.datasets.china_co2()
    paths = gj.study(china, gj.SVR(epsilon=0, cost=100), test=2).values.query("model == 'SVR'")
    np.testing.assert_allclose(paths["value"], report.printed("xie_values")["SVM"].dropna(), atol=0.5)


def test_pao2012_says_what_it_leaves_out(run, capsys):
    projection = run("pao2012", complete=False)("projection")
    np.testing.assert_allclose(projection["Recovered power"], [12.46, 89.43, 6154.37], rtol=0.002)
    assert "Left out of pao2012" in capsys.readouterr().out


def test_pao2012_with_chinas_series(run, shared):
    table = run("pao2012", "--china", shared("papers/pao2012_china_later_vintage.csv"))
    gdp = table("headline").loc["gdp"]
    assert gdp["Its window, power"] == "4, -0.08"
    assert gdp["Paper's protocol (uses test years)"] == pytest.approx(1.10, abs=0.02)
    assert gdp["Training years alone"] == pytest.approx(2.70, abs=0.005)
    table6 = table("table6", [0, 1]).xs("gdp", level=1).drop(columns="ARIMA")
    np.testing.assert_allclose(table6.loc["ours"], table6.loc["printed"], atol=0.03)


def test_lin2018(run):
    table = run("lin2018")
    subsets = table("subsets", 1)
    assert set(subsets.index) == {"P", "EC", "P+EC"}
    # With energy set to zero, the panel's model is that of population alone.
    alone = gj.fit(gj.datasets.taiwan_co2(), gj.GM1N(drivers=["population"])).fitted().tail(2)
    error = 100 * (alone["GM1N"] / alone["y"] - 1).abs().mean()
    assert subsets["test, fitted to all years"]["P"] == pytest.approx(error)
    assert subsets["test"]["P+EC"] == pytest.approx(2.68, abs=0.005)
    # Table 6 gives 25378.75 and 25319.91 in its "GP" column.
    assert subsets["test, fitted to all years"]["P+EC"] == pytest.approx(
        100 * (274.75 / 25104 + 1143.09 / 26463) / 2, abs=0.005
    )
    assert table("headline").notna().all(axis=None)


@pytest.mark.parametrize(("first", "last", "printed"), [(2000, 2015, 26142.7), (2006, 2011, 24572.4)])
def test_lin2018s_regressions_were_fitted_to_the_test_years(first, last, printed):
    data = gj.datasets.taiwan_co2().query("@first <= ds <= @last")
    assert gj.fit(data, gj.PolynomialTrend()).fitted().iloc[-1, -1] == pytest.approx(printed, abs=0.1)


def test_malaysia2021(run):
    table = run("malaysia2021")
    headline = table("headline").loc[["GM", "NGM", "TNGM"]]
    np.testing.assert_allclose(headline.iloc[:, 1], headline["Printed"], atol=0.005)
    np.testing.assert_allclose(headline["Training years alone"], [4.37, 4.37, 7.63], atol=0.05)
    np.testing.assert_allclose(
        table("table3")["TNGM, fed test years"], table("table3")["Printed TNGM"], atol=0.02
    )
    assert table("powers")["Least test error at"]["TNGM"] == pytest.approx(0.1377, abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--china", "absent.csv"], "no file"), (["--small", "--update-docs"], "full run")],
)
def test_bad_options_are_refused(capsys, arguments, message):
    with pytest.raises(SystemExit):
        run_all.main(arguments)
    assert message in capsys.readouterr().err
