"""What researchers do, and get wrong, in a model or a tuner of their own."""

import jax
import jax.numpy as jnp
import pytest
from numpy.testing import assert_allclose

import greyjax as gj
from greyjax import operators as op
from tests.samples import growing

pytestmark = pytest.mark.usefixtures("x64")
Y = growing(11)


class Scaled(gj.DGM11):
    def accumulate(self, params, x, series):
        return 0.9 * jnp.cumsum(x, axis=0)

    def restore(self, params, accumulated, series):
        return jnp.diff(accumulated, axis=0, prepend=0) / 0.9


class ScalesItsOwnStart(Scaled):
    def respond(self, params, coefficients, series, start):
        return super().respond(params, coefficients, series, 0.9 * start)


@pytest.mark.parametrize("cls", [Scaled, ScalesItsOwnStart])
@pytest.mark.parametrize("initial", ["first", "last", "least-squares"])
def test_a_response_starts_from_the_models_own_accumulation(cls, initial):
    assert_allclose(cls(initial=initial).predict({}, Y, 3), gj.DGM11(initial=initial).predict({}, Y, 3))


class NeverRestored(gj.DGM11):
    def accumulate(self, params, x, series):
        return 0.9 * jnp.cumsum(x, axis=0)


class RespondsUnrestored(NeverRestored):
    def respond(self, params, coefficients, series, start):
        return super().respond(params, coefficients, series, start)


@pytest.mark.parametrize("cls", [NeverRestored, RespondsUnrestored])
def test_an_accumulation_that_nothing_undoes_is_refused(cls):
    told = f"{cls.__name__} overrides accumulate but not restore.*Define restore"
    for use in (lambda: gj.fit(Y, cls()), lambda: jax.jit(cls().predict)({}, Y)):
        with pytest.raises(ValueError, match=told):
            use()


class UndoesItInProject(NeverRestored):
    def project(self, params, coefficients, series):
        return super().project(params, coefficients, series) / 0.9


class UndoesItInRespond(NeverRestored):
    def respond(self, params, coefficients, series, start):
        return super().respond(params, coefficients, series, 0.9 * series.y[0]) / 0.9


class SumsByItself(gj.DGM11):
    def accumulate(self, params, x, series):
        return jnp.cumsum(x, axis=0)


@pytest.mark.parametrize("cls", [UndoesItInProject, UndoesItInRespond, SumsByItself])
def test_an_accumulation_needs_no_restore_if_the_results_are_right_without(cls):
    assert_allclose(cls().predict({}, Y, 3), gj.DGM11().predict({}, Y, 3))


def test_an_accumulation_that_defers_to_ours_can_be_tuned():
    class Defers(gj.FAGM):
        def accumulate(self, params, x, series):
            return super().accumulate(params, x, series)

    own, ours = (gj.fit(Y, cls(), tuner=gj.Grid()).params["loss"] for cls in (Defers, gj.FAGM))
    assert_allclose(own, ours)


def test_a_new_default_needs_no_annotation():
    class Narrow(gj.FANGBM):
        power = (0.1, 0.5)
        order = 0.5
        initial = "last"

    class Brief(gj.GA):
        generations = 7

    assert Narrow().hyperparameters == {"order": 0.5, "power": (0.1, 0.5), "background": 0.5}
    assert (Narrow().initial, Narrow(order=0.2).order, Brief().generations) == ("last", 0.2, 7)


def test_a_coefficient_that_hides_a_hyperparameter_warns():
    class Clash(gj.GM11):
        b: gj.Range = gj.hyperparameter(1.0)

    with pytest.warns(gj.GreyWarning, match="coefficient 'b', which hides"):
        Clash().predict({}, Y)


class Listed(gj.GM11):
    def regress(self, params, series, accumulated):
        return accumulated[1:], [accumulated[:-1], 1]


class OneTooMany(gj.DGM11):
    def respond(self, params, coefficients, series, start):
        return op.recurrence(1.0, series.time, start)


@pytest.mark.parametrize(
    ("cls", "told"), [(Listed, "regress must return a"), (OneTooMany, "respond must return a")]
)
def test_an_error_in_a_method_says_what_it_is_to_return(cls, told):
    with pytest.raises((TypeError, ValueError, AttributeError), match=f"{cls.__name__}.{told}"):
        gj.fit(Y, cls())


def test_a_tuner_with_its_axes_swapped_is_told_so():
    class Swapped(gj.Tuner):
        population: int = 8
        generations: int = 2

        def init(self, key, near):
            return jnp.zeros((self.population, len(near)))

        def step(self, state, objective, key, generation):
            return state, state, objective(state)

    with pytest.raises(ValueError, match=r"Swapped.step gave candidates of shape \(8, 1\)"):
        gj.fit(Y, gj.FAGM(), tuner=Swapped())
