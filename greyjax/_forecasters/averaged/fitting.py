"""Averaging a population for every series of a panel, on every core and device."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, UInt32

from greyjax._base.arrays import Path, cast_floats
from greyjax._engine.mapping import AHEAD, Mapped, by_padded_length, map_rows, map_series, with_time
from greyjax._engine.models.base import Params
from greyjax._engine.models.series import Series
from greyjax._engine.panel import Future, Panel, Rows
from greyjax._engine.problem import Tuning
from greyjax._engine.runtime import devices
from greyjax._engine.runtime.blocks import Collector
from greyjax._engine.runtime.resources import plan
from greyjax._engine.settings import Settings
from greyjax._forecasters.averaged.mean import Averaging, WeightedSums, merge_sums
from greyjax._forecasters.averaged.population import (
    CHUNK,
    averaged_path,
    has_fallback,
    sum_candidates,
    where_the_weight_lies,
)

# A larger population is cut into parts that run apart, so one series can use every core.
_PART = 1024
_MOST_CELLS_HELD = 2**21


class PanelAverage(NamedTuple):
    """The job of averaging `population` candidates for each series of a panel, at any horizon."""

    problem: Tuning
    averaging: Averaging
    population: int
    panel: Panel
    seeds: UInt32[np.ndarray, "series"]
    settings: Settings

    def run(self, h: int, future: Future | None) -> Mapped:
        """Return the fit and `h` forecasts. The extras are the columns of `Fit.params` and the least loss."""
        panel, extras = self.panel, Collector(len(self.panel))
        fitted, forecasts = np.empty_like(panel.y), np.empty((len(panel), h))
        for length, rows in self._batches(h):
            some, sums = panel.select(rows), self._sums(rows, length, future)
            fitted[panel.points(rows)], forecasts[rows], _ = map_series(
                _path,
                (has_fallback(self.problem),),
                replace(some, drivers=some.drivers[:, :0]),
                self.settings,
                horizon=h,
                each=sums._replace(profile=()),
                shared=self.averaging,
            )
            shown = map_series(_params, (self.problem,), some, self.settings, each=sums).extras
            extras.add(rows, (shown, sums.least))
        return Mapped(fitted, forecasts, extras.arrays)

    @property
    def _parts(self) -> int:
        return -(-self.population // _PART)

    def _batches(self, h: int) -> Iterator[tuple[int, Rows]]:
        for length, rows in by_padded_length(self.panel.lengths + max(h, AHEAD)):
            size = max(1, _MOST_CELLS_HELD // (length * self._parts))
            yield from ((length, rows[first : first + size]) for first in range(0, len(rows), size))

    def _sums(self, rows: Rows, length: int, future: Future | None) -> WeightedSums:
        settings, parts = self.settings, self._parts
        size = _PART if self.problem.dims else 1
        width = 1 + self.panel.drivers.shape[1]
        lanes = min(size, plan(settings, len(rows) * parts, length, size, width=width).lanes)
        if settings.cluster or devices.on_cpu(settings.local_devices):
            lanes = min(lanes, CHUNK)
        lanes = 1 << lanes.bit_length() - 1

        repeated = np.tile(rows, parts)
        firsts = np.repeat(_PART * np.arange(parts), len(rows))
        each = self.panel.series(repeated, length, future), self.seeds[repeated], firsts
        leading = self.problem, (size // lanes, lanes), settings.precision
        shared = self.averaging, np.int64(self.population)
        sums = map_rows(_part, leading, each, settings, shared=shared, length=length, copies=size)
        sums = jax.tree.map(lambda part: part.astype(float).reshape(parts, len(rows), *part.shape[1:]), sums)
        with np.errstate(all="ignore"):
            return merge_sums(sums, self.averaging.temperature, np)


def _part(
    problem: Tuning,
    shape: tuple[int, int],
    precision: str,
    each: tuple[Series, Array, Array],
    shared: tuple[Averaging, Array],
) -> WeightedSums:
    (series, seed, first), (averaging, population) = each, shared
    averaging, series = cast_floats((averaging, with_time(series)), precision)
    return sum_candidates(problem, averaging, series, seed, (first, population), shape)


def _path(falls_back: bool, series: Series, sums: WeightedSums, averaging: Averaging) -> tuple[Path, None]:
    return averaged_path(falls_back, averaging, series, sums), None


def _params(problem: Tuning, series: Series, sums: WeightedSums, _: None) -> tuple[Path, Params]:
    return series.y, where_the_weight_lies(problem, series, sums)
