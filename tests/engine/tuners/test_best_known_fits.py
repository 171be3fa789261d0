"""The default tuner reaches the lowest fit MAPE that is known for the papers' data."""

import numpy as np
import pandas as pd
import pytest

import greyjax as gj
from tests import reference
from tests.samples import top20_training, values_of

# Hu et al.'s five grey models, each with its NumPy reference.
HU = {
    gj.GM11(background=(0, 1)): reference.gm11,
    gj.FAGM(background=(0, 1)): reference.gm11,
    gj.FANGBM(background=(0, 1)): reference.ngbm,
    gj.FTDGM(): reference.ftdgm,
    gj.DirectFAGM(): reference.direct,
}


def mape_on_test_years(fit):
    both = fit.forecast(4).merge(gj.datasets.top20_co2())
    return (100 * (both[fit.model.name] / both["y"] - 1).abs()).groupby(both["unique_id"]).mean()


@pytest.mark.usefixtures("long_search")
@pytest.mark.parametrize("model", HU, ids=lambda model: model.name)
def test_twenty_countries_whatever_the_seed(model, shared):
    best = pd.read_csv(shared("papers/hu2021_best_known_fit_mape.csv"), index_col=0)[model.name]
    data = top20_training()
    for seed in range(3):
        fit = gj.fit(data, model, seed=seed)
        assert (fit.params["loss"] - best <= 0.01).sum() >= 19

    # Some of ours are lower than the best known, so the reference confirms each.
    for name, row in fit.params.iterrows():
        y, params = values_of(data, name), row[list(model.hyperparameters)].to_dict()
        if model.name == "FTDGM":
            del params["background"]
        assert reference.mape(y, HU[model](y, 0, **params)) == pytest.approx(row["loss"], abs=1e-4)

    if model.name == "GM11":
        printed = pd.read_csv(shared("papers/hu2021_table2_test_mape.csv"), index_col=0)["GM(1,1)"]
        assert (mape_on_test_years(fit) - printed).abs().max() <= 0.07
    if model.name == "FTDGM":
        assert mape_on_test_years(fit).mean() == pytest.approx(8.51, abs=0.02)


@pytest.mark.usefixtures("long_search")
@pytest.mark.parametrize(
    ("model", "best"),
    [
        (gj.NGBM(), [4.613, 1.511, 1.902]),
        (gj.FANGBM(order=(0, 2), power=(-5, 5)), [3.809, 1.359, 1.547]),
        (gj.CCFNGBM(), [3.647, 1.511, 1.847]),
    ],
    ids=["NGBM", "FANGBM", "CCFNGBM"],
)
def test_xie_cases_whatever_the_seed(model, best, fewer_ahead, monkeypatch):
    # The three lengths would otherwise compile three searches each.
    monkeypatch.setattr("greyjax._engine.search.SEARCH_LENGTHS", (17, 64))
    cases = (gj.datasets.shanghai_diesel(), gj.datasets.germany_co2(), gj.datasets.china_co2())
    data = pd.concat([case[:-2] for case in cases])
    for seed in range(3):
        losses = gj.fit(data, model, seed=seed).params["loss"][["Shanghai", "Germany", "China"]]
        np.testing.assert_array_less(losses, np.array(best) + 0.01)


@pytest.mark.usefixtures("optimised")
def test_as_users_compile_it_the_default_tuner_beats_a_grid_and_reports_true_losses():
    data = gj.datasets.top20_co2()  # The demo compiles these very programs.
    fit = gj.fit(data, gj.FANGBM())
    np.testing.assert_allclose(fit.history.iloc[-1], fit.params["loss"], rtol=1e-9)
    grid = [(power, order) for power in (-0.5, 0, 0.5) for order in (0.1, 0.5, 1)]
    for name, row in fit.params.iterrows():
        y = values_of(data, name)
        loss, *others = (
            reference.mape(y, reference.ngbm(y, 0, *at)) for at in [row[["power", "order"]], *grid]
        )
        assert loss == pytest.approx(row["loss"], abs=1e-4)
        assert loss <= np.nanmin(others)
