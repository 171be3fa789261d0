"""The forecaster `Averaged`: its arguments, its fit to a panel, and its pure functions."""

from collections.abc import Mapping
from dataclasses import field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, UInt32

from greyjax._base import checks
from greyjax._base.arrays import Path, as_float, resized
from greyjax._base.frozen import holds_arrays, leaf
from greyjax._base.notices import Notice
from greyjax._base.text import suggestion
from greyjax._engine.fitting import Composite, Fitted, held_out_loss
from greyjax._engine.losses import Criterion
from greyjax._engine.mapping import AHEAD, forecast_or_reuse
from greyjax._engine.models.base import Model, Params
from greyjax._engine.models.forecaster import Requirements
from greyjax._engine.models.series import Series
from greyjax._engine.panel import Panel
from greyjax._engine.problem import Tuning, tuned_names
from greyjax._engine.scoring import score
from greyjax._engine.settings import Settings
from greyjax._engine.statuses import add_note, fail, no_notes, statuses
from greyjax._engine.tuners.keys import seed_key
from greyjax._forecasters.averaged.fitting import PanelAverage
from greyjax._forecasters.averaged.learning import learn_settings
from greyjax._forecasters.averaged.mean import Averaging
from greyjax._forecasters.averaged.population import (
    CHUNK,
    ENDS,
    Evaluate,
    averaged_path,
    differentiable_candidates,
    evaluate_candidates,
    has_fallback,
    sum_candidates,
    where_the_weight_lies,
)
from greyjax._forecasters.grey.bernoulli import FANGBM

_LIMITS = Averaging(temperature=(1e-6, 1e6), damping=(0, 1), anchoring=(0, 1), step_limit=(0, 1e6))


class Averaged(Composite):
    """The weighted mean of a model's forecasts over its whole box, in place of the best fit's.

    Candidates cover the bounds of `model` evenly, and each weighs loss^(−1/temperature). No tuner runs.
    The mean of their steps is added to the last observation. Fitted values are made in the same way, so
    they look one step ahead. `Fit.params` has each tuned hyperparameter's weighted mean, and the range
    that holds the middle 80% of the weight.

    Args:
        population: The number of candidates.
        temperature: Near 0, the best fit has all the weight. When large, all fits have the same.
        damping: Step k of the forecast is multiplied by damping^k.
        anchoring: 1 starts from the last observation, and 0 from the candidates' own level there.
        step_limit: No candidate's step counts for more than this many of the series' median steps, and a
            series that was never negative is not led below 0. None lifts both.
        learn: Move those four settings by gradient descent on the panel's errors at earlier origins.

    >>> Averaged(FANGBM()).predict({}, [10, 12, 13, 15, 16], h=2)[-2:].round()
    Array([17., 18.], dtype=float64)
    """

    model: Model = field(default=FANGBM(), kw_only=False)
    population: int = 1024
    temperature: float = leaf(1.0)
    damping: float = leaf(0.9)
    anchoring: float = leaf(1.0)
    step_limit: float | None = leaf(1.25)
    learn: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.model, Model):
            raise ValueError(
                f"Averaged takes one model with its bounds, such as FANGBM(), not {self.model!r}. "
                "A wrapper goes around it, as in Markov(Averaged(FANGBM()))."
            )
        self._set("population", checks.whole_number("population", self.population, 1, checks.MAX_POPULATION))
        for name, limits in _LIMITS._asdict().items():
            if name != "step_limit" or self.step_limit is not None:
                self._set(name, checks.number(name, getattr(self, name), *limits))
        if not isinstance(self.learn, bool):
            raise ValueError(f"learn must be True or False, not {self.learn!r}.")

    def fits_one_step_ahead(self) -> bool:
        return True

    def requirements(self) -> Requirements:
        needs = self.model.requirements()
        return needs._replace(points=max(needs.points, 2))

    def fit_panel(self, panel: Panel, settings: Settings) -> Fitted:
        fitted = self._fit_seeds(panel, np.full(len(panel), settings.seed, np.uint32), settings)
        if held_out := settings.criterion.validation:
            fitted.params["loss"], _ = held_out_loss(self, panel, settings)
            points = self.requirements().points
            text = (
                f"too short: {self.name} needs at least {points} points before the {held_out} for validation"
            )
            fitted.status[panel.lengths < points + held_out] = Notice("too short", text)
        # No point is chosen, but a wrapper scores its own held-out forecast only where it finds this.
        fitted.chosen = np.empty((len(panel), 0))
        return fitted

    def _fit_seeds(self, panel: Panel, seeds: UInt32[np.ndarray, "series"], settings: Settings) -> Fitted:
        """Fit each series with a seed of its own. Learning takes the one seed of `settings`."""
        problem, averaging = Tuning.of(self.model, settings.criterion), self._averaging({})
        notes, learned_columns = no_notes(len(panel)), {}
        if self.learn:
            found = learn_settings(problem, averaging, panel, settings) if settings.pooled else None
            if found is None and settings.pooled:
                notes.fill(
                    (Notice("too short", "no earlier origin to learn from, so the settings are as given"),)
                )
            averaging = found or averaging
            known = {name: value for name, value in averaging._asdict().items() if value is not None}
            learned_columns = {name: np.full(len(panel), value) for name, value in known.items()}

        average = PanelAverage(
            problem, averaging, self.population if problem.dims else 1, panel, seeds, settings
        )
        values, soon, (shown, least) = average.run(0 if self.requirements().drivers else AHEAD, None)
        text = f"no candidate of {self.model.name} has a finite fit, so the damped trend stands in"
        add_note(notes, np.isinf(least), Notice("no fit", text))
        status = statuses(len(panel))
        text = f"negative loss, by which {self.name} cannot weigh"
        fail(status, least < 0, Notice("no fit", text, "use one that is 0 at best"))
        loss = score(settings.criterion, panel, values, settings)
        return Fitted(
            {**shown, **learned_columns, "loss": loss},
            values,
            partial(forecast_or_reuse, average.run, soon),
            status,
            notes,
        )

    def predict(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        h: int = 0,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        n: ArrayLike | None = None,
        seed: Any = 0,
    ) -> Path:
        """Return the fit and forecast as `Model.predict` does, and as purely. Candidates are weighed by MAPE.

        `params` may be empty. It may override the four settings, so a row of `Fit.params` gives that fit.
        """
        values, _ = self._at(params, self.checked_series(y, h, drivers, time, n), seed)
        return resized(values, len(as_float(y)) + h)

    def coefficients(
        self,
        params: Mapping[str, ArrayLike],
        y: ArrayLike,
        *,
        drivers: Mapping[str, ArrayLike] | None = None,
        time: ArrayLike | None = None,
        n: ArrayLike | None = None,
        seed: Any = 0,
    ) -> Params:
        """Return the hyperparameters' means and ranges, as `Fit.params` shows them. It is pure."""
        return dict(self._at(params, self.checked_series(y, 0, drivers, time, n), seed)[1])

    def _at(self, params: Mapping[str, ArrayLike], series: Series, seed: Any) -> tuple[Path, Params]:
        problem = Tuning.of(self.model, Criterion())
        if holds_arrays(self.model):
            problem = problem._with(numbers=self.model.spelled_out(), own=None)
        averaging = jax.tree.map(lambda value: jnp.asarray(value, series.y.dtype), self._averaging(params))
        # Only a traced value can be differentiated, which takes a second evaluation of the candidates.
        is_traced = any(map(checks.is_traced, jax.tree.leaves((problem, averaging, series))))
        evaluate = differentiable_candidates if is_traced else evaluate_candidates
        population = self.population if problem.dims else 1
        return _predict(problem, averaging, series, seed_key(seed), population, evaluate)

    def _averaging(self, params: Mapping[str, Any]) -> Averaging:
        given = dict(params.items())
        shown = {f"{name}_{end}" for name in tuned_names(self.model) for end in ENDS}
        for name in given.keys() - {*Averaging._fields, *shown, "effective_candidates", "loss"}:
            if name in self.model.hyperparameters:
                raise ValueError(
                    f"{self.name} takes {name!r} from its model, not from params. To fix it, write "
                    f"Averaged({type(self.model).__name__}({name}=...))."
                )
            raise ValueError(f"{self.name} has no setting {name!r}.{suggestion(name, Averaging._fields)}")
        return Averaging(*(given.get(name, getattr(self, name)) for name in Averaging._fields))


@partial(jax.jit, static_argnames=("population", "evaluate"))
def _predict(
    problem: Tuning, averaging: Averaging, series: Series, key: Array, population: int, evaluate: Evaluate
) -> tuple[Path, Params]:
    lanes = min(population, CHUNK)
    span = jnp.asarray(0), jnp.asarray(population)
    sums = sum_candidates(problem, averaging, series, key, span, (-(-population // lanes), lanes), evaluate)
    path = averaged_path(has_fallback(problem), averaging, series, sums)
    return path, where_the_weight_lies(problem, series, sums)
