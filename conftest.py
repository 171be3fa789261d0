import jax
import pytest


@pytest.fixture(autouse=True)
def _float64_in_docstrings(request):
    if isinstance(request.node, pytest.DoctestItem):
        with jax.enable_x64(True):
            yield
    else:
        yield
