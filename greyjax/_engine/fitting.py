"""Fitting any forecaster to a panel: screen the series, tune, and evaluate the winners."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool, Float

from greyjax._base.checks import MAX_LENGTH
from greyjax._base.notices import Kind, Notice
from greyjax._engine.losses import Criterion
from greyjax._engine.mapping import AHEAD, Forecasts, forecast_or_reuse
from greyjax._engine.models.base import Model
from greyjax._engine.models.forecaster import Forecaster
from greyjax._engine.panel import Future, Panel, PerPoint, PerSeries, Rows
from greyjax._engine.problem import tuned_names
from greyjax._engine.runtime.blocks import precompile
from greyjax._engine.scoring import points_after, score
from greyjax._engine.search import History, tune
from greyjax._engine.settings import Settings
from greyjax._engine.statuses import OK, Notes, Statuses, add_note, fail, no_notes, statuses
from greyjax._engine.winners import evaluate_winners


@dataclass(eq=False)
class Fitted:
    """The result of fitting a forecaster to a panel.

    `values` has a row a point, and other arrays a series.
    """

    params: dict[str, np.ndarray]
    """The columns of `Fit.params`."""
    values: PerPoint
    forecast: Callable[[int, Future | None], Forecasts]
    """It takes a horizon and the drivers' future. It is a `partial`, so that a fit can be pickled."""
    status: Statuses
    notes: Notes
    history: History | None = None
    chosen: Float[np.ndarray, "series dims"] | None = None
    """The innermost model's hyperparameters, as points of the unit box, if it takes validation years."""
    details: Any = None
    """Whatever else a family needs later, as a NamedTuple of arrays with a row for every series."""

    @property
    def ok(self) -> Bool[np.ndarray, "series"]:
        return self.status == OK


class Composite(Forecaster):
    """A forecaster that fits a whole panel by itself, from other fits or by learning across series."""

    def fit_panel(self, panel: Panel, settings: Settings) -> Fitted:
        """Fit series that all meet this forecaster's needs."""
        raise NotImplementedError


# Within this share of its range from an end, a hyperparameter is on that bound.
_ON_BOUND = 1e-4
# `Model.cautions` is public and gives plain texts, so the kinds of our own models' are known by a phrase.
_KINDS_OF_CAUTION: dict[str, Kind] = {
    "is flat": "flat",
    "ill-determined": "ill-determined",
    "more coefficients than": "ill-determined",
    "collinear": "collinear",
    "unstable": "unstable",
    "is reversed": "reversed",
}


def fit_panel(model: Forecaster, panel: Panel, settings: Settings) -> Fitted:
    """Fit every series. Those that cannot be fitted get a status, and NaN for all their numbers."""
    status = screen(model, panel, settings)
    rows = np.flatnonzero(status == OK)
    if not len(rows):
        nothing = partial(_scattered_forecast, None, rows, len(panel))
        return Fitted({}, np.full_like(panel.y, np.nan), nothing, status, no_notes(len(panel)))

    usable = panel if len(rows) == len(panel) else panel.select(rows)
    if isinstance(model, Composite):
        fitted = model.fit_panel(usable, settings)
    else:
        assert isinstance(model, Model)
        fitted = _fit_model(model, usable, settings)
    fail(fitted.status, usable.any(~np.isfinite(fitted.values)), model._no_fit())
    if usable is panel and fitted.ok.all():
        return fitted
    status[rows] = fitted.status
    return _scattered(fitted, rows, panel, status)


def held_out_loss(
    model: Forecaster, panel: Panel, settings: Settings
) -> tuple[PerSeries, Bool[np.ndarray, "series"]]:
    """Fit on the years before the validation. Return the loss on the rest, and which fits succeeded."""
    criterion = settings.criterion
    rows, known = np.arange(len(panel)), panel.known_before(criterion.validation)
    early = fit_panel(
        model, panel.select(rows, known), replace(settings, criterion=Criterion(criterion.loss))
    )
    age = panel.lengths - known
    later, ahead = points_after(panel, rows, age, max(1, age.max()))
    forecasts = early.forecast(max(1, int(ahead.max())), panel.drivers[later])
    values = panel.y.copy()
    values[later] = np.take_along_axis(forecasts, np.maximum(ahead - 1, 0), axis=1)
    return score(criterion, panel, values, settings), early.ok


def screen(model: Forecaster, panel: Panel, settings: Settings) -> Statuses:
    """Return for each series "ok", or why the model cannot take it."""
    needs, status, name = model.requirements(), statuses(len(panel)), model.name
    infinite = partial(Notice, "infinite value", cure="correct it or leave it blank")
    fail(status, panel.any(~np.isfinite(panel.y)), infinite("infinite value"))
    for driver, values in zip(needs.columns, panel.drivers.T, strict=True):
        fail(status, panel.any(~np.isfinite(values)), infinite(f"infinite value in {driver}"))
        if needs.positive_drivers:
            text = f"zero or negative value in {driver}, which {name} cannot take"
            fail(status, panel.any(values <= 0), Notice("not positive", text))
    text = f"too short: {name} needs at least {needs.points} points"
    fail(status, panel.lengths < needs.points, Notice("too short", text))
    if isinstance(model, Model) and (held_out := settings.criterion.validation):
        too_few = (panel.lengths <= held_out) | (panel.known_before(held_out) < needs.points)
        fail(status, too_few, Notice("too short", f"{text} before the {held_out} for validation"))
    text = f"too long: the limit is {MAX_LENGTH:,} points"
    fail(status, panel.lengths > MAX_LENGTH, Notice("too long", text, "set a window"))
    if needs.positive:
        text = f"zero or negative value, which {name} cannot take"
        fail(status, panel.any(panel.y <= -needs.shift), Notice("not positive", text))
    return status


def _fit_model(model: Model, panel: Panel, settings: Settings) -> Fitted:
    tuned, criterion, history = tuned_names(model), settings.criterion, None
    positions = np.empty((len(panel), 0)) if panel.chosen is None else panel.chosen
    if tuned and panel.chosen is None:
        first = panel.select(np.arange(1))
        work = partial(evaluate_winners, model, first, np.full((1, len(tuned)), 0.5), 0, None)
        precompile(model, None, work, settings)
        positions, history = tune(model, panel, settings)
    project = partial(evaluate_winners, model, panel, positions, settings=settings)
    values, soon, (columns, shift, loss, cautions, ends) = project(
        0 if model.requirements().drivers else AHEAD, None
    )
    if criterion != Criterion():
        scored = project(0, None, held_out=True).fitted if criterion.validation else values
        loss = score(criterion, panel, scored, settings)

    params = ({"shift": shift} if model.requirements().shift else {}) | {**columns, "loss": loss}
    notes = no_notes(len(panel))
    for text, applies in cautions.items():
        add_note(notes, applies, _caution(text))
    for name, share in zip(tuned, ends.T, strict=True):
        for side, distance in (("lower", share), ("upper", 1 - share)):
            add_note(notes, distance <= _ON_BOUND, Notice("on bound", f"{name} ends on its {side} bound"))
    for name, column in params.items():
        if name not in map("{}_sd".format, params):  # An infinite standard error has a caution of its own.
            text = f"{name} has no finite value at these hyperparameters"
            add_note(notes, ~np.isfinite(column), Notice("ill-determined", text))
    forecast, status = partial(forecast_or_reuse, project, soon), statuses(len(panel))
    return Fitted(params, values, forecast, status, notes, history, positions)


def _caution(text: str) -> Notice:
    kinds = [kind for phrase, kind in _KINDS_OF_CAUTION.items() if phrase in text]
    return Notice(kinds[0] if kinds else "model", text)


def _scattered(fitted: Fitted, rows: Rows, panel: Panel, status: Statuses) -> Fitted:
    """Spread the results of some series over the whole panel, blanking those that failed."""
    kept = fitted.ok

    def spread(array: np.ndarray) -> np.ndarray:
        numeric = array.dtype.kind in "fiub"
        whole = np.full(
            (len(panel), *array.shape[1:]), np.nan if numeric else "", float if numeric else object
        )
        whole[rows[kept]] = array[kept]
        return whole

    values = np.full_like(panel.y, np.nan)
    values[panel.points(rows)] = fitted.values
    values[panel.spread(status != OK)] = np.nan
    history = fitted.history and History(fitted.history.generations, spread(fitted.history.losses))
    params = {name: spread(column) for name, column in fitted.params.items()}
    chosen, details = jax.tree.map(
        lambda array: spread(array) == 1 if array.dtype == bool else spread(array),
        (fitted.chosen, fitted.details),
    )
    forecast = partial(_scattered_forecast, fitted, rows, len(panel))
    notes = no_notes(len(panel))
    notes[rows[kept]] = fitted.notes[kept]
    return Fitted(params, values, forecast, status, notes, history, chosen, details)


def _scattered_forecast(
    fitted: Fitted | None, rows: Rows, count: int, h: int, future: Future | None
) -> Forecasts:
    forecasts = np.full((count, h), np.nan)
    if fitted is not None:
        forecasts[rows[fitted.ok]] = fitted.forecast(h, None if future is None else future[rows])[fitted.ok]
    return forecasts
