"""JAX keys whose generator is a single small kernel.

A search draws fresh numbers in every generation. On a CPU, Threefry's loops then take a tenth of the run
and a quarter of the compilation, and JAX 0.10's Philox does not compile for several devices. This hashes
a counter twice instead, with Chris Wellons's lowbias32 constants: ample for a search, and for no more.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float32, PRNGKeyArray, UInt32

from greyjax._base import checks
from greyjax._base.shortcuts import on_first_use, shortcut

_Key = UInt32[Array, "2"]
_GOLDEN = np.uint32(0x9E3779B9)


def _mix(x: Array) -> Array:
    x = (x ^ x >> 16) * np.uint32(0x7FEB352D)
    x = (x ^ x >> 15) * np.uint32(0x846CA68B)
    return x ^ x >> 16


def _counter(shape: tuple[int, ...]) -> Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def _hashed(key: _Key, counter: Array) -> Array:
    return _mix(_mix(counter * _GOLDEN + key[0]) ^ key[1])


def _bits(key: _Key, width: int, shape: tuple[int, ...]) -> Array:
    bits = _hashed(key, _counter(shape))
    if width == 64:
        return bits.astype(jnp.uint64) << 32 | _bits(_fold_in(key, ~jnp.uint32(0)), 32, shape)
    return bits.astype(f"uint{width}")


def _fold_in(key: _Key, data: Any) -> _Key:
    return _mix(_mix(key + _mix(data[..., None] ^ _GOLDEN)) ^ key[::-1] + _counter((2,)))


@on_first_use
def _generator() -> Any:
    """Define the generator. Return None, which stands for JAX's own, if this JAX cannot take it."""
    with shortcut("its own random numbers, so a seed draws other ones"):
        from jax.extend.random import define_prng_impl

        generator = define_prng_impl(
            key_shape=(2,),
            seed=lambda seed: _fold_in(jnp.full(2, _GOLDEN), seed.astype(jnp.uint32)),
            split=lambda key, shape: _fold_in(key, ~_counter(shape)),
            random_bits=_bits,
            fold_in=_fold_in,
            name="hashed_counter",
        )

        def draw(seed: Array) -> Array:
            key = jax.random.fold_in(jax.random.key(seed, impl=generator), 1)
            return jax.random.bits(jax.random.split(key)[0], dtype=jnp.uint32)

        jax.jit(draw).lower(np.uint32(0))
        return generator
    return None


def seed_key(seed: Any) -> PRNGKeyArray:
    """Return the random key for a whole number. A JAX key, typed or raw, is used as it is."""
    if _is_key(seed):
        return seed
    if _is_raw_key(seed):
        return jax.random.wrap_key_data(jnp.asarray(seed))
    if isinstance(seed, int):  # Without float64, JAX takes no Python integer past 2^31.
        seed = np.uint32(seed % 2**32)
    return jax.random.key(seed, impl=_generator())


def normal_at(key: PRNGKeyArray, places: UInt32[Array, "*shape"]) -> Float32[Array, "*shape"]:
    """Return the standard normal numbers at some places of the key's stream, without those before them."""
    share = (_hashed(jax.random.key_data(key), places) >> 9).astype(jnp.float32) / 2**23
    return math.sqrt(2) * lax.erf_inv(2 * share + np.nextafter(np.float32(-1), np.float32(0)))


def seed_number(seed: Any) -> int:
    """Return a seed as a whole number. The key that JAX makes from a number gives that number back."""
    if _is_key(seed) or _is_raw_key(seed):
        words = np.asarray(jax.random.key_data(seed) if _is_key(seed) else seed)
        if words.ndim == 1:
            return functools.reduce(lambda high, low: (high * int(_GOLDEN) + low) % 2**32, words.tolist())
    return checks.whole_number("seed", seed, 0, 2**32 - 1)


def _is_key(seed: Any) -> bool:
    return isinstance(seed, jax.Array) and jnp.issubdtype(seed.dtype, jax.dtypes.prng_key)


def _is_raw_key(seed: Any) -> bool:
    return getattr(seed, "ndim", 0) == 1 and seed.dtype == np.uint32
