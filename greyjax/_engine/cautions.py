"""Notes that any forecaster's fit may earn, judged from its fitted values alone."""

import numpy as np

from greyjax._engine.fitted import Texts, add_note
from greyjax._engine.panel import Panel, PerPoint

# Past this MAPE, Lewis calls a forecast inaccurate.
WILD_MAPE = 50


def add_fit_cautions(notes: Texts, values: PerPoint, panel: Panel, *, reports_mape: bool) -> None:
    y = panel.y

    def total_after_first(per_point: np.ndarray) -> np.ndarray:
        per_point[panel.starts] = 0
        return panel.reduce(np.add, per_point)

    with np.errstate(all="ignore"):
        error, size = np.abs(values - y), np.abs(y)
        step = total_after_first(np.abs(np.diff(y, prepend=0)))
        counted = total_after_first((y != 0).astype(np.int32))
        mape = 100 * total_after_first(np.divide(error, size, out=np.zeros_like(y), where=y != 0)) / counted
        worse = total_after_first(error) > step + 1e-9 * panel.reduce(np.add, size)
    non_negative = ~panel.any(y < 0)
    for applies, text in (
        (worse, "poor fit: worse than repeating the last value"),
        (
            non_negative & ~panel.any(y == 0) & (mape > WILD_MAPE),
            f"wild fit: its MAPE is above {WILD_MAPE}%",
        ),
        (
            non_negative & panel.any(values < -1e-9 * panel.spread(step)),
            "negative fitted values on positive data",
        ),
        (reports_mape & (counted < panel.lengths - 1), "zeros are left out of the MAPE"),
    ):
        add_note(notes, applies, text)
