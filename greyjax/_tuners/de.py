"""Differential evolution (Storn and Price, 1997) on islands that never meet."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from greyjax import _checks
from greyjax._tuners.base import (
    Evolution,
    Losses,
    Objective,
    Point,
    Positions,
    indices_below,
    pick,
    spread,
    uniform,
)


class _Islands(NamedTuple):
    members: Positions
    losses: Losses
    trials: Positions


class DE(Evolution):
    """A wide search for losses with kinks and many basins. A child replaces its parent if it is better.

    Args:
        island: How many candidates breed together. Separate islands settle in separate basins, so a
            broad, shallow one cannot draw the whole population away from a narrow, deep one.

    >>> DE().minimize(lambda x: abs(x[0] - 0.3), [-1], [1]).x.round(6)
    Array([0.3], dtype=float64)
    """

    population: int = 512
    generations: int = 200
    island: int = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("island", _checks.whole_number("island", self.island, 4))

    def _init(self, key: PRNGKeyArray, near: Point) -> _Islands:
        members = spread(key, near, self.population)
        return _Islands(members, jnp.full(self.population, jnp.inf, near.dtype), members)

    def _step(
        self, state: _Islands, objective: Objective, key: PRNGKeyArray, generation: Array
    ) -> tuple[_Islands, Positions, Losses]:
        tried = objective(state.trials)
        members = jnp.where(tried <= state.losses, state.trials, state.members)
        losses = jnp.minimum(tried, state.losses)

        dims, size = len(members), min(self.island, self.population)
        draws = uniform(key, (4 + dims, self.population), members.dtype)
        partners, weight, crossed = jnp.split(draws, [3, 4])
        shore = jnp.minimum(
            jnp.arange(self.population, dtype=jnp.int32) // size * size, self.population - size
        )
        base, ahead, behind = (pick(members, shore + indices_below(draw, size)) for draw in partners)
        mutants = base + (0.4 + 0.6 * weight) * (ahead - behind)
        trials = jnp.clip(jnp.where(crossed < 0.9, mutants, members), 0, 1)
        return _Islands(members, losses, trials), state.trials, tried
