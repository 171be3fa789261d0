"""The pure functions that models are made of. All work under `jit`, `vmap` and `grad`.

Time is axis 0. Any further axes are a batch, against which parameters broadcast: a series of shape
`(n, 1)` and orders of shape `(p,)` give `(n, p)`. Results follow the type of their input.
"""

from greyjax.operators._accumulation import (
    accumulation_matrix,
    conformable_accumulate,
    conformable_restore,
    damped_accumulate,
    damped_restore,
    fractional_accumulate,
    fractional_restore,
    new_information_accumulate,
    new_information_restore,
)
from greyjax.operators._least_squares import least_squares, minimum_norm
from greyjax.operators._metrics import mae, mape, mase, mean, rmse, smape
from greyjax.operators._responses import bernoulli_response, linear_response, second_order_response
from greyjax.operators._stable import exp, growth, log, ramp_growth
from greyjax.operators._time import recurrence, total

__all__ = [
    "accumulation_matrix",
    "bernoulli_response",
    "conformable_accumulate",
    "conformable_restore",
    "damped_accumulate",
    "damped_restore",
    "exp",
    "fractional_accumulate",
    "fractional_restore",
    "growth",
    "least_squares",
    "linear_response",
    "log",
    "mae",
    "mape",
    "mase",
    "mean",
    "minimum_norm",
    "new_information_accumulate",
    "new_information_restore",
    "ramp_growth",
    "recurrence",
    "rmse",
    "second_order_response",
    "smape",
    "total",
]
