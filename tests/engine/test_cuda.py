"""What can be shown about a GPU without one: every program lowers for it, and stays on it."""

import re
from functools import partial

import jax
import numpy as np
import pytest

import greyjax as gj
from greyjax._engine import mapping, stage, winners
from greyjax._engine.losses import Criterion
from greyjax._engine.models.series import Series
from greyjax._engine.problem import Tuning, tuned_names
from greyjax._engine.tuners.gradient import Polish
from tests.forecasters.grey.cases import CASES
from tests.samples import growing

pytestmark = pytest.mark.usefixtures("x64")

# An accelerator's form is unrolled, so the time to lower it goes by the length.
SHORT = 6
# With one size of population, a model is traced once for all tuners.
STAGES = [
    *(method(population=256) for method in (gj.GA, gj.GWO, gj.DE)),
    gj.Grid(points=256),
    gj.Gradient(starts=256),
]


def calls_out(function, *arguments):
    """The custom calls in the CUDA program. Host callbacks and LAPACK both appear as such."""
    exported = jax.export.export(jax.jit(jax.vmap(function, in_axes=(0, None))), platforms=["cuda"])(
        *arguments
    )
    assert exported.platforms == ("cuda",)
    return re.findall(r"custom_call @(\w+)|(infeed|outfeed|\.send|\.recv)", exported.mlir_module())


def block(model, length):
    y = np.ones((2, length))
    return Series(y, np.array([4, 5]), None, (y,) * len(model.requirements().drivers))


def search_calls_out(model, method, length, precision="float64"):
    leading = Tuning.of(model, Criterion()), stage.Stage(method=method, precision=precision)
    data = stage.Block(block(model, length), np.zeros(2, np.uint32))
    begin = jax.vmap(partial(stage.begin, leading[1]), (0, None))
    state = jax.eval_shape(begin, (data.seed, None), leading[0].start(precision))
    return calls_out(partial(stage.advance, *leading, 2**20), (data, state), (np.int32(0), np.int32(1)))


def slopes_call_out(model):
    """A population's losses and slopes are all that any tuner sees of a model."""
    problem = Tuning.of(model, Criterion())

    def with_slopes(each, _):
        return jax.value_and_grad(lambda positions: problem.losses(each[0], 2**20, positions).sum())(each[1])

    return calls_out(with_slopes, (block(model, SHORT), np.ones((2, problem.dims, 256))), None)


def winner_calls_out(model):
    problem, series = Tuning.of(model, Criterion()), block(model, SHORT)
    winner = winners.Winner(np.ones((2, problem.dims)), series.n, series.n)
    evaluate = partial(mapping._on_series, winners.evaluate_winner, problem, model._moves_winner)
    return calls_out(evaluate, (series, winner, []), None)


def test_the_check_notices_a_callback_and_a_library_call():
    with pytest.raises((NotImplementedError, ValueError), match=r"host_callbacks|backend cpu"):
        calls_out(lambda x, _: jax.pure_callback(np.sin, x, x, vmap_method="sequential"), np.ones(2), None)
    assert calls_out(lambda x, _: jax.numpy.linalg.qr(x), np.ones((2, 3, 3)), None)


@pytest.mark.parametrize("name", CASES)
def test_every_model_lowers_with_its_slopes(name):
    case = CASES[name]
    model = case.model
    if not isinstance(model, gj.Model):  # A wrapper adds these steps to its inner model's searches.
        assert not calls_out(lambda y, _: case.predict(y, 3), np.ones((2, SHORT)), None)
        return
    if not tuned_names(model):
        drivers = {"drivers": model.drivers} if case.driven else {}
        model = type(model)(accumulation="fractional", **drivers)
    assert not slopes_call_out(model)
    assert not winner_calls_out(model)


def test_a_long_series_lowers_in_float32_and_its_polish_in_float64():
    assert not search_calls_out(gj.FANGBM(), gj.GA(), 144, "float32")
    assert not search_calls_out(gj.FANGBM(), Polish(), 144)


@pytest.mark.parametrize("method", [*STAGES, Polish()], ids=repr)
def test_every_tuner_starts_and_runs_on_the_device(method):
    assert not search_calls_out(gj.FANGBM(), method, SHORT)
    begin = partial(stage.begin, stage.Stage(method=method, precision="float32"))
    assert not calls_out(begin, (np.ones(2, np.uint32), None), np.full(2, 0.5, np.float32))


@pytest.mark.parametrize(("platform", "casts_bits"), [("cpu", True), ("cuda", False), ("tpu", False)])
def test_only_a_cpu_takes_floats_apart(platform, casts_bits):
    predict = jax.jit(jax.grad(lambda y: gj.FANGBM(order=0.5, power=0.3).predict({}, y, 2)[-1]))
    module = jax.export.export(predict, platforms=[platform])(np.ones(8)).mlir_module()
    assert ("bitcast_convert" in module) == casts_bits


@pytest.mark.parametrize("length", [12, 35])
def test_the_form_for_accelerators_gives_the_same_values_and_slopes_with_no_inner_loop(length):
    problem, data = Tuning.of(gj.FANGBM(), Criterion()), Series(growing(length), np.int32(length), None)
    positions = np.random.default_rng(0).uniform(0.1, 0.9, (2, 16))
    function = jax.jit(jax.value_and_grad(lambda at: problem.losses(data, 16, at).sum()))
    anywhere = [jax.export.DisabledSafetyCheck.platform()]
    exported = jax.export.export(function, platforms=["cuda"], disabled_checks=anywhere)(positions)
    assert "stablehlo.while" not in exported.mlir_module()
    for theirs, ours in zip(exported.call(positions), function(positions), strict=True):
        np.testing.assert_allclose(theirs, ours, rtol=1e-7)
