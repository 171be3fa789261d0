"""Chunks, cores, precision and interruption."""

import _thread
import threading

import jax
import numpy as np
import pytest

import greyjax as gj
from greyjax._engine import search
from greyjax._engine.mapping import by_padded_length
from greyjax._engine.models.series import SEARCH_LENGTHS
from greyjax._engine.runtime import devices
from greyjax._engine.runtime.resources import plan, plan_search
from greyjax._engine.runtime.worker import Worker
from greyjax._engine.settings import Settings
from tests.samples import QUICK, growing, top20_training


def test_results_do_not_depend_on_the_chunk_size(monkeypatch, full_blocks):
    data, model = top20_training(), gj.FAGM(background=(0, 1))
    tuner = gj.GWO(population=50, generations=30)
    whole = gj.fit(data, model, tuner=tuner)
    assert plan(Settings(), 20, 12, 50).series == 20
    tight = plan(Settings(memory=2**16), 20, 12, 50)
    assert (tight.series, tight.lanes < 50) == (1, True)

    monkeypatch.setattr("greyjax._engine.stage._CPU_CELLS_PER_CALL", 5000)
    chunked = gj.fit(data, model, tuner=tuner, memory="64KiB")
    np.testing.assert_allclose(chunked.params, whole.params, rtol=1e-9)
    np.testing.assert_allclose(chunked.history, whole.history, rtol=1e-9)


def test_a_huge_panel_keeps_a_thinned_history(monkeypatch):
    whole = gj.fit(top20_training(), gj.FAGM(), tuner=QUICK).history
    monkeypatch.setattr(search, "_MOST_HISTORY_VALUES", 100)
    thinned = gj.fit(top20_training(), gj.FAGM(), tuner=QUICK).history
    assert thinned.equals(whole.loc[[8, 16, 24, 32, 40]])


def test_a_float32_search_is_polished_and_reported_in_float64():
    data, model, tuner = top20_training(), gj.FAGM(), gj.GWO(population=50, generations=30)
    single = gj.fit(data, model, tuner=tuner, precision="float32")
    searched, polished = single.history.loc[30], single.history.iloc[-1]
    assert (searched == searched.astype(np.float32)).all()
    assert not (polished == polished.astype(np.float32)).any()
    np.testing.assert_allclose(single.params["loss"], polished, rtol=1e-10)
    np.testing.assert_allclose(polished, searched, atol=0.01)
    assert (polished < searched + 1e-4).all()


def test_ctrl_c_ends_a_long_search_at_its_next_checkpoint(monkeypatch, interruptible):
    checkpoint, shares, interrupted = Worker.checkpoint, [], threading.Event()

    def interrupting(worker, share):
        shares.append(share)
        if len(shares) == 2:
            _thread.interrupt_main()
            interrupted.wait(60)
        checkpoint(worker, share)

    monkeypatch.setattr(Worker, "checkpoint", interrupting)
    with pytest.raises(KeyboardInterrupt):
        gj.fit(growing(11), gj.GM11(background=(0, 1)), tuner=gj.GA(generations=1_000_000))
    interrupted.set()
    for thread in threading.enumerate():
        if thread.name.startswith("greyjax"):
            thread.join()
    assert len(shares) == 2
    assert 0 < shares[1] < 0.01


def test_progress_reaches_the_end_and_shows_only_when_wanted(capsys, monkeypatch):
    monkeypatch.setattr("greyjax._engine.runtime.progress._PATIENCE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    gj.fit(growing(11), gj.FAGM(), tuner=QUICK)
    assert capsys.readouterr().err == ""
    gj.fit(growing(11), gj.FAGM(), tuner=QUICK, progress=True)
    assert "100%" in capsys.readouterr().err


def test_an_absent_gpu_gives_the_install_command(monkeypatch):
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    for platform, advice in [
        ("linux", r'pip install "jax\[cuda13\]"'),
        ("darwin", r"Linux alone\.$"),
        ("win32", "WSL2"),
    ]:
        with monkeypatch.context() as patch, pytest.raises(ValueError, match=f"no GPU.*{advice}"):  # noqa: PT012
            patch.setattr("sys.platform", platform)
            devices.resolve("gpu")
    with pytest.raises(ValueError, match="no GPU"):
        gj.fit(growing(11), gj.GM11(), device="gpu")


def test_the_layout_for_an_accelerator_gives_the_same_results(monkeypatch):
    data = top20_training()
    usual = gj.fit(data, gj.FAGM(), tuner=QUICK)
    monkeypatch.setattr(devices, "on_cpu", lambda _: False)
    assert plan(Settings(), 100_000, 12, 32).series > 10_000
    assert plan(Settings(), 9, 12, 32).series == 16
    nine = gj.fit(data[:99], gj.FAGM(), tuner=QUICK).params
    np.testing.assert_allclose(nine, usual.params.loc[nine.index], rtol=1e-6)


@pytest.mark.parametrize(("cores", "blocks"), [(1, 4), (2, 4), (3, 5), (8, 7), (16, 10), (64, 20)])
def test_twenty_series_spread_over_the_cores_with_one_program(monkeypatch, full_blocks, cores, blocks):
    monkeypatch.setattr(devices, "cores", lambda: cores)
    layout = plan_search(Settings(), 20, 12, 200)
    assert (layout.series, -(-20 // layout.filled)) == (5, blocks)


def test_a_large_population_keeps_every_core_busy_and_its_result_depends_on_none(monkeypatch):
    small = gj.fit(growing(11), gj.FAGM(), tuner=QUICK).params["loss"].item()
    tuner, fits, run = gj.GA(population=10_000, generations=3), {}, Worker.run
    for cores in (1, 4):
        # Each of the four groups waits here for the others, so they pass only by running at once.
        meeting, groups = threading.Barrier(cores, timeout=30), []

        def together(worker, task, blocks, meeting=meeting, groups=groups):
            if hasattr(blocks[0][0], "seed"):
                groups.append(meeting.wait())
            return run(worker, task, blocks)

        monkeypatch.setattr(devices, "cores", lambda cores=cores: cores)
        monkeypatch.setattr(Worker, "run", together)
        fits[cores] = gj.fit(growing(11), gj.FAGM(), tuner=tuner)
        assert len(groups) == 4
    assert fits[1].params.equals(fits[4].params)
    assert fits[1].history.equals(fits[4].history)
    assert fits[4].params["loss"].item() == pytest.approx(fits[4].history.iloc[-1].item(), rel=1e-10)
    assert fits[4].params["loss"].item() <= small + 1e-4


def test_padding_never_adds_more_than_a_third_to_a_search():
    lengths = np.arange(9, 2001)
    for padded, rows in by_padded_length(lengths, SEARCH_LENGTHS):
        assert padded <= lengths[rows].min() * 4 / 3
