"""A real Dask cluster of two worker processes on this machine."""

import os
import pickle
import signal

import pandas as pd
import pytest

import greyjax as gj
from greyjax._engine.runtime import blocks
from tests.samples import growing, long_frame

distributed = pytest.importorskip("distributed")

DATA = long_frame({f"s{seed}": growing(9 + seed % 4, seed) for seed in range(40)})
MODEL, TUNER = gj.GM11(background=(0, 1)), gj.GA(generations=10)


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            preload=["from tests.compilation import OptimisingLongRuns\nOptimisingLongRuns.install()"],
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def count_compilations():
    import jax

    if not hasattr(gj, "compilations"):
        gj.compilations = []
        jax.monitoring.register_event_duration_secs_listener(
            lambda event, _, **__: (
                event.endswith("backend_compile_duration") and gj.compilations.append(event)
            )
        )
    return len(gj.compilations)


@pytest.fixture
def no_store(client):
    def keep_in(place):
        os.environ["GREYJAX_CACHE"] = place

    client.run(keep_in, "off")
    yield
    client.run(keep_in, os.environ["GREYJAX_CACHE"])


def test_workers_compile_a_lambda_loss_once_and_the_fit_outlives_its_client(client, no_store):
    options = {
        "tuner": gj.GA(generations=5),
        "loss": lambda actual, predicted: abs(actual - predicted) ** 1.25,
    }
    before = client.run(count_compilations)
    with distributed.Client(client.scheduler.address, set_as_default=False) as brief:
        fit = gj.fit(DATA, MODEL, client=brief, **options)
    # For all the blocks: one program to begin, one to advance, one for the winners and one to score them.
    assert 0 < max(count - before[worker] for worker, count in client.run(count_compilations).items()) <= 4

    expected = gj.fit(DATA, MODEL, **options).forecast(20, level=80)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).forecast(20, level=80), expected)
    pd.testing.assert_frame_equal(fit.forecast(20, level=80), expected)


def test_an_equation_that_is_a_lambda_reaches_the_workers(client):
    model = gj.Equation(lambda x, a: a * x.clip(0), method="matching")  # Text cannot say this.
    # By the trapezoid rule, a series that doubles gains two thirds of its mean over each step.
    assert gj.fit([1, 2, 4, 8, 16], model, client=client).params["a"].item() == pytest.approx(2 / 3)


def test_a_cluster_gives_the_local_results_even_when_a_worker_dies(client, monkeypatch):
    models, options = [gj.AutoGrey(), MODEL], {"tuner": TUNER, "seed": 3}
    local = gj.forecast(DATA, 3, models, **options)
    with distributed.get_task_stream(client) as stream:
        pd.testing.assert_frame_equal(
            gj.forecast(DATA, 3, models, client=client, **options), local, check_exact=True
        )
    assert len({task["worker"] for task in stream.data}) == 2

    victim, report, killed_at = next(iter(client.run(os.getpid).values())), blocks._report, []

    def kill_in_mid_run(settings, share):
        if share > 0 and not killed_at:
            killed_at.append(share)
            os.kill(victim, signal.SIGKILL)
        report(settings, share)

    monkeypatch.setattr(blocks, "_report", kill_in_mid_run)
    survived = gj.forecast(DATA, 3, MODEL, client=client, **options)
    assert killed_at[0] < 0.5
    assert victim not in client.run(os.getpid, on_error="ignore").values()
    pd.testing.assert_frame_equal(survived, local.drop(columns="AutoGrey"), check_exact=True)
