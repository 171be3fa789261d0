"""Scoring a model on every subset of its drivers at once, with a lane for each subset."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from greyjax import operators as op
from greyjax._engine.blocks import Collector
from greyjax._engine.cautions import _WILD_MAPE
from greyjax._engine.losses import Criterion
from greyjax._engine.mapping import by_padded_length, map_rows, with_time
from greyjax._engine.panel import Panel
from greyjax._engine.search import params_at, tune, tuned_names
from greyjax._engine.settings import Settings
from greyjax._models.base import Model, Params
from greyjax._models.drivers import _Driven
from greyjax._models.hyperparameters import Range
from greyjax._models.series import Series
from greyjax.operators._time import Path

CAUTIONS = (
    "more coefficients than equations: the minimum-norm solution is used",
    "collinear drivers: the minimum-norm solution is used",
    f"wild fit: its MAPE is above {_WILD_MAPE}%",
    "negative values on positive data",
    "no finite fit",
)


class Scores(NamedTuple):
    validation: Float[np.ndarray, "series subsets"]
    fit: Float[np.ndarray, "series subsets"]
    merit: Float[np.ndarray, "series subsets"]
    """The error to rank by, free of the unit and of rounding."""
    cautions: Int[np.ndarray, "series subsets"]
    """Bit i is set where `CAUTIONS[i]` applies."""


def subsets_of(count: int) -> Bool[np.ndarray, "subsets drivers"]:
    """Every subset but the empty one, smallest first."""
    chosen = [some for size in range(count) for some in combinations(range(count), size + 1)]
    return np.array([[driver in some for driver in range(count)] for some in chosen])


def score_subsets(model: _Driven, panel: Panel, settings: Settings) -> Scores:
    """Fit each subset on the points before the validation years, and score it on both parts."""
    subsets = subsets_of(len(model.drivers))
    positions, scores = _tuned(model, subsets, panel, settings), Collector(len(panel))
    static = (model, settings.criterion)
    for length, rows in by_padded_length(panel.lengths):
        each = panel.series(rows, length), positions[rows]
        scores.add(rows, map_rows(_score, static, each, settings, length=length, copies=len(subsets)))
    return scores.arrays


def _estimate(
    model: _Driven, params: Params, series: Series, used: tuple[Array, ...]
) -> tuple[Params, Array]:
    """The model's own regression with the unused drivers' columns zeroed, which zeroes their coefficients."""
    target, columns = model.regress(params, series, model.accumulate(params, series.y, series))
    for name, kept in zip(model.drivers, used, strict=True):
        columns[f"b_{name}"] = jnp.where(kept, columns[f"b_{name}"], 0)
    solution, rank = op.minimum_norm(list(columns.values()), target, series.observed[1:])
    return dict(zip(columns, solution, strict=True)), rank


def _score(
    model: _Driven, criterion: Criterion, each: tuple[Series, Float[Array, "dims subsets"]], _: None
) -> tuple[Array, ...]:
    series, subsets = with_time(each[0]).across_candidates(), subsets_of(len(model.drivers))
    known = criterion.training(series)
    params = params_at(model, each[1], known)
    coefficients, rank = _estimate(model, params, known, tuple(jnp.asarray(subsets.T)))
    values = model.project(params, coefficients, known)

    error, fit = criterion.score(values, series), Criterion(criterion.loss).score(values, known)
    finite = jnp.isfinite(error + fit)
    unit = criterion.score(jnp.zeros_like(series.y), series)
    merit = jnp.round(error / jnp.where(unit > 0, unit, 1), 9)

    unknowns = len(coefficients) - (~subsets).sum(axis=1)
    too_few = known.n - 1 < unknowns
    held_out = series.observed & ~known.observed
    mape = jnp.maximum(op.mape(series.y, values, known.compared), op.mape(series.y, values, held_out))
    negative = op.mean(values < -1e-9 * series.y.max(), series.observed) > 0
    applies = (
        too_few,
        (rank < unknowns) & ~too_few,
        (mape > _WILD_MAPE) & (series.y > 0).all(),
        negative & (series.y >= 0).all(),
        ~finite,
    )
    cautions = sum(flag.astype(jnp.int32) << bit for bit, flag in enumerate(applies))
    return Scores(*(jnp.where(finite, x, jnp.inf) for x in (error, fit, merit)), cautions)  # type: ignore[arg-type,misc]


class _Switched(Model):
    """A model whose drivers are followed by a switch for each, so that one search tunes any subset."""

    model: _Driven

    @property
    def hyperparameters(self) -> dict[str, Range]:
        return self.model.hyperparameters

    def estimate(self, params: Params, series: Series) -> Params:
        used = tuple(switch[0] > 0 for switch in series.drivers[len(self.model.drivers) :])
        return _estimate(self.model, params, self._plain(series), used)[0]

    def project(self, params: Params, coefficients: Params, series: Series) -> Path:
        return self.model.project(params, coefficients, self._plain(series))

    def _plain(self, series: Series) -> Series:
        return series._replace(drivers=series.drivers[: len(self.model.drivers)])


def _tuned(
    model: _Driven, subsets: Bool[np.ndarray, "subsets drivers"], panel: Panel, settings: Settings
) -> Float[np.ndarray, "series dims subsets"]:
    """Each subset's best point in the unit box, found without the validation years."""
    if not tuned_names(model):
        return np.empty((len(panel), 0, len(subsets)))
    rows = np.repeat(np.arange(len(panel)), len(subsets))
    cases = panel.select(rows, panel.lengths[rows] - settings.criterion.validation)
    switches = cases.spread(np.tile(subsets, (len(panel), 1)))
    cases = replace(cases, drivers=np.hstack([cases.drivers, switches]))
    settings = replace(settings, criterion=Criterion(settings.criterion.loss))
    positions, _ = tune(_Switched(model=model), cases, settings)
    return positions.reshape(len(panel), len(subsets), -1).swapaxes(1, 2)
