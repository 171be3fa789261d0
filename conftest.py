import os

import jax
import pytest


def pytest_configure(config):
    """Compilation is most of the suite's time, so all its processes share a cache."""
    if hasattr(config, "cache"):
        folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(config.cache.mkdir("jax")))
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.1"
        jax.config.update("jax_compilation_cache_dir", folder)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@pytest.fixture(autouse=True)
def _float64_in_docstrings(request):
    if isinstance(request.node, pytest.DoctestItem):
        with jax.enable_x64(True):
            yield
    else:
        yield
