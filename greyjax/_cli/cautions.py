"""What a user should know about forecasts before trusting them."""

import pandas as pd

from greyjax._cli import messages
from greyjax._frames.fit import Fit
from greyjax._frames.summary import counted


def tell_cautions(fit: Fit, data: pd.DataFrame, forecasts: pd.DataFrame) -> None:
    name = fit.model.name
    for line in counted(fit.notes):
        messages.notice(f"{name}, {line}.")
    below_zero = forecasts.loc[forecasts[name] < 0, "unique_id"].unique()
    if len(below_zero):
        unexpected = pd.Index(below_zero).difference(data.loc[data["y"] < 0, "unique_id"].unique())
        reason = "the forecast goes negative, though the history never does (AutoGrey's would not)"
        for line in counted(pd.Series(reason, unexpected, dtype=object)):
            messages.notice(f"{name}, {line}.")
