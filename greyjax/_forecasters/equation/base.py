"""A system of differential equations as a model: estimating its coefficients, and solving it."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool

from greyjax._base import checks
from greyjax._base.arrays import Path
from greyjax._base.notices import Notice
from greyjax._engine.models.base import Box, Estimate, Model, Params
from greyjax._engine.models.forecaster import Requirements
from greyjax._engine.models.hyperparameters import Range, hyperparameter
from greyjax._engine.models.series import Series
from greyjax._engine.tuners.base import Tuner
from greyjax._engine.tuners.de import DE
from greyjax._engine.tuners.grid import Grid
from greyjax._forecasters.equation import least_squares, matching, noise
from greyjax._forecasters.equation.least_squares import Domain, Errors, Vector
from greyjax._forecasters.equation.solver import Accuracy, solve
from greyjax._forecasters.equation.system import System
from greyjax._forecasters.grey.base import ACCUMULATIONS, check_damping

METHODS = ("trajectory", "matching", "grey")

# The candidates of a search need only be ranked. The path that a user gets is solved once, and finely.
_TO_RANK, _TO_FIT, _TO_REPORT = Accuracy(1e-4, 4), Accuracy(1e-4, 6), Accuracy(1e-7, 10)
_NOT_CONVERGED = "ill-determined: the fit of the trajectory stopped short of the least error"


class DifferentialModel(Model):
    """A model that is a `System`, of the series themselves or of their accumulations.

    A population of candidates, as in a search, is estimated by one least squares each. Only a single
    candidate goes on to have its trajectory fitted, and gets standard errors.
    """

    method: str = "trajectory"
    accumulation: str | None = None
    order: Range | None = hyperparameter(None, within=(-10, 10))

    _moves_winner: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("method", self.method, METHODS)
        if self.accumulation in (None, "ordinary") and self.order is not None:
            self._set("accumulation", "fractional")
        if self.accumulation is not None:
            checks.one_of("accumulation", self.accumulation, ACCUMULATIONS)
        if self.accumulation == "damped":
            check_damping(self.hyperparameters["order"])

    @property
    def system(self) -> System:
        """The equations, with the names of their states and drivers."""
        raise NotImplementedError

    @property
    def hyperparameters(self) -> dict[str, Range]:
        default = None if self.accumulation is None else ACCUMULATIONS[self.accumulation].default_order
        return ({} if default is None else {"order": default}) | super().hyperparameters

    def requirements(self) -> Requirements:
        system, ranges = self.system, self.hyperparameters
        fixed = [name for name, value in ranges.items() if not isinstance(value, tuple)]
        unknowns = len({*system.coefficients, *system.starts, *ranges}) - len(fixed)
        # One point more than there are unknowns leaves something to measure the noise by.
        return Requirements(
            points=math.ceil(unknowns / len(system.states)) + 1,
            drivers=system.drivers,
            linked=system.states[1:],
            equal_steps=self.accumulation is not None,
        )

    def estimate(self, params: Params, series: Series) -> Params:
        if series.y.ndim > 1:
            return self._match(params, series)
        return self._finish(params, series, {}).coefficients

    def project(self, params: Params, coefficients: Params, series: Series) -> Path:
        return self._paths(params | coefficients, series, _TO_RANK if series.y.ndim > 1 else _TO_REPORT)[0]

    def report(self, params: Params, coefficients: Params, series: Series) -> Params:
        known = params | coefficients
        return {
            key: known[key] for name in self._names(params) for key in (name, f"{name}_sd") if key in known
        }

    def _usual_search(self, *, validated: bool) -> tuple[Tuner, str]:
        # Every candidate has to be solved, so the search that other models get would take a second a series.
        brief = DE(population=64, generations=60)
        if validated or self.method != "trajectory":
            return brief, "mape"
        # A trajectory needs only a start. MAPE would prefer a path near 0 to one that follows a take-off.
        dims = sum(isinstance(value, tuple) for value in self.hyperparameters.values())
        return Grid(points=16) if dims <= 2 else brief, "smape"

    def _finish(self, params: Params, series: Series, box: Box) -> Estimate:
        values = params | self._match(params, series)
        names = [name for name in self._names(params) if name in box or name not in params]
        cautions: dict[str, Bool[Array, ""]] = {}
        if self.method == "trajectory":
            best, converged = self._fit_trajectory(values, names, series, box)
            values = _placed(values, names, best.point)
            deviations = least_squares.standard_errors(best, series.measured)
            cautions[_NOT_CONVERGED] = ~converged
        else:
            deviations = self._matching_deviations(values, names, series)
        for name, deviation in zip(names, deviations, strict=True):
            values[f"{name}_sd"] = deviation
            if name not in self.system.starts:
                text = f"ill-determined: the data cannot pin down {name}, whose standard error is large"
                cautions[text] = ~(2 * deviation <= _size(values[name], box.get(name)))
        coefficients = {name: value for name, value in values.items() if name not in params}
        return Estimate({name: values[name] for name in params}, coefficients, cautions)

    def _no_fit(self) -> Notice:
        text = (
            f"{self.name} has no accurate solution: it is too stiff, explodes or is undefined on this series"
        )
        return Notice("no fit", text, "try other bounds or another equation")

    def _at(self, params: Mapping[str, ArrayLike], series: Series) -> tuple[Path, Params]:
        return super()._at(_without_errors(params), series)

    def _check_names(self, given: Mapping[str, Any], shown: Params, series: Series) -> None:
        super()._check_names(_without_errors(given), shown, series)

    def _names(self, params: Params) -> list[str]:
        """Return the hyperparameters, the coefficients and the starts, in the order of `Fit.params`."""
        return list(dict.fromkeys([*params, *self.system.coefficients, *self.system.starts]))

    def _match(self, params: Params, series: Series) -> Params:
        """Return the linear coefficients and the starts, from one least squares."""
        data = self._observations(params, series)
        found = matching.match(self.system, params, data, self._units(data), classical=self.method == "grey")
        # On a steep series the matched start can be near 0 or below it, and its path then never takes off.
        return found | matching.firsts(self.system, data) if self.method == "trajectory" else found

    def _fit_trajectory(
        self, values: Params, names: list[str], series: Series, box: Box
    ) -> tuple[least_squares.Linearised, Bool[Array, ""]]:
        """Move the named values so that the solved paths fit best, and say whether that converged."""
        observed, rows, starts = self._columns(series), series.measured, self.system.starts
        # Time stands still after the last observation, so that no step is spent on the rows that follow.
        history = series._replace(time=jnp.minimum(series.time, series.last(series.time)))
        units = self._units(self._observations(values, series))

        def errors(point: Vector) -> Errors:
            paths = self._paths(_placed(values, names, point), history, _TO_FIT)
            return jnp.stack([noise.errors(*pair, rows) for pair in zip(paths, observed, strict=True)])

        def misses(point: Vector) -> Errors:
            return self._misses(_placed(values, names, point), series, units)

        def vector(entries: Mapping[str, Any], default: float = 0) -> Vector:
            return jnp.array([entries.get(name, default) for name in names], series.y.dtype)

        floors = {
            start: jnp.where(noise.is_positive(column, rows), jnp.finfo(column.dtype).tiny, -jnp.inf)
            for start, column in zip(starts, observed, strict=True)
        }
        domain = Domain(
            lower=vector(floors | {name: ends[0] for name, ends in box.items()}, -math.inf),
            upper=vector({name: ends[1] for name, ends in box.items()}, math.inf),
            # With every linear coefficient at 0, most systems stay where they start.
            refuge=vector({name: values[name] for name in (*box, *starts)}),
        )
        linear = jnp.array([name not in (*box, *starts) for name in names])
        bend = partial(least_squares.along_valley, misses, linear) if box else None
        return least_squares.levenberg_marquardt(errors, vector(values), domain, bend)

    def _matching_deviations(self, values: Params, names: list[str], series: Series) -> Vector:
        """Return standard errors that allow for the noise which the integrals carry from row to row."""
        observed, rows = self._columns(series), series.measured
        units = self._units(self._observations(values, series))
        sizes = jnp.stack([noise.size(column, rows) * rows for column in observed])

        def misses(point: Vector, shocks: Errors) -> Errors:
            y, *linked = jnp.stack(observed) + shocks * sizes
            noisy = series._replace(y=y, drivers=(*series.drivers[: len(self.system.drivers)], *linked))
            return self._misses(_placed(values, names, point), noisy, units)

        point, calm = jnp.stack([values[name] for name in names]), jnp.zeros_like(sizes)
        at = least_squares.linearise(lambda point: misses(point, calm), point)
        deviations = least_squares.standard_errors(at, rows, jax.linearize(partial(misses, point), calm)[1])
        # The grey estimator takes the first observation for exact.
        exact = [self.method == "grey" and name in self.system.starts for name in names]
        return jnp.where(jnp.array(exact), 0, deviations)

    def _misses(self, values: Params, series: Series, units: matching.Rows) -> Errors:
        """Return the errors that matching minimises. No equation is solved for them."""
        data = self._observations(values, series)
        return matching.residuals(self.system, values, data, classical=self.method == "grey") / units

    def _units(self, data: matching.Observations) -> matching.Rows:
        """Return the unit of each miss. Matching that leads to a trajectory weighs points as that will."""
        size = noise.size if self.method == "trajectory" else noise.mean_size
        return jnp.stack([jnp.broadcast_to(size(path, data.known), path.shape)[1:] for path in data.states])

    def _paths(self, values: Params, series: Series, accuracy: Accuracy = _TO_REPORT) -> list[Path]:
        """Return the fit and forecast of every state, given the hyperparameters and coefficients."""
        data = self._observations(values, series)
        paths = solve(self.system, values, data.t, data.drivers, accuracy)
        if self.accumulation is None:
            return paths
        restore, order = ACCUMULATIONS[self.accumulation].restore, values.get("order", 1)
        # Late steps that are not finite must not reach the gradient of early ones.
        return [
            jnp.where(jnp.isfinite(path), restore(jnp.where(jnp.isfinite(path), path, 0), order), jnp.nan)
            for path in paths
        ]

    def _columns(self, series: Series) -> list[Path]:
        """Return the observations of each state. Like y, a linked column is never read past the last one."""
        linked = series.drivers[len(self.system.drivers) :]
        return [series.y, *(jnp.where(series.observed, path, series.last(path)) for path in linked)]

    def _observations(self, params: Params, series: Series) -> matching.Observations:
        def accumulated(paths: Sequence[Path]) -> Sequence[Path]:
            if self.accumulation is None:
                return paths
            return [ACCUMULATIONS[self.accumulation].accumulate(x, params.get("order", 1)) for x in paths]

        states, drivers = self._columns(series), series.drivers[: len(self.system.drivers)]
        return matching.Observations(
            series.time + 1, accumulated(states), accumulated(drivers), series.observed
        )


def _without_errors(params: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row of `Fit.params` without its standard errors, which change no forecast."""
    return {name: value for name, value in params.items() if not name.endswith("_sd")}


def _placed(values: Params, names: list[str], point: Vector) -> Params:
    return values | dict(zip(names, point, strict=True))


def _size(value: Array, bounds: tuple[Any, Any] | None) -> Array:
    """Return what a standard error is large against: the value, or half of a range that holds 0."""
    if bounds is None:
        return jnp.abs(value)
    lower, upper = bounds
    return jnp.where((lower <= 0) & (upper >= 0), (upper - lower) / 2, jnp.abs(value))
