"""Hu, Jiang, Tsai and Yu, IJERPH 18, 587 (2021): eight methods on twenty countries, tested on 2014-2017."""

import pandas as pd

import greyjax as gj
from experiments.papers.study import (
    BASELINES,
    Study,
    draw,
    holdout,
    holdout_mape,
    main,
    printed,
    scores,
    split,
)

H = 4
GREY = [
    gj.GM11(background=(0, 1), alias="GM(1,1)"),
    gj.FAGM(background=(0, 1), alias="FAGM(1,1)"),
    gj.FANGBM(background=(0, 1), alias="FANGBM(1,1)"),
    gj.FTDGM(),
    gj.DirectFAGM(alias="GA-FAGM(1,1)"),
]
NETWORK = gj.NeuralNetwork(hidden=5, alias="NN")
# The paper gives neither the order nor the number of intervals, so these are the defaults.
ARIMA, FUZZY = gj.ARIMA(), gj.FuzzyTimeSeries(alias="FTS")


def run(study: Study) -> None:
    data, table2 = gj.datasets.top20_co2(), printed("hu2021_test_mape", index_col=0)
    grey, seeds, trials = GREY, 5, 10
    ga = gj.GA(population=200, generations=1000, crossover=0.9, mutation=0.01)
    if study.small:
        data = data[data["unique_id"].isin(["China", "UK", "USA"])]
        grey, seeds, trials, ga = GREY[:1], 2, 2, gj.GA(population=32, generations=30)

    by_seed = [holdout(data, H, grey, tuner=ga, seed=seed) for seed in range(seeds)]
    by_seed += [holdout(data, H, [NETWORK], seed=seed) for seed in range(trials)]
    others = holdout(data, H, [ARIMA, FUZZY, *BASELINES])
    errors = [holdout_mape(paths) for paths in [*by_seed, others]]
    ours = pd.concat(errors).groupby("unique_id").mean()
    methods = [name for name in table2 if name in ours]
    study.table("table2", ours[[*methods, "Last value", "AutoGrey"]])

    optimum = by_seed[0] if study.small else holdout(data, H, grey)
    means = pd.DataFrame([table.mean() for table in errors])
    spread = means.min().map("{:.2f}".format) + " to " + means.max().map("{:.2f}".format)
    headline = {
        "Printed": table2.mean(),
        "Paper's protocol": ours[methods].mean(),
        "Over the seeds": spread[means.count() > 1],
        "Training years alone": holdout_mape(optimum).mean().combine_first(ours.mean()),
    }
    study.table("headline", pd.DataFrame(headline).loc[[*methods, "Last value", "AutoGrey"]])

    best = scores(optimum)["fit MAPE"].unstack()
    gaps = (holdout_mape(optimum) - table2).abs()
    checks = {
        "Fit MAPE, GA": pd.concat(map(scores, by_seed))["fit MAPE"].groupby("model").mean(),
        "Fit MAPE, default tuner": best.mean(),
        "Median gap to Table 2": gaps.median(),
        "Largest gap": gaps.max(),
    }
    study.table("checks", pd.DataFrame(checks).loc[[model.name for model in grey]])
    study.table("fit_mape", best, 4)
    study.table("fuzzy", fuzzy_bound(data, table2["FTS"]))

    tests = {"From the printed table": gj.friedman(table2), "From ours": gj.friedman(ours[methods])}
    summary = {
        name: {
            **test.ranks,
            "Iman-Davenport F": test.f_statistic,
            "Critical difference": test.critical_difference,
        }
        for name, test in tests.items()
    }
    study.table("friedman", pd.DataFrame(summary))
    study.table(
        "nemenyi", pd.concat({name: test.pairs for name, test in tests.items()}, names=["table", "pair"]), 3
    )
    for name, test in zip(("ranks_printed", "ranks_ours"), tests.values(), strict=True):
        study.figure(name, gj.plot.critical_difference(test))
    study.figure("forecasts", draw(pd.concat([by_seed[0], by_seed[seeds], others]), "Mt", columns=4))


def fuzzy_bound(data: pd.DataFrame, errors: pd.Series) -> pd.DataFrame:
    """The printed FTS errors, beside the least that any forecast within the training range can have."""
    train, test = split(data, H)
    low, high = (
        train.groupby("unique_id")["y"].agg(end)[test["unique_id"]].to_numpy() for end in ("min", "max")
    )
    whole = test.merge(gj.fit(data, FUZZY).fitted())
    values = {
        "Least within the training range": whole["y"].clip(low, high),
        "Fitted to all years": whole["FTS"],
    }
    percent = 100 * (pd.DataFrame(values).div(whole["y"], axis=0) - 1).abs()
    return percent.groupby(whole["unique_id"]).mean().assign(Printed=errors)


if __name__ == "__main__":
    main(run, "hu2021", __doc__)
