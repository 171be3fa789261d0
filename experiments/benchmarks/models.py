"""How each grey model of one series forecasts a panel, on its last 15 points and, untuned, on its last 6.

    python -m experiments.benchmarks.models co2_by_country.csv

For each cut-off 2004, 2009 and 2014, every country with positive values in the 15 years up to it and the 5
after is fitted with the default tuner and forecast 5 years ahead.
"""

import argparse
import warnings

import pandas as pd

import greyjax as gj

CUTOFFS, HISTORY, HORIZON = (2004, 2009, 2014), 15, 5
MODELS = [
    gj.AutoGrey(),
    gj.Naive(),
    gj.Drift(),
    *(cls() for cls in (gj.GM11, gj.DGM11, gj.FAGM, gj.DirectFAGM, gj.NDGM, gj.NGM11K, gj.DGM21, gj.FTDGM)),
    *(cls() for cls in (gj.NGBM, gj.FANGBM, gj.CCFNGBM, gj.Verhulst, gj.GM21)),
    *(
        gj.GM11(accumulation=kind, alias=f"GM11, {kind}")
        for kind in ("conformable", "new-information", "damped")
    ),
    *(gj.GM11(initial=kind, alias=f"GM11, {kind}") for kind in ("last", "least-squares")),
    *(cls(gj.GM11()) for cls in (gj.Rolling, gj.Markov, gj.Fourier, gj.Buffered)),
]


def is_tuned(model):
    return any(isinstance(value, tuple) for value in getattr(model, "hyperparameters", {}).values())


def errors_at(panel, cutoff, window):
    """Each country's sMAPE by model; NaN where a model gave fewer than all the forecasts."""
    years = panel[panel["ds"].between(cutoff - HISTORY + 1, cutoff + HORIZON) & (panel["y"] > 0)]
    years = years[years.groupby("unique_id")["y"].transform("count") == HISTORY + HORIZON]
    models = [model for model in MODELS if window == HISTORY or not is_tuned(model)]
    results = gj.backtest(years, models=models, h=HORIZON, n_windows=1, window=window)
    forecasts, actual = results[[model.name for model in models]], results["y"]
    errors = 200 * forecasts.sub(actual, axis=0).abs() / forecasts.abs().add(actual, axis=0)
    return errors.groupby(results["unique_id"]).sum(min_count=HORIZON) / HORIZON


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("panel", help="a long CSV of unique_id, ds and y")
    panel = gj.read_table(parser.parse_args().panel, value="y")
    warnings.simplefilter("ignore", gj.GreyWarning)  # Failures are counted below.
    columns = {}
    for window in (HISTORY, 6):
        errors = pd.concat([errors_at(panel, cutoff, window) for cutoff in CUTOFFS])
        columns[f"sMAPE, {window}"] = errors.mean()
        columns[f"beats last value %, {window}"] = 100 * errors.lt(errors["Naive"] - 1e-9, axis=0).mean()
        columns[f"failed, {window}"] = errors.isna().sum()
    print(
        f"{len(errors)} cases\n{pd.DataFrame(columns).sort_values(f'sMAPE, {HISTORY}').round(1).to_string()}"
    )
