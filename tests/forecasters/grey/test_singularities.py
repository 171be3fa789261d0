"""Values and gradients where the printed formulas divide by zero."""

from functools import cache

import jax
import numpy as np
import pytest

import greyjax as gj
from tests import reference
from tests.samples import growing

pytestmark = pytest.mark.usefixtures("x64")

FLAT, LEVEL, GROWING = np.full(18, 7.0), np.array([3.0, 1, 2, 1]), growing(18) / 100


@cache
def gradient_of(model):
    return jax.jit(jax.grad(lambda params, y: model.predict(params, y, 14)[-1], argnums=(0, 1)))


@pytest.mark.parametrize(
    ("model", "params", "y"),
    [
        (gj.GM11(), {"background": 0.5}, FLAT),
        (gj.GM11(), {"background": 0.5}, LEVEL),
        (gj.FAGM(), {"order": 0.0}, GROWING),
        (gj.FAGM(), {"order": 1.0}, FLAT),
        (gj.DirectFAGM(), {"order": 1.0, "a": 0.0, "b": 1.0}, GROWING),
        (gj.FANGBM(), {"order": 1.0, "power": 0.0}, FLAT),
        *[(gj.FANGBM(), {"order": order, "power": 0.0}, GROWING) for order in (0.0, 1.0)],
        *[
            (gj.FANGBM(), {"order": 0.7, "power": power}, GROWING)
            for power in (0.75, 0.999, 1 - 1e-9, 1.0, 1.01)
        ],
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else str(value),
)
def test_gradients_match_finite_differences(model, params, y):
    def slope(params_at, y_at, step=1e-6):
        ends = [model.predict(params_at(sign * step), y_at(sign * step), 14)[-1] for sign in (1, -1)]
        return float(ends[0] - ends[1]) / (2 * step)

    by_param, by_point = gradient_of(model)(params, y)
    for name in params:
        expected = slope(lambda step, name=name: params | {name: params[name] + step}, lambda _: y)
        assert by_param[name] == pytest.approx(expected, rel=1e-5, abs=1e-6)
    expected = [slope(lambda _: params, lambda step, unit=unit: y + step * unit) for unit in np.eye(len(y))]
    np.testing.assert_allclose(by_point, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("n", [5, 10])
@pytest.mark.parametrize(
    ("model", "params"),
    [(model, {}) for model in (gj.GM11(), gj.DGM11(), gj.NDGM(), gj.NGM11K(), gj.GM21(), gj.DGM21())]
    + [(gj.FAGM(), {"order": 0.0}), (gj.FTDGM(), {"order": 1.0}), (gj.NGBM(), {"power": 0.0})],
    ids=str,
)
def test_the_equations_themselves_hold_a_flat_series(model, params, n, one_length):
    np.testing.assert_allclose(model.predict(params, [7] * n, 2), 7, rtol=1e-11)


def test_a_series_with_a_zero_forecasts_its_mean(one_length):
    np.testing.assert_allclose(gj.GM11().predict({}, LEVEL, 3)[1:], 4 / 3, rtol=1e-13)


def test_power_one_is_the_limit_of_its_neighbours(one_length):
    around = [reference.ngbm(GROWING, 3, power) for power in (1 - 1e-4, 1 + 1e-4)]
    np.testing.assert_allclose(
        gj.NGBM().predict({"power": 1.0}, GROWING, 3), np.mean(around, axis=0), rtol=1e-6
    )


@pytest.mark.parametrize("power", [-10.0, 6.0, 10.0])
def test_extreme_powers_keep_their_digits(power, one_length):
    values = gj.NGBM().predict({"power": power}, GROWING, 3)
    np.testing.assert_allclose(values, reference.ngbm(GROWING, 3, power), rtol=1e-8, atol=1e-12)


def test_a_response_that_leaves_its_domain_poisons_no_earlier_gradient():
    y, model, params = np.array([1.0, 1.2, 1.6, 2.6, 5.5]), gj.FANGBM(), {"order": 0.1, "power": 2.0}
    values = model.predict(params, y, 14)
    assert np.isfinite(values[:5]).all()
    assert np.isnan(values[-1])
    slopes = jax.grad(lambda params, y: model.predict(params, y, 14)[:5].sum(), argnums=(0, 1))(params, y)
    assert all(np.isfinite(leaf).all() and np.any(leaf) for leaf in jax.tree.leaves(slopes))
