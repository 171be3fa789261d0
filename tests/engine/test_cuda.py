"""What can be shown about a GPU without one: every program lowers for it, and stays on it."""

import re
from functools import partial

import jax
import numpy as np
import pytest

import greyjax as gj
from greyjax._engine import fitting, mapping, search
from greyjax._engine.losses import Criterion
from greyjax._models.series import Series
from greyjax._tuners.gradient import Polish
from tests.models.cases import CASES

pytestmark = pytest.mark.usefixtures("x64")

STAGES = [gj.GA(), gj.GWO(), gj.Grid(), gj.DE(), gj.Gradient(), Polish()]


def calls_out(function, *arguments):
    """The custom calls in the CUDA program. Host callbacks and LAPACK both appear as such."""
    exported = jax.export.export(jax.jit(jax.vmap(function, in_axes=(0, None))), platforms=["cuda"])(
        *arguments
    )
    assert exported.platforms == ("cuda",)
    return re.findall(r"custom_call @(\w+)|(infeed|outfeed|\.send|\.recv)", exported.mlir_module())


def block(model):
    y = np.ones((2, 32))
    return Series(y, np.array([20, 30]), None, (y,) * len(model._needs().drivers))


def test_the_check_notices_a_callback_and_a_library_call():
    with pytest.raises(NotImplementedError, match="host_callbacks"):
        calls_out(lambda x, _: jax.pure_callback(np.sin, x, x, vmap_method="sequential"), np.ones(2), None)
    assert calls_out(lambda x, _: jax.numpy.linalg.qr(x), np.ones((2, 3, 3)), None)


@pytest.mark.parametrize("name", CASES)
def test_every_model_lowers_with_every_tuner(name):
    case = CASES[name]
    model = case.model
    if not isinstance(model, gj.Model):  # A wrapper adds these steps to its inner model's searches.
        assert not calls_out(lambda y, _: case.predict(y, 3), np.ones((2, 20)), None)
        return
    if not search.tuned_names(model):
        drivers = {"drivers": model.drivers} if case.driven else {}
        model = type(model)(accumulation="fractional", **drivers)
    dims, series, seed = len(search.tuned_names(model)), block(model), np.uint32(0)

    for stage in STAGES:
        begin = partial(search.begin, stage, dims, "float64")
        state = jax.eval_shape(jax.vmap(begin, in_axes=(0, None)), (series.n, None), seed)
        problem = search.Problem(model, Criterion(), stage, "float64", 2**20, ())
        assert not calls_out(
            partial(search.advance, problem), (series, state), (seed, np.int32(0), np.int32(1))
        )
    evaluate = partial(mapping._on_series, fitting.evaluate_winner, (model, Criterion()))
    assert not calls_out(evaluate, (series, np.ones((2, dims)), []), None)


@pytest.mark.parametrize("stage", STAGES, ids=repr)
def test_every_tuner_starts_on_the_device(stage):
    assert not calls_out(partial(search.begin, stage, 3, "float32"), (np.ones(2), None), np.uint32(0))
