"""The base of forecasters that are pure functions, and how their equations are run on one series."""

from collections import OrderedDict
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool

from greyjax._base import checks
from greyjax._base.arrays import Batch, Path, as_float, resized
from greyjax._base.frozen import Static, holds_arrays, is_ours
from greyjax._base.text import suggestion
from greyjax._engine.models.forecaster import Forecaster
from greyjax._engine.models.hyperparameters import Range, checked_range, declared_limits
from greyjax._engine.models.series import Series

Params = dict[str, Batch]
Box = dict[str, tuple[Any, Any]]
"""The bounds of each hyperparameter that is tuned."""


class Estimate(NamedTuple):
    """One candidate as a fit reports it, with the texts for `Fit.notes` and whether each applies."""

    params: Params
    coefficients: Params
    cautions: dict[str, Bool[Array, ""]]


class Model(Forecaster):
    """A forecaster that is a pure function of its hyperparameters and the data.

    A subclass writes `estimate` and `project`. Both broadcast: time is axis 0 of every series, and
    a search adds a last axis that holds a whole population of hyperparameters.
    """

    _moves_winner: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, within in declared_limits(type(self)).items():
            value = getattr(self, name)
            if value is not None or self.__dataclass_fields__[name].default is not None:
                self._set(name, checked_range(name, value, within))

    @property
    def hyperparameters(self) -> dict[str, Range]:
        """Each hyperparameter's fixed value, or the pair within which it is tuned."""
        values = {name: getattr(self, name) for name in declared_limits(type(self))}
        return {name: value for name, value in values.items() if value is not None}

    def estimate(self, params: Params, series: Series) -> Params:
        """Return the coefficients that follow from the data once the hyperparameters are given."""
        raise NotImplementedError(f"{type(self).__name__} must define estimate(params, series).")

    def project(self, params: Params, coefficients: Params, series: Series) -> Path:
        """Return a value for every row of the series: the fit, and then the forecast."""
        raise NotImplementedError(f"{type(self).__name__} must define project(params, coefficients, series).")

    def report(self, params: Params, coefficients: Params, series: Series) -> Params:
        """Return the coefficients as `Fit.params` shows them, if they are estimated in another form."""
        return coefficients

    def shift_for(self, series: Series) -> Batch | None:
        """Return the constant that is added to the series before the fit and taken off after it, or None."""
        return None

    def survives(self, params: Params, coefficients: Params, time: Batch) -> Bool[Array, "*batch"]:
        """Return whether the response is still finite at `time`. A search prefers candidates that are."""
        return jnp.asarray(True)

    def cautions(self, params: Params, series: Series) -> dict[str, Bool[Array, ""]]:
        """Return texts for `Fit.notes`, each with whether it applies."""
        return {}

    def review(self, values: Path, series: Series, unknowns: int) -> tuple[Path, dict[str, Bool[Array, ""]]]:
        """Return the values that a fit reports, and the cautions that every model of this family shares."""
        return values, {}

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
        """Fit `y` at the given hyperparameters and return len(y) + h values: the fit, then the forecast.

        This is pure: `jit` (with `h` static), `vmap` and `grad` apply, in the model, `params` and the data.

        Args:
            params: Every tuned hyperparameter. It may override fixed ones, and coefficients too, so a row of
                `Fit.params` gives that very fit.
            drivers: len(y) + h values of each driver, as has `time` for a model of unequal spacing.
            n: How many leading values of `y` are observations; it may be traced. The rest are ignored, and
                the forecast starts at index `n`.
        """
        series = self.checked_series(y, h, drivers, time, n)
        values, _ = self._at(params, series)
        return resized(values, len(as_float(y)) + h)

    def coefficients(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        n: ArrayLike | None = None,
    ) -> Params:
        """Return the coefficients for `y`, as `Fit.params` shows them. It is as pure as `predict`."""
        series = self.checked_series(y, 0, drivers, time, n)
        # The rest is checked, and not used: a row of `Fit.params` may stand for its hyperparameters.
        shown = dict(self._at(self.hyperparameters_in(params), series)[1])
        self._check_names(dict(params.items()), shown, series)
        return shown

    def hyperparameters_in(self, params: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        """Return the entries of `params` that are not coefficients or a loss."""
        return {name: value for name, value in params.items() if name in self._accepted()}

    def spelled_out(self) -> Self:
        """Return the model with its default bounds written in, so that any bounds share one program."""
        return self

    def _finish(self, params: Params, series: Series, box: Box) -> Estimate:
        """Estimate the winner of a search. With `_moves_winner`, a model may move it within `box`."""
        return Estimate(params, self.estimate(params, series), self.cautions(params, series))

    def _at(self, params: Mapping[str, ArrayLike], series: Series) -> tuple[Path, Params]:
        given = {name: jnp.asarray(value, series.y.dtype) for name, value in params.items()}
        is_plain = is_ours(type(self)) or holds_arrays(self)
        values, shown, honoured = _evaluate(self.spelled_out() if is_plain else Static(self), given, series)
        for name, is_honoured in honoured.items():
            if not checks.is_traced(is_honoured) and not is_honoured:
                raise ValueError(
                    f"{self.name} works out {name!r} in its `report`, and cannot forecast from another value "
                    "of it. Leave it out of params."
                )
        return values, shown

    def _check_names(self, given: Mapping[str, Any], shown: Params, series: Series) -> None:
        # A row of `Fit.params` may be passed as it is, with its coefficients and loss.
        others = {"loss"} if self.shift_for(series) is None else {"loss", "shift"}
        for name in given.keys() - {*self._accepted(), *shown, *others, *response_names(self)}:
            raise ValueError(
                f"{self.name} has no hyperparameter {name!r}.{suggestion(name, self._accepted())}"
            )

    def _invert_report(self, params: Params, coefficients: Params, series: Series, wanted: Params) -> Params:
        """Return the coefficients for which `report` would give `wanted`, as far as it only hands them on."""
        shown = self.report(params, coefficients, series)
        return {name: wanted[name] if shown.get(name) is own else own for name, own in coefficients.items()}

    def complete_params(self, given: Params, series: Series) -> Params:
        """Add the fixed hyperparameters to those given."""
        params = {}
        for name, value in self.hyperparameters.items():
            if name not in given and isinstance(value, tuple):
                raise ValueError(f"{self.name} tunes {name!r}, so params must give a value for it.")
            params[name] = jnp.asarray(given.get(name, value), series.y.dtype)
        return params

    def search_box(self, series: Series) -> Box:
        """Return the box that a search explores for this series."""
        return {name: value for name, value in self.hyperparameters.items() if isinstance(value, tuple)}

    def _accepted(self) -> list[str]:
        """Return the names that `predict` reads from its params."""
        return list(self.hyperparameters)


def shifted(model: Model, series: Series) -> tuple[Series, Any]:
    """Return the series with the model's shift added, and that shift."""
    shift = model.shift_for(series)
    return (series, 0) if shift is None else (series._replace(y=series.y + shift), shift)


def _shifted_as_given(model: Model, given: Params, params: Params, series: Series) -> tuple[Series, Any]:
    """Shift as `shifted` does, but by any "shift" in `given`, unless the model reports one of its own."""
    if "shift" in given.keys() - params.keys() and model.shift_for(series) is not None:
        reported = jax.eval_shape(lambda: model.report(params, model.estimate(params, series), series))
        if "shift" not in reported:
            return series._replace(y=series.y + given["shift"]), given["shift"]
    return shifted(model, series)


@jax.jit
def _evaluate(held: Model | Static, given: Params, series: Series) -> tuple[Path, Params, dict[str, Array]]:
    """Return the values, the reported coefficients, and whether each given coefficient took effect."""
    model = held.value if isinstance(held, Static) else held
    params = model.complete_params(given, series)
    if any(value.ndim for value in params.values()):
        raise ValueError("Each hyperparameter must be a single number. For a population, use jax.vmap.")
    series, shift = _shifted_as_given(model, given, params, series)
    coefficients = model.estimate(params, series)
    shown = model.report(params, coefficients, series)
    model._check_names(given, shown, series)

    imposed = {name: given[name] for name in shown if name in given and name not in params}
    if imposed:
        # At a removable singularity a reported coefficient is not finite, and the estimate stands.
        finite = jnp.isfinite(jnp.stack(list(imposed.values()))).all()
        wanted = {name: jnp.where(finite, imposed.get(name, own), own) for name, own in shown.items()}
        changed = model._invert_report(params, coefficients, series, wanted)
        coefficients = {name: jnp.where(finite, changed[name], own) for name, own in coefficients.items()}
        shown = model.report(params, coefficients, series)
    honoured = {
        name: ~finite | jnp.isclose(shown[name], value, rtol=1e-3, atol=0) for name, value in imposed.items()
    }
    values = model.project(params, coefficients, series) - shift
    sound = jnp.stack([jnp.asarray(True), *honoured.values()]).all()
    # JAX would sort the keys of a plain dict.
    return jnp.where(sound, values, jnp.nan), OrderedDict(shown), honoured


def response_names(model: Model) -> list[str]:
    """Return the names of the drivers' elasticities. A user's model has none: it may lack derivatives."""
    return [f"response_{name}" for name in model.requirements().drivers if is_ours(type(model))]
