"""AutoGrey without drivers, fitted to a panel."""

from functools import partial

import numpy as np
from jaxtyping import Float

from greyjax._autogrey.members import REACH
from greyjax._autogrey.mixture import Mixer, continued, kept_positive, mix
from greyjax._autogrey.network import SHAPES, shipped
from greyjax._autogrey.peers import MOST_PEERS, Portrait, nobody
from greyjax._autogrey.window import WINDOW, recent_points
from greyjax._engine.fitted import OK, Fitted, texts
from greyjax._engine.mapping import Forecasts
from greyjax._engine.origins import representatives
from greyjax._engine.panel import Future, Panel
from greyjax._engine.settings import Settings


def fit_mixture(members: tuple[str, ...], panel: Panel, pool: Panel | None, settings: Settings) -> Fitted:
    """`pool` holds the series to learn from, if any."""
    mixer, count = Mixer(members, shipped(), nobody(MOST_PEERS)), len(panel)
    if pool is not None and len(pool) > 1:
        mixer = mixer._replace(peers=_peers(mixer, pool, settings))

    # Points too old for the window keep the previous observation as their fit.
    values = panel.previous()
    shares, ahead = np.empty((count, len(mixer.members))), np.empty((count, REACH))
    lowest, unit, shape = np.empty(count), np.empty(count), np.empty((count, SHAPES))
    for rows, mixed in mix(mixer, panel, settings):
        points = recent_points(panel, rows)
        y, later = panel.y[points], points > panel.starts[rows, None]
        later[:, 0] = False
        with np.errstate(all="ignore"):
            path = y[:, -1:] + mixed.unit[:, None] * mixed.path
            lowest[rows] = y.min(axis=1)
            values[points[later]] = kept_positive(np.nan_to_num(path[:, :WINDOW]), lowest[rows])[later]
        shares[rows], ahead[rows] = mixed.weights, path[:, WINDOW:]
        unit[rows], shape[rows] = mixed.unit, mixed.shape
    params, details = dict(zip(mixer.members, shares.T, strict=True)), {"unit": unit, "shape": shape}
    return Fitted(
        params, values, partial(_forecast, ahead, lowest), texts(count, OK), texts(count), None, details
    )


def _peers(alone: Mixer, pool: Panel, settings: Settings) -> Portrait:
    """Always as many, so that one compiled program serves panels of every size."""
    peers = nobody(MOST_PEERS)
    for rows, mixed in mix(alone, pool.select(representatives(pool, MOST_PEERS)), settings):
        for part, values in zip(peers, mixed.portrait, strict=True):
            part[rows] = values
    return peers


def _forecast(ahead: Forecasts, lowest: Float[np.ndarray, "series"], h: int, _: Future | None) -> Forecasts:
    with np.errstate(all="ignore"):
        return kept_positive(continued(ahead, h), lowest)
