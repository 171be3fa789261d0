"""Applying a pure function of one series to every series of a panel."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from greyjax._base.arrays import steps
from greyjax._engine.models.series import PADDED_LENGTHS, Series
from greyjax._engine.panel import Future, Panel, PerPoint, Rows
from greyjax._engine.runtime.blocks import Collector, Job, run_blocks
from greyjax._engine.runtime.resources import plan
from greyjax._engine.runtime.worker import Worker
from greyjax._engine.settings import Settings

AHEAD = 16
"""Every series is padded for at least this many forecasts, so short horizons share one program."""

Forecasts = Float[np.ndarray, "series horizon"]


class Mapped(NamedTuple):
    """The result of `map_series`: fitted values, forecasts, and a pytree of arrays with a row a series."""

    fitted: PerPoint
    forecasts: Forecasts
    extras: Any


def by_padded_length(
    lengths: np.ndarray, rungs: Sequence[int] = PADDED_LENGTHS
) -> Iterator[tuple[int, Rows]]:
    """Yield each padded length in use, with the rows of the series that have it."""
    ladder = np.array(rungs)
    padded = ladder[np.searchsorted(ladder, lengths)]
    for length in np.unique(padded):
        yield int(length), np.flatnonzero(padded == length)


def with_time(series: Series) -> Series:
    """Return the series with times 0, 1, 2, … if it has none. Made while tracing, they cost nothing."""
    return series._replace(time=steps(series.y)) if series.time is None else series


def map_rows(
    function: Callable[..., Any],
    leading: tuple[Any, ...],
    each: Any,
    settings: Settings,
    *,
    shared: Any = None,
    length: int,
    copies: int = 1,
) -> Any:
    """Stack `function(*leading, row, shared)` over the first axis of the arrays in `each`.

    `function` is one of ours, and `leading` as in `Worker.call`. A row works on `copies` arrays of about
    `length` values side by side, such as members or candidates, which sets the size of a block.
    """
    count = len(jax.tree.leaves(each)[0])
    blocks = map_blocks(
        function, leading, partial(_take, each), count, settings, shared=shared, length=length, copies=copies
    )
    results = Collector(count)
    for rows, result in blocks:
        results.add(rows, result)
    return results.arrays


def map_blocks(
    function: Callable[..., Any],
    leading: tuple[Any, ...],
    gather: Callable[[Rows], Any],
    count: int,
    settings: Settings,
    *,
    shared: Any,
    length: int,
    copies: int,
) -> Iterator[tuple[Rows, Any]]:
    """Map as `map_rows` does, but yield each block's rows and results. `gather` stacks a block's inputs."""
    task, layout = partial(_call, function, leading, shared), plan(settings, count, length, copies)
    return run_blocks(Job(task, gather, np.arange(count), layout, brief=True), settings)


def map_series(
    function: Callable[..., Any],
    leading: tuple[Any, ...],
    panel: Panel,
    settings: Settings,
    *,
    horizon: int = 0,
    future: Future | None = None,
    each: Any = None,
    paths: tuple[tuple[PerPoint, Forecasts], ...] = (),
    shared: Any = None,
) -> Mapped:
    """Run `values, extras = function(*leading, series, each, *paths, shared)` on every series.

    `values` is as long as the padded series, and comes back split into fit and forecasts. `each` holds
    arrays with a row for every series. Each of `paths` is a fit and its forecasts, joined on the way in.
    """
    fitted, forecasts = np.empty_like(panel.y), np.empty((len(panel), horizon))
    extras = Collector(len(panel))
    task = partial(_call, _on_series, (function, *leading), shared)

    def gather(length: int, rows: Rows) -> Any:
        joined = [_joined(panel, rows, length, *path) for path in paths]
        return panel.series(rows, length, future), _take(each, rows), joined

    for length, members in by_padded_length(panel.lengths + max(horizon, AHEAD)):
        layout = plan(settings, len(members), length, width=1 + panel.drivers.shape[1])
        job = Job(task, partial(gather, length), members, layout, brief=True)
        for rows, (values, extra) in run_blocks(job, settings):
            n = panel.lengths[rows, None]
            fitted[panel.points(rows)] = values[np.arange(length) < n]
            forecasts[rows] = np.take_along_axis(values, n + np.arange(horizon), axis=1)
            extras.add(rows, extra)
    return Mapped(fitted, forecasts, extras.arrays)


def forecast_or_reuse(
    run: Callable[[int, Future | None], Mapped], soon: Forecasts, h: int, future: Future | None
) -> Forecasts:
    """Return `h` forecasts: from `soon`, which were made with the fit, if they suffice, or else by `run`."""
    return soon[:, :h].copy() if h <= soon.shape[1] else run(h, future).forecasts


def _call(
    function: Callable[..., Any], leading: tuple[Any, ...], shared: Any, worker: Worker, block: Any
) -> Any:
    return worker.call(function, leading, block, shared)


def _on_series(function: Callable[..., Any], *arguments: Any) -> Any:
    *leading, (series, each, paths), shared = arguments
    return function(*leading, with_time(series), each, *paths, shared)


def _take(arrays: Any, rows: Rows) -> Any:
    return jax.tree.map(lambda array: array[rows], arrays)


def _joined(panel: Panel, rows: Rows, length: int, fitted: PerPoint, forecasts: Forecasts) -> np.ndarray:
    path, ahead = (
        panel.padded(fitted, rows, length),
        panel.lengths[rows, None] + np.arange(forecasts.shape[1]),
    )
    np.put_along_axis(path, ahead, forecasts[rows], axis=1)
    return path
