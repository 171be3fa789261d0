"""The shapes that all equations use, and small tools for them. Time is always axis 0."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, DTypeLike, Float

from greyjax._base.checks import is_traced

Path = Float[Array, "time *batch"]
"""A series, or many side by side. The batch trails so that it lies along the vector lanes."""

Batch = Float[Array, "*batch"]


def as_float(x: ArrayLike) -> Array:
    """Return `x` as an array. A floating type is kept, and any other becomes JAX's default one."""
    x = jnp.asarray(x)
    return x if jnp.issubdtype(x.dtype, jnp.floating) else x.astype(float)


def steps(like: Path) -> Path:
    """Return 0, 1, 2, … in a shape that broadcasts against `like`."""
    return jnp.arange(len(like), dtype=like.dtype).reshape(-1, *[1] * (like.ndim - 1))


def known_steps(like: Path) -> Path:
    """Return `steps(like)` with values that can be read while tracing, which makes a response quicker."""
    with jax.ensure_compile_time_eval():
        return jax.device_put(np.arange(len(like), dtype=like.dtype).reshape(-1, *[1] * (like.ndim - 1)))


def resized(x: ArrayLike, length: int) -> Float[Array, "time"]:
    """Return the first `length` values of one series, and repeat its last if it has too few."""
    x = jnp.asarray(x)
    if is_traced(x) or x.committed or any(device.platform != "cpu" for device in x.devices()):
        return jnp.pad(x, (0, length - len(x)), mode="edge") if length > len(x) else x[:length]
    # JAX would compile a program for each pair of lengths.
    return jax.device_put(np.asarray(x).take(np.arange(length), mode="clip"))


def previous(path: Path) -> Path:
    """Return the row before each row. The first stands for itself."""
    return jnp.concatenate([path[:1], path[:-1]])


def cast_floats(tree: Any, dtype: DTypeLike) -> Any:
    """Return the pytree with its floating leaves in `dtype`, and the others as they are."""
    return jax.tree.map(
        lambda x: jnp.asarray(x, dtype) if jnp.issubdtype(jnp.result_type(x), jnp.floating) else x, tree
    )


def materialize(x: Array) -> Array:
    """Return `x` itself, computed once however many kernels read it.

    XLA copies a chain of cheap operations into each of its consumers, and in JAX 0.10 it drops
    a CPU's optimization barriers before it fuses. It never copies a division, and cannot see that this one
    is by 1. LLVM can, and removes it.

    Copies may also round differently. The gradient of `max` then finds no element equal to it, and is NaN.
    """
    return x / jnp.maximum(jnp.isnan(x), 1).astype(x.dtype)


def end_kernel(x: Any) -> Any:
    """Return the arrays of `x`, which a CPU will finish before it starts on what reads them.

    A CPU overlaps the passes of two short loops better than those of a long one, and a gather would keep
    its whole loop from vectorising. An accelerator prefers the fewest kernels, and old versions of XLA
    ignore the request, so no result may depend on it.
    """
    return lax.platform_dependent(x, cpu=lax.optimization_barrier, default=lambda x: x)


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Evaluate the polynomial at `x` by Horner's rule. The constant term comes first."""
    value = jnp.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value
