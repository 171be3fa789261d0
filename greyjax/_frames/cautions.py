"""Notes that any forecaster's fit may earn, judged from its fitted values alone."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from greyjax._engine.fitted import Texts, add_note
from greyjax._engine.panel import Panel, PerPoint

# Past this MAPE, Lewis calls a forecast inaccurate.
WILD_MAPE = 50
WILD_FIT = f"wild fit: its MAPE is above {WILD_MAPE}%"

_ROUNDING = 1e-9


class FitErrors(NamedTuple):
    """Over each series' points k = 2..n."""

    mape: Float[np.ndarray, "series"]
    """Zeros are left out. It is NaN if nothing else remains."""
    has_zeros: Bool[np.ndarray, "series"]
    worse_than_last: Bool[np.ndarray, "series"]
    total_step: Float[np.ndarray, "series"]


def fit_errors(panel: Panel, values: PerPoint) -> FitErrors:
    later = panel.position > 0
    scored = later & (panel.y != 0)

    def total(per_point: PerPoint | int, where: np.ndarray) -> np.ndarray:
        return panel.reduce(np.add, np.where(where, per_point, 0))

    with np.errstate(all="ignore"):
        error, size = np.abs(values - panel.y), np.abs(panel.y)
        step = total(np.abs(panel.y - panel.previous()), later)
        mape = 100 * total(error / size, scored) / total(1, scored)
        # The margin keeps rounding from condemning the last value itself.
        worse = total(error, later) > step + _ROUNDING * panel.reduce(np.add, size)
    return FitErrors(mape, panel.any(later & ~scored), worse, step)


def add_fit_cautions(
    notes: Texts, values: PerPoint, panel: Panel, *, reports_mape: bool, aims_at_fit: bool
) -> None:
    """A model that is trained to forecast is not faulted for fitting the past worse than the last value."""
    if panel.filled is not None:
        panel, values = panel.without_fills(), values[panel.observed]
    errors = fit_errors(panel, values)
    dips = panel.any(values < -_ROUNDING * panel.spread(errors.total_step))
    for applies, text in (
        (aims_at_fit & errors.worse_than_last, "poor fit: worse than repeating the last value"),
        (~panel.any(panel.y <= 0) & (errors.mape > WILD_MAPE), WILD_FIT),
        (~panel.any(panel.y < 0) & dips, "negative fitted values on positive data"),
        (reports_mape & errors.has_zeros, "zeros are left out of the MAPE"),
    ):
        add_note(notes, applies, text)
