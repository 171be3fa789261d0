"""`fit`, and the result that it returns."""

from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from greyjax._autogrey.model import AutoGrey
from greyjax._base import checks
from greyjax._distribution.levels import Level, checked_levels
from greyjax._distribution.predictive import Predictive
from greyjax._engine.fitted import OK, Fitted, add_note, texts
from greyjax._frames import failures, unsafe
from greyjax._frames.cautions import add_fit_cautions
from greyjax._frames.diagnostics import diagnose
from greyjax._frames.growth import warn_of_spare_rates
from greyjax._frames.horizon import Horizon, checked_horizon
from greyjax._frames.options import Options, Request, checked_request
from greyjax._frames.outlook import Outlook, Outlooks, failures_of
from greyjax._frames.paths import Paths
from greyjax._frames.projection import contributions, distribution, fit_within_limits, part_names, projected
from greyjax._frames.scenario import (
    Drivers,
    Scenario,
    by_scenario,
    check_scenario,
    future_drivers,
    named_scenarios,
)
from greyjax._frames.scenario_paths import Scenarios
from greyjax._frames.selection import Selection
from greyjax._frames.summary import Summary, summarise
from greyjax._frames.table import Data
from greyjax._models.base import Forecaster, Model
from greyjax._times.spans import Time
from greyjax._tuners.keys import seed_number
from greyjax._uncertainty.calibration import Calibration, calibrate

_MOST_DRAWS = 200_000


class Fit:
    """One model, fitted to every series of a panel. `greyjax.fit` makes it."""

    def __init__(self, model: Forecaster, selection: Selection, request: Request) -> None:
        self.model = model
        self._selection, self._request = selection, request
        with request.working_on(model) as settings:
            self._result: Fitted = fit_within_limits(model, selection.panel, settings)

    @cached_property
    def status(self) -> pd.Series:
        """For every series, "ok" or what went wrong."""
        status, noted = self._result.status.copy(), self._selection.notes != ""
        # A series may be too short only because of its gap.
        add_note(status, explained := noted & ~self._result.ok, self._selection.notes[explained])
        return self._by_series(status, "status", absent="no values: every year is blank")

    @cached_property
    def notes(self) -> pd.Series:
        """For every series, cautions on a fit that is still forecast; "" if there are none."""
        result, notes = self._result, self._selection.notes.copy()
        add_note(notes, noted := result.notes != "", result.notes[noted])
        reports_mape = isinstance(self.model, Model) and self._request.settings.criterion.loss == "mape"
        add_fit_cautions(
            notes,
            result.values,
            self._selection.panel,
            reports_mape=reports_mape,
            aims_at_fit=not isinstance(self.model, AutoGrey),
        )
        notes[~result.ok] = ""
        return self._by_series(notes, "notes", absent="")

    @cached_property
    def params(self) -> pd.DataFrame:
        """For each fitted series: hyperparameters, coefficients in the unit of the data, and the loss."""
        ok = self._result.ok
        columns = {name: values[ok] for name, values in self._result.params.items()}
        return pd.DataFrame(columns, index=self._selection.ids[ok])

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """For each fitted series: the level-ratio test, C and P with grades, and MAPE with Lewis's band.

        `worse_than_last` marks a fit that repeating the last value beats. `remark` explains any NaN.
        """
        selection = self._selection
        result = self._result
        shift = result.params.get("shift") if self.model.requirements().shift else None
        return diagnose(selection.panel, result.values, selection.ids, shift)[result.ok]

    @cached_property
    def history(self) -> pd.DataFrame:
        """The best loss so far, with a row for each generation and a column for each fitted series.

        It has no rows if nothing was tuned.
        """
        ok = self._result.ok
        generations, losses = self._result.history or (np.arange(0), np.empty((len(ok), 0)))
        return pd.DataFrame(losses[ok].T, pd.Index(generations, name="generation"), self._selection.ids[ok])

    def fitted(self) -> pd.DataFrame:
        """The points that were fitted, beside the model's values for them. In a gap, y is blank."""
        return self._selection.dialect.restore(self._fitted())

    def _fitted(self) -> pd.DataFrame:
        panel = self._selection.panel
        kept = panel.spread(self._result.ok)
        y = panel.y if panel.filled is None else np.where(panel.filled, np.nan, panel.y)
        columns = {"y": y[kept], self.model.name: self._result.values[kept]}
        return self._selection.frame(panel.spread(np.arange(len(panel)))[kept], panel.clock[kept], columns)

    def _observations(self) -> pd.DataFrame:
        """What a chart draws as history, under the standard names: the fitted points and the ignored."""
        used, ignored = self._fitted()[["unique_id", "ds", "y"]], self._selection.table.ignored
        if ignored is None:
            return used
        shocks = ignored.frame()[used.columns]
        both = pd.concat([shocks[shocks["unique_id"].isin(used["unique_id"])], used])
        return both.drop_duplicates(["unique_id", "ds"]).sort_values(["unique_id", "ds"], ignore_index=True)

    def forecast(
        self, h: int | None = None, *, until: Time | None = None, level: Level = None, future: Scenario = None
    ) -> pd.DataFrame:
        """The next values of every fitted series. A `GreyWarning` names those that are plainly unsafe.

        Args:
            h: How many steps to forecast.
            until: In place of `h`, the year or date that every series is to reach. One that ended long
                before the others is left out.
            level: Percentages for prediction intervals, as in `[80, 95]`.
            future: For a model with drivers, their scenario: a frame of unique_id, ds and the drivers; a
                `Growth`; or a model, such as `AutoGrey()`, to forecast them with. A dict of those by name
                gives the result a column `scenario`.
        """
        levels, outlooks = checked_levels(level), self._reported(checked_horizon(h, until), future)
        return self._selection.dialect.restore(
            by_scenario({name: each.frame(levels) for name, each in outlooks.items()})
        )

    def simulate(
        self,
        h: int | None = None,
        *,
        until: Time | None = None,
        n: int = 2000,
        seed: Any = 0,
        future: Scenario = None,
    ) -> Any:
        """`n` joint draws of the future of every fitted series, as `Paths`. The rest is as in `forecast`.

        The draws agree with the bands, and carry the dependence across years and across series. For named
        scenarios the result maps each name to its `Paths`, and all share their random numbers.
        """
        n, seed = checks.whole_number("n", n, 2, _MOST_DRAWS), seed_number(seed)
        paths = self._paths(self._reported(checked_horizon(h, until), future), n, seed)
        return paths[None] if None in paths else Scenarios(paths)

    def contributions(
        self, h: int | None = None, *, until: Time | None = None, future: Scenario = None
    ) -> pd.DataFrame:
        """What moves a driver model's forecasts from the last value. Arguments are as in `forecast`.

        `trend` is the change with every driver held at its last value, and each driver has a column for its
        part of the rest. They add up to `change`.
        """
        if not self.model.requirements().drivers:
            raise ValueError(f"{self.model.name} has no drivers. Try AutoGrey(drivers=['gdp']).")
        return self._selection.dialect.restore(
            self._contributions(self._reported(checked_horizon(h, until), future))
        )

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        return summarise(self.model, self.status, self.notes, self.params, self.diagnostics)

    @cached_property
    def _calibration(self) -> Calibration:
        with self._request.working_on(self.model) as settings:
            return calibrate(self.model, self._selection.panel, self._result, settings)

    def _reported(self, horizon: Horizon, future: Scenario) -> Outlooks:
        check_scenario(self.model, future)
        outlooks = self._outlooks(horizon, future)
        warn_of_spare_rates(named_scenarios(future).values(), self._request.drivers)
        nothing_left = not all(each.kept.any() for each in outlooks.values())
        failures.report({self.model.name: failures_of(outlooks)}, nothing_left=nothing_left)
        return outlooks

    def _outlooks(self, horizon: Horizon, future: Scenario) -> Outlooks:
        return {name: self._outlook(horizon, each, name) for name, each in named_scenarios(future).items()}

    def _outlook(self, horizon: Horizon, future: Scenario, scenario: str | None) -> Outlook:
        selection, result, (counts, status) = self._selection, self._result, horizon.steps(self._selection)
        wanted = result.ok[:, None] & (np.arange(max(counts.max(), 1)) < counts[:, None])
        with self._request.working_on(self.model) as settings:
            drivers = future_drivers(self.model, future, selection, wanted, settings)
            values = projected(result, selection.panel, wanted.shape[1], drivers.values, settings)
        kept = np.logical_and.accumulate(np.isfinite(values), axis=1) & wanted
        name = self.model.name + (f" under {scenario!r}" if scenario else "")
        unsafe.warn_of_forecasts(name, selection, result, np.where(kept, values, np.nan))

        short = np.flatnonzero((wanted & ~kept).any(axis=1))
        stamps = selection.grid.stamps(short, selection.last_tick[short] + 1 + kept[short].sum(axis=1))
        since = selection.calendar.decode(stamps).astype(str).to_numpy(object)
        status[short] = "no finite forecast from " + since + " on, where the response blows up"
        status[list(drivers.reasons)] = list(drivers.reasons.values())
        lacking = result.ok & (status != OK)
        failed = pd.Series(status[lacking], selection.ids[lacking], dtype=object)
        return Outlook(
            self.model.name,
            selection,
            values,
            kept,
            failed,
            drivers.values,
            partial(self._distribution, values, drivers),
        )

    def _distribution(self, values: np.ndarray, drivers: Drivers) -> Predictive:
        return distribution(
            self._result, self._selection.panel, self._calibration, values, drivers, self._request.settings
        )

    def _paths(self, outlooks: Outlooks, n: int, seed: int) -> dict[Any, Paths]:
        return {
            name: each.paths(n, seed, self._failures, self._request.settings)
            for name, each in outlooks.items()
        }

    def _contributions(self, outlooks: Outlooks) -> pd.DataFrame:
        frames, names = {}, part_names(self.model.requirements().drivers)
        for scenario, each in outlooks.items():
            assert each.future is not None
            parts = contributions(
                self._result, self._selection.panel, each.values, each.future, self._request.settings
            )
            frames[scenario] = each.beside_keys(
                dict(zip(names, parts, strict=True)) | {"change": np.sum(parts, axis=0)}
            )
        return by_scenario(frames)

    @property
    def _failures(self) -> failures.Failures:
        return self.status[self.status != OK]

    def _by_series(self, values: np.ndarray, name: str, absent: str) -> pd.Series:
        everyone = texts(len(self._selection.all_ids), absent)
        everyone[self._selection.present] = values
        return pd.Series(everyone, self._selection.all_ids, name=name, dtype=object)


def fit(data: Data, model: Forecaster | None = None, **options: Unpack[Options]) -> Fit:
    """Fit one model to every series of `data`, tuning the hyperparameters that it has as pairs.

    A series that cannot be fitted gets a status and is named in one `GreyWarning`. The rest go on.

    Args:
        data: A long frame of pandas, Polars or Arrow, with the columns unique_id, ds (years or dates)
            and y, and any drivers; or one series, as a pandas Series, a list or an array.
        model: The default is `AutoGrey()`.
        tuner: `GA()`, `GWO()`, `Gradient()`, `Grid()` or `DE()`. The default is `Polished(DE())`.
        seed: With a series' own data, this alone decides its result. The default is 0.
        loss: What is minimised: "mape" (the default), "smape", "mae", "rmse", "mase", or a function of
            the actual and predicted values that gives the error of each point.
        validation: Score candidates on this many last points, fitting them on those before. The winner
            is then fitted on all points.
        window: Use only this many recent points of each series.
        gaps: With blanks inside a series, "bridge" the short gaps (the default), "interpolate" across
            all of them, or use only the "latest" unbroken run. A filled point counts in no loss.
        ignore: Years or dates to treat as blank, such as `[2020]`. With dates, a year is all its periods.
        freq: The step, where the times leave it open: a pandas frequency such as "B" or "QS", or a
            whole number for years and counts.
        id_col, time_col, target_col: Your names for unique_id, ds and y. Results keep them.
        limits: A floor and a cap, as in `(0, 100)` or `(0, None)`, for forecasts, bands and paths.
        pooled: If False, no series learns from another, in `AutoGrey` or for intervals.
        precision: "float64" (the default), or "float32" for the search, with a float64 polish.
        device: "cpu", "gpu", "gpu:1", or JAX devices. The default is all of JAX's local devices.
        memory: A budget for the working arrays on each device, such as "512MiB". The default is 1 GiB.
        client: A Dask client, to spread the work over its cluster.
        progress: Whether long work shows a bar. By default it does in a terminal.

    Raises:
        DataError: If the data is malformed, or no series can be fitted.
    """
    if isinstance(model, list | tuple):
        raise ValueError("fit takes one model. For several, use forecast(data, h, models=[...]).")
    model = AutoGrey() if model is None else model
    request = checked_request(model, options)
    (model,) = request.models
    result = Fit(model, request.select(request.read(data), model), request)
    failures.report({model.name: result._failures}, nothing_left=not result._result.ok.any())
    unsafe.warn_of_history(model.name, result._selection, result._result)
    return result
