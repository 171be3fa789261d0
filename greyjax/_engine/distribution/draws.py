"""Drawing joint paths by a Gaussian copula: each series' normal scores go through its own quantiles.

Correlations are held as factor loadings on past years, and never as a matrix of series × series.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from greyjax._engine.distribution.predictive import Predictive
from greyjax._engine.mapping import map_blocks
from greyjax._engine.panel import Panel, Rows
from greyjax._engine.settings import Settings
from greyjax._engine.tuners.keys import normal_at, seed_key

_YEARS = 32
# Correlations show more fully over a few years than over one, where each series' own noise hides them.
_STRIDE = 3
FACTORS = _YEARS + _STRIDE
"""One for each run of years that touches the past, and one that all series share."""
_LEAST_STEPS = 4
_LARGEST_SCORE = 3
_MOST_SHARED = 0.98
# Clearly correlated series also share turns of their trends, which are too rare for their past to show.
_CLEAR_CORRELATION, _UNSEEN_CORRELATION = (0.8, 0.95), 0.04
# A call makes this many draws, with room for this many times, so that most simulations share a program.
_TILE, _LEAST_PADDED = 256, 8
# A block takes enough series to repay the drawing of the factors, which each block does again.
_DRAWS_PER_LANE = 16

Loadings = Float[np.ndarray, "series factors"]
"""The product of two rows is the correlation of two series. The rest of length 1 is a series' own."""


def loadings(panel: Panel) -> Loadings:
    """Return each series' loadings: its latest innovations, shrunk as far as chance explains correlations."""
    scores, runs = _innovations(panel), np.zeros((len(panel), FACTORS), np.float32)
    for first in range(_STRIDE):
        runs[:, first : first + _YEARS] += scores
    shrinkage, length = _shrinkage(scores), np.linalg.norm(runs, axis=1, keepdims=True)
    unseen = np.interp(shrinkage, _CLEAR_CORRELATION, (0, _UNSEEN_CORRELATION))
    runs *= np.sqrt(_MOST_SHARED * shrinkage * (1 - unseen)) / np.where(length > 0, length, 1)
    runs[:, -1] = np.sqrt(unseen)
    return runs


def _shrinkage(scores: Float[np.ndarray, "series years"]) -> float:
    """Return the share of the series' correlations that chance does not explain, from 0 to 1."""
    moving = (scores != 0).any(axis=1)
    if (count := int(moving.sum())) < 2:
        return 0
    pairs, chance = count * (count - 1), 1 / max((scores[moving] != 0).sum(axis=1).mean() - 1, 1)
    mean = (np.square(scores.sum(axis=0, dtype=float)).sum() - count) / pairs
    mean_square = (np.square(scores.T.astype(float) @ scores).sum() - count) / pairs
    # Strong correlations among some series show in the squares, and faint ones among all in the mean.
    return 1 - 1 / max(mean_square / chance, mean**2 * pairs / (2 * chance) / 2, 1)


def _innovations(panel: Panel) -> Float[np.ndarray, "series years"]:
    """Return each year's step less the mean one, clipped, in rows of length 1. Unknown years are 0."""
    before, observed = panel.previous(), panel.observed
    usable = observed & np.roll(observed, 1) & (panel.position > 0)
    years = np.unique(panel.clock[usable])[-_YEARS:]
    points = np.flatnonzero(usable & (panel.clock >= years[0])) if len(years) else np.arange(0)
    rows = panel.spread(np.arange(len(panel)))[points]

    y, before = panel.y[points] / 2, before[points] / 2
    size = np.where(
        panel.any(panel.y <= 0)[rows], panel.reduce(np.maximum, np.abs(panel.y))[rows], y + before
    )
    counts = np.bincount(rows, minlength=len(panel))[rows]

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(rows, values, len(panel))[rows] / counts

    with np.errstate(all="ignore"):
        steps = (y - before) / size
        steps -= mean(steps)
        usual = 1.25 * mean(np.abs(steps))
        steps = np.clip(steps / usual, -_LARGEST_SCORE, _LARGEST_SCORE)
        steps -= mean(steps)
        steps = np.where(
            (usual > 1e-9) & (counts >= _LEAST_STEPS), steps / np.sqrt(mean(steps**2) * counts), 0
        )
    scores = np.zeros((len(panel), _YEARS), np.float32)
    scores[rows, np.searchsorted(years, panel.clock[points])] = steps
    return scores


class PanelIndex(NamedTuple):
    """The position of some series in their panel, and their loadings, which together decide their draws."""

    number: Int[Any, "*series"]
    times: Int[Any, "*series horizon"]
    """The index of each step among all the panel's future times."""
    loadings: Loadings


class _Tile(NamedTuple):
    """The `_TILE` draws from `first` on, of `n` in all at each of the panel's future `times`."""

    seed: Any
    times: Any
    n: Any
    first: Any

    def normal(self, key: Array, rows: Array) -> Float[Array, "*rows draw"]:
        """Return the tile's part of some rows, in the key's table of normal scores with `n` in a row."""
        starts = rows.astype(jnp.uint32) * self.n + self.first
        return normal_at(key, starts[..., None] + jnp.arange(_TILE, dtype=jnp.uint32))


def draw(
    forecast: Predictive, index: PanelIndex, times: int, n: int, seed: int, settings: Settings
) -> Float[np.ndarray, "series times n"]:
    """Return `n` paths for each series. At a time that is none of a series' steps, they mean nothing.

    They depend only on its index and the seed, so any can be drawn apart.
    """
    count, h = forecast.median.shape
    length = max(_LEAST_PADDED, 1 << (max(h, times) - 1).bit_length())
    steps = np.minimum(np.arange(length), h - 1)
    draws, copies = np.empty((count, times, n)), _TILE // _DRAWS_PER_LANE

    def gather(rows: Rows) -> tuple[Predictive, PanelIndex]:
        padded = jax.tree.map(lambda array: array[rows[:, None], steps], forecast)
        return padded, PanelIndex(index.number[rows], index.times[rows[:, None], steps], index.loadings[rows])

    for first in range(0, n, _TILE):
        tile = _Tile(*np.array([seed, times, n, first], np.uint32))
        blocks = map_blocks(_draw_one, (), gather, count, settings, shared=tile, length=length, copies=copies)
        for rows, drawn in blocks:
            draws[rows, :, first : first + _TILE] = drawn[:, :times, : n - first]
    return draws


def _draw_one(each: tuple[Predictive, PanelIndex], tile: _Tile) -> Float[Array, "times draw"]:
    forecast, index = each
    length, causes = forecast.exposure.shape
    alone = jnp.sqrt(jnp.maximum(1 - jnp.sum(index.loadings**2), 0))
    keys = [jax.random.split(jax.random.fold_in(seed_key(tile.seed), part)) for part in range(3)]
    walk_keys, noise_keys, lasting_keys = (
        (common, jax.random.fold_in(own, index.number)) for common, own in keys
    )

    def normal(keys: tuple[Array, Array], rows: Array | int, shared_row: Array, own_row: Array) -> Array:
        """Draw standard normal scores, correlated with those of other series at the same one of `rows`."""
        common = tile.normal(keys[0], jnp.arange(FACTORS) * rows + shared_row)
        return jnp.dot(index.loadings, common, precision="highest") + alone * tile.normal(keys[1], own_row)

    lasting = jax.vmap(lambda row: normal(lasting_keys, 1 + causes, row, row))(jnp.arange(1 + causes))

    def at_time(time: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        walk, draws = carry
        step = jnp.sum(index.times < time)
        median, spread, limits, exposure = jax.tree.map(lambda array: array[step], forecast)
        walk += jnp.where(index.times[step] == time, normal(walk_keys, tile.times, time, step), 0)
        noise, ahead = normal(noise_keys, tile.times, time, step), step + 1
        scores = walk + jnp.sqrt(spread.noise) * noise + jnp.sqrt(spread.slope) * ahead * lasting[0]
        scores /= jnp.sqrt(ahead + spread.noise + spread.slope * ahead**2)
        values = limits.moved(median, spread.move(scores) + exposure @ lasting[1:])
        return walk, lax.dynamic_update_index_in_dim(draws, values, time, 0)

    start = jnp.zeros_like(lasting[0]), jnp.zeros((length, _TILE), forecast.median.dtype)
    return lax.fori_loop(jnp.uint32(0), tile.times, at_time, start)[1]
