"""Scoring values against a panel, and cutting it short at earlier forecast origins."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float, Int

from greyjax._base.arrays import Path
from greyjax._engine.losses import Criterion
from greyjax._engine.mapping import map_series
from greyjax._engine.models.series import Series
from greyjax._engine.panel import Future, Panel, PerPoint, PerSeries, Rows
from greyjax._engine.settings import Settings


def score(criterion: Criterion, panel: Panel, values: PerPoint, settings: Settings) -> PerSeries:
    """Return each series' loss for the fitted `values`, as a model would report it."""
    alone = replace(panel, drivers=panel.drivers[:, :0], time=None)
    paths = ((values, np.empty((len(panel), 0))),)
    return map_series(_score, (criterion,), alone, settings, paths=paths).extras


def _score(
    criterion: Criterion, series: Series, each: None, values: Path, shared: None
) -> tuple[Path, Array]:
    return values, criterion.score(values, series)


class Origins(NamedTuple):
    """The cases of a rolling-origin evaluation. Each is one series, cut short, with what happened next."""

    past: Panel
    rows: Rows
    """The series that each case comes from."""
    age: Int[np.ndarray, "cases"]
    """How many points were cut off."""
    actual: Float[np.ndarray, "cases horizon"]
    """NaN where nothing was observed."""
    drivers: Future


def rolling_origins(panel: Panel, count: int, horizon: int, least: int = 1) -> Origins:
    """Cut 1 to `count` points off each series, as long as `least` observations remain and the last is one."""
    rows, age = np.nonzero(panel.lengths[:, None] - np.arange(1, count + 1) >= least)
    age += 1
    y = panel.y
    if panel.filled is not None:
        # A fill is interpolated from the next observation, so it is neither an origin nor an outcome.
        last, seen = panel.ends[rows] - age, np.cumsum(panel.observed)
        earlier = (seen[panel.ends] - panel.counts)[rows]
        usable = ~panel.filled[last] & (seen[last] - earlier >= least)
        rows, age, y = rows[usable], age[usable], np.where(panel.filled, np.nan, y)
    later, ahead = points_after(panel, rows, age, horizon)
    # The last column takes the points that unequal spacing puts beyond the horizon.
    actual = np.full((len(rows), horizon + 2), np.nan)
    np.put_along_axis(actual, np.minimum(ahead, horizon + 1), y[later], axis=1)
    past = panel.select(rows, panel.lengths[rows] - age)
    return Origins(past, rows, age, actual[:, 1:-1], panel.drivers[later])


def points_after(panel: Panel, rows: Rows, age: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the `count` points after each origin, and how many steps ahead they lie.

    An origin is `age` points before the end of its series. Past that end, the last point is repeated.
    """
    origin = (panel.ends[rows] - age)[:, None]
    later = origin + np.minimum(np.arange(1, count + 1), age[:, None])
    if panel.time is None:
        return later, later - origin
    return later, (panel.time[later] - panel.time[origin]).astype(int)
