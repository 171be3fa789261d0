"""A 2021 IEEE conference paper on Malaysia's CO2: GM(1,2), NGM(1,2) and TNGM(1,2), tested on 2012-2014."""

import jax
import numpy as np
import pandas as pd

import greyjax as gj
from experiments.papers.report import BASELINES, Report, averaged, legend, main, panels, printed

H = 3
FAMILIES = {"NGM": gj.NGM1N, "TNGM": gj.TNGM1N}
TABLE_2 = pd.DataFrame(
    [
        [0.863361237, 0.843938076, None],
        [-0.065723451, 3230.418903, -0.060262244],
        [-0.023199704, 616.5556241, 0.137653751],
    ],
    index=["GM", "NGM", "TNGM"],
    columns=["a", "b", "power"],
)
MAPES = {"GM": 4.37, "NGM": 3.01, "TNGM": 1.74}
POWERS = np.linspace(-1, 1, 2001)


def run(report: Report) -> None:
    data, values = gj.datasets.malaysia_co2(), printed("malaysia2021_values", index_col="ds")
    y, energy = data["y"].to_numpy(), data["energy"].to_numpy()
    linear = gj.GM1N(drivers=["energy"], alias="GM")
    free = [family(drivers=["energy"], alias=name) for name, family in FAMILIES.items()]
    given = [
        family(drivers=["energy"], power=TABLE_2["power"][name], alias=name)
        for name, family in FAMILIES.items()
    ]
    tuner = gj.Grid(points=2001) if report.small else gj.Gradient()
    at_printed = gj.study(data, [linear, *given], test=H)
    means = averaged(*free[: 1 if report.small else None])
    honest = report.save("honest", gj.study(data, [linear, *free, *means, *BASELINES], test=H, tuner=tuner))

    def parameters(study: gj.Study, models: list[str]) -> pd.DataFrame:
        names = {"a": "a", "b_energy": "b", "power_energy": "power", "loss": "fit MAPE"}
        return study.params.droplevel("unique_id").loc[models, list(names)].rename(columns=names)

    sources = {
        "printed": TABLE_2,
        "at the printed power": parameters(at_printed, list(MAPES)),
        "by descent": parameters(honest, list(FAMILIES)),
    }
    report.table("table2", pd.concat(sources, names=["from", "model"]), 4)

    table3 = at_printed.values.pivot(index="ds", columns="model", values="value")[list(MAPES)]
    table3["TNGM, fed test years"] = fed_observations(y, energy, TABLE_2["power"][["TNGM"]].to_numpy())[:, 0]
    report.table("table3", table3.join(values.add_prefix("Printed ")).rename_axis("Year"))

    protocol = table3.drop(columns="TNGM").rename(columns={"TNGM, fed test years": "TNGM"})
    headline = {
        "Printed": pd.Series(MAPES),
        "Paper's protocol (NGM and TNGM use test years)": pd.Series(
            column_mapes(y, protocol.to_numpy())[1], list(protocol)
        ),
        "Training years alone": honest.summary["test_mape"],
    }
    report.table("headline", pd.DataFrame(headline).loc[honest.summary.index])

    @jax.jit
    @jax.vmap
    def respond(power: jax.Array) -> jax.Array:
        return free[0].predict({"power": power}, y[:-H], H, drivers={"energy": energy})

    curves = {"NGM": np.asarray(respond(POWERS)).T, "TNGM": fed_observations(y, energy, POWERS)}
    figure, axes = panels(len(curves))
    least = {}
    for ax, (name, paths) in zip(axes, curves.items(), strict=True):
        fit, test = column_mapes(y, paths)
        least[name] = {
            "Printed power": TABLE_2["power"][name],
            "Least test error at": POWERS[np.nanargmin(test)],
            "Least fit error at": POWERS[np.nanargmin(fit)],
        }
        ax.plot(POWERS, np.column_stack([fit, test]), label=["training years", "test years"])
        ax.axvline(TABLE_2["power"][name], color="black", linestyle=":", label="printed power")
        ax.set(title=name, xlabel="power", ylabel="MAPE, %", ylim=(0, 25), xticks=[-1, 0, 1])
    report.table("powers", pd.DataFrame(least).T, 3)
    report.figure("error_curves", legend(figure))


def fed_observations(y: np.ndarray, energy: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """TNGM as the paper runs it, a column for each power: every test year sees those before it."""
    total, drive = np.cumsum(y)[:, None], np.cumsum(energy)[1:, None] ** powers
    background = (total[1:] + total[:-1]) / 2
    a, b = np.asarray(jax.jit(gj.operators.least_squares)([-background[:-H], drive[:-H]], y[1:-H, None]))
    return np.vstack([np.full(len(powers), y[0]), (b * drive - a * total[:-1]) / (1 + a / 2)])


def column_mapes(y: np.ndarray, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each column, on the training years and on the test years."""
    percent = 100 * np.abs(paths / y[:, None] - 1)
    return percent[1:-H].mean(axis=0), percent[-H:].mean(axis=0)


if __name__ == "__main__":
    main(run, "malaysia2021", __doc__)
