"""The base classes of wrappers, which fit another forecaster and adjust its input or its output."""

from collections.abc import Mapping
from dataclasses import field, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from greyjax._base.arrays import Path, as_float, resized
from greyjax._base.notices import Notice
from greyjax._engine.fitting import Composite, Fitted, fit_panel, held_out_loss
from greyjax._engine.mapping import Forecasts, Mapped, map_series
from greyjax._engine.models.base import Params
from greyjax._engine.models.forecaster import Forecaster, Requirements
from greyjax._engine.models.series import Series
from greyjax._engine.panel import Future, Panel, PerPoint
from greyjax._engine.settings import Settings
from greyjax._engine.statuses import fail
from greyjax._engine.tuners.base import Tuner
from greyjax._forecasters.grey.linear import GM11


class Wrapper(Composite):
    """A forecaster built around `model`, which may be any other."""

    model: Forecaster = field(default=GM11(), kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.model, Forecaster):
            raise ValueError(f"{type(self).__name__} wraps a model such as GM11(), not {self.model!r}.")

    def requirements(self) -> Requirements:
        inner = self.model.requirements()
        return inner._replace(
            points=max(inner.points, self.min_points),
            positive=inner.positive or self.needs_positive,
            shift=0.0 if self.needs_positive else inner.shift,
        )

    def fits_one_step_ahead(self) -> bool:
        return self.model.fits_one_step_ahead()

    def _usual_search(self, *, validated: bool) -> tuple[Tuner, str]:
        return self.model._usual_search(validated=validated)

    def fit_panel(self, panel: Panel, settings: Settings) -> Fitted:
        held_out = settings.criterion.validation
        if not held_out or panel.chosen is not None:
            return self._fit_around(panel, settings)
        # The wrapper's own steps must not see the validation years either, until the winner is refitted.
        tuned = fit_panel(self.model, panel.with_y(self._as_known(panel, settings)), settings)
        if tuned.chosen is None:
            return self._fit_around(panel, settings)
        panel = replace(panel, chosen=np.nan_to_num(tuned.chosen, nan=0.5))
        fitted = self._fit_around(panel, settings)
        loss, early = held_out_loss(self, panel, settings)
        fitted.status[~tuned.ok] = tuned.status[~tuned.ok]
        text = f"{self.name} cannot be fitted on the points before the {held_out} for validation"
        fail(fitted.status, ~early, Notice("no fit", text))
        return replace(fitted, params=fitted.params | {"loss": loss}, history=tuned.history)

    def _fit_around(self, panel: Panel, settings: Settings) -> Fitted:
        raise NotImplementedError

    def _as_known(self, panel: Panel, settings: Settings) -> PerPoint:
        """Return the values on which the inner model is tuned, adjusted without the validation years."""
        return panel.y

    def coefficients(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        n: ArrayLike | None = None,
    ) -> Params:
        """Return the inner model's coefficients, on the series as it gets it."""
        prepared = resized(self._prepared(self.checked_series(y, 0, drivers, time, n)), len(as_float(y)))
        return self._pure_model().coefficients(params, prepared, drivers=drivers, time=time, n=n)

    def _prepared(self, series: Series) -> Path:
        return series.y

    def _pure_model(self) -> Any:
        if not hasattr(self.model, "predict"):
            raise ValueError(
                f"{self.model.name} is not a pure function, so {self.name} around it has no predict."
            )
        return self.model

    def _inner_predict(self, *arguments: Any, n: ArrayLike | None = None, **keywords: Any) -> Path:
        # A user's own `predict` may know no `n`.
        return self._pure_model().predict(*arguments, **keywords, **({} if n is None else {"n": n}))


class Adjustment(Wrapper):
    """A wrapper made of two pure steps. `period` is the number of steps in a year."""

    def _before(self, series: Series, period: Array) -> Path:
        """Return the series that the inner model is fitted to."""
        return series.y

    def _target(self, series: Series, period: Array, y: Path) -> Path:
        """Return what the inner model should forecast after `series`, if `y` is what happens."""
        return y

    def _after(self, series: Series, period: Array, values: Path) -> Path:
        """Return the result, from the original series and the inner model's fit and forecast."""
        return values

    def predict(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        h: int = 0,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        n: ArrayLike | None = None,
    ) -> Path:
        """Return the fit and forecast as the inner model's `predict` does, and as purely."""
        series, length = self.checked_series(y, h, drivers, time, n), len(as_float(y))
        prepared = resized(self._prepared(series), length)
        inner = self._inner_predict(params, prepared, h, drivers=drivers, time=time, n=n)
        values, _ = _jitted_after(
            self._without_model(), series, jnp.asarray(1), resized(inner, len(series.y)), None
        )
        return resized(values, length + h)

    def _prepared(self, series: Series) -> Path:
        return _jitted_before(self._without_model(), series, jnp.asarray(1), None)[0]

    def _without_model(self) -> "Adjustment":
        """Return the wrapper without its model, so that one compiled program serves around any model."""
        return self._with(model=None)

    def _fit_around(self, panel: Panel, settings: Settings) -> Fitted:
        prepared = map_series(before, (self._without_model(),), panel, settings, each=panel.period).fitted
        inner = fit_panel(self.model, panel.with_y(prepared).bridged_again(), settings)
        values = _adjusted(self, panel, settings, inner, np.empty((len(panel), 0))).fitted
        return replace(inner, values=values, forecast=partial(_forecast, self, panel, settings, inner))

    def _as_known(self, panel: Panel, settings: Settings) -> PerPoint:
        each = panel.period, panel.known_before(settings.criterion.validation)
        adjusted = map_series(as_known, (self._without_model(),), panel, settings, each=each).fitted
        return panel.with_y(adjusted).bridged_again().y


def before(model: Adjustment, series: Series, period: Array, _: None) -> tuple[Path, None]:
    """Apply `_before`, in the form that `map_series` takes."""
    return model._before(series, period), None


def as_known(model: Adjustment, series: Series, each: tuple[Array, Array], _: None) -> tuple[Path, None]:
    """Adjust the whole series by what its first points show. `each` is the period and their number."""
    period, known = each[0], series.head(each[1])
    return jnp.where(
        known.observed, model._before(known, period), model._target(known, period, series.y)
    ), None


def after(model: Adjustment, series: Series, period: Array, values: Path, _: None) -> tuple[Path, None]:
    """Apply `_after`, without letting a late blow-up reach the gradient of earlier steps."""
    finite = jnp.isfinite(values)
    return jnp.where(finite, model._after(series, period, jnp.where(finite, values, 0)), jnp.nan), None


_jitted_before, _jitted_after = jax.jit(before), jax.jit(after)


def _adjusted(model: Adjustment, panel: Panel, settings: Settings, inner: Fitted, ahead: Forecasts) -> Mapped:
    paths = ((inner.values, ahead),)
    return map_series(
        after,
        (model._without_model(),),
        panel,
        settings,
        horizon=ahead.shape[1],
        each=panel.period,
        paths=paths,
    )


def _forecast(
    model: Adjustment, panel: Panel, settings: Settings, inner: Fitted, h: int, future: Future | None
) -> Forecasts:
    return _adjusted(model, panel, settings, inner, inner.forecast(h, future)).forecasts
