"""A fit's forecasts under one scenario of its drivers: as a frame, with bands, or as simulated paths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import jax
import numpy as np
import pandas as pd
from jaxtyping import Bool, Int

from greyjax._base.checks import DataError
from greyjax._base.notices import Notice
from greyjax._data.failures import Failures
from greyjax._data.table import by_scenario
from greyjax._decisions.parents import AGGREGATE
from greyjax._decisions.simulation import Draws, Simulation
from greyjax._engine.distribution.draws import PanelIndex, draw, loadings
from greyjax._engine.distribution.predictive import Predictive
from greyjax._engine.mapping import Forecasts
from greyjax._engine.panel import Rows
from greyjax._engine.settings import Settings
from greyjax._engine.statuses import OK, Statuses, notice_for_each, statuses
from greyjax._fit.cautions import unsafe_forecasts
from greyjax._fit.horizon import ENDED, Horizon, ended, wanted_steps
from greyjax._fit.projection import contributions, distribution, part_names, projected
from greyjax._fit.result import FitResult
from greyjax._fit.scenario import Drivers, Scenario, future_drivers, named_scenarios
from greyjax._forecasters.equation.linked import linked_forecasts

_MOST_DRAWS_OF_A_SERIES = 2_000_000


@dataclass(frozen=True, eq=False)
class ScenarioForecast:
    """The forecasts of every series of a fit's panel, in the unit of the data."""

    fit: FitResult
    scenario: str | None
    drivers: Drivers
    values: Forecasts
    kept: Bool[np.ndarray, "series horizon"]
    """Which values were asked for, and are finite from the first step on."""
    status: Statuses
    """Why a fitted series has fewer forecasts than were asked for, if it has."""
    to_common_end: "Callable[[], ScenarioForecast] | None" = None
    """If some series end before others, it forecasts them all as far as the latest."""

    @classmethod
    def of(
        cls, fit: FitResult, horizon: Horizon, future: Scenario | Drivers, scenario: str | None = None
    ) -> Self:
        """Forecast from the fit under one scenario. Nothing is said to the user yet."""
        selection, (counts, status) = fit.selection, horizon.steps(fit.selection)
        wanted, extended = wanted_steps(fit.fitted.ok, counts), None
        if horizon.until is None and not horizon.common_end and np.ptp(selection.last_stamps):
            extended = partial(cls.of, fit, horizon._replace(common_end=True), future, scenario)
        with fit.request.working_on(fit.model) as settings:
            if not isinstance(future, Drivers):
                future = future_drivers(fit.model, future, selection, wanted, settings)
            values = projected(fit.fitted, fit.panel, wanted.shape[1], future.values, settings)
        kept = np.logical_and.accumulate(np.isfinite(values), axis=1) & wanted

        short = np.flatnonzero((wanted & ~kept).any(axis=1))
        stamps = selection.grid.stamps(short, selection.last_position[short] + 1 + kept[short].sum(axis=1))
        status[short] = notice_for_each(selection.calendar.decode(stamps).astype(str), _blow_up)
        status[list(future.reasons)] = list(future.reasons.values())
        return cls(fit, scenario, future, values, kept, status, extended)

    @property
    def failures(self) -> Failures:
        lacking = self.fit.fitted.ok & (self.status != OK)
        return pd.Series(self.status[lacking], self.fit.selection.ids[lacking], dtype=object)

    @cached_property
    def unsafe(self) -> list[Notice]:
        """The notices of forecasts that are plainly unsafe."""
        subject = self.fit.model.name + (f" under {self.scenario!r}" if self.scenario else "")
        values = np.where(self.kept, self.values, np.nan)
        return [*self.fit.unsafe, *unsafe_forecasts(subject, self.fit.selection, self.fit.fitted, values)]

    def distribution(self) -> Predictive:
        """Return the distribution about the forecasts, from which bands and paths both come."""
        fit = self.fit
        return distribution(
            fit.fitted, fit.panel, fit.calibration, self.values, self.drivers, fit.request.settings
        )

    def frame(self, levels: tuple[float, ...] = ()) -> pd.DataFrame:
        """Return a long frame of the forecasts and their bands."""
        name = self.fit.model.name
        bounds = self.distribution().bounds(name, levels) if levels and self.kept.any() else {}
        fit, h = self.fit, self.values.shape[1]
        linked = linked_forecasts(
            fit.model, fit.panel, fit.fitted, h, self.drivers.values, fit.request.settings
        )
        return self._beside_keys({name: self.values} | bounds | linked)

    def contributions(self) -> pd.DataFrame:
        """Return the table that `Fit.contributions` describes."""
        fit, future = self.fit, self.drivers.values
        assert future is not None
        parts = contributions(fit.fitted, fit.panel, self.values, future, fit.request.settings)
        names = part_names(fit.model.requirements().drivers)
        return self._beside_keys(dict(zip(names, parts, strict=True)) | {"change": np.sum(parts, axis=0)})

    def simulate(self, n: int, seed: int) -> Simulation:
        """Return `n` joint draws of the series that have a forecast."""
        selection, rows = self.fit.selection, np.flatnonzero(self.kept.any(axis=1))
        kept, ids = self.kept[rows], selection.ids[rows]
        stamps = np.unique(self._stamps[self.kept])
        if len(stamps) * n > _MOST_DRAWS_OF_A_SERIES:
            raise DataError(
                f"{n:,} draws at {len(stamps):,} times pass the limit of {_MOST_DRAWS_OF_A_SERIES:,} values "
                "for one series. Lower n, or shorten the horizon."
            )
        columns = np.minimum(np.searchsorted(stamps, self._stamps[rows]), len(stamps) - 1)
        point = np.full((len(rows), len(stamps)), np.nan)
        point[np.nonzero(kept)[0], columns[kept]] = self.values[rows][kept]

        made = jax.tree.map(lambda array: array[rows], self.distribution())
        place = PanelIndex(selection.present[rows], columns, loadings(selection.panel.select(rows)))
        drawing = partial(_drawn, made, place, kept, len(stamps), n, seed, self.fit.request.settings)
        left_out = pd.concat([self.fit.failures, self.failures[~self.failures.index.isin(ids)]])
        # The history has all that was observed, also outside the window and in ignored years.
        history = selection.spliced.observations().of_series(selection.present[rows])
        extended = self.to_common_end
        return Simulation(
            self.fit.model.name,
            history,
            stamps,
            point,
            drawing,
            n,
            left_out,
            self._unfit(rows),
            source=selection.table,
            to_common_end=(lambda: extended().simulate(n, seed)) if extended else None,
        )

    def _unfit(self, rows: Rows) -> Failures:
        selection, reasons = self.fit.selection, statuses(len(rows))
        ids = selection.ids[rows]
        reasons[self.status[rows] != OK] = Notice("blow-up", "its forecast stops short")
        reasons[ended(selection)[rows]] = ENDED
        reasons[ids.isin(selection.metadata.get("aggregates", ()))] = AGGREGATE
        return pd.Series(reasons, ids, dtype=object)[reasons != OK]

    def _beside_keys(self, columns: dict[str, Forecasts]) -> pd.DataFrame:
        kept = {name: column[self.kept] for name, column in columns.items()}
        return self.fit.selection.frame(np.nonzero(self.kept)[0], self._stamps[self.kept], kept)

    @property
    def _stamps(self) -> Int[np.ndarray, "series horizon"]:
        return self.fit.selection.future_stamps(self.values.shape[1])


@dataclass(frozen=True, eq=False)
class ModelForecast:
    """One fit's forecasts under every scenario that was asked for."""

    fit: FitResult
    scenarios: dict[Any, ScenarioForecast]
    """By the name of the scenario, which for a lone one is None."""

    @classmethod
    def of(cls, fit: FitResult, horizon: Horizon, future: Scenario) -> Self:
        """Forecast from the fit under each scenario of `future`."""
        named = named_scenarios(future).items()
        return cls(fit, {name: ScenarioForecast.of(fit, horizon, each, name) for name, each in named})

    @property
    def failures(self) -> Failures:
        """The reason for each fitted series that is not forecast in full under some scenario."""
        failed = pd.concat([each.failures for each in self.scenarios.values()])
        return failed[~failed.index.duplicated()]

    @property
    def unsafe(self) -> list[Notice]:
        return list(dict.fromkeys(notice for each in self.scenarios.values() for notice in each.unsafe))

    @property
    def covers_every_scenario(self) -> bool:
        """Whether some series has a forecast under each scenario."""
        return all(each.kept.any() for each in self.scenarios.values())

    def contributions(self) -> pd.DataFrame:
        """Return the table that `Fit.contributions` describes."""
        return by_scenario({name: each.contributions() for name, each in self.scenarios.items()})


def _blow_up(time: str) -> Notice:
    return Notice("blow-up", f"no finite forecast from {time} on, where the response blows up", times=(time,))


def _drawn(
    made: Predictive,
    place: PanelIndex,
    kept: np.ndarray,
    times: int,
    n: int,
    seed: int,
    settings: Settings,
    rows: Rows,
) -> Draws:
    made, place = jax.tree.map(lambda array: array[rows], (made, place))
    by_time, kept = draw(made, place, times, n, seed, settings), kept[rows]
    is_blank = np.ones(by_time.shape[:2], bool)
    is_blank[np.nonzero(kept)[0], place.times[kept]] = False
    by_time[is_blank] = np.nan
    return by_time
