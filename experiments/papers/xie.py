"""Xie, Wu, Liu, Zhang and Dong: CCFNGBM(1,1) tuned by grey wolves, tested on the last two years."""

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

H = 2
GREY = [
    gj.GM11(alias="GM"),
    gj.DGM11(alias="DGM"),
    gj.NGBM(),
    gj.FANGBM(order=(0, 2), power=(-5, 5), alias="FNGBM"),
    gj.CCFNGBM(),
]
CLASSICAL = [
    gj.ARIMA(order=(1, 2, 0)),
    gj.PolynomialTrend(degree=2, alias="PR2"),
    gj.NeuralNetwork(alias="ANN"),
    gj.SVR(alias="SVM"),
]
# The paper's order, derivative and power. It prints China's order as 0.938, which does not give its table.
PARAMETERS = {
    "Shanghai": (0.6660, 0.0958, 6.0956),
    "Germany": (1.6713, 0.3242, 0.9512),
    "China": (0.9388, 0.3037, 1.3164),
}
# Tables 1, 2 and 4: the fit MAPE and the test MAPE, in the order of the models above.
MAPES = {
    "Shanghai": ([8.09, 8.11, 4.61, 3.81, 3.66], [23.08, 23.00, 8.76, 3.19, 0.34]),
    "Germany": ([1.64, 1.64, 1.51, 1.36, 1.52], [2.54, 2.56, 2.19, 3.39, 1.91]),
    "China": (
        [9.31, 9.32, 1.90, 1.55, 2.10, 2.30, 2.00, 2.13, 6.95],
        [14.03, 13.91, 2.52, 3.28, 1.33, 1.83, 5.15, 2.53, 17.45],
    ),
}
EMISSIONS_IN_2023 = 10039.80


def run(study: Study) -> None:
    china = gj.datasets.china_co2()
    cases = [china] if study.small else [gj.datasets.shanghai_diesel(), gj.datasets.germany_co2(), china]
    data = pd.concat(cases, ignore_index=True)
    names = list(data["unique_id"].unique())
    # The paper gives no size for its search.
    gwo = gj.GWO(population=32, generations=30) if study.small else gj.GWO(population=200, generations=1000)
    grey = [GREY[0], GREY[-1]] if study.small else GREY

    paths = pd.concat([holdout(data, H, grey, tuner=gwo), holdout(china, H, CLASSICAL)])
    rows = {
        (name, model.name): {"Printed fit": fit, "Printed test": test}
        for name in names
        for model, fit, test in zip(GREY + CLASSICAL, *MAPES[name], strict=False)
    }
    table = pd.DataFrame(rows).T.rename_axis(["unique_id", "model"])
    table[["Our fit", "Our test"]] = scores(paths)[["fit MAPE", "test MAPE"]]
    values = printed("xie_values").melt(["unique_id", "ds"], var_name="model", value_name="printed")
    table["Largest gap to the printed values"] = largest_gap(paths.merge(values))
    study.table("methods", table.dropna(subset="Our fit"))

    given = pd.concat(
        holdout(case, H, [at_printed_parameters(name)]) for name, case in zip(names, cases, strict=True)
    )
    tuner = gwo if study.small else None
    seeds = pd.concat(scores(holdout(data, H, GREY[-1:], tuner=gwo, seed=seed)) for seed in range(5))
    searches = {
        "Printed parameters": scores(given),
        "GWO, median of 5 seeds": seeds.groupby(["unique_id", "model"]).median(),
        "Default tuner": scores(holdout(data, H, GREY[-1:], tuner=tuner)),
    }
    fit, test = (
        pd.DataFrame({name: found[part].droplevel("model") for name, found in searches.items()}).loc[names]
        for part in ("fit MAPE", "test MAPE")
    )
    test.insert(0, "Printed", table["Printed test"].xs("CCFNGBM", level="model"))
    study.table("headline", test.join(holdout_mape(holdout(data, H, BASELINES, pooled=False))))
    fit["Largest gap to the printed values"] = largest_gap(given.merge(values)).droplevel("model")
    study.table("checks", fit, 3)
    study.table("seeds", seeds)
    study.figure("forecasts", draw(paths))
    study.figure("search", gj.plot.convergence(gj.fit(split(data, H)[0], GREY[-1], tuner=gwo)))

    train = split(china, H)[0]
    projections = {
        "Printed parameters": gj.forecast(train, 6, at_printed_parameters("China")),
        "Default tuner": gj.forecast(train, 6, GREY[-1], tuner=tuner),
        "AutoGrey": gj.forecast(train, 6),
    }
    ahead = pd.DataFrame({name: frame.set_index("ds").iloc[:, -1] for name, frame in projections.items()})
    known = {"Data": china.set_index("ds")["y"], "Printed": pd.Series({2023: EMISSIONS_IN_2023})}
    study.table("projection", pd.DataFrame(known, ahead.index).join(ahead).rename_axis("Year"))
    lines = ahead.reset_index().melt("ds", var_name="model").merge(china[["ds", "y"]], how="outer")
    study.figure("projection", draw(lines.assign(unique_id="China", test=lines["ds"] > 2017), "Mt"))


def at_printed_parameters(name: str) -> gj.CCFNGBM:
    order, derivative, power = PARAMETERS[name]
    return gj.CCFNGBM(order=order, derivative=derivative, power=power)


def largest_gap(paths: pd.DataFrame) -> pd.Series:
    return (paths["value"] - paths["printed"]).abs().groupby([paths["unique_id"], paths["model"]]).max()


if __name__ == "__main__":
    main(run, "xie", __doc__)
