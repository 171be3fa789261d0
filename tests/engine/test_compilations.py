"""What compiles, what does not, and that no result is ever stale."""

import gc
import math
import pickle
import sys
from dataclasses import field
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import greyjax as gj
from greyjax._engine.runtime import programs
from tests.samples import QUICK, growing, long_frame, two_drivers, values_of

Y = growing(11)
DRIVEN = long_frame({"a": Y}).assign(**two_drivers(11))
SMALL = {"population": 32, "generations": 40}
TWINS = {
    "a fixed value": [(gj.GM11(background=w), QUICK) for w in (0.5, 0.3)],
    "a bound": [(gj.FAGM(), QUICK), (gj.FAGM(order=(0.2, 1.5), background=0.4), QUICK)],
    "an alias": [(gj.FAGM(), QUICK), (gj.FAGM(alias="mine"), QUICK)],
    "rates": [(gj.FAGM(), QUICK), (gj.FAGM(), gj.GA(**SMALL, crossover=0.5, mutation=0, mutation_size=0.2))],
    "generations": [(gj.FAGM(), gj.GWO(population=32, generations=count)) for count in (5, 1500)],
    "steps": [(gj.FAGM(), gj.Gradient(starts=8, steps=n, learning_rate=r)) for n, r in ((5, 0.1), (9, 0.2))],
    "a weight": [(gj.Buffered(weight=0.2), None), (gj.Buffered(gj.GM11(background=0.1), weight=0.7), None)],
    "a power": [(gj.NGM1N(drivers=["u", "v"], power={"u": p, "v": 2 * p}), None) for p in (0.2, 0.4)],
    "a formula": [(gj.GP(population=32, generations=n, parsimony=p), None) for n, p in ((3, 0.1), (5, 0.01))],
}


@pytest.mark.parametrize("change", TWINS)
def test_a_new_number_compiles_nothing_and_takes_effect(change, compilations):
    (model, tuner), (twin, twins_tuner) = TWINS[change]
    first = gj.fit(DRIVEN, model, tuner=tuner)
    with compilations() as compiled:
        second = gj.fit(DRIVEN, twin, tuner=twins_tuner)
    assert not compiled
    assert not (first.fitted().equals(second.fitted()) and first.history.equals(second.history))


def test_a_new_number_compiles_no_new_predict(compilations):
    first = gj.FANGBM(power=0.2).predict({"order": 0.5}, Y, 2)
    with compilations() as compiled:
        second = gj.FANGBM(order=(0, 2), power=0.4, alias="mine").predict({"order": 0.5}, Y, 2)
    assert not compiled
    assert first[-1] != second[-1]
    with compilations() as compiled:
        gj.FANGBM(power=0.2).predict({"order": 0.5}, Y, 2, n=9)
    assert not any("_evaluate" in name for name in compiled)


@pytest.mark.usefixtures("x64", "one_length")
@pytest.mark.parametrize("model", [gj.DGM11(), gj.Markov(), gj.AutoGrey()], ids=repr)
def test_predict_compiles_nothing_for_a_new_length(model, compilations):
    model.predict({}, Y, 2)
    with compilations() as compiled:
        assert len(model.predict({}, growing(41), 20)) == 61
    assert compiled in ([], ["jit(stage)"])  # JAX 0.12 compiles the copying of an array of a new shape.


@pytest.mark.usefixtures("x64", "one_length")
def test_a_rolling_predict_compiles_nothing_for_new_values(compilations):
    first = np.asarray(gj.Rolling().predict({}, Y, 3))
    with compilations() as compiled:
        second = gj.Rolling().predict({}, 2 * Y, 3)
    assert not compiled
    np.testing.assert_allclose(second, 2 * first)


@pytest.mark.usefixtures("x64", "one_length")
def test_given_weights_compile_no_new_autogrey(compilations):
    weights = gj.AutoGrey().coefficients({}, Y)
    with compilations() as compiled:
        gj.AutoGrey().predict(weights, Y, 2)
    assert not any("predicted" in name for name in compiled)


@pytest.mark.usefixtures("optimised")
def test_new_lengths_counts_seeds_and_horizons_compile_nothing(compilations):
    gj.forecast(long_frame({n: growing(n) for n in (4, 13, 17)}), 1, gj.FAGM(), tuner=QUICK)
    with compilations() as compiled:
        result = gj.forecast(
            long_frame({n: growing(n) for n in range(4, 21)}), 9, gj.FAGM(), tuner=QUICK, seed=5
        )
        assert not compiled
        jax.jit(lambda: 0)()
        assert compiled
    for n in (4, 16, 17, 20):
        alone = gj.forecast(growing(n), 9, gj.FAGM(), tuner=QUICK, seed=5)
        np.testing.assert_array_equal(alone["FAGM"], values_of(result, n))


def test_a_simulation_compiles_nothing_for_a_near_horizon_or_other_draws(compilations):
    fit = gj.fit(Y, gj.Drift())
    assert fit.simulate(2, n=10).values.shape == (1, 2, 10)
    with compilations() as compiled:
        values = fit.simulate(7, n=700).values
    assert not compiled
    assert len(np.unique(values)) == values.size == 7 * 700


class Level(gj.Model):
    """A constant, at a share of the way from the lowest value to the highest."""

    share: gj.Range = gj.hyperparameter((0.0, 1.0))

    def estimate(self, params, series):
        return {"level": series.y.min(axis=0) + params["share"] * jnp.ptp(series.y, axis=0)}

    def project(self, params, coefficients, series):
        return coefficients["level"] + 0 * series.y + LIFT


LIFT, QUANTILE = 0.0, 0.5
GRID = gj.Grid(points=101)


def pinball(actual, predicted):
    return jnp.maximum(QUANTILE * (actual - predicted), (QUANTILE - 1) * (actual - predicted))


def level(**options):
    return gj.fit(np.arange(11.0), Level(), tuner=GRID, **options).params["level"].item()


def test_a_loss_sees_a_variable_as_it_is_at_each_fit(monkeypatch):
    settings, found = {}, []

    def closure(actual, predicted):
        return jnp.maximum(settings["q"] * (actual - predicted), (settings["q"] - 1) * (actual - predicted))

    for q in (0.15, 0.85):
        settings["q"] = q
        monkeypatch.setitem(globals(), "QUANTILE", q)
        found += [level(loss=closure), level(loss=pinball)]
    assert found == pytest.approx([2, 2, 9, 9])


def test_a_fit_keeps_its_loss_for_later_work():
    q = 0.15

    def loss(actual, predicted):
        return jnp.maximum(q * (actual - predicted), (q - 1) * (actual - predicted))

    early, late = (gj.fit(np.arange(11.0), gj.Rolling(Level()), tuner=GRID, loss=loss) for _ in range(2))
    expected = early.forecast(3)
    q = 0.85
    assert late.forecast(3).equals(expected)
    assert pickle.loads(pickle.dumps(late)).forecast(3).equals(expected)


def test_a_users_model_sees_a_variable_too_and_shares_programs_among_its_numbers(monkeypatch, compilations):
    assert gj.forecast(Y, 1, Level(share=0))["Level"].item() == Y.min()
    with compilations() as compiled:
        assert gj.forecast(Y, 1, Level(share=1))["Level"].item() == pytest.approx(Y.max())
    assert not compiled
    monkeypatch.setitem(globals(), "LIFT", 5.0)
    assert gj.forecast(Y, 1, Level(share=0))["Level"].item() == Y.min() + 5


@pytest.mark.usefixtures("x64")
def test_rolling_sees_the_variable_that_a_users_own_predict_reads(monkeypatch):
    class Stepping(gj.Naive):
        def predict(self, params, y, h=0, *, drivers=None):
            return jnp.append(y, y[-1] + LIFT)

    for lift in (1.0, 5.0):
        monkeypatch.setitem(globals(), "LIFT", lift)
        np.testing.assert_allclose(gj.Rolling(Stepping()).predict({}, [0, 0], 3)[2:], lift * np.arange(1, 4))


def test_a_method_patched_into_our_class_is_noticed(monkeypatch, forget, tmp_path):
    monkeypatch.setenv("GREYJAX_CACHE", str(tmp_path))
    forget()
    assert gj.forecast([1, 2, 3], 1, gj.Drift())["Drift"].item() == 4
    monkeypatch.setattr(gj.Drift, "estimate", lambda self, params, series: {"slope": series.y[0] * 7})
    forget()
    assert gj.forecast([1, 2, 3], 1, gj.Drift())["Drift"].item() == 10


def test_a_callback_is_never_taken_for_another():
    def loss_by(factor):
        def loss(actual, predicted):
            # JAX may run a callback on a thread of its own, which has no float64.
            miss = (actual - predicted).astype(np.float32)
            return jax.pure_callback(lambda x: factor * np.abs(x), miss, miss, vmap_method="expand_dims")

        return loss

    losses = [gj.fit([1, 2, 3], gj.Naive(), loss=loss_by(factor)).params["loss"].item() for factor in (1, 3)]
    assert losses == [1, 3]


class Released(gj.GM11):
    """Written for the first release: its fields and its hyperparameters are plain Python values."""

    rounds: int = 2
    kind: str = "up"
    gain: float = 1.5
    lift: gj.Range = gj.hyperparameter(1.0)

    def project(self, params, coefficients, series):
        values = super().project(params, coefficients, series)
        for _ in range(self.rounds):
            values = values + (
                math.sqrt(self.lift) if self.kind == "up" and isinstance(self.lift, float) else 0
            )
        return values * (self.gain if self.gain > 1 else 1)


class Derived(gj.GM11):
    lift: gj.Range = gj.hyperparameter(1.0)
    table: np.ndarray = field(default=None, compare=False)

    def __post_init__(self):
        super().__post_init__()
        object.__setattr__(self, "doubled", 2 * self.lift)

    def project(self, params, coefficients, series):
        return super().project(params, coefficients, series) + self.doubled + self.table.sum()


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    ("model", "adjust"),
    [
        (Released(), lambda x: 1.5 * (x + 2)),
        (Released(lift=9, rounds=1, gain=0.5), lambda x: x + 3),
        (Released(kind="flat"), lambda x: 1.5 * x),
        (Derived(table=np.ones(3)), lambda x: x + 5),
        (Derived(lift=4, table=np.ones(2)), lambda x: x + 10),
    ],
)
def test_released_subclasses_keep_working(model, adjust):
    expected = adjust(np.asarray(gj.GM11().predict({}, Y, 2)[-2:]))
    np.testing.assert_allclose(model.predict({}, Y, 2)[-2:], expected)
    np.testing.assert_allclose(
        jax.jit(lambda m, y: m.predict({}, y, 2), static_argnums=0)(model, Y)[-2:], expected
    )
    np.testing.assert_allclose(gj.forecast(Y, 2, model)[model.name], expected)


@pytest.mark.parametrize("model", [gj.Naive(), Level(), gj.Averaged(Level())], ids=repr)
def test_equal_lambdas_share_a_program_whether_or_not_it_draws_random_numbers(model, compilations):
    gj.fit(Y, model, tuner=QUICK, loss=lambda a, p: abs(a - p) ** 1.5)
    with compilations() as compiled:
        for _ in range(5):
            gj.fit(Y, model, tuner=QUICK, loss=lambda a, p: abs(a - p) ** 1.5)
    assert not compiled


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of memory maps")
def test_programs_in_memory_are_bounded(forget, compilations):
    def code_maps():
        gc.collect()
        return sum(
            " r-xp " in line and "/" not in line for line in Path("/proc/self/maps").read_text().splitlines()
        )

    forget(most=3)
    gc.collect()
    gc.freeze()  # Or each collection would walk all that earlier tests have left.
    counts = []
    with compilations() as compiled:
        for power in range(2, 14):
            gj.fit(Y, gj.Naive(), loss=lambda a, p, power=power: abs(a - p) ** (power + 0.125))
            counts.append(code_maps())
    assert len(compiled) >= 12
    assert counts[1] > counts[0]
    assert counts[-1] <= counts[3]
    assert programs.MOST_PROGRAMS * 600 < 65_530
