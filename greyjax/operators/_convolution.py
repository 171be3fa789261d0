"""The causal convolution behind every fractional accumulation, as a primitive of JAX.

Being a primitive, it is one step to trace, its transpose is itself run backward, and each platform gets
the form that suits it. The operator is (1 − B)^(−r), with B the step back in time. Its weights are running
products, so Horner's rule needs only their ratios: x + f1·B(x + f2·B(x + …)), with f(i) = (r + i − 1)/i.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from greyjax._base.arrays import Path, end_kernel, materialize
from greyjax._base.shortcuts import on_first_use, shortcut

# With four lags a pass, the ratios and the running sums fit a CPU's registers. A long series takes more lags
# a pass, since the time to compile goes by the number of passes.
_LAGS_PER_PASS, _MOST_PASSES = 4, 28
# The code for longer series is a loop, which skips no zeros but is quick to compile.
_LONGEST_IN_PASSES, _LONGEST_IN_ONE_KERNEL = 384, 128
# Up to this length, a kernel more costs time to compile and saves none.
_LONGEST_FUSED = 32


def convolve(x: Path, order: Array) -> Path:
    """Return Σ c(i)·x(k − i), with c(0) = 1 and c(i) = c(i−1)·(order + i − 1)/i."""
    rank = max(x.ndim - 1, order.ndim)
    x = x.reshape(len(x), *[1] * (rank + 1 - x.ndim), *x.shape[1:])
    order = order.reshape((1,) * (rank - order.ndim) + order.shape)
    return _convolution()(x, order, harmonic=False, backward=False)


def _shape(x: Any, order: Any) -> tuple[int, ...]:
    return x.shape[0], *jnp.broadcast_shapes(x.shape[1:], order.shape)


def _padded(x: Path, rows: int, backward: bool) -> Path:
    """Return `x` with zeros on the side that the convolution looks toward."""
    ends = (0, rows, 0) if backward else (rows, 0, 0)
    return lax.pad(x, np.zeros((), x.dtype), [ends] + [(0, 0, 0)] * (x.ndim - 1))


def _triangle(x: Path, ratios: Path, backward: bool, *, lags: int) -> Path:
    """Convolve in passes from the longest lag to the shortest. Each updates only the rows that it reaches."""
    length, padded = len(x), materialize(_padded(x, lags, backward))
    result = jnp.zeros(jnp.broadcast_shapes(x.shape, ratios.shape), x.dtype)
    # The last pass fills every row, so XLA would fuse it with the one before, and with what follows.
    apart = end_kernel if length > _LONGEST_FUSED else lambda result: result
    for first in reversed(range(0, length, lags)):
        rows, top = length - first, 0 if backward else first
        result = result if first else apart(result)
        sums = lax.slice_in_dim(result, top, top + rows)
        for lag in reversed(range(min(lags, rows))):
            start = first + lag if backward else lags - lag
            shifted = lax.slice_in_dim(padded, start, start + rows)
            ratio = lax.slice_in_dim(ratios, first + lag, first + lag + 1)
            sums = lax.add(shifted, lax.mul(ratio, sums))
        result = lax.dynamic_update_slice_in_dim(result, sums, top, 0, allow_negative_indices=False)
    return apart(materialize(result))


def _looped(x: Path, ratios: Path, backward: bool) -> Path:
    length, padded = len(x), _padded(x, len(x), backward)
    rows = partial(lax.dynamic_slice_in_dim, allow_negative_indices=False)

    def add_lag(done: Array, sums: Path) -> Path:
        lag = length - 1 - done
        return rows(padded, lag if backward else length - lag, length) + rows(ratios, lag, 1) * sums

    zeros = jnp.zeros(jnp.broadcast_shapes(x.shape, ratios.shape), x.dtype)
    return lax.fori_loop(0, length, add_lag, zeros, unroll=_LAGS_PER_PASS)


def _on_cpu(x: Path, ratios: Path, backward: bool) -> Path:
    # Unrolling repays its compilation only on a population.
    if len(x) > _LONGEST_IN_PASSES or max(x.size, ratios.size) == len(x):
        return _looped(x, ratios, backward)
    return _triangle(x, ratios, backward, lags=max(_LAGS_PER_PASS, -(-len(x) // _MOST_PASSES)))


def _elsewhere(x: Path, ratios: Path, backward: bool) -> Path:
    """Convolve in one kernel, since an accelerator pays more for a launch than for multiplying zeros."""
    if len(x) > _LONGEST_IN_ONE_KERNEL:
        return _looped(x, ratios, backward)
    return _triangle(x, ratios, backward, lags=len(x))


@partial(jax.jit, static_argnames=("form", "harmonic", "backward"))
def _evaluate(
    form: Callable[[Path, Path, bool], Path], x: Path, order: Array, *, harmonic: bool, backward: bool
) -> Path:
    lag = np.arange(1, len(x) + 1, dtype=x.dtype).reshape(-1, *[1] * order.ndim)
    if not harmonic:
        return form(x, materialize((order + (lag - 1)) * (1 / lag)), backward)
    # Σ B^i/i over i ≥ 1 is B times a series whose ratios are i/(i + 1).
    moved = _padded(x, 1, backward)
    result = form(moved[1:] if backward else moved[:-1], jnp.asarray(lag / (lag + 1)), backward)
    return jnp.broadcast_to(result, _shape(x, order))


@on_first_use
def _convolution() -> Callable[..., Path]:
    """Return the primitive or, if this JAX cannot take it, a plain loop that JAX differentiates itself."""
    plain = partial(_evaluate, _looped)
    with shortcut("its own primitive for accumulations"):
        bind = _define_primitive(plain)

        def summed(x: Path, order: Array) -> Array:
            return bind(x, order, harmonic=False, backward=False).sum()

        # Lowering a mapped gradient calls on every rule.
        jax.jit(jax.vmap(jax.grad(summed, (0, 1)))).lower(np.ones((1, 2), np.float32), np.ones(1, np.float32))
        return bind
    return plain


def _define_primitive(plain: Callable[..., Path]) -> Callable[..., Path]:
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir

    primitive = Primitive("fractional_convolution")

    def along_x(tangent: Path, _: Path, x: Path, order: Array, **options: bool) -> Path:
        return primitive.bind(tangent, order, **options)

    def along_order(tangent: Array, result: Path, x: Path, order: Array, **options: bool) -> Path:
        # The derivative in r is the operator times −log(1 − B) = Σ B^i/i, so no weight is differentiated.
        unused = np.zeros((1,) * order.ndim, result.dtype)
        return tangent[None] * primitive.bind(result, unused, harmonic=True, backward=options["backward"])

    def transpose(cotangent: Any, x: Any, order: Array, *, harmonic: bool, backward: bool) -> Any:
        if isinstance(cotangent, ad.Zero):
            return ad.Zero(x.aval), None
        result = primitive.bind(cotangent, order, harmonic=harmonic, backward=not backward)
        shared = tuple(axis for axis, size in enumerate(x.aval.shape) if size != result.shape[axis])
        return result.sum(shared, keepdims=True), None

    def batch(operands: tuple[Array, ...], axes: tuple[int | None, ...], **options: bool) -> tuple[Path, int]:
        # A mapped axis goes first in the batch, so that a population stays along the vector lanes.
        x, order = (
            jnp.expand_dims(operand, place) if axis is None else jnp.moveaxis(operand, axis, place)
            for operand, axis, place in zip(operands, axes, (1, 0), strict=True)
        )
        return primitive.bind(x, order, **options), 1

    primitive.def_impl(plain)
    primitive.def_abstract_eval(lambda x, order, **_: x.update(shape=_shape(x, order), weak_type=False))
    ad.defjvp2(primitive, along_x, along_order)
    ad.primitive_transposes[primitive] = transpose
    batching.primitive_batchers[primitive] = batch
    mlir.register_lowering(primitive, mlir.lower_fun(partial(_evaluate, _elsewhere), False))
    mlir.register_lowering(primitive, mlir.lower_fun(partial(_evaluate, _on_cpu), False), platform="cpu")
    return primitive.bind
