"""Covering a model's box with candidates, a chunk at a time."""

from collections import OrderedDict
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, DTypeLike

from greyjax._base.arrays import Path
from greyjax._base.frozen import is_ours
from greyjax._engine.losses import fit_at
from greyjax._engine.models.base import Params
from greyjax._engine.models.series import Series
from greyjax._engine.problem import Tuning
from greyjax._engine.tuners.keys import seed_key
from greyjax._engine.tuners.population import Losses, Positions, roberts_sequence
from greyjax._forecasters.averaged.mean import (
    Averaging,
    Paths,
    WeightedSums,
    mean_path,
    merge_sums,
    series_stats,
    weighted_sums,
)
from greyjax._forecasters.classical.damped import DampedTrend

CHUNK = 128
"""So many candidates of a short series stay in a CPU's cache."""
ENDS = ("mean", "low", "high")

Evaluate = Callable[[Tuning, Series, Positions], tuple[Losses, Paths]]

_BINS = 32
_TAIL = 0.1


def candidate_positions(
    seed: Array, dims: int, first: Array | int, count: int, dtype: DTypeLike
) -> Positions:
    """Return `count` points of one even sequence from `first` on, so a larger population only adds some."""
    if not dims:
        return jnp.zeros((0, count), dtype)
    indices = jnp.asarray(first, jnp.uint32) + jnp.arange(count, dtype=jnp.uint32)
    points = roberts_sequence(seed_key(seed), dims, indices)
    # With 24 bits, float32 and float64 have the very same points.
    return (points >> 8).astype(dtype) / 2**24


def evaluate_candidates(problem: Tuning, series: Series, positions: Positions) -> tuple[Losses, Paths]:
    """Return each candidate's loss, infinite if it has no fit, and its path from a fit on all points."""
    model, series = problem.model, series.across_candidates()
    params, shape = problem.params_at(positions, series), (len(series.y), positions.shape[1])
    fit = fit_at(model, params, series)
    paths = jnp.broadcast_to(fit[0], shape)
    # A path that blows up after the data would reach the gradient of the loss through the padding.
    scored = series._replace(y=jnp.where(series.observed, series.y, lax.stop_gradient(series.y)))
    training_fit = None if problem.criterion.validation else fit
    losses = problem.criterion.objective(model, params, scored, training_fit).astype(paths.dtype)
    fits = jnp.isfinite(losses) & jnp.all(jnp.isfinite(paths) | ~series.observed, axis=0)
    return jnp.where(fits, losses, jnp.inf), paths


def differentiable_candidates(problem: Tuning, series: Series, positions: Positions) -> tuple[Losses, Paths]:
    """Evaluate candidates, with the best in place of those with no fit, whose gradient would be NaN."""
    losses, _ = evaluate_candidates(*lax.stop_gradient((problem, series)), positions)
    fits = jnp.isfinite(losses)
    losses, paths = evaluate_candidates(
        problem, series, jnp.where(fits, positions, positions[:, losses.argmin(), None])
    )
    return jnp.where(fits, losses, jnp.inf), paths


def sum_candidates(
    problem: Tuning,
    averaging: Averaging,
    series: Series,
    seed: Array,
    span: tuple[Array, Array],
    shape: tuple[int, int],
    evaluate: Evaluate = evaluate_candidates,
) -> WeightedSums:
    """Return the sums over the candidates in `span`. `shape` is the number of chunks and their size."""
    (first, end), (chunks, lanes), dtype = span, shape, series.y.dtype
    stats, bins = series_stats(series), jnp.arange(_BINS, dtype=dtype)[:, None]

    def chunk(start: Array) -> WeightedSums:
        positions = candidate_positions(seed, problem.dims, start, lanes, dtype)
        losses, paths = evaluate(problem, series, positions)
        losses = jnp.where(start + jnp.arange(lanes) < end, losses, jnp.inf)
        sums, weights = weighted_sums(averaging, stats, losses, paths)
        histogram = (jnp.floor(positions * _BINS)[:, None] == bins).astype(dtype) @ weights
        return sums._replace(profile=(positions @ weights, histogram, weights @ weights))

    return merge_sums(lax.map(chunk, first + lanes * jnp.arange(chunks)), averaging.temperature)


def where_the_weight_lies(problem: Tuning, series: Series, sums: WeightedSums) -> Params:
    """Return the columns of `Fit.params`: each hyperparameter's weighted mean and its middle range."""
    centre, histogram, squares = sums.profile
    below = jnp.cumsum(jnp.pad(histogram, [(0, 0), (1, 0)]), axis=1) / sums.weight
    edges = jnp.linspace(0, 1, _BINS + 1, dtype=below.dtype)
    tails = jax.vmap(jnp.interp, (None, 0, None))(jnp.array([_TAIL, 1 - _TAIL], below.dtype), below, edges)
    values = [problem.params_at(position, series) for position in (centre / sums.weight, *tails.T)]
    # JAX would sort the keys of a plain dict.
    shown = OrderedDict(
        (f"{name}_{end}", at[name]) for name in problem.tuned for end, at in zip(ENDS, values, strict=True)
    )
    shown["effective_candidates"] = sums.weight**2 / squares
    return shown


def averaged_path(falls_back: bool, averaging: Averaging, series: Series, sums: WeightedSums) -> Path:
    """Return the fit and forecast. It takes no model, so that all share its program."""
    path = mean_path(averaging, series_stats(series), sums)
    if falls_back:
        stands_in = (sums.alive == 0) & jnp.all(series.y > 0)
        path = jnp.where(stands_in, _without_candidates(path, sums, series), path)
    return jnp.where(jnp.all(series.y == series.y[0]), series.y, path)


def has_fallback(problem: Tuning) -> bool:
    """Say whether the damped trend may stand in. A user's model that fits nowhere is likely at fault."""
    return is_ours(type(problem.model))


def _without_candidates(path: Path, sums: WeightedSums, series: Series) -> Path:
    """Return the path for the rows at which no candidate is finite.

    If all have blown up on the way, it stays where they left it. If none fits at all, as when a take-off
    drives every Bernoulli response out of its domain, it is the damped trend.
    """
    rule = DampedTrend()
    trend, _ = fit_at(rule, rule.complete_params({}, series), series)
    last_alive = jnp.maximum((sums.alive > 0).sum() - 1, 0)
    return jnp.where(sums.weight > 0, path[last_alive], trend)
