"""The base of all forecasters: their names, what they require of a series, and the checks of `predict`."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from greyjax._base import checks
from greyjax._base.arrays import Path, as_float, resized, steps
from greyjax._base.frozen import Frozen, label
from greyjax._base.notices import Notice
from greyjax._base.process import refuse_forked_child
from greyjax._engine.models.series import Series, padded_length
from greyjax._engine.tuners.base import Tuner
from greyjax._engine.tuners.gradient import Polished


class Requirements(NamedTuple):
    """The conditions that a series must meet before a forecaster is fitted to it."""

    points: int = 4
    positive: bool = False
    drivers: tuple[str, ...] = ()
    positive_drivers: bool = False
    equal_steps: bool = True
    shift: float = 0.0
    """What may be added to the values before they have to be positive."""
    linked: tuple[str, ...] = ()
    """The columns that the forecaster moves together with the series. Unlike drivers, they need no future."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that are read beside y, in the order of `Series.drivers`."""
        return (*self.drivers, *self.linked)


class Forecaster(Frozen):
    """Anything that `fit`, `forecast` and `backtest` accept. `alias` renames its column."""

    alias: str | None = label(None)

    min_points: ClassVar[int] = 4
    needs_positive: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.alias is not None and (not isinstance(self.alias, str) or not self.alias):
            raise ValueError(f"alias must be a name for the model's column, not {self.alias!r}.")

    @property
    def name(self) -> str:
        return self.alias or type(self).__name__

    def requirements(self) -> Requirements:
        """Return the conditions that a series must meet before this forecaster is fitted to it."""
        return Requirements(self.min_points, self.needs_positive)

    def fits_one_step_ahead(self) -> bool:
        """Say whether each fitted value starts from the observation before it, and does not lie on a curve.

        Such a fit's errors do not compare with a curve's, and a chart joins its forecast to the data.
        """
        return False

    def _usual_search(self, *, validated: bool) -> tuple[Tuner, str]:
        """Return the tuner and the loss that search the bounds, unless the user names others."""
        return Polished(), "mape"

    def _no_fit(self) -> Notice:
        """Return the status of a series whose fitted values are not all finite."""
        return Notice("no fit", f"{self.name} has no finite fit", "try other bounds or another model")

    def checked_series(
        self, y: ArrayLike, h: int, drivers: Mapping[str, Any] | None, time: Any, n: Any = None
    ) -> Series:
        """Check the arguments of `predict` and pad them."""
        refuse_forked_child()
        needs, y, h = self.requirements(), as_float(y), checks.whole_number("h", h, 0, checks.MAX_HORIZON)
        if y.ndim != 1 or len(y) < needs.points:
            raise ValueError(
                f"{self.name}.predict takes one series of at least {needs.points} points, not an array "
                f"of shape {y.shape}. For many series, use jax.vmap or greyjax.fit."
            )
        if time is not None and needs.equal_steps:
            raise ValueError(f"{self.name} takes equal steps, so no time=. Try GM11(spacing='unequal').")
        if n is not None and not checks.is_traced(n):
            checks.whole_number("n", np.asarray(n).tolist(), needs.points, len(y))
        rows = len(y) + h

        def padded(values: Array) -> Path:
            return resized(values, padded_length(rows))

        def complete(name: str, values: Any) -> Path:
            if values is None or jnp.shape(values := jnp.asarray(values, y.dtype)) != (rows,):
                raise ValueError(f"{self.name}.predict needs n + h = {rows} values of {name}.")
            return padded(values)

        def history(name: str, values: Any) -> Path:
            if values is None or jnp.shape(values := jnp.asarray(values, y.dtype)) not in (y.shape, (rows,)):
                raise ValueError(f"{self.name}.predict needs n = {len(y)} values of {name}.")
            return padded(values[: len(y)])

        columns = {} if drivers is None else drivers
        paths = tuple(complete(f"drivers[{name!r}]", columns.get(name)) for name in needs.drivers)
        paths += tuple(history(f"drivers[{name!r}]", columns.get(name)) for name in needs.linked)
        clock = steps(padded(y))
        if time is not None:
            clock = complete("time", time) + jnp.maximum(clock - (rows - 1), 0)
        series = Series(padded(y), jnp.asarray(len(y), int), clock - clock[0], paths)
        return series if n is None else _ragged(series, jnp.asarray(n), h, needs.points)


@jax.jit
def _ragged(series: Series, n: Array, h: int, least: int) -> Series:
    """Return the first `n` points of a series with arbitrary padding, or all NaN if `n` is out of range."""
    beyond, last = steps(series.y) - (n + h - 1), n + h - 1
    usable = (n >= least) & (n <= series.n)
    drivers = tuple(
        jnp.where((beyond <= 0) | jnp.isfinite(path), path, path[last]) for path in series.drivers
    )
    time = jnp.where(beyond <= 0, series.time, series.time[last] + beyond)
    known = series.head(n.astype(series.n.dtype))
    return Series(jnp.where(usable, known.y, jnp.nan), known.n, time, drivers)
