"""What can be shown about a GPU without one: every program lowers for it, and stays on it."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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


class Program(NamedTuple):
    """A function of a row and of what all rows share, with its arguments."""

    function: Callable
    each: Any
    shared: Any = None


def calls_out(*programs):
    """The custom calls in the CUDA programs. Host callbacks and LAPACK both appear as such."""

    def together(arguments):  # What the programs have in common is then lowered once.
        pairs = zip(programs, arguments, strict=True)
        return [jax.vmap(program.function, (0, None))(*own) for program, own in pairs]

    exported = jax.export.export(jax.jit(together), platforms=["cuda"])([each[1:] for each in programs])
    assert exported.platforms == ("cuda",)
    return re.findall(r"custom_call @(\w+)|(infeed|outfeed|\.send|\.recv)", exported.mlir_module())


def block(model, length):
    y = np.ones((2, length))
    return Series(y, np.array([4, 5]), None, (y,) * len(model.requirements().drivers))


def search_of(model, method, length, precision="float64"):
    leading = Tuning.of(model, Criterion()), stage.Stage(method=method, precision=precision)
    data = stage.Block(block(model, length), np.zeros(2, np.uint32))
    begin = jax.vmap(partial(stage.begin, leading[1]), (0, None))
    state = jax.eval_shape(begin, (data.seed, None), leading[0].start(precision))
    return Program(partial(stage.advance, *leading, 2**20), (data, state), (np.int32(0), np.int32(1)))


def slopes_of(model):
    """A population's losses and slopes are all that any tuner sees of a model."""
    problem = Tuning.of(model, Criterion())

    def with_slopes(each, _):
        return jax.value_and_grad(lambda positions: problem.losses(each[0], 2**20, positions).sum())(each[1])

    return Program(with_slopes, (block(model, SHORT), np.ones((2, problem.dims, 256))))


def winner_of(model):
    problem, series = Tuning.of(model, Criterion()), block(model, SHORT)
    winner = winners.Winner(np.ones((2, problem.dims)), series.n, series.n)
    evaluate = partial(mapping._on_series, winners.evaluate_winner, problem, model._moves_winner)
    return Program(evaluate, (series, winner, []))


def programs_of(case):
    model = case.model
    if not isinstance(model, gj.Model):  # A wrapper adds these steps to its inner model's searches.
        return [Program(lambda y, _: case.predict(y, 3), np.ones((2, SHORT)))]
    if not tuned_names(model):
        drivers = {"drivers": model.drivers} if case.driven else {}
        model = type(model)(accumulation="fractional", **drivers)
    return [slopes_of(model), winner_of(model)]


def test_the_check_notices_a_callback_and_a_library_call():
    with pytest.raises((NotImplementedError, ValueError), match=r"host_callbacks|backend cpu"):
        calls_out(Program(lambda x, _: jax.pure_callback(np.sin, x, x, vmap_method="sequential"), np.ones(2)))
    plain = Program(lambda x, _: x + 1, np.ones(2))
    assert calls_out(plain, Program(lambda x, _: jax.numpy.linalg.qr(x), np.ones((2, 3, 3))), plain)


def test_every_model_lowers_with_its_slopes():
    assert not calls_out(*(program for case in CASES.values() for program in programs_of(case)))


def test_a_long_series_lowers_in_float32_and_its_polish_in_float64():
    assert not calls_out(
        search_of(gj.FANGBM(), gj.GA(), 144, "float32"), search_of(gj.FANGBM(), Polish(), 144)
    )


def test_every_tuner_starts_and_runs_on_the_device():
    methods = [*STAGES, Polish()]
    assert not calls_out(*(search_of(gj.FANGBM(), method, SHORT) for method in methods))
    begins = [partial(stage.begin, stage.Stage(method=method, precision="float32")) for method in methods]
    arguments = (np.ones(2, np.uint32), None), np.full(2, 0.5, np.float32)
    assert not calls_out(*(Program(begin, *arguments) for begin in begins))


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
