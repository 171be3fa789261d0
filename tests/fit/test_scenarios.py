"""Models with drivers through the frame interface."""

import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from tests import reference
from tests.samples import growing, long_frame, two_drivers, values_of

MODEL = gj.GM1N(drivers=["u", "v"])
DATA = pd.concat(
    [long_frame({name: growing(13, seed)}).assign(**two_drivers(13, seed)) for seed, name in enumerate("ab")],
    ignore_index=True,
)
PAST, FUTURE = DATA[DATA["ds"] <= 2017], DATA[DATA["ds"] > 2017].drop(columns="y")
TAIWAN = gj.datasets.taiwan_co2()


def expected(name, future=None):
    u, v = (values_of(DATA, name, driver) for driver in "uv")
    drivers = [u, v] if future is None else [np.r_[x[:10], future(x[:10])] for x in (u, v)]
    return reference.ngm1n(values_of(PAST, name), 3, np.array(drivers))[-3:]


def test_a_scenario_is_matched_by_series_and_year():
    shuffled = pd.concat([DATA, FUTURE.assign(unique_id=FUTURE["unique_id"] + "?")]).sample(
        frac=1, random_state=0
    )
    result = gj.forecast(PAST, 3, MODEL, future=shuffled.assign(y=-1))
    for name in "ab":
        np.testing.assert_allclose(values_of(result, name), expected(name))


def test_drivers_can_be_forecast_by_a_model():
    result = gj.fit(PAST, MODEL).forecast(3, future=gj.GM11())
    np.testing.assert_allclose(values_of(result, "b"), expected("b", lambda x: reference.gm11(x, 3)[-3:]))
    with pytest.warns(gj.GreyWarning, match="'a'.*the driver v cannot be forecast .zero or negative"):
        gj.forecast(PAST.assign(v=PAST["v"].mask(PAST.index == 2, 0)), 3, MODEL, future=gj.Verhulst())


def test_a_short_scenario_names_the_series_the_driver_and_the_years():
    holed = FUTURE.assign(v=FUTURE["v"].mask((FUTURE["unique_id"] == "b") & (FUTURE["ds"] > 2018)))
    with pytest.raises(gj.DataError, match=r"series 'b': v has no finite value in 2019, 2020"):
        gj.fit(PAST, MODEL).forecast(3, future=holed)
    with pytest.raises(gj.DataError, match=r"'u', 'v' for series 'a'.*in 2021, and 1 more"):
        gj.forecast(PAST, 4, MODEL, future=FUTURE)
    with pytest.raises(gj.DataError, match="Pass future="):
        gj.forecast(PAST, 3, MODEL)
    with pytest.raises(gj.DataError, match="scenario has no column 'v'"):
        gj.forecast(PAST, 3, MODEL, future=FUTURE.drop(columns="v"))


def test_the_units_of_drivers_change_only_their_coefficients():
    scaled = DATA.assign(u=DATA["u"] * 1e12, v=DATA["v"] * 1e-3)
    plain, fit = gj.fit(PAST, MODEL), gj.fit(scaled[scaled["ds"] <= 2017], MODEL)
    np.testing.assert_allclose(values_of(fit.forecast(3, future=scaled), "a"), expected("a"))
    np.testing.assert_allclose(fit.params["b_u"] * 1e12, plain.params["b_u"])


def test_collinear_drivers_share_their_weight_and_are_flagged():
    twins = DATA.assign(v=DATA["u"] * 1e6)
    fit = gj.fit(twins[twins["ds"] <= 2017], MODEL)
    assert fit.notes.str.contains("collinear").all()
    np.testing.assert_allclose(fit.params["b_u"], fit.params["b_v"] * 1e6)
    alone = reference.ngm1n(values_of(PAST, "a"), 3, values_of(DATA, "a", "u")[None])
    np.testing.assert_allclose(values_of(fit.forecast(3, future=twins), "a"), alone[-3:])


def test_six_coefficients_from_three_equations_are_flagged():
    drivers = list(TAIWAN.columns[3:])
    fit = gj.fit(TAIWAN[10:14], gj.GM1N(drivers=drivers))
    assert "more coefficients than equations" in fit.notes.item()
    solution = reference.ngm1n(TAIWAN["y"].to_numpy()[10:14], 1, TAIWAN[drivers].to_numpy().T[:, 10:15])
    assert fit.forecast(1, future=TAIWAN)["GM1N"].item() == pytest.approx(solution[-1])


def test_taiwan_on_investment_alone_is_flagged():
    data = TAIWAN[:14].assign(energy=TAIWAN["investment"])  # Other tests compile the model of this name.
    assert "wild fit" in gj.fit(data, gj.GM1N(drivers=["energy"])).notes.item()


def test_powers_need_positive_drivers():
    model = gj.NGM1N(drivers=["u", "v"], power=0.5)
    with pytest.raises(gj.DataError, match="zero or negative value in v"):
        gj.fit(PAST.assign(v=0), model)
    with pytest.raises(gj.DataError, match="v = -1 for 'a' in 2018"):
        gj.forecast(PAST, 3, model, future=FUTURE.assign(v=-1))
