"""Models as pytrees, and the pure interface."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import greyjax as gj
from tests.forecasters.grey.cases import CASES
from tests.samples import growing, two_drivers

pytestmark = pytest.mark.usefixtures("x64")
Y = growing(11)


@pytest.mark.parametrize(
    "model",
    [
        *(case.model for case in CASES.values()),
        gj.AutoGrey(),
        gj.Hybrid(gj.FAGM(alias="x")),
        gj.ARIMA(),
        gj.NGM1N(drivers=["u"], power={"u": (0, 1)}),
        gj.Polished(gj.GA()),
        gj.Grid(),
    ],
    ids=repr,
)
def test_everything_comes_back_from_its_leaves_which_are_numbers(model):
    leaves, structure = jax.tree.flatten(model)
    assert all(type(leaf) in (int, float) for leaf in leaves)
    again = jax.tree.unflatten(structure, leaves)
    assert (again, hash(again), repr(again)) == (model, hash(model), repr(model))


def test_stacked_models_map_and_a_model_has_a_gradient():
    orders = [0.2, 0.5, 0.9]
    models = [gj.Markov(gj.FAGM(order=order, alias=str(order))) for order in orders]
    stacked = jax.tree.map(lambda *leaves: jnp.array(leaves), *models)
    expected = [model.predict({}, Y, 4) for model in models]
    np.testing.assert_allclose(jax.vmap(lambda model: model.predict({}, Y, 4))(stacked), expected)
    made = jax.vmap(lambda order: gj.Markov(gj.FAGM(order=order)).predict({}, Y, 4))(jnp.array(orders))
    np.testing.assert_allclose(made, expected)
    with pytest.raises(ValueError, match="stack of Markov"):
        gj.fit(Y, stacked)

    model = gj.FAGM(order=0.5)
    slopes = jax.grad(lambda model: model.predict({}, Y, 1)[-1])(model)
    assert slopes.order == pytest.approx(jax.grad(lambda r: model.predict({"order": r}, Y, 1)[-1])(0.5))
    moved = jax.tree.map(lambda value, slope: value - 1e-3 * slope, model, slopes)
    assert gj.fit(Y, moved).params["order"].item() == moved.order


def test_one_models_alias_never_comes_back_on_another():
    same = jax.jit(lambda model: model)
    assert [same(gj.GM11(alias=alias)).name for alias in "ab"] == ["GM11", "GM11"]


class TestJitVmapAndGradOnARaggedPanel:
    """The last two of five points lie either side of the third, in a random direction of params and data."""

    LENGTHS = np.array([8, 10, 13, 13, 13])

    @pytest.fixture(scope="class")
    @classmethod
    def results(cls):
        """Each model's direction, slopes and values. In one program, the models share many kernels."""

        def padded(values, n):
            return np.pad(values, (0, 13 - n), constant_values=np.nan)

        def stacked(trees):
            return jax.tree.map(lambda *each: np.stack(each), *trees)

        def last(case, point, n, drivers):
            values = case.model.predict(*point, 3, n=n, drivers=drivers if case.driven else None)
            return values[-1], values

        def of_every_model(point, n, drivers):
            params, y = point
            return {
                name: jax.grad(partial(last, case), has_aux=True)((params[name], y), n, drivers)
                for name, case in CASES.items()
            }

        params, rng = {name: case.params for name, case in CASES.items()}, np.random.default_rng(0)
        points = [(params, padded(growing(n), n)) for n in cls.LENGTHS[:3]]
        direction = jax.tree.map(lambda x: 1e-6 * x * rng.standard_normal(np.shape(x)), points[2])
        points += [jax.tree.map(move, points[2], direction) for move in (np.add, np.subtract)]
        drivers = stacked({k: padded(v, n) for k, v in two_drivers(n + 3).items()} for n in cls.LENGTHS)
        with jax.enable_x64(True):
            found = jax.device_get(jax.jit(jax.vmap(of_every_model))(stacked(points), cls.LENGTHS, drivers))
        return {name: ((direction[0][name], direction[1]), *found[name]) for name in CASES}

    @pytest.mark.parametrize("name", CASES)
    def test_values_and_slopes_are_right_whatever_the_padding_holds(self, results, name):
        direction, slopes, values = results[name]
        assert values.shape == (5, 16)
        for n, row in zip(self.LENGTHS[:3], values, strict=False):
            np.testing.assert_allclose(row[: n + 3], CASES[name].expected(growing(n), 3), rtol=1e-7)
        changes = jax.tree.map(lambda slope, step: np.sum(slope[2] * step), slopes, direction)
        assert sum(jax.tree.leaves(changes)) == pytest.approx((values[3, -1] - values[4, -1]) / 2, rel=1e-4)


def test_padding_has_no_gradient_and_a_bad_n_is_never_a_forecast():
    padded = np.r_[Y[:7], [np.nan] * 4]
    slopes = jax.grad(lambda y: gj.GM11().predict({}, y, 4, n=7)[10])(padded)
    np.testing.assert_allclose(
        slopes, np.r_[jax.grad(lambda y: gj.GM11().predict({}, y, 4)[10])(Y[:7]), [0] * 4]
    )
    for n in (3, 12, 7.5):
        with pytest.raises(ValueError, match="n must be a whole number from 4 to 11"):
            gj.GM11().predict({}, Y, 1, n=n)
    assert np.isnan(jax.vmap(lambda n: gj.GM11().predict({}, Y, 1, n=n))(jnp.array([3, 12]))).all()


@pytest.mark.parametrize(
    "model", [gj.GM11(), gj.FANGBM(order=0.6, power=0.3), gj.Buffered(gj.DGM11())], ids=repr
)
def test_coefficients_are_those_of_a_fit_and_its_row_gives_that_fit(model):
    fit, coefficients = gj.fit(Y, model), model.coefficients({}, Y)
    row = fit.params.iloc[0]
    assert len(coefficients) == 2
    np.testing.assert_allclose(list(coefficients.values()), row[list(coefficients)], rtol=1e-9)
    np.testing.assert_allclose(model.predict(row, Y, 2)[-2:], fit.forecast(2)[model.name], rtol=1e-9)
    ragged = jax.jit(lambda y, n: model.coefficients(row, y, n=n))(np.r_[Y, 0, 0], 11)
    np.testing.assert_allclose(
        [ragged[name] for name in coefficients], list(coefficients.values()), rtol=1e-9
    )


def test_given_coefficients_are_used():
    k, a, b = np.arange(13), -0.1, 3.0
    linear = (Y[0] - b / a) * np.exp(-a * k) + b / a
    np.testing.assert_allclose(gj.GM11().predict({"a": a, "b": b}, Y, 2)[1:], np.diff(linear))
    bent = ((Y[0] ** 0.7 - b / a) * np.exp(-a * 0.7 * k) + b / a) ** (1 / 0.7)
    np.testing.assert_allclose(gj.NGBM().predict({"power": 0.3, "a": a, "b": b}, Y, 2)[1:], np.diff(bent))
    own = gj.GM11().coefficients({}, Y)
    np.testing.assert_allclose(gj.GM11().predict({"a": a}, Y, 2), gj.GM11().predict(own | {"a": a}, Y, 2))
    # At power 1, a and b have no finite value.
    row = gj.fit(Y, gj.NGBM(power=1)).params.iloc[0]
    np.testing.assert_array_equal(gj.NGBM().predict(row, Y, 2), gj.NGBM(power=1).predict({}, Y, 2))


class Doubling(gj.GM11):
    def report(self, params, coefficients, series):
        return {"years": jnp.log(2) / -coefficients["a"], "b": coefficients["b"]}


def test_a_coefficient_that_cannot_be_used_is_refused():
    model = Doubling()
    np.testing.assert_allclose(model.predict(model.coefficients({}, Y), Y, 2), gj.GM11().predict({}, Y, 2))
    np.testing.assert_allclose(model.predict({"b": 5}, Y, 2), gj.GM11().predict({"b": 5}, Y, 2))
    with pytest.raises(ValueError, match="cannot forecast from another value"):
        model.predict({"years": 3}, Y, 2)
    assert np.isnan(jax.jit(lambda years: model.predict({"years": years}, Y, 2))(3.0)).all()


class Logistic(gj.GreyModel):
    """Verhulst's model, as a user would write it."""

    def regress(self, params, series, accumulated):
        z = (accumulated[1:] + accumulated[:-1]) / 2
        return accumulated[1:] - accumulated[:-1], {"a": -z, "b": z**2}

    def respond(self, params, coefficients, series, start):
        a, b = coefficients["a"], coefficients["b"]
        return a * start / (b * start + (a - b * start) * jnp.exp(a * series.time))


@pytest.mark.parametrize("y", [[1, 2, 4, 7, 9, 8, 5], [3, 2, 5, 9, 12, 11, 9], [10, 12, 15, 17, 21, 22, 26]])
def test_a_users_nonlinear_model_meets_its_anchor(y):
    assert Logistic(initial="last").predict({}, y).sum() == pytest.approx(sum(y), rel=1e-9)

    fitted, coefficients = Logistic(initial="least-squares").predict({}, y), Logistic().coefficients({}, y)
    starts, a, b = np.linspace(0.01, 30, 300_000), *map(float, coefficients.values())
    curves = a * starts / (b * starts + (a - b * starts) * np.exp(a * np.arange(7)[:, None]))
    errors = ((np.diff(curves, axis=0, prepend=0).T - y) ** 2).sum(axis=1)
    assert fitted[0] == pytest.approx(starts[errors.argmin()], abs=2e-4)
    for initial in ("last", "least-squares"):
        np.testing.assert_allclose(
            Logistic(initial=initial).predict({}, y, 2),
            gj.Verhulst(initial=initial).predict({}, y, 2),
            rtol=1e-6,
        )


def test_an_anchor_out_of_reach_is_no_fit():
    class Capped(Logistic):
        def respond(self, params, coefficients, series, start):
            return jnp.tanh(start) + series.time

    assert np.isnan(Capped(initial="last").predict({}, Y)).all()


@pytest.mark.parametrize(
    "model", [gj.Markov(), gj.GM11(shift="auto"), gj.Averaged(gj.FAGM(), population=16)], ids=repr
)
def test_a_gradient_through_a_largest_value_is_finite(model, walks):
    slopes = jax.jit(jax.vmap(jax.grad(lambda y: model.predict({}, y, 2)[-1])))(walks(8, 12)[:, :10])
    assert np.isfinite(slopes).all()
    assert slopes.any(axis=1).all()
