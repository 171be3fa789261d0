"""`backtest`: forecasts made at earlier cut-offs, beside what happened."""

from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np
import pandas as pd
from jaxtyping import Float

from greyjax import _checks
from greyjax._composites.autogrey.model import AutoGrey
from greyjax._engine.fitted import OK, Composite, Texts, fail, texts
from greyjax._engine.fitting import fit_panel
from greyjax._engine.intervals import Level, allows_pooling, bound_names, calibrate, checked_levels
from greyjax._engine.panel import Rows
from greyjax._errors import DataError
from greyjax._frames import failures
from greyjax._frames.options import Options, Request, checked_request
from greyjax._frames.scenario import check_scenario, future_drivers
from greyjax._frames.table import Data, Table
from greyjax._frames.windows import Windows, lay_out
from greyjax._models.base import Forecaster
from greyjax._models.baselines import Naive

Columns = dict[str, Float[np.ndarray, "series window horizon"]]


def backtest(
    data: Data,
    models: Forecaster | Sequence[Forecaster] | None = None,
    *,
    h: int,
    n_windows: int = 1,
    step_size: int = 1,
    level: Level = None,
    future: Forecaster | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Forecast from rolling origins: a frame of unique_id, ds, cutoff, y and a column a model.

    Each series' last cut-off is `h` steps before its last value. Every model is fitted and tuned afresh
    at every cut-off, and pooled learning sees nothing later than it, from any series. A window that a
    series is too short for is skipped, and one `GreyWarning` names such series.

    Args:
        models: The default is `AutoGrey()` and `Naive()`.
        n_windows: How many cut-offs each series has.
        step_size: The steps from one cut-off to the next.
        level: Percentages for prediction intervals, as in `[80, 95]`.
        future: A model to forecast drivers with. Without one, they take the values that they really
            had, which tests a model under a perfect scenario.
        options: As in `fit`.
    """
    h, levels = _checks.horizon(h), checked_levels(level)
    n_windows = _checks.whole_number("n_windows", n_windows, 1, _checks.MAX_LENGTH)
    step_size = _checks.whole_number("step_size", step_size, 1, _checks.MAX_LENGTH)
    request = checked_request([AutoGrey(), Naive()] if models is None else models, options)
    if future is not None:
        if not isinstance(future, Forecaster):
            raise ValueError(
                "In a backtest, future is a model such as GM11(), or None for the drivers' real values."
            )
        check_scenario(request.models[0], future)
    windows = lay_out(request.read(data), h, n_windows, step_size)

    columns, failed = {"y": windows.after("y")}, {}
    for model in request.models:
        forecasts, status = _run(model, windows, request, levels, future)
        columns |= forecasts
        failed[model.name] = _reasons(windows, status)
    kept = np.logical_or.reduce([np.isfinite(columns[model.name]) for model in request.models])
    failures.report(failed, nothing_left=not kept.any())

    series, window, _ = np.nonzero(kept)
    cutoff = {"cutoff": windows.table.calendar.decode(windows.cutoffs[series, window])}
    values = {name: column[kept] for name, column in columns.items()}
    return windows.whole.frame(series, windows.stamps[..., 1:][kept], cutoff | values)


def _run(
    model: Forecaster, windows: Windows, request: Request, levels: Sequence[float], future: Forecaster | None
) -> tuple[Columns, Texts]:
    """One model's columns, and a status for every window of every series."""
    shape = count, n_windows, h = windows.stamps[..., 1:].shape
    columns = {name: np.full(shape, np.nan) for name in (model.name, *bound_names(model.name, levels))}
    status = texts(count * n_windows, OK).reshape(count, n_windows)
    fail(status, windows.too_early, _too_short(model))
    fail(status, ~windows.usable, "no value at a cut-off, so that window is skipped")
    names = model._needs().drivers
    real_drivers = (
        np.stack([windows.after(name) for name in names], axis=-1) if names and not future else None
    )
    if real_drivers is not None:
        fail(
            status,
            ~np.isfinite(real_drivers).all(axis=(2, 3)),
            "a driver is blank in a window, which is skipped",
        )

    learns = bool(levels) or isinstance(model, Composite)
    pools = request.settings.pooled and ((learns and allows_pooling(model)) or isinstance(future, Composite))
    for series, window, known in _passes(windows, status == OK, pools):
        try:
            selection = request.select(known, model)
        except DataError:  # The drivers start after this cut-off.
            status[series, window] = _too_short(model)
            continue
        panel, whole = selection.panel, windows.whole
        rows = np.minimum(np.searchsorted(selection.present, whole.present[series]), len(panel) - 1)
        with request.working_on(model) as settings:
            fitted = fit_panel(model, panel, settings)
            drivers, _ = future_drivers(model, future, h, selection, fitted.ok, settings)
            if real_drivers is not None:
                drivers = np.ones((len(panel), h, len(names)))
                own = selection.present[rows] == whole.present[series]
                drivers[rows[own]] = real_drivers[series[own], window[own]]
            results = {model.name: (values := fitted.forecast(h, drivers))}
            if levels:
                results |= calibrate(model, panel, fitted.ok, settings).bounds(model.name, values, levels)

        reasons = texts(len(rows), OK)
        fail(reasons, selection.present[rows] != whole.present[series], _too_short(model))
        fail(reasons, panel.lengths[rows] < model._needs().points, _too_short(model))
        reasons = np.where(reasons == OK, fitted.status[rows], reasons)
        in_step = panel.clock[panel.ends[rows]] == windows.cutoffs[series, window]
        in_step &= selection.grid.step[rows] == whole.grid.step[series]
        fail(reasons, ~in_step, "blanks just before a cut-off, so that window is skipped")
        kept = np.logical_and.accumulate(np.isfinite(values[rows]), axis=1) & (reasons == OK)[:, None]
        fail(reasons, ~kept[:, -1], "no finite forecast in a window, where the response blows up")
        status[series, window] = reasons
        for name, result in results.items():
            columns[name][series, window] = np.where(kept, result[rows], np.nan)
    return columns, status


def _passes(windows: Windows, wanted: np.ndarray, pools: bool) -> Iterator[tuple[Rows, Rows, Table]]:
    """Series, a window of each, and the data from which they can all be forecast in one fit.

    Where series learn from one another, each distinct cut-off needs a fit to the whole panel up to it.
    """
    series, window = np.nonzero(wanted)
    cutoffs = windows.cutoffs[series, window]
    groups = cutoffs if pools else window
    for group in np.unique(groups):
        here = groups == group
        seen = (np.arange(len(wanted)), group) if pools else (series[here], cutoffs[here])
        yield series[here], window[here], windows.known(*seen)


def _too_short(model: Forecaster) -> str:
    return (
        f"too short for a window, which is skipped: it needs {model._needs().points} or more points up to "
        "its cut-off, so try fewer windows or a shorter horizon"
    )


def _reasons(windows: Windows, status: Texts) -> failures.Failures:
    """For each series with a window missing, the reason for the latest such."""
    missing = status[:, ::-1] != OK
    reasons = texts(len(windows.table.ids), "no values: every year is blank")
    reasons[windows.whole.present] = status[:, ::-1][np.arange(len(status)), missing.argmax(axis=1)]
    return pd.Series(reasons, windows.table.ids, dtype=object)[reasons != OK]
