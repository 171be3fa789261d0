"""AutoGrey on one series, as a pure function."""

from collections import OrderedDict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from greyjax._base.arrays import Path, materialize
from greyjax._engine.models.base import Params
from greyjax._engine.models.series import Series
from greyjax._forecasters.autogrey import elasticities
from greyjax._forecasters.autogrey.bounds import bounds_of
from greyjax._forecasters.autogrey.link import GROWTH, Link, changes_of, pace_of
from greyjax._forecasters.autogrey.members import MEMBERS
from greyjax._forecasters.autogrey.mixture import Mixer, continued, kept_positive, mix_one
from greyjax._forecasters.autogrey.window import AGE, WINDOW, stacked

_WEIGHTS = "weights"


class Override(NamedTuple):
    """A value that the user may give in place of an estimate. Given or not, one program serves."""

    value: Array
    is_given: bool | Array

    def instead_of(self, estimate: Array) -> Array:
        return jnp.where(self.is_given, self.value, estimate)


def overrides(given: Params, drivers: Sequence[str], series: Series) -> dict[str, Override]:
    """Return an override for each elasticity, for the growth, and for the members' weights together."""
    zero = jnp.zeros((), series.y.dtype)
    names = [*(f"elasticity_{name}" for name in drivers), GROWTH]
    weights = jnp.stack([given.get(name, zero) for name in MEMBERS])
    return {name: Override(given.get(name, zero), name in given) for name in names} | {
        _WEIGHTS: Override(weights, bool(given.keys() & set(MEMBERS)))
    }


@partial(jax.jit, static_argnums=(0, 1))
def predicted(
    drivers: tuple[str, ...],
    bounds: Any,
    given: dict[str, Override],
    series: Series,
    mixer: Mixer,
) -> tuple[Path, Params]:
    """Return a value for every row of the series, and the parameters behind them."""
    n, rows = jnp.minimum(series.n, WINDOW), jnp.arange(len(series.y))
    recent, rest, shown = series.n - 1 - jnp.minimum(AGE, n - 1), series.y, {}
    if drivers:
        paths = jnp.stack(series.drivers)
        y, x = series.y[recent], paths[:, recent]
        prior, limits = elasticities.alone(len(drivers) + 1), bounds_of(drivers, dict(bounds))
        changes = changes_of(y, x, n > AGE)
        found = elasticities.estimate(changes, prior, limits).mean.astype(y.dtype)
        names = [f"elasticity_{name}" for name in drivers]
        shown = {name: given[name].instead_of(found[k]) for k, name in enumerate(names)}
        elasticity, pace = jnp.stack(list(shown.values())), pace_of(changes)
        # The usual growth that a given elasticity leaves unexplained is the series' own.
        shown[GROWTH] = given[GROWTH].instead_of(found[-1] + ((found[:-1] - elasticity) * pace).sum())
        link = Link.of(y, x, elasticity, shown[GROWTH], pace)
        rest = materialize(link.apply(series.y, paths, -1))

    y = rest[recent]
    mixture = mix_one(stacked(y, n), mixer, given[_WEIGHTS].instead_of)
    path = y[-1] + mixture.unit * mixture.path
    path = kept_positive(jnp.concatenate([path[:WINDOW], continued(path[WINDOW:], len(rows))]), y.min())
    place = rows - series.n + WINDOW
    values = jnp.where(place > WINDOW - n, path[jnp.maximum(place, 0)], rest[jnp.maximum(rows - 1, 0)])
    if drivers:
        ahead = jnp.maximum(rows - series.n + 1, 0).astype(values.dtype)
        values = link.apply(jnp.where(ahead > 0, link.steadied(values, ahead), values), paths)
        values = jnp.where(link.y.curved | (rows < series.n), values, kept_positive(values, series.y.min()))
    # JAX would sort the keys of a plain dict.
    return values, OrderedDict(dict(zip(MEMBERS, mixture.weights, strict=True)) | shown)
