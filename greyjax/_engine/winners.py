"""Evaluating a model at the hyperparameters that were chosen for each series.

One program serves every loss and any validation years: it gives the MAPE, and other scores are found apart.
"""

from collections import OrderedDict
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from greyjax._base.arrays import Path
from greyjax._engine.losses import Criterion
from greyjax._engine.mapping import Mapped, map_series
from greyjax._engine.models.base import Model, shifted
from greyjax._engine.models.responses import responses
from greyjax._engine.models.series import Series
from greyjax._engine.panel import Future, Panel
from greyjax._engine.problem import Tuning
from greyjax._engine.settings import Settings


class Winner(NamedTuple):
    """A point of the unit box, with how many observations the search fitted, and how many to fit now."""

    position: Float[Any, "*series dims"]
    searched: Int[Any, "*series"]
    fitted: Int[Any, "*series"]


def evaluate_winners(
    model: Model,
    panel: Panel,
    positions: Float[np.ndarray, "series dims"],
    h: int,
    future: Future | None,
    settings: Settings,
    *,
    held_out: bool = False,
) -> Mapped:
    """Return each series' fit and `h` forecasts. With `held_out`, the validation years are forecast too."""
    problem, validation = Tuning.of(model, Criterion()), settings.criterion.validation
    known = panel.known_before(validation)
    winners = Winner(positions, known, known if held_out else panel.lengths)
    # What validation years chose is not moved to fit the others better.
    movable = bool(model._moves_winner and problem.dims and not validation)
    return map_series(
        evaluate_winner, (problem, movable), panel, settings, horizon=h, future=future, each=winners
    )


def evaluate_winner(
    problem: Tuning, movable: bool, series: Series, winner: Winner, _: None
) -> tuple[Path, tuple[Any, Array, Array, Any, Array]]:
    """Return the fit and forecast at a point of the unit box.

    With them come the params, the shift, the loss, the cautions, and the point at which the model ended.
    """
    model, position = problem.model, winner.position
    found = problem.params_at(position, series.head(winner.searched))
    series = series.head(winner.fitted)
    box = problem.box(series) if movable else {}
    shifted_series, shift = shifted(model, series)
    params, coefficients, own = model._finish(found, shifted_series, box)
    for place, name in enumerate(problem.tuned):
        if params[name] is not found[name]:
            lower, upper = box[name]
            position = position.at[place].set((params[name] - lower) / (upper - lower))
    values = model.project(params, coefficients, shifted_series) - shift
    # JAX would sort the keys of a plain dict.
    shown = OrderedDict(params | model.report(params, coefficients, shifted_series))
    cautions = OrderedDict(own)
    values, more = model.review(values, series, unknowns=len(position) + len(shown) - len(params))
    implied, reversals = responses(model, params, coefficients, shifted_series, series)
    shown |= implied
    cautions |= more | reversals
    loss = problem.criterion.score(values, series)
    return values, (shown, jnp.asarray(shift, values.dtype), loss, cautions, position)
