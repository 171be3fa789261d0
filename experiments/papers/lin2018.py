"""Lin, He and Liu, Energies 11, 3432 (2018): relational grades, 31 sets of drivers, and GM(1,N) with GP."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

import greyjax as gj
from experiments.papers.report import BASELINES, Report, legend, main, panels, printed, split

LETTERS = {"population": "P", "gdp": "G", "energy": "EC", "vehicles": "NV", "investment": "I"}
DRIVERS = list(LETTERS)
METHODS = ["Regression", "Time series", "GP", "Hybrid GM(1,1)", "Hybrid GM(1,N)"]


class Period(NamedTuple):
    """Its years, its table of subsets, and the set that wins there."""

    first: int
    last: int
    h: int
    table: int
    winner: str


PERIODS = {
    "2000-2015": Period(2000, 2015, 2, 4, "P+EC"),
    "2006-2011": Period(2006, 2011, 1, 8, "P+EC+NV+I"),
    "2010-2014": Period(2010, 2014, 1, 11, "P+NV+I"),
}
GRADES = {  # Tables 3, 7 and 10.
    "2000-2015": [0.9486, 0.9592, 0.9377, 0.9807, 0.5533],
    "2006-2011": [0.9476, 0.8812, 0.9303, 0.8946, 0.6166],
    "2010-2014": [0.9122, 0.8052, 0.9266, 0.8847, 0.5093],
}
TEST_MAPES = {  # Tables 6, 9 and 12.
    "2000-2015": [2.13, 1.97, 2.80, 2.65, 0.91],
    "2006-2011": [3.05, 6.95, 0.36, 3.86, 0.02],
    "2010-2014": [3.31, 7.14, 0.49, 2.30, 0.61],
}


def run(report: Report) -> None:
    labels, seeds = (["2000-2015"], 2) if report.small else (list(PERIODS), 5)
    size = {"population": 32, "generations": 5} if report.small else {}
    drivers = ["population", "energy"] if report.small else DRIVERS
    grades, subsets, choices, methods, headline = {}, {}, {}, {}, {}

    for label in labels:
        first, last, h, number, winner = PERIODS[label]
        data = gj.datasets.taiwan_co2().query(f"{first} <= ds <= {last}").assign(unique_id=label)
        grades[label, "printed"] = pd.Series(GRADES[label], DRIVERS)
        grades[label, "ours"] = gj.relational_grades(data, DRIVERS).iloc[0]

        # The paper ranks the sets on the mean of their fit and test errors. Ours holds out training years.
        subsets[label] = table = subset_errors(data, drivers, h, number)
        chosen = gj.rank_drivers(split(data, h)[0], drivers, validation=h)["drivers"].iloc[0]
        gaps = table[["test", "test, fitted to all years"]].sub(table["printed test"], axis=0).abs().median()
        choices[label] = {
            "Printed best set": winner,
            "Its test MAPE, printed": table["printed test"][winner],
            "Its test MAPE, ours": table["test"][winner],
            "Our best set by the paper's rule (uses test years)": (table["fit"] + table["test"]).idxmin(),
            "Our best set from training years alone": short(chosen),
            "Its test MAPE": table["test"][short(chosen)],
            "Median gap to the printed test MAPEs": gaps.iloc[0],
            "The same, when fitted to the test years too": gaps.iloc[1],
        }

        theirs = [name for name in DRIVERS if LETTERS[name] in winner.split("+")]
        hybrid = gj.Hybrid(gj.GM1N(drivers=theirs), alias="Hybrid GM(1,N)", **size)
        models = [
            gj.PolynomialTrend(alias="Regression"),
            gj.Drift(alias="Time series"),
            gj.GP(**size),
            gj.Hybrid(gj.GM11(), alias="Hybrid GM(1,1)", **size),
            hybrid,
            gj.Hybrid(gj.GM1N(drivers=chosen), alias="Own drivers", **size),
            gj.Averaged(gj.GM1N(drivers=chosen, background=(0, 1)), alias="Averaged GM(1,N)"),
            *BASELINES,
        ]
        study = report.save(label, gj.study(data, models, test=h, seeds=seeds))
        found = study.seeds["test_mape"].groupby("model").agg(Median="median", Least="min", Most="max")
        found = found.combine_first(pd.DataFrame(dict.fromkeys(found, study.summary["test_mape"])))
        methods[label] = found.loc[METHODS].assign(Printed=TEST_MAPES[label])[["Printed", *found]]
        seen = pd.concat(error_when_seen(data, h, hybrid, seed) for seed in range(seeds))
        headline[label] = {
            "Printed": TEST_MAPES[label][-1],
            "Paper's protocol (drivers chosen on test years)": found["Median"][hybrid.name],
            "Also fitted to the test years": seen.median(),
            "Training years alone": found["Median"]["Own drivers"],
            **found["Median"][["Averaged GM(1,N)", "Last value", "AutoGrey"]],
        }

    report.table("headline", pd.DataFrame(headline).T)
    report.table("grades", pd.DataFrame(grades).T.rename_axis(["period", "from"]), 4)
    report.table("subsets", pd.concat(subsets, names=["period"]))
    report.table("choices", pd.DataFrame(choices))
    report.table("methods", pd.concat(methods, names=["period"]))
    report.figure("subsets", draw_subsets(subsets))


def short(drivers: Sequence[str]) -> str:
    return "+".join(LETTERS[name] for name in drivers)


def error_when_seen(data: pd.DataFrame, h: int, model: gj.Hybrid | gj.GM1N, seed: int = 0) -> pd.Series:
    """Each series' MAPE on the test years, for a model that was fitted to them too."""
    last = split(gj.fit(data, model, seed=seed).fitted(), h)[1]
    return 100 * (last[model.name] / last["y"] - 1).abs().groupby(last["unique_id"]).mean()


def subset_errors(data: pd.DataFrame, drivers: list[str], h: int, number: int) -> pd.DataFrame:
    """GM(1,N) on every set of drivers, beside the errors in the paper's table of that number."""
    ranked = gj.rank_drivers(data, drivers, validation=h)
    ours = ranked.set_index(ranked["drivers"].map(short))[["fit_error", "validation_error", "note"]]
    # A driver of zeros drops out, so all the sets fit as one panel.
    sets = [
        data.assign(unique_id=short(used), **dict.fromkeys(set(drivers) - set(used), 0))
        for used in ranked["drivers"]
    ]
    seen = error_when_seen(pd.concat(sets, ignore_index=True), h, gj.GM1N(drivers=drivers))
    rows = printed("lin2018_subsets").query(f"table == {number}").drop_duplicates("factors", keep=False)
    table = ours.assign(seen=seen).join(rows.set_index("factors")[["fit_mape", "test_mape"]])
    names = ["fit", "test", "note", "test, fitted to all years", "printed fit", "printed test"]
    return table.set_axis(names, axis=1)


def draw_subsets(subsets: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(len(subsets))
    for ax, (label, table) in zip(axes, subsets.items(), strict=True):
        ax.loglog(table["printed test"], table["test"], "o", markersize=4, label="training years")
        ax.loglog(table["printed test"], table["test, fitted to all years"], "x", label="all years")
        ax.axline((1, 1), (10, 10), color="0.6", linewidth=1)
        ax.set(title=label, xlabel="printed test MAPE, %", ylabel="ours, %", xlim=(0.1, 200), ylim=(0.1, 200))
    return legend(figure, "GM(1,N) fitted to")


if __name__ == "__main__":
    main(run, "lin2018", __doc__)
