"""What the five studies share: options, a split, scores, and writing tables and figures."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import greyjax as gj

HERE = Path(__file__).parent
BASELINES = [gj.Naive(alias="Last value"), gj.AutoGrey()]


@dataclass(frozen=True)
class Study:
    """Where one paper's results go, and how much is run."""

    folder: Path
    small: bool = False
    china: Path | None = None

    def run(self, script: Callable[["Study"], None]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with jax.enable_x64(True):  # `predict` follows JAX's default type.
            script(self)
        print(f"Tables and figures are in {self.folder}\n", flush=True)

    def table(self, name: str, table: pd.DataFrame, digits: int = 2) -> None:
        table.to_csv(self.folder / f"{name}.csv")
        text = markdown(table, digits)
        (self.folder / f"{name}.md").write_text(text, encoding="utf-8")
        if name == "headline":
            print(f"{self.folder.name}: MAPE on the test years, %\n{text}", flush=True)

    def figure(self, name: str, figure: Figure) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=130)


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--small", action="store_true", help="fewer cases and short searches, as a check")
    parser.add_argument("--output", type=Path, default=HERE.parent / "output", help="the folder to write to")
    parser.add_argument("--china", type=existing, help="for pao2012: a CSV of year, co2, energy and gdp")
    return parser


def existing(path: str) -> Path:
    if not Path(path).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {path}")
    return Path(path)


def main(script: Callable[[Study], None], name: str, description: str | None) -> None:
    given = options(description).parse_args()
    Study(given.output / name, given.small, given.china).run(script)


def printed(name: str, **arguments: Any) -> pd.DataFrame:
    return pd.read_csv(HERE / "printed" / f"{name}.csv", **arguments)


def split(data: pd.DataFrame, h: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The training years, and the last `h` of each series."""
    test = data.groupby("unique_id").tail(h)
    return data.drop(test.index), test


def holdout(data: pd.DataFrame, h: int, models: Iterable[Any], **options: Any) -> pd.DataFrame:
    """Fit on all but the last `h` years and forecast those: unique_id, ds, y, test, model and value."""
    train, test = split(data, h)
    frames = []
    for model in models:
        fit = gj.fit(train, model, **options)
        ahead = fit.forecast(h, future=test if hasattr(getattr(model, "model", model), "drivers") else None)
        # Every test year stays, so that one without a forecast cannot drop out of a score.
        ahead = test[["unique_id", "ds", "y"]].merge(ahead, how="left")
        both = pd.concat([fit.fitted().assign(test=False), ahead.assign(test=True)])
        frames.append(both.rename(columns={model.name: "value"}).assign(model=model.name))
    return pd.concat(frames, ignore_index=True)


def scores(paths: pd.DataFrame) -> pd.DataFrame:
    """For each series and model: the fit MAPE from the second year on, and the errors on the test years."""

    def score(rows: pd.DataFrame) -> pd.Series:
        error, test = (rows["value"] - rows["y"]).abs().to_numpy(), rows["test"].to_numpy()
        percent = 100 * error / rows["y"].to_numpy()
        mapes = {"fit MAPE": percent[~test][1:].mean(), "test MAPE": percent[test].mean()}
        return pd.Series(
            mapes | {"test MAE": error[test].mean(), "test RMSE": np.mean(error[test] ** 2) ** 0.5}
        )

    return paths.groupby(["unique_id", "model"], sort=False)[["y", "value", "test"]].apply(score)


def holdout_mape(paths: pd.DataFrame) -> pd.DataFrame:
    """A row for each series and a column for each model."""
    return scores(paths)["test MAPE"].unstack()[paths["model"].unique()]


def markdown(table: pd.DataFrame, digits: int) -> str:
    def cell(value: object) -> str:
        return "–" if pd.isna(value) else f"{value:.{digits}f}" if isinstance(value, float) else str(value)

    flat = table.reset_index()
    rules = ["---:" if pd.api.types.is_numeric_dtype(kind) else "---" for kind in flat.dtypes]
    header = ["" if name in ("index", "unique_id") else str(name) for name in flat.columns]
    rows = [header, rules, *(map(cell, row) for row in flat.itertuples(index=False))]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def panels(count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(4.2 * columns + 1.8, 3.2 * rows + 0.3), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: Figure, title: str | None = None) -> Figure:
    """One legend for all the panels."""
    entries = {}
    for ax in figure.axes:
        entries |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside right center", frameon=False, title=title)
    return figure


def draw(paths: pd.DataFrame, unit: str = "", columns: int = 3) -> Figure:
    """A panel for each series, with the years after the fit shaded."""
    colours = {name: f"C{number}" for number, name in enumerate(paths["model"].unique())}
    figure, axes = panels(paths["unique_id"].nunique(), columns)
    for ax, (name, series) in zip(axes, paths.groupby("unique_id", sort=False), strict=True):
        ax.plot(series.groupby("ds")["y"].first(), "o", color="black", markersize=4, label="data", zorder=3)
        for model, rows in series.groupby("model", sort=False):
            ax.plot(rows["ds"], rows["value"], color=colours[model], linewidth=1.3, label=model)
        ahead = series["ds"][series["test"]]
        ax.axvspan(ahead.min() - 0.5, ahead.max() + 0.5, color="0.93", zorder=0)
        ax.set(title=name, ylabel=unit)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return legend(figure)
