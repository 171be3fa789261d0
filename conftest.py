import gc
import os
import sys
from functools import cache

import jax
import pytest

from greyjax._engine import search
from greyjax._engine.runtime import devices, fingerprint, programs, resources
from greyjax._forecasters.averaged import fitting as averaged
from tests.compilation import AS_USERS_RUN_IT, QUICK_TO_COMPILE, OptimisingLongRuns

_LONGEST = {"test_default_jax.py", "test_install.py"}
_calls_apart = programs._LRUCache(1024)


def _one_series_a_block(settings, *sizes, **options):
    """The loop over a block's series is the same for every model, and a fifth of a search's compilation."""
    layout = resources.plan_search(settings, *sizes, **options)
    return layout._replace(series=1, filled=1) if devices.on_cpu(settings.local_devices) else layout


# Most tests fill a few rows of a block, and unoptimised code would spend its time on the padding.
_SMALL_BLOCKS = {
    (resources, "_CPU_LANES"): 64,
    (resources, "_LEAST_CPU_CELLS"): resources._SEARCH_CELLS,
    (averaged, "_PART"): 64,
    (search, "plan_search"): _one_series_a_block,
}
_USERS_BLOCKS = {place: getattr(*place) for place in _SMALL_BLOCKS}


def pytest_configure(config):
    flags = [f"--{name}={str(value).lower()}" for name, value in QUICK_TO_COMPILE.items()]
    os.environ["XLA_FLAGS"] = " ".join([*flags, os.environ.get("XLA_FLAGS", "")])
    fingerprint.installation()  # While the flags are set.
    os.environ.setdefault(
        "GREYJAX_CACHE", str(config.cache.mkdir("greyjax")) if hasattr(config, "cache") else "off"
    )
    for place, small in _SMALL_BLOCKS.items():
        setattr(*place, small)
    OptimisingLongRuns.install()
    # Tracing makes millions of small objects, and lowering would record pytest's deep stack for each.
    gc.set_threshold(200_000, 500, 1000)
    jax.config.update("jax_traceback_in_locations_limit", 0)


def pytest_collection_modifyitems(items):
    """A worker takes a run of neighbours, so tests that share programs go together, and long ones first.

    Pure functions are compiled by JAX, and so are shared only within one worker.
    """

    def rank(item):
        is_pure = "x64" in item.fixturenames or isinstance(item, pytest.DoctestItem)
        return item.path.name not in _LONGEST, "one_length" not in item.fixturenames, not is_pure

    items.sort(key=rank)


def pytest_collection_finish():
    gc.freeze()  # No later collection need walk the imported modules.


@pytest.fixture
def full_blocks(monkeypatch):
    """Lay out blocks of the size that users get."""
    for place, usual in _USERS_BLOCKS.items():
        monkeypatch.setattr(*place, usual)


@pytest.fixture
def long_search(monkeypatch):
    """Optimise a search that would take longer to run than to compile. Its other programs are shared."""
    monkeypatch.setattr(OptimisingLongRuns, "searches", True)


@pytest.fixture
def optimised(monkeypatch, full_blocks):
    """Compile the engine's programs, and those of child processes, exactly as a user's are."""
    quickly = jax.stages.Lowered.compile

    def fully(lowered, options=()):
        return quickly(lowered, dict(options) | AS_USERS_RUN_IT)

    monkeypatch.setattr(jax.stages.Lowered, "compile", fully)
    monkeypatch.setattr(programs, "_ProgramBuilder", OptimisingLongRuns.__base__)
    monkeypatch.setattr(programs, "_calls", _calls_apart)
    monkeypatch.delenv("XLA_FLAGS")
    # The keys are then those of a child process, and the two share their programs through the store.
    monkeypatch.setattr(fingerprint, "installation", cache(fingerprint.installation.__wrapped__))


@pytest.fixture
def one_length(monkeypatch):
    """Have `predict` pad every short series alike, so that a model compiles once for all lengths."""
    monkeypatch.setattr("greyjax._engine.models.series.PADDED_LENGTHS", (64,))


@pytest.fixture
def fewer_ahead(monkeypatch):
    """Pad for 12 forecasts and not 16, so that a series of up to 20 points shares shorter ones' programs."""
    for name, module in list(sys.modules.items()):
        if name.startswith("greyjax._") and hasattr(module, "AHEAD"):
            monkeypatch.setattr(module, "AHEAD", 12)


@pytest.fixture(autouse=True)
def _float64_in_docstrings(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("one_length")
        with jax.enable_x64(True):
            yield
    else:
        yield
