"""The solved paths against SciPy and Diffrax, and what happens when there is no path."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import greyjax as gj
from greyjax._forecasters.equation.solver import Accuracy, solve
from tests.forecasters.equation.samples import LOGISTIC
from tests.samples import long_frame

TIMES = np.array([1.0, 2, 3, 7, 8, 20, 21])
HEAT = np.array([1.0, 3, 2, 5, 4, 0, 1])


@pytest.fixture(scope="module")
@jax.enable_x64(True)
def path():
    """The path of an equation with a driver and no closed form, at uneven times."""
    model = gj.Equation("a*sin(x) + heat*cos(t) - x/5", drivers=["heat"])
    values = {"a": jnp.asarray(1.5), "start": jnp.asarray(0.3)}
    return solve(model.system, values, jnp.asarray(TIMES), [jnp.asarray(HEAT)], Accuracy(1e-7, 10))[0]


def slope(t, x, xp=np):
    return 1.5 * xp.sin(x) + xp.interp(t, TIMES, HEAT) * xp.cos(t) - x / 5


def test_a_path_agrees_with_scipy(path):
    expected = solve_ivp(slope, (1, 21), [0.3], "DOP853", TIMES, rtol=1e-11, atol=1e-11).y[0]
    np.testing.assert_allclose(path, expected, rtol=1e-6)


def test_a_path_agrees_with_diffrax(path, x64):
    diffrax = pytest.importorskip("diffrax")
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda t, x, _: slope(t, x, jnp)),
        diffrax.Tsit5(),
        t0=1.0,
        t1=21.0,
        dt0=0.002,
        y0=0.3,
        saveat=diffrax.SaveAt(ts=TIMES),
        max_steps=10_001,
    )
    np.testing.assert_allclose(path, solution.ys, rtol=1e-6)


def test_a_stiff_equation_has_the_right_path_and_errors_or_a_status():
    y, t = np.array([10, 11, 12.1, 13, 14.2, 15.5, 17, 18]), np.arange(1, 9)
    fit = gj.fit(y, gj.Equation("k*(a*t + b - x)", bounds={"k": 50}))
    # From the second point on, the path is a straight line, so this is a regression on log errors.
    line = fit.params["a"].item() * (t - 1 / 50) + fit.params["b"].item()
    np.testing.assert_allclose(fit.fitted()["Equation"][1:], line[1:], rtol=1e-6)
    columns = np.column_stack([t, np.ones(8)])[1:] / line[1:, None]
    variance = np.sum(np.log(line / y)[1:] ** 2) / 5
    expected = np.sqrt(variance * np.linalg.inv(columns.T @ columns)[0, 0])
    assert fit.params["a_sd"].item() == pytest.approx(expected, rel=1e-3)

    with pytest.raises(gj.DataError, match="no accurate solution: it is too stiff"):
        gj.fit(y, gj.Equation("k*(a*t + b - x)", bounds={"k": 1e9}))


def test_a_path_ends_where_it_explodes():
    def pole(t):
        return 1 / (1 - np.asarray(t) / 10.5)

    fit = gj.fit(long_frame({"a": pole(range(8))}), LOGISTIC)
    with pytest.warns(gj.GreyWarning, match="no finite forecast from 2024 on"):
        ahead = fit.forecast(8)
    np.testing.assert_allclose(ahead["Equation"], pole([8, 9, 10]), rtol=1e-3)
