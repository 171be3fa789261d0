"""What a search minimises, as a compiled program takes it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from greyjax._base.arrays import end_kernel, known_steps
from greyjax._base.frozen import Frozen, Static, is_ours, leaf
from greyjax._engine.gradients import with_gradients
from greyjax._engine.losses import Criterion
from greyjax._engine.mapping import with_time
from greyjax._engine.models.base import Box, Model, Params, shifted
from greyjax._engine.models.series import Series
from greyjax._engine.tuners.population import Losses, Positions, in_box

_VECTOR = 8


class Problem(Frozen):
    """The function that a search minimises: a loss for each candidate, given the data of one series."""

    @property
    def dims(self) -> int:
        raise NotImplementedError

    def start(self, dtype: str) -> Any:
        """Return the candidate at which a first search starts, as NumPy arrays."""
        raise NotImplementedError

    def losses(self, data: Any, lanes: int, candidates: Any) -> Losses:
        """Return each candidate's loss in the candidates' precision, taking at most `lanes` at a time."""
        raise NotImplementedError


class Tuning(Problem):
    """The problem of choosing a model's hyperparameters within their bounds, mapped onto the unit box."""

    numbers: Model = leaf(None)
    """The model with its bounds and fixed values as leaves, so that changing them compiles nothing."""
    own: Static | None
    """A user's model, kept static because its equations may read its fields. None for one of ours."""
    criterion: Criterion

    @classmethod
    def of(cls, model: Model, criterion: Criterion) -> "Tuning":
        """Return the problem of tuning `model` by `criterion`."""
        own = None if is_ours(type(model)) else Static(model)
        # What a user's own `hyperparameters` does with the numbers cannot be known.
        by_us = is_ours(getattr(type(model).hyperparameters, "fget", None))
        return cls(numbers=model.spelled_out() if by_us else None, own=own, criterion=criterion)  # type: ignore[arg-type]

    @property
    def model(self) -> Model:
        return self.numbers if self.own is None else self.own.value

    @property
    def tuned(self) -> list[str]:
        return tuned_names(self.model)

    @property
    def dims(self) -> int:
        return len(self.tuned)

    @property
    def _source(self) -> Model:
        return self.model if self.numbers is None else self.numbers

    def box(self, series: Series) -> Box:
        """Return the bounds that the unit box stands for, which no validation year may move."""
        return self._source.search_box(shifted(self.model, self.criterion.training(series))[0])

    def params_at(self, position: Any, series: Series) -> Params:
        """Return the hyperparameters at a point of the unit box, or at a population of points."""
        bounds, dtype = self.box(series), series.y.dtype
        tuned = {
            name: in_box(share, *(jnp.asarray(end, dtype) for end in bounds[name]))
            for name, share in zip(self.tuned, position, strict=True)
        }
        return self._source.complete_params(tuned, series)

    def start(self, dtype: str) -> np.ndarray:
        return np.full(self.dims, 0.5, dtype)

    def losses(self, data: Series, lanes: int, candidates: Positions) -> Losses:
        series = jax.tree.map(
            lambda path: path if path.dtype == bool else path.astype(candidates.dtype), with_time(data)
        )
        series = series._replace(n=data.n).across_candidates()
        if data.time is None:
            series = series._replace(time=known_steps(series.y))

        is_wide = candidates.shape[1] > min(lanes, _VECTOR)

        def objective(rows: Any) -> Losses:
            params = self.params_at(rows, series)
            if is_wide:  # Or every row of every kernel would map the unit box onto the bounds again.
                params |= end_kernel({name: params[name] for name in self.tuned})
            loss = self.criterion.objective(self.model, params, series)
            return jnp.broadcast_to(loss, rows[0].shape).astype(candidates.dtype)

        # On a single vector, JAX's own backward pass is as quick, and much quicker to compile.
        if not is_wide:
            return objective(jnp.unstack(candidates))

        @jax.custom_jvp
        def in_chunks(positions: Positions) -> Losses:
            return _chunked(objective, lanes, positions)

        @in_chunks.defjvp
        def _(primals: tuple[Positions], tangents: tuple[Positions]) -> tuple[Losses, Losses]:
            # A chunk's backward pass follows its forward one at once, so nothing is stored or done twice.
            losses, gradients = _chunked(lambda chunk: with_gradients(objective, chunk), lanes, *primals)
            return losses, (gradients * tangents[0]).sum(axis=0)

        return in_chunks(candidates)


def tuned_names(model: Model) -> list[str]:
    """Return the names of the hyperparameters that have bounds, and not a fixed value."""
    return [name for name, value in model.hyperparameters.items() if isinstance(value, tuple)]


def _chunked(function: Any, lanes: int, positions: Positions) -> Any:
    """Apply `function` to at most `lanes` candidates at a time, and join the results."""
    dims, population = positions.shape
    if population <= lanes:
        return function(positions)
    # Of the widths that fill whole vectors, the one that leaves the least padding.
    widths = range(lanes - lanes % _VECTOR, lanes // 2 - 1, -_VECTOR) if lanes >= _VECTOR else [lanes]
    width = min(widths, key=lambda width: -population % width)
    padded = jnp.pad(positions, [(0, 0), (0, -population % width)], constant_values=0.5)
    results = lax.map(function, padded.reshape(dims, -1, width).swapaxes(0, 1))
    return jax.tree.map(
        lambda x: jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1)[..., :population], results
    )
