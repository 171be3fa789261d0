"""JAX keys whose generator is a single small kernel.

A search draws fresh numbers in every generation. On a CPU, Threefry's loops then take a tenth of the run
and a quarter of the compilation, and JAX 0.10's Philox does not compile for several devices. This hashes
a counter twice instead, with Chris Wellons's lowbias32 constants: ample for a search, and for no more.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import define_prng_impl
from jaxtyping import Array, PRNGKeyArray, UInt32

_Key = UInt32[Array, "2"]
_GOLDEN = np.uint32(0x9E3779B9)


def _mix(x: Array) -> Array:
    x = (x ^ x >> 16) * np.uint32(0x7FEB352D)
    x = (x ^ x >> 15) * np.uint32(0x846CA68B)
    return x ^ x >> 16


def _counter(shape: tuple[int, ...]) -> Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def _bits(key: _Key, width: int, shape: tuple[int, ...]) -> Array:
    assert width == 32
    return _mix(_mix(_counter(shape) * _GOLDEN + key[0]) ^ key[1])


def _fold_in(key: _Key, data: Any) -> _Key:
    return _mix(_mix(key + _mix(data[..., None] ^ _GOLDEN)) ^ key[::-1] + _counter((2,)))


_HASHED_COUNTER = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: _fold_in(jnp.full(2, _GOLDEN), seed.astype(jnp.uint32)),
    split=lambda key, shape: _fold_in(key, ~_counter(shape)),
    random_bits=_bits,
    fold_in=_fold_in,
    name="hashed_counter",
)


def seed_key(seed: Any) -> PRNGKeyArray:
    """The key for a whole number. A key is returned as it is."""
    if isinstance(seed, jax.Array) and jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
        return seed
    return jax.random.key(seed, impl=_HASHED_COUNTER)
