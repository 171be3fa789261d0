"""`AutoGrey`, the default model: its arguments, and its ways into a panel's fit and a pure one."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from greyjax._base import checks
from greyjax._base.arrays import Path, as_float, resized
from greyjax._base.text import suggestion
from greyjax._engine.fitting import Composite, Fitted
from greyjax._engine.models.base import Params
from greyjax._engine.models.forecaster import Requirements
from greyjax._engine.models.series import Series
from greyjax._engine.panel import Panel
from greyjax._engine.settings import Settings
from greyjax._forecasters.autogrey.bounds import bounds_of, checked_elasticity
from greyjax._forecasters.autogrey.drivers import fit_driven
from greyjax._forecasters.autogrey.fitting import fit_mixture
from greyjax._forecasters.autogrey.link import GROWTH
from greyjax._forecasters.autogrey.members import MEMBERS, TRENDS
from greyjax._forecasters.autogrey.mixture import Mixer, chosen_members
from greyjax._forecasters.autogrey.peers import no_peers
from greyjax._forecasters.autogrey.pure import overrides, predicted
from greyjax._forecasters.autogrey.vintages import VINTAGES, vintages_for, weights
from greyjax._forecasters.grey.drivers import driver_names


class AutoGrey(Composite):
    """A weighted mean of ten grey models that starts from the damped trend, with learned bands.

    The members are two levels, three straight lines, three curves and two damped trends. A small network,
    trained on tens of thousands of yearly series, reads each series' recent shape, and that of the series
    most like it. It sets how the members are fitted and continued, their weights, and the width and skew of
    the errors. It was taught to leave `DampedTrend` only on evidence. `Fit.params` has the members' weights.

    Any finite series of two points or more is forecast, and never below 0 unless it has been there.

    Args:
        pooled: If False, nothing is learned from the panel, and a series' forecast and intervals depend on
            that series alone.
        members: The names of the members to mix. One name gives that member's own forecast.
        drivers: Columns that the series move with. Their elasticities are learned across the panel, each
            series' own is shrunk toward those, and the members forecast what they leave. `Fit.params` gains
            `elasticity_<driver>` and its standard deviation, `elasticity_<driver>_sd`; and
            `autonomous_growth`, the series' growth in a step in which no driver moves.
        elasticity: Fixes or bounds some of them, as in `{"population": 1, "gdp": (0, None)}`.
        learned_to: The vintage of the network, which has learned nothing after that year: 2004, 2009, 2014,
            2019 or 2024. Left out, it is the newest that knows nothing after the data, so that a backtest
            from 2004 on is out of sample. Undated series and `predict` take the newest.

    >>> import greyjax as gj
    >>> gj.forecast([7, 7, 7], h=2, models=AutoGrey())["AutoGrey"].tolist()
    [7.0, 7.0]
    """

    pooled: bool = True
    members: Sequence[str] = MEMBERS
    drivers: Sequence[str] = ()
    elasticity: Mapping[str, Any] | None = None
    learned_to: int | None = None

    min_points: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.pooled, bool):
            raise ValueError(f"pooled must be True or False, not {self.pooled!r}.")
        names = [self.members] if isinstance(self.members, str) else self.members
        if not np.iterable(names) or not (names := list(names)):
            raise ValueError(f"members must name some of {', '.join(MEMBERS)}; not {self.members!r}.")
        for name in names:
            checks.one_of("A member", name, MEMBERS)
        self._set("members", tuple(name for name in MEMBERS if name in names))
        if self.learned_to is not None:
            if not checks.is_number(self.learned_to) or self.learned_to not in VINTAGES:
                years = ", ".join(map(str, VINTAGES))
                raise ValueError(f"learned_to must be one of {years}, or None; not {self.learned_to!r}.")
            self._set("learned_to", int(self.learned_to))
        none = self.drivers is None or (np.iterable(self.drivers) and not len(self.drivers))
        self._set("drivers", () if none else driver_names(self.drivers))
        self._set("elasticity", checked_elasticity(self.elasticity, self.drivers))

    def fits_one_step_ahead(self) -> bool:
        return True

    def requirements(self) -> Requirements:
        return super().requirements()._replace(drivers=tuple(self.drivers))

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
        """Return what `fit` gives for this series alone. It is as pure as `Model.predict`.

        `params` may give the members' weights and the elasticities, as a row of `Fit.params` does.
        """
        series = self.checked_series(y, h, drivers, time, n)
        return resized(self._alone(params, series)[0], len(as_float(y)) + h)

    def coefficients(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        n: ArrayLike | None = None,
    ) -> Params:
        """Return the members' weights and any elasticities for this series alone, as in `Fit.params`."""
        return dict(self._alone({}, self.checked_series(y, 0, drivers, time, n))[1])

    def _alone(self, params: Mapping[str, ArrayLike], series: Series) -> tuple[Path, Params]:
        given = {name: jnp.asarray(value, series.y.dtype) for name, value in params.items()}
        known = [
            *self.members,
            *(f"elasticity_{name}{part}" for name in self.drivers for part in ("", "_sd")),
            *([GROWTH] if self.drivers else []),
        ]
        for name in given.keys() - set(known):
            raise ValueError(f"{self.name} has no parameter {name!r}.{suggestion(name, known)}")
        # A row of an earlier release's `Fit.params` has no weights for the trends.
        if given.keys() & set(self.members) and set(self.members) - given.keys() - set(TRENDS):
            raise ValueError(f"params must give a weight to every member of {self.name}, or to none.")
        learned = weights(self.learned_to or VINTAGES[-1]), no_peers(1)
        mixer = Mixer(
            chosen_members(self.members), *jax.tree.map(lambda a: a.astype(series.y.dtype), learned)
        )
        chosen = overrides(given, self.drivers, series)
        values, shown = predicted(tuple(self.drivers), self.elasticity or (), chosen, series, mixer)
        return values, {name: value for name, value in shown.items() if name in known}

    def fit_panel(self, panel: Panel, settings: Settings) -> Fitted:
        pools = self.pooled and settings.pooled
        vintages = (
            np.full(len(panel), self.learned_to) if self.learned_to else vintages_for(panel, pooled=pools)
        )

        def undriven(rest: Panel) -> Fitted:
            return fit_mixture(self.members, vintages, rest, rest if pools else None, settings)

        if not self.drivers:
            return undriven(panel)
        bounds = bounds_of(self.drivers, dict(self.elasticity or ()))
        return fit_driven(self.drivers, bounds, pools, panel, undriven)
