import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.test_util import check_grads

from greyjax import operators as op
from tests import reference
from tests.samples import growing

pytestmark = pytest.mark.usefixtures("x64")

KINDS = {
    "fractional": (op.fractional_accumulate, op.fractional_restore, st.floats(-1, 2)),
    "conformable": (op.conformable_accumulate, op.conformable_restore, st.floats(-0.99, 2)),
    "new-information": (op.new_information_accumulate, op.new_information_restore, st.floats(0, 1)),
    "damped": (op.damped_accumulate, op.damped_restore, st.floats(0.7, 1)),
}


@pytest.mark.parametrize("length", [7, 21])  # One is unrolled and one looped.
@pytest.mark.parametrize("kind", KINDS)
def test_accumulations_match_numpy_and_round_trip(kind, length):
    accumulate, restore, orders = KINDS[kind]
    there_and_back = jax.jit(lambda x, order: (X := accumulate(x, order), restore(X, order)))

    @settings(max_examples=40, derandomize=True, deadline=None, database=None)
    @given(
        st.lists(st.floats(0.1, 1000), min_size=length, max_size=length), orders.map(lambda r: round(r, 6))
    )
    def check(x, order):
        accumulated, back = there_and_back(np.array(x), order)
        np.testing.assert_allclose(accumulated, reference.accumulate(x, order, kind), rtol=1e-10, atol=1e-9)
        np.testing.assert_allclose(back, x, atol=1e-8)

    check()


def test_the_matrix_is_the_accumulation_and_the_opposite_order_inverts_it():
    x, matrix = growing(9), op.accumulation_matrix(9, 0.37)
    np.testing.assert_allclose(matrix @ x, reference.accumulate(x, 0.37))
    np.testing.assert_allclose(matrix @ op.accumulation_matrix(9, -0.37), np.eye(9), atol=1e-14)


def test_first_and_second_derivatives_hold_at_whole_orders():
    accumulate = jax.jit(op.fractional_accumulate)
    for order in (0.0, 0.4, 1.0):
        check_grads(accumulate, (growing(7) / 100, np.array(order)), order=2)


def test_a_population_of_orders_broadcasts_along_the_last_axis():
    x, orders = growing(6), np.array([0.0, 0.5, 1.0])
    expected = np.column_stack([reference.accumulate(x, order) for order in orders])
    np.testing.assert_allclose(jax.jit(op.fractional_accumulate)(x[:, None], orders), expected)


def test_results_follow_the_type_of_the_series():
    for accumulate, restore, _ in KINDS.values():
        for function in (accumulate, restore):
            assert jax.eval_shape(function, np.ones(5, np.float32), np.float64(0.5)).dtype == np.float32


@pytest.mark.parametrize(("length", "orders"), [(7, 0.6), (7, [0.0, 0.6, -1.3]), (390, [0.3, 0.6])])
def test_derivatives_of_every_order_and_direction(length, orders):
    x, orders = np.linspace(1, 2, length), np.array(orders)
    check_grads(
        jax.jit(op.fractional_accumulate), (x[:, None] if orders.ndim else x, orders), order=2, eps=1e-5
    )


def test_any_axis_can_be_mapped():
    x, orders = np.arange(12.0).reshape(4, 3), np.array([0.2, 0.5, 1.4])
    expected = np.stack([op.accumulation_matrix(4, order) @ x[:, k] for k, order in enumerate(orders)])
    np.testing.assert_allclose(jax.vmap(op.fractional_accumulate, (1, 0))(x, orders), expected)
    np.testing.assert_allclose(jax.vmap(op.fractional_accumulate, (None, 0))(x[:, 1], orders)[1], expected[1])


def test_a_long_population_is_accumulated_as_each_series_alone():
    x, orders = np.random.default_rng(0).uniform(1, 2, 150), np.array([0.3, -0.6])
    alone = [op.fractional_accumulate(x, order) for order in orders]
    together = jax.jit(op.fractional_accumulate)(x[:, None], orders)
    np.testing.assert_allclose(together.T, alone, rtol=1e-10, atol=1e-12)
