"""Small least-squares problems, solved element-wise over a batch, with no call to LAPACK.

Both solvers orthogonalise, since normal equations would square the condition number, and scale
every column first, so that no unit can change a solution.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from greyjax._base.arrays import Batch, Path, as_float, materialize
from greyjax.operators._time import total

Rows = Bool[Array, "time *batch"] | bool
_Matrix = Float[Array, "column time *batch"]


def _negligible(square: Array) -> Array:
    """Return whether what is left of a scaled column is only rounding."""
    return square < jnp.finfo(square.dtype).eps ** 1.5


def _masked(columns: Sequence[ArrayLike], target: ArrayLike, where: Rows) -> tuple[list[Path], Path]:
    target = as_float(target)
    rows = jnp.ones((len(target), *[1] * (target.ndim - 1)), bool) & where
    masked = [jnp.where(rows, jnp.asarray(column, target.dtype), 0) for column in columns]
    return masked, jnp.where(rows, target, 0)


def _inverse_size(column: Path) -> Batch:
    size = lax.stop_gradient(total(jnp.abs(column)))
    return 1 / jnp.where(size == 0, 1, size)


def least_squares(columns: Sequence[ArrayLike], target: ArrayLike, where: Rows = True) -> list[Batch]:
    """Return the coefficients c that minimise |target − Σ c_j·column_j|², over the rows in `where`.

    This is modified Gram-Schmidt, unrolled over the columns: the fast choice for up to four.
    A column may be a plain number. One that depends on those before it gets the coefficient 0.

    >>> slope, intercept = least_squares([jnp.arange(3.0), 1], jnp.array([1.0, 3.0, 5.0]))
    >>> round(float(slope), 4), round(float(intercept), 4)
    (2.0, 1.0)
    """
    remaining, target = _masked(columns, target, where)
    scales = [_inverse_size(column) for column in remaining]
    remaining = [column * scale for column, scale in zip(remaining, scales, strict=True)] + [target]

    triangle = []
    while len(remaining) > 1:
        pivot, *others = remaining
        square = total(pivot * pivot)
        divisor = jnp.where(_negligible(square), jnp.inf, square)
        shares = [total(pivot * other) / divisor for other in others]
        remaining = [other - share * pivot for other, share in zip(others, shares, strict=True)]
        triangle.append(shares)

    solution: list[Batch] = []
    for *shares, value in reversed(triangle):
        solution.insert(0, value - sum(s * c for s, c in zip(shares, solution, strict=True)))
    return [materialize(coefficient * scale) for coefficient, scale in zip(solution, scales, strict=True)]


def _marks(like: Array) -> Array:
    """Return a mask for each row of `like`. Under `vmap`, setting a row by its index takes a scatter."""
    return jnp.eye(len(like), dtype=bool).reshape(len(like), len(like), *[1] * (like.ndim - 1))


def _orthonormalise(matrix: _Matrix) -> tuple[_Matrix, _Matrix]:
    """Orthonormalise by Gram-Schmidt, each column twice. Dependent columns leave zeros in the basis.

    Returns the basis q, and r with matrix[j] = Σ r[j, i]·q[i].
    """

    def add_column(basis: _Matrix, marked: tuple[Array, Path]) -> tuple[_Matrix, Path]:
        here, column = marked
        shares = jnp.zeros_like(basis[:, 0])
        for _ in range(2):
            overlap = total(jnp.swapaxes(basis * column, 0, 1))
            column, shares = column - total(overlap[:, None] * basis), shares + overlap
        square = total(column * column)
        dependent = _negligible(square)
        norm = jnp.sqrt(jnp.where(dependent, 1, square))
        here &= ~dependent
        return jnp.where(here[:, None], column / norm, basis), jnp.where(here, norm, shares)

    return lax.scan(add_column, jnp.zeros_like(matrix), (_marks(matrix[:, 0]), matrix))


def minimum_norm(
    columns: Sequence[ArrayLike], target: ArrayLike, where: Rows = True
) -> tuple[list[Batch], Int[Array, "*batch"]]:
    """Solve as `least_squares` does, for any number of columns, and return their rank too.

    Where columns are collinear or outnumber the rows, this is the solution of least norm once each
    column has unit length. A column of zeros gets the coefficient 0.

    >>> coefficients, rank = minimum_norm([jnp.ones(3), jnp.ones(3)], jnp.full(3, 4.0))
    >>> [round(float(c), 4) for c in coefficients], int(rank)
    ([2.0, 2.0], 1)
    """
    return _minimum_norm(*_masked(columns, target, where))


@jax.jit
def _minimum_norm(masked: list[Path], target: Path) -> tuple[list[Batch], Int[Array, "*batch"]]:
    *masked, target = jnp.broadcast_arrays(*masked, target)
    by_time = jnp.stack(masked, axis=1)
    scales = _inverse_size(by_time)
    square = total((by_time * scales) ** 2)
    scales *= lax.rsqrt(jnp.where(square == 0, 1, square))

    # A = Q·R, and the rows of R are L·V in turn. The solution Vᵀ·L⁻¹·Qᵀ·target lies in their span.
    q, r = _orthonormalise(jnp.swapaxes(by_time * scales, 0, 1))
    v, lower = _orthonormalise(jnp.swapaxes(r, 0, 1))

    def substitute(solved: Path, row: tuple[Array, Path, Batch]) -> tuple[Path, None]:
        here, shares, value = row
        here &= shares != 0
        return jnp.where(here, (value - total(shares * solved)) / jnp.where(here, shares, 1), solved), None

    projected = total(jnp.swapaxes(q * target, 0, 1))
    rows = (_marks(projected), lower, projected)
    solved, _ = lax.scan(substitute, jnp.zeros_like(projected), rows)
    return list(jnp.unstack(total(solved[:, None] * v) * scales)), jnp.trace(r != 0)
