"""Every public pure function as users meet it: in float32, under JAX's defaults, with optimised code.

The other tests mostly have float64 and no optimisation, so this runs in a process of its own.
"""

import os
import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import greyjax as gj
from greyjax import operators as op
from tests.forecasters.grey.cases import CASES
from tests.samples import growing

X, T = growing(8), np.arange(8.0)
ARGUMENTS = {
    "accumulation_matrix": (4, 0.5),
    "bernoulli_response": (-0.05, 0.3, 0.7, 0.5, 2.0, T),  # The slope is (drive − rate)/(1 − power).
    "linear_response": (-0.05, 0.3, 2.0, T),
    "second_order_response": (-0.1, 0.02, 0.3, X, 8),
    "recurrence": (0.9, X, 1.0),
    "mase": (X, X + T, X),
    **dict.fromkeys(["exp"], (T,)),
    **dict.fromkeys(["log", "mean", "total"], (X,)),
    **dict.fromkeys(["growth", "ramp_growth"], (0.03, T)),
    **dict.fromkeys(["least_squares", "minimum_norm"], ([T, T**2], X)),
    **dict.fromkeys(["mae", "mape", "rmse", "smape"], (X, X + T)),
    **{name: (X, 0.6) for name in op.__all__ if name.endswith(("_accumulate", "_restore"))},
}


def flat(result):
    return np.concatenate([np.ravel(part) for part in jax.tree.leaves(result)])


def check_first_use_keeps_jaxs_caches():
    traces = []
    own = jax.jit(lambda: traces.append(1))
    own()
    op.fractional_accumulate(X, 0.6)
    own()
    assert len(traces) == 1


def check_operators():
    for name in op.__all__:
        arguments = jax.tree.map(lambda x: jnp.asarray(x) if np.ndim(x) else x, ARGUMENTS[name])
        single = getattr(op, name)(*arguments)
        with jax.enable_x64(True):
            double = jax.jit(partial(getattr(op, name), *ARGUMENTS[name]))()
        assert jax.tree.leaves(single)[0].dtype == np.float32, name
        np.testing.assert_allclose(flat(single), flat(double), rtol=2e-3, atol=1e-4, err_msg=name)


def check_models():
    for name, case in CASES.items():
        values = case.predict(growing(18), 2)
        assert values.dtype == np.float32, name
        np.testing.assert_allclose(values, case.expected(growing(18), 2), rtol=5e-3, err_msg=name)
        coefficients = case.model.coefficients(case.params, growing(18), **case.drivers(18))
        assert all(np.isfinite(value) for value in coefficients.values()), name
    slopes = jax.grad(lambda model: model.predict({}, X, 2, n=7)[8])(gj.FANGBM(order=0.5, power=0.3))
    assert np.isfinite(flat(slopes)).all()
    for model in (gj.AutoGrey(), gj.Averaged(gj.FAGM())):
        values = model.predict({}, X, 2)
        assert values.dtype == np.float32
        np.testing.assert_allclose(values[-2:], gj.forecast(X, 2, model)[model.name], rtol=1e-3)


def check_tuners():
    tuners = {"GA": 2e-3, "GWO": 2e-3, "DE": 1e-5, "Gradient": 1e-3, "Polished": 1e-5, "Grid": 1e-6}
    assert tuners.keys() == {
        name for name in gj.__all__ if name != "Tuner" and hasattr(getattr(gj, name), "minimize")
    }
    seeds = [0, 2**32 - 1, jax.random.key(0), jax.random.PRNGKey(0), np.int64(3), 1]
    for (name, tolerance), seed in zip(tuners.items(), seeds, strict=True):
        x = getattr(gj, name)().minimize(lambda x: abs(x[0] - 0.3), [-1], [1], seed=seed).x
        assert x.dtype == np.float32
        np.testing.assert_allclose(x, 0.3, atol=tolerance, err_msg=name)


def test_in_default_jax(pytestconfig):
    checks = (check_first_use_keeps_jaxs_caches, check_operators, check_models, check_tuners)
    code = "from tests.test_default_jax import *; " + "; ".join(f"{check.__name__}()" for check in checks)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XLA_", "JAX_"))}
    subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=pytestconfig.rootpath, check=True, timeout=500
    )
