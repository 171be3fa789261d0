"""How reliably the default tuner reaches the best known fits, over twenty seeds.

    python -m experiments.benchmarks.optimum best_known.csv

The file has a row for each of the twenty countries, and the lowest known fit MAPE for each model.
"""

import argparse

import pandas as pd

import greyjax as gj

SEEDS, TOLERANCE = range(20), 0.01
FREE = {"background": (0, 1)}
HU = [gj.GM11(**FREE), gj.FAGM(**FREE), gj.FANGBM(**FREE), gj.FTDGM(), gj.DirectFAGM()]
XIE = pd.Series({"Shanghai": 3.647, "Germany": 1.511, "China": 1.847})


def tally(data, model, best):
    excess = pd.DataFrame([gj.fit(data, model, seed=seed).params["loss"] - best for seed in SEEDS])
    reached = (excess <= TOLERANCE).sum(axis=1)
    return {
        "series": len(best),
        "fewest reached": reached.min(),
        "seeds reaching all": (reached == len(best)).sum(),
        "worst excess": excess.max(axis=None),
        "lowest": excess.min(axis=None),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("best_known")
    best = pd.read_csv(parser.parse_args().best_known, index_col=0)
    rows = {
        model.name: tally(gj.datasets.top20_co2().query("ds <= 2013"), model, best[model.name])
        for model in HU
    }
    cases = (gj.datasets.shanghai_diesel(), gj.datasets.germany_co2(), gj.datasets.china_co2())
    rows["CCFNGBM"] = tally(pd.concat([case[:-2] for case in cases]), gj.CCFNGBM(), XIE)
    print(pd.DataFrame(rows).T.round(3).to_string())
