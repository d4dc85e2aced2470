"""Matrix decompositions that give the same factors on every processor.

A decomposition is rarely unique. Each vector has an arbitrary sign or phase, and a repeated
eigenvalue has an arbitrary basis. LAPACK's choice depends on the processor, and gate counts depend
on the choice. Each function here calls LAPACK, and then replaces its choice by one that depends
only on the matrix. The matrices have norms near 1, so the tolerances are absolute.

Angles then agree between processors to about 1e-14, or 1e-7 after the semidefinite program. One
exception is known: for a fully anisotropic 3D elastic element under the objective `t`, rounding can
decide whether two angles count as equal. The circuit is exact either way, but its counts can
differ.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array, dagger, first_largest

_SAME_VALUE = tolerances.CORE_ENTRY / 2
"""Eigenvalues, singular values or angles that differ by less are one repeated value."""
_ZERO_ENTRY = tolerances.CORE_ENTRY / 8
_SPLIT = 0.4321
"""Any number near 1/2 will do, if no squared cosine of a simple state equals it."""


def eigenvectors(hermitian: Array) -> Array:
    """Return the eigenvectors of each matrix in a stack, as columns sorted by `_column_order`."""
    all_values, stack = np.linalg.eigh(hermitian)
    size = stack.shape[-1]
    result = []
    for values, vectors in zip(
        all_values.reshape(-1, size), stack.reshape(-1, size, size), strict=True
    ):
        vectors = vectors @ _canonical_change(vectors, values / max(np.abs(values).max(), 1))
        result.append(vectors[:, _column_order(vectors)])
    return _without_noise(np.reshape(result, stack.shape))


def singular_value_decomposition(stack: Array) -> tuple[Array, Array, Array]:
    """Return U, Σ and V† for each square matrix U Σ V† in a stack, with the largest value first."""
    lefts, all_values, rights = np.linalg.svd(stack)
    for left, values, right in zip(lefts, all_values, rights, strict=True):
        change = _canonical_change(dagger(right), values)
        left[:], right[:] = left @ change, dagger(change) @ right
        # The left null vectors can be chosen independently of the right ones.
        null = values <= _SAME_VALUE
        left[:, null] = left[:, null] @ _sparse_basis(left[:, null])
    return _without_noise(lefts), all_values, _without_noise(rights)


class CosineSine(NamedTuple):
    """The unitary diag(L0, L1) [[cos θ, -sin θ], [sin θ, cos θ]] diag(R0, R1)."""

    left: Array
    angles: Array
    right: Array


def cosine_sine(unitary: Array) -> CosineSine:
    """Return the cosine-sine decomposition into equal halves, with angles from 0 to π/2."""
    from scipy.linalg import cossin

    half = len(unitary) // 2
    factors = cossin(unitary, p=half, q=half, separate=True)
    by_size = np.argsort(factors[1])
    left, angles = np.array(factors[0])[:, :, by_size], factors[1][by_size]
    right = dagger(np.array(factors[2]))[:, :, by_size]
    change = _canonical_change(right[0], angles)
    left, right = left @ change, right @ change
    # At these two angles, R1 is tied to only one of the left factors, and not to R0.
    for special, partner in ((0, 1), (math.pi / 2, 0)):
        at = np.abs(angles - special) <= _SAME_VALUE
        change = _sparse_basis(right[1][:, at])
        right[1][:, at], left[partner][:, at] = (
            right[1][:, at] @ change,
            left[partner][:, at] @ change,
        )
        angles[at] = special
    order = _column_order(right[0])
    left, right = _without_noise(left[:, :, order]), _without_noise(right[:, :, order])
    return CosineSine(left, angles[order], dagger(right))


def tall_cosine_sine(isometry: Array, step: float = 0.0) -> CosineSine:
    """Write orthonormal columns as [L0 cos θ; L1 sin θ] R. Each L is completed to a unitary.

    The small sines come from the lower half, and the small cosines from the upper. Each is then
    accurate to rounding. The factors L and θ depend only on the span of the columns. With a `step`,
    a basis of that span is first rounded to its multiples.
    """
    change = _sparse_basis(isometry)
    isometry = isometry @ change
    if step:
        left, _, right = np.linalg.svd(np.round(isometry / step), full_matrices=False)
        isometry = left @ right
    halves = np.array(np.split(isometry, 2))
    squares, vectors = np.linalg.eigh(dagger(halves[0]) @ halves[0])
    groups = []
    for half, is_small in zip(halves, (squares < _SPLIT, squares >= _SPLIT), strict=True):
        group = vectors[:, is_small] @ _sparse_basis(vectors[:, is_small])
        if is_small.any():
            triangle = np.linalg.qr(half @ group).R
            groups.append(group @ dagger(singular_value_decomposition(triangle[None])[2][0]))
    basis = np.hstack(groups)
    columns = _without_noise(halves @ basis)
    cosines, sines = np.linalg.norm(columns, axis=1)
    left = np.array([_completed(half) for half in columns])
    return CosineSine(left, np.arctan2(sines, cosines), dagger(change @ basis))


def _completed(columns: Array) -> Array:
    """Return a unitary that starts with the directions of these orthogonal columns, unless 0."""
    lengths = np.linalg.norm(columns, axis=0)
    order = [k for k in np.argsort(-lengths, kind="stable") if lengths[k] > _SAME_VALUE]
    basis, triangle = np.linalg.qr(columns[:, order], mode="complete")
    result, rest = np.zeros_like(basis), basis[:, len(order) :]
    result[:, order] = basis[:, : len(order)] * np.sign(triangle.diagonal())
    result[:, np.setdiff1d(np.arange(len(basis)), order)] = rest @ _sparse_basis(rest)
    return _without_noise(result)


def _without_noise(entries: Array) -> Array:
    """Set to zero the real and imaginary parts that are only rounding error."""
    if np.iscomplexobj(entries):
        return _without_noise(entries.real) + 1j * _without_noise(entries.imag)
    return np.where(np.abs(entries) > _ZERO_ENTRY, entries, 0.0)


def _canonical_change(vectors: Array, values: Array) -> Array:
    """Return the block-diagonal unitary that applies `_sparse_basis` to each repeated value."""
    change = np.zeros((len(values),) * 2, vectors.dtype)
    for run in _runs_of_equal(values):
        change[run, run] = _sparse_basis(vectors[:, run])
    return change


def _runs_of_equal(values: Array) -> Iterator[slice]:
    start = 0
    for stop in range(1, len(values) + 1):
        if stop == len(values) or abs(values[stop] - values[start]) > _SAME_VALUE:
            yield slice(start, stop)
            start = stop


def _sparse_basis(vectors: Array) -> Array:
    """Return a unitary Q such that `vectors @ Q` depends only on the span of the columns.

    The columns must be orthonormal. Each new column is the projection, on the remaining span, of
    the coordinate vector nearest to that span. The column has a positive entry in that coordinate's
    row, and all later columns have a zero there. If the span splits into parts on separate rows, so
    does the basis.
    """
    rows = vectors.conj()
    change = np.zeros((vectors.shape[1],) * 2, vectors.dtype)
    for k in range(len(change)):
        lengths = np.linalg.norm(rows, axis=1)
        pivot = first_largest(lengths)
        change[:, k] = rows[pivot] / lengths[pivot]
        rows = rows - np.outer(rows @ change[:, k].conj(), change[:, k])
    return change


def _column_order(vectors: Array) -> Array:
    """Order columns by the row of their largest entry, and then by their entries from the top.

    The matrix is then as near to the identity as it can be, and equal bases get equal angles.
    """
    leading_rows = [first_largest(np.abs(column)) for column in vectors.T]
    tie_breaks = -np.concatenate([vectors.real, vectors.imag]).round(5)
    return np.lexsort([*tie_breaks[::-1], leading_rows])  # The last key decides first.
