"""Mixing the members as the network weighs them, for one series or for a panel a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float

from greyjax._engine.distribution.predictive import Limits
from greyjax._engine.panel import Panel, Rows
from greyjax._engine.runtime.blocks import Job, run_blocks
from greyjax._engine.runtime.resources import plan
from greyjax._engine.runtime.worker import Worker
from greyjax._engine.settings import Settings
from greyjax._forecasters.autogrey.members import MEMBERS, REACH
from greyjax._forecasters.autogrey.network import read
from greyjax._forecasters.autogrey.peers import SeriesFeatures, context_of, series_features
from greyjax._forecasters.autogrey.vintages import Layers
from greyjax._forecasters.autogrey.window import WINDOW, Window, windows

# Past the members' reach, the ratio of a step to the one before fades to 1 at this rate.
_FADING = 0.85


class Mixer(NamedTuple):
    """All that a mixture takes beside the series. It is data, so one compiled program serves every choice."""

    chosen: Bool[Any, "member"]
    layers: Layers
    peers: SeriesFeatures


class Mixture(NamedTuple):
    """The mixture for one series, or for several along a first axis."""

    unit: Float[Any, "*series"]
    """The typical step, in the unit of the data."""
    features: SeriesFeatures
    weights: Float[Any, "*series member"]
    path: Float[Any, "*series window+reach"]
    """The fit and the forecast, in typical steps from the last observation."""
    shape: Float[Any, "*series shapes"]


def chosen_members(names: Sequence[str]) -> Bool[np.ndarray, "member"]:
    """Mark the named ones among `MEMBERS`."""
    return np.isin(MEMBERS, names)


def mix_one(
    window: Window, mixer: Mixer, reweigh: Callable[[Array], Array] = lambda weights: weights
) -> Mixture:
    """Return one series' mixture, with the network's weights or what `reweigh` makes of them."""
    features = series_features(window)
    with jax.default_matmul_precision("highest"):
        output = read(mixer.layers, context_of(features, mixer.peers), window)
    weights = reweigh(jax.nn.softmax(output.logits, where=mixer.chosen))
    return Mixture(
        output.unit, features, weights, (weights[:, None] * output.paths).sum(axis=0), output.shape
    )


def mix(mixer: Mixer, panel: Panel, rows: Rows, settings: Settings) -> Iterator[tuple[Rows, Mixture]]:
    """Yield the mixtures of the given series, a block at a time."""
    layout = plan(settings, len(rows), WINDOW, width=2)
    return run_blocks(
        Job(partial(_mix_block, mixer), partial(windows, panel), rows, layout, brief=True), settings
    )


def _mix_block(mixer: Mixer, worker: Worker, block: Window) -> Mixture:
    return worker.call(mix_one, (), block, mixer)


def continued(ahead: Float[Any, "*series reach"], h: int) -> Float[Any, "*series horizon"]:
    """Return `h` forecasts. Past the reach, a curve bends less and less, and ends in a straight line."""
    if h <= REACH:
        return ahead[..., :h]
    xp = ahead.__array_namespace__()
    before, last = (ahead[..., k : k + 1] - ahead[..., k - 1 : k] for k in (REACH - 2, REACH - 1))
    ratio = xp.clip(last / xp.where(before == 0, 1, before), 0.8, 1.15)
    faded = np.cumsum(_FADING ** np.arange(1, h - REACH + 1)).astype(ahead.dtype)
    return xp.concatenate([ahead, ahead[..., -1:] + xp.cumsum(last * ratio**faded, axis=-1)], axis=-1)


def kept_positive(
    values: Float[Any, "*series time"], lowest: Float[Any, "*series"]
) -> Float[Any, "*series time"]:
    """Below half the lowest observation, bend a fall so that it nears 0 and never crosses it."""
    xp, lowest = values.__array_namespace__(), lowest[..., None]
    return xp.where((values < lowest / 2) & (lowest >= 0), Limits(0).moved(lowest, values - lowest), values)
