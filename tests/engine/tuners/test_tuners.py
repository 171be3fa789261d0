"""Every tuner on problems whose answers are known."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.stats

import greyjax as gj
from greyjax._engine import search
from greyjax._engine.runtime.resources import plan_search
from greyjax._engine.tuners.keys import normal_at, seed_key
from tests.samples import QUICK, growing

pytestmark = pytest.mark.usefixtures("x64")

LOWER, UPPER = np.array([-2.0, 0.0]), np.array([3.0, 4.0])
CENTRE = np.array([1.0, 1.0])
TUNERS = {
    gj.GA(generations=300): 1e-2,
    gj.GWO(generations=300): 1e-2,
    gj.Grid(points=101): 1e-9,
    gj.DE(): 1e-6,
    gj.Gradient(): 1e-3,
    gj.Polished(): 1e-6,
}
PROBLEMS = {
    "bowl": (lambda x: jnp.sum((x - CENTRE) ** 2), CENTRE),
    "kink": (lambda x: jnp.sum(jnp.abs(x - CENTRE)) - 5, CENTRE),
    "many basins": (lambda x: jnp.sum((x - CENTRE) ** 2 - 2 * jnp.cos(5 * (x - CENTRE))), CENTRE),
    "on a bound": (lambda x: (x[0] - 1) ** 2 + x[1], [1, 0]),
    "mostly NaN": (lambda x: jnp.sum((x - CENTRE) ** 2) + 0 * jnp.sqrt(2 - x[1]) * jnp.sqrt(x[0]), CENTRE),
    "minus infinity": (lambda x: jnp.where(x[0] < 0, -jnp.inf, jnp.sum((x - CENTRE) ** 2)), CENTRE),
}


@cache
def solver(tuner):
    """One program for all problems and seeds, which also shows that a tuner is pure."""

    def solve(problem, seed):
        functions = [function for function, _ in PROBLEMS.values()]
        return tuner.minimize(lambda x: jax.lax.switch(problem, functions, x), LOWER, UPPER, seed=seed)

    return jax.jit(solve)


@pytest.mark.parametrize("tuner", TUNERS, ids=repr)
def test_finds_the_minimum_within_the_box_and_keeps_its_history(tuner):
    for number, (name, (function, best)) in enumerate(PROBLEMS.items()):
        x, loss, history = jax.device_get(solver(tuner)(number, 0))
        np.testing.assert_allclose(x, best, atol=TUNERS[tuner], err_msg=name)
        assert np.all((x >= LOWER) & (x <= UPPER))
        assert loss == history[-1] == pytest.approx(function(x))
        assert np.all(history[1:] <= history[:-1])

    first, again, other = (solver(tuner)(2, seed).history for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.array_equal(first, other) == isinstance(tuner, gj.Grid)


def test_a_search_can_be_vmapped_over_problems():
    tuner = gj.GWO(population=20, generations=100)
    minimise = jax.vmap(lambda centre: tuner.minimize(lambda x: (x[0] - centre) ** 2, -1, 1).x[0])
    found = jax.jit(minimise)(np.array([-0.5, 0.2]))
    np.testing.assert_allclose(found, [-0.5, 0.2], atol=1e-3)


def test_with_no_finite_value_the_loss_is_infinite():
    assert gj.Grid().minimize(lambda x: jnp.nan * x[0], 0, 1).loss == np.inf


def test_ga_without_crossover_or_mutation_only_reshuffles_and_its_elites_survive():
    losses = lambda genes: genes.sum(axis=0)  # noqa: E731
    key, still, wild = (
        jax.random.key(0),
        gj.GA(population=31, crossover=0, mutation=0),
        gj.GA(population=31, mutation=1),
    )
    genes = np.asarray(still.init(key, jnp.zeros(2)))

    children = np.asarray(jax.jit(lambda g: still.step(g, losses, jax.random.key(1), 0)[0])(genes))
    assert set(map(tuple, children.T)) < set(map(tuple, genes.T))
    assert losses(children).mean() < losses(genes).mean()

    children = np.asarray(jax.jit(lambda g: wild.step(g, losses, jax.random.key(1), 0)[0])(genes))
    assert set(map(tuple, children.T)) & set(map(tuple, genes.T)) == set(
        map(tuple, genes.T[np.argsort(losses(genes))[:2]])
    )


def test_bad_boxes_and_huge_grids_are_refused():
    with pytest.raises(ValueError, match="lower ≤ upper"):
        gj.GA().minimize(jnp.sum, [1.0], [0.0])
    with pytest.raises(ValueError, match="past the limit"):
        gj.Grid(points=1000).minimize(jnp.sum, np.zeros(3), np.ones(3))


def test_draws_are_uniform_and_unrelated_across_seeds_generations_and_splits():
    def draws(seed):
        key = seed_key(seed)
        keys = [jax.random.fold_in(key, 0), jax.random.fold_in(key, 1), *jax.random.split(key)]
        return jnp.stack([jax.random.uniform(each, (20_001,), jnp.float32) for each in keys])

    streams = np.asarray(jax.jit(jax.vmap(draws))(np.arange(4))).reshape(16, -1)
    assert scipy.stats.kstest(streams.ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(np.vstack([streams[:, 1:], streams[:, :-1]])) - np.eye(32)
    assert np.abs(correlations).max() < 4.5 / np.sqrt(20_000)
    triples = np.histogramdd(streams.reshape(-1, 3), bins=8, range=[(0, 1)] * 3)[0]
    assert scipy.stats.chisquare(triples.ravel()).pvalue > 0.001


def test_normal_numbers_drawn_by_their_places_are_those_of_the_keys_stream():
    def both(places):
        key = seed_key(3)
        return normal_at(key, places), jax.random.normal(key, (5000,), jnp.float32)[places]

    np.testing.assert_allclose(*jax.jit(both)(np.arange(4999, 0, -7, np.uint32)), rtol=1e-6)


def test_a_key_old_or_new_is_a_seed():
    tuner, bowl = gj.GWO(population=8, generations=3), PROBLEMS["bowl"][0]
    old, new = (
        tuner.minimize(bowl, LOWER, UPPER, seed=make(4)).x for make in (jax.random.PRNGKey, jax.random.key)
    )
    np.testing.assert_array_equal(old, new)
    by_number, *by_key, other = (
        gj.fit(growing(11), gj.FAGM(), tuner=QUICK, seed=seed).history
        for seed in (4, jax.random.PRNGKey(4), jax.random.key(4), jax.random.split(jax.random.key(4))[0])
    )
    assert [by_number.equals(history) for history in (*by_key, other)] == [True, True, False]


def test_stacked_tuners_map():
    tuners, bowl = (
        [gj.GA(population=8, generations=n, mutation=m) for n, m in ((3, 0.0), (9, 0.5))],
        PROBLEMS["bowl"][0],
    )
    stacked = jax.tree.map(lambda *leaves: jnp.array(leaves), *tuners)
    found = jax.vmap(lambda tuner: tuner.minimize(bowl, LOWER, UPPER).x)(stacked)
    np.testing.assert_allclose(found, [tuner.minimize(bowl, LOWER, UPPER).x for tuner in tuners])


class Wander(gj.Tuner):
    """A user's tuner, with JAX's own samplers, a sort, and two evaluations a step."""

    population: int = 32
    generations: int = 60
    reach: float = 0.3

    def init(self, key, near):
        return {"centre": jax.random.uniform(key, near.shape, near.dtype), "steps": 0}

    def step(self, state, objective, key, generation):
        noise = jax.random.normal(key, (len(state["centre"]), self.population), state["centre"].dtype)
        tried = jnp.clip(state["centre"][:, None] + self.reach * 0.85**generation * noise, 0, 1)
        centre = tried[:, jnp.argsort(objective(tried))[:4]].mean(axis=1)
        return {"centre": centre, "steps": state["steps"] + 1}, tried, objective(tried)


def test_a_users_tuner_minimises():
    np.testing.assert_allclose(Wander().minimize(PROBLEMS["bowl"][0], LOWER, UPPER).x, CENTRE, atol=1e-3)
    assert jax.tree.leaves(Wander(reach=0.1)) == [60, 0.1]


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_users_tuner_fits(precision, monkeypatch):
    ours = gj.fit(growing(11), gj.FAGM(), tuner=gj.Grid(points=1001), precision=precision)
    if precision == "float64":  # Its state then passes through the loop over a block's series.
        monkeypatch.setattr(search, "plan_search", plan_search)
    theirs = gj.fit(growing(11), gj.FAGM(), tuner=Wander(), precision=precision)
    assert theirs.params["loss"].item() <= ours.params["loss"].item() + 1e-4


def test_a_tuner_that_lacks_a_part_is_told_which():
    class Idle(gj.Tuner):
        population: int = 8
        generations: int = 2

    with pytest.raises(NotImplementedError, match=r"Idle must define init"):
        gj.fit(growing(11), gj.FAGM(), tuner=Idle())
