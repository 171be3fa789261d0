"""Rolling forecasts, also called metabolic: the window moves on over the model's own forecasts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike

from greyjax._base.arrays import Path, as_float, resized
from greyjax._base.frozen import Static, holds_arrays, is_ours
from greyjax._engine.fitting import Fitted, fit_panel
from greyjax._engine.mapping import Forecasts
from greyjax._engine.models.base import Model
from greyjax._engine.models.forecaster import Forecaster
from greyjax._engine.panel import Future, Panel
from greyjax._engine.settings import Settings
from greyjax._forecasters.wrappers.base import Wrapper


class Rolling(Wrapper):
    """Forecast one step with any model, append it, drop the oldest point, and fit again.

    The window is as long as the series that was fitted, which `window=` sets. A tuned model is tuned
    again at every step, so h steps cost h fits.

    >>> Rolling().predict({}, [10, 11, 13, 14], h=2)[-2:].round(2)
    Array([15.91, 17.48], dtype=float64)
    """

    min_points: ClassVar[int] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.model.requirements().equal_steps:
            raise ValueError("Rolling needs equal steps. Give its model spacing='equal', which bridges gaps.")
        if self.model.requirements().linked:
            raise ValueError(f"Rolling cannot move a system on. Fit {self.model.name} without it.")

    def predict(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        h: int = 0,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        n: ArrayLike | None = None,
    ) -> Path:
        """Predict as the inner model does, and as purely, with the same hyperparameters at every step."""
        series, length = self.checked_series(y, h, drivers, None, n), len(as_float(y))
        if h == 0 and n is None:
            return self._inner_predict(params, y, 0, drivers=drivers)
        needs, y = self.requirements(), resized(series.y, length)
        paths = dict(zip(needs.drivers, series.drivers, strict=True))
        soon = {name: resized(path, length + 1) for name, path in paths.items()}
        first = self._inner_predict(params, y, 1, drivers=soon, n=n)
        held = self if holds_arrays(self) else Static(self)
        # A user's own `predict` may read anything, so it is traced afresh.
        roll = _jitted_rolled if _predicts_by_our_code(self.model) else _rolled
        return roll(held, dict(_hyperparameters(self.model, params).items()), y, paths, n, first, int(h))

    def _fit_around(self, panel: Panel, settings: Settings) -> Fitted:
        inner = fit_panel(self.model, panel, settings)
        return replace(inner, forecast=partial(_roll, self, panel, settings, inner))


def _rolled(
    held: Rolling | Static,
    params: Mapping[str, ArrayLike],
    y: Path,
    drivers: dict[str, Path],
    n: ArrayLike | None,
    first: Path,
    h: int,
) -> Path:
    """Continue `first`, the fit and forecast of the first window, with one step from each later window."""
    model, length = held.value if isinstance(held, Static) else held, len(y)
    count = length if n is None else jnp.asarray(n, int)
    paths = {name: jnp.pad(path, (0, length), "edge") for name, path in drivers.items()}

    def advance(known: tuple[Path, Array], step: Array) -> tuple[tuple[Path, Array], Array]:
        window = jnp.roll(known[0], -1).at[count - 1].set(known[1])
        moved = {name: lax.dynamic_slice_in_dim(path, step, length + 1) for name, path in paths.items()}
        value = model._inner_predict(params, window, 1, drivers=moved, n=n)[count]
        return (window, value), value

    later = h - 1 if n is None else h - 1 + length - model.requirements().points
    _, rolled = lax.scan(advance, (y, first[count]), jnp.arange(1, later + 1))
    rows, forecasts = jnp.arange(length + h), jnp.append(first[count], rolled)
    return jnp.where(rows < count, first[jnp.minimum(rows, length)], forecasts[jnp.maximum(rows - count, 0)])


_jitted_rolled = jax.jit(_rolled, static_argnames="h")


def _predicts_by_our_code(model: Any) -> bool:
    return is_ours(type(model).predict) and (
        not isinstance(model, Wrapper) or _predicts_by_our_code(model.model)
    )


def _hyperparameters(model: Forecaster, params: Mapping[str, ArrayLike]) -> Mapping[str, ArrayLike]:
    """Return `params` without any coefficients, which belong to the first window alone."""
    if isinstance(model, Wrapper):
        return _hyperparameters(model.model, params)
    return model.hyperparameters_in(params) if isinstance(model, Model) else params


def _roll(
    model: Rolling, panel: Panel, settings: Settings, fitted: Fitted, h: int, future: Future | None
) -> Forecasts:
    forecasts = np.empty((len(panel), h))
    if settings.criterion.validation:  # Each later window is tuned afresh, on its own last points.
        panel = replace(panel, chosen=None)
    for step in range(h):
        if step:
            panel = _moved_on(panel, forecasts[:, step - 1], None if future is None else future[:, step - 1])
            fitted = fit_panel(model.model, panel, settings)
        forecasts[:, step] = fitted.forecast(1, None if future is None else future[:, step : step + 1])[:, 0]
    return forecasts


def _moved_on(panel: Panel, y: np.ndarray, drivers: np.ndarray | None) -> Panel:
    """Drop each series' first point and append a new one. The clock stays: nothing new was observed."""

    def shifted(per_point: np.ndarray, newest: np.ndarray | bool) -> np.ndarray:
        moved = np.roll(per_point, -1, axis=0)
        moved[panel.ends] = newest
        return moved

    return replace(
        panel,
        y=shifted(panel.y, y),
        drivers=panel.drivers if drivers is None else shifted(panel.drivers, drivers),
        filled=None if panel.filled is None else shifted(panel.filled, False),
    )
