"""What the last step of a fit makes of the validation years, and of other losses than the MAPE."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from tests import reference
from tests.samples import growing, long_frame

Y = growing(10)


def mape(actual, predicted):
    return 100 * np.mean(np.abs(predicted / actual - 1))


def test_another_loss_or_validation_years_compile_no_model_again(compilations):
    options = {"loss": "mae", "validation": 2}
    gj.fit(Y, gj.Drift(), **options)  # Every model shares the program that scores.
    gj.fit(Y, gj.DGM11())
    with compilations() as compiled:
        fit = gj.fit(Y, gj.DGM11(), **options)
    assert not compiled
    assert fit.params["loss"].item() == pytest.approx(np.abs(reference.dgm11(Y[:-2], 2) - Y)[-2:].mean())


def test_validation_years_after_a_gap_are_forecast_at_their_own_times():
    years = np.array([2000, 2001, 2004, 2005, 2006, 2009, 2013])
    fit = gj.fit(pd.Series(Y[:7], years), gj.GM11(spacing="unequal"), validation=2)
    assert fit.params["loss"].item() == pytest.approx(mape(Y[5:7], reference.unequal_gm11(Y[:5], years)[-2:]))


@pytest.mark.filterwarnings("ignore::greyjax.GreyWarning")
def test_a_flat_start_is_scored_on_the_forecast_that_it_would_have_had():
    data = long_frame({"a": [7] * 7 + [8, 9, 10]}).assign(energy=Y)
    model = gj.GM1N(drivers=["energy"])
    assert gj.forecast(data[:7], 3, model, future=data)["GM1N"].tolist() == [7] * 3
    assert gj.fit(data, model, validation=3).params["loss"].item() == pytest.approx(mape(data["y"][7:], 7))


@pytest.mark.filterwarnings("ignore::greyjax.GreyWarning")
def test_validation_years_do_not_move_bounds_that_follow_the_data():
    y, model = np.array([0.0, 1, 2, 3, 4, 500, 600, 700]), gj.DirectFAGM(order=1, a=0)
    # With a first value of 0, b is searched up to twice the mean of the series.
    assert gj.fit(y, model, tuner=gj.Grid(points=2), validation=3).params["b"].item() == 2 * y[:5].mean()


class Climber(gj.Model):
    """Like an equation, it improves on what a search has found, here by going to its upper bound."""

    level: gj.Range = gj.hyperparameter((0.0, 10.0))
    _moves_winner = True

    def estimate(self, params, series):
        return {}

    def project(self, params, coefficients, series):
        return params["level"] + 0 * series.y

    def _finish(self, params, series, box):
        moved = {name: jnp.asarray(upper) for name, (_, upper) in box.items()}
        return super()._finish(params | moved, series, box)


@pytest.mark.parametrize(("validation", "level"), [(0, 10), (2, 4)])
def test_what_validation_years_chose_is_not_moved(validation, level):
    fit = gj.fit([4.0] * 8, Climber(), tuner=gj.Grid(points=11), validation=validation)
    assert fit.params[["level", "loss"]].iloc[0].tolist() == pytest.approx([level, mape(4, level)])
