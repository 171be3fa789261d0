"""An equation wherever a model can go. `test_conformance.py` has what all forecasters share."""

import jax
import numpy as np
import pytest

import greyjax as gj
from greyjax._cli.app import run
from tests.engine.test_cuda import calls_out, slopes_of, winner_of
from tests.forecasters.equation.samples import LOGISTIC, logistic, noisy
from tests.samples import long_frame

Y = noisy(logistic(np.arange(15)))
WITH_BOUNDS = gj.Equation("r*x*(1 - x/cap)", bounds={"cap": (50, 500)})


def test_predict_is_pure_in_float32():
    def last(y):
        return LOGISTIC.predict({}, y, 3)[-1]

    ys = np.stack([Y, noisy(Y, 1)])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(last)))(ys.astype(np.float32))
    assert values.dtype == slopes.dtype == np.float32

    step = 1e-3 * Y * np.random.default_rng(0).standard_normal(15)
    data = long_frame({"a": ys[0], "b": ys[1], "up": Y + step, "down": Y - step})
    exact = gj.forecast(data, 3, LOGISTIC).groupby("unique_id")["Equation"].last()
    np.testing.assert_allclose(values, exact[["a", "b"]], rtol=1e-3)
    assert slopes[0] @ step == pytest.approx((exact["up"] - exact["down"]) / 2, rel=0.02)


@pytest.mark.usefixtures("x64")
def test_the_search_and_the_fit_lower_for_cuda():
    assert not calls_out(slopes_of(WITH_BOUNDS), winner_of(WITH_BOUNDS))


def test_the_summary_prints_the_fitted_equation():
    fit = gj.fit(
        long_frame({"Albia": logistic(range(15)), "Bornia": logistic(range(15), 0.3, 100)}), LOGISTIC
    )
    assert "Albia: dx/dt = 0.45*x - 0.00225*x**2\n" in repr(fit)
    assert "Bornia: dx/dt = 0.3*x - 0.003*x**2" in fit._repr_html_()


def test_the_command_studies_an_equation_and_writes_it_as_latex(tmp_path):
    long_frame({"Albia": logistic(range(15))}).to_csv(table := tmp_path / "in.csv", index=False)
    options = ["--test", "3", "--charts", "none", "--output", str(tmp_path)]
    assert run(["study", str(table), "--model", f"equation('{LOGISTIC.equation}')", *options]) == 0
    assert r"Equation & $\frac{dx}{dt} = 0.45\,x - 0.00225\,x^{2}$" in (tmp_path / "study.tex").read_text()
