"""The papers' printed figures that follow from the equations alone."""

import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from tests import reference

pytestmark = pytest.mark.usefixtures("x64", "one_length")

# Xie et al.: the tuned (order, derivative, power), and the last two rows of each printed column.
XIE = {
    "shanghai_diesel": ((0.6660, 0.0958, 6.0956), {"abs": 0.02}, [562.10, 546.77], [664.09, 703.87]),
    "germany_co2": ((1.6713, 0.3242, 0.9512), {"abs": 0.2}, [752.70, 743.96], [762.88, 762.29]),
    "china_co2": ((0.9388, 0.3037, 1.3164), {"rel": 1e-4}, [9860.35, 9933.12], [10911.07, 11398.43]),
}


def xie_case(name):
    params = dict(zip(("order", "derivative", "power"), XIE[name][0], strict=True))
    return params, getattr(gj.datasets, name)()["y"].to_numpy()[:-2]


@pytest.mark.parametrize("name", XIE)
def test_xie_forecasts(name):
    (params, y), (_, tolerance, ccfngbm, dgm) = xie_case(name), XIE[name]
    assert gj.CCFNGBM().predict(params, y, 2)[-2:].tolist() == pytest.approx(ccfngbm, **tolerance)
    assert gj.DGM11().predict({}, y, 2)[-2:].tolist() == pytest.approx(dgm, abs=0.005)


@pytest.mark.parametrize("name", XIE)
def test_xie_whole_columns(name, shared):
    (params, y), printed = xie_case(name), pd.read_csv(shared(f"papers/xie_{name}.csv"))
    assert gj.CCFNGBM().predict(params, y, 2).tolist() == pytest.approx(
        list(printed["CCFNGBM"]), **XIE[name][1]
    )
    for column, model in (("GM", gj.GM11()), ("DGM", gj.DGM11())):
        if column in printed:
            np.testing.assert_allclose(model.predict({}, y, 2), printed[column], atol=0.005)


def test_xie_china_in_2023():
    params, y = xie_case("china_co2")
    assert gj.CCFNGBM().predict(params, y, 6)[-1] == pytest.approx(10039.80, rel=1e-4)
    assert gj.GM11().predict({}, y, 2)[-1] == pytest.approx(11411.85, abs=0.005)


@pytest.mark.parametrize(
    ("name", "power", "in_2015_and_2020"),
    [("co2", 0.2, [10.32, 12.46]), ("energy", 0.23, [92.95, 89.43]), ("gdp", 0.1, [4558.36, 6154.37])],
)
def test_pao_table_8(name, power, in_2015_and_2020):
    run = gj.datasets.china_indicators().query("unique_id == @name")
    values = gj.NGBM().predict({"power": power}, run["y"].to_numpy(), 2020 - int(run["ds"].max()))
    np.testing.assert_allclose([values[-6], values[-1]], in_2015_and_2020, rtol=0.002)


@pytest.mark.parametrize(
    ("name", "years", "power", "gm", "ngbm"),
    [
        ("co2", (1999, 2003), 0.1, (-0.1277, 2.1837), (-0.0994, 1.9728)),
        ("energy", (1999, 2002), -0.1, (-0.0969, 30.518), (-0.1279, 43.176)),
        ("gdp", (2000, 2003), -0.08, (-0.0914, 1127.1), (-0.1186, 1971.5)),
    ],
)
def test_pao_table_7(name, years, power, gm, ngbm, shared):
    y = pd.read_csv(shared("papers/pao2012_china_later_vintage.csv"), index_col="year")[name].loc[
        slice(*years)
    ]
    for model, printed in ((gj.GM11(), gm), (gj.NGBM(power=power), ngbm)):
        params = gj.fit(y, model).params.iloc[0]
        assert params["a"] == pytest.approx(printed[0], abs=6e-5)
        assert params["b"] == pytest.approx(printed[1], rel=5e-5)


MALAYSIA = {
    "GM": (
        gj.GM1N(drivers=["energy"]),
        [1792.208, 2932.478, 3102.579, 2820.363, 2710.147, 2700.334, 2664.608, 2935.455, 2947.195],
    ),
    "NGM": (
        gj.NGM1N(drivers=["energy"], power=-0.060262244),
        [2123.394, 2162.687, 2250.111, 2370.178, 2500.398, 2642.013, 2799.202, 2955.8, 3137.64],
    ),
    # The last two are true forecasts. The paper feeds in the observed test years.
    "TNGM": (
        gj.TNGM1N(drivers=["energy"], power=0.137653751),
        [2063.008, 2231.939, 2383.221, 2499.926, 2618.482, 2731.452, 2841.367, 2953.13, 3063.23],
    ),
}


@pytest.mark.parametrize("column", MALAYSIA)
def test_malaysia(column):
    (model, printed), data = MALAYSIA[column], gj.datasets.malaysia_co2()
    fit = gj.fit(data[data["ds"] <= 2011], model)
    values = [*fit.fitted()[model.name][1:], *fit.forecast(3, future=data)[model.name]]
    np.testing.assert_allclose(values, printed, atol=0.02)


def test_taiwan():
    data = gj.datasets.taiwan_co2()
    values = gj.forecast(data[:14], 2, gj.GM1N(drivers=["population", "energy"]), future=data)[
        "GM1N"
    ].to_numpy()
    np.testing.assert_allclose(values, [25335.52, 25288.38], atol=0.005)
    assert reference.mape(data["y"].to_numpy()[13:], np.r_[0, values]) == pytest.approx(2.68, abs=0.005)
