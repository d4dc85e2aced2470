"""Choose the part of an element matrix that all phases share, so that α is least.

Merged terms keep only the assembly of that part, and many element matrices assemble to zero (in
elasticity, that of (div u)² - ∇u : ∇uᵀ). Adding one changes no entry of K, but it changes the
largest norm among the phases. Matrices here are in the Hadamard basis of the corners.
"""

import math
from collections.abc import Callable

import numpy as np

from blockir.ir import tolerances
from blockir.ir.arrays import Array, dagger


def shared_part(assembly: Array, stencil: Array, phases: Array, hermitian: bool) -> Array:
    """The X that assembles to `stencil` and makes the largest ‖phases + X‖ small.

    `assembly[d, s, t]` is what the entry (s, t) adds to the block `stencil[d]`. X is sought among
    as few entries as will do, because each one more can enlarge the blocks of the core.
    """
    corners, size = assembly.shape[-1], stencil.shape[-1]
    floor = tolerances.COEFFICIENT * max(np.abs(stencil).max(), np.abs(phases).max())
    degree = np.tile(np.bitwise_count(np.arange(corners)), size)
    used = (np.abs(phases) > floor).any(axis=0) | np.eye(len(degree), dtype=bool)
    for allowed in (used, used | (degree[:, None] == degree), np.ones_like(used)):
        solver = _Solver(assembly, allowed)
        shared = solver.solve(stencil)
        if np.abs(solver.assemble(shared) - stencil).max() <= floor:
            break
    solver = _Solver(assembly, used | (np.abs(shared) > floor))
    shared = _descend(solver, solver.solve(stencil), phases, hermitian)
    shared = shared + solver.solve(stencil - solver.assemble(shared))
    return (shared + dagger(shared)) / 2 if hermitian else shared


def largest_norm(matrices: Array, hermitian: bool) -> float:
    if hermitian:
        return float(np.abs(np.linalg.eigvalsh(matrices)).max())
    return float(np.linalg.svd(matrices, compute_uv=False).max())


class _Solver:
    """Assembly, and its least-squares inverse on the allowed entries, per pair of components."""

    def __init__(self, assembly: Array, allowed: Array) -> None:
        self.corners = assembly.shape[-1]
        self.size = len(allowed) // self.corners
        self.forward = assembly.reshape(len(assembly), -1)
        masks = self._by_pair(allowed)
        self.backward = np.linalg.pinv(self.forward * masks[:, None, :], 1e-9) * masks[:, :, None]
        self.allowed = allowed

    def _by_pair(self, matrix: Array) -> Array:
        n, c = self.size, self.corners
        return matrix.reshape(n, c, n, c).transpose(0, 2, 1, 3).reshape(n * n, c * c)

    def assemble(self, matrix: Array) -> Array:
        return (self.forward @ self._by_pair(matrix).T).reshape(-1, self.size, self.size)

    def solve(self, stencil: Array) -> Array:
        n, c = self.size, self.corners
        pairs = self.backward @ stencil.reshape(len(stencil), -1).T[:, :, None]
        return np.asarray(pairs).reshape(n, n, c, c).transpose(0, 2, 1, 3).reshape(n * c, n * c)

    def invisible(self, matrix: Array) -> Array:
        """The nearest allowed matrix that assembles to zero."""
        matrix = matrix * self.allowed
        result: Array = matrix - self.solve(self.assemble(matrix))
        return result


def _descend(solver: _Solver, shared: Array, phases: Array, hermitian: bool) -> Array:
    """Line searches on the convex largest norm, along the gradients of Schatten norms.

    Unlike a single top eigenvector, such a gradient keeps the element's symmetries.
    """
    best = largest_norm(phases + shared, hermitian)
    for _ in range(12):
        u, s, vh = np.linalg.svd(phases + shared)
        for power in (1024, 64, 8):
            slope = solver.invisible((u * (s[:, None, :] / best) ** power @ vh).sum(axis=0))
            length = np.linalg.norm(slope)
            if length < 1e-6:
                continue
            step = solver.invisible(slope * best / length)

            def norm(t: float, shared: Array = shared, step: Array = step) -> float:
                return largest_norm(phases + (shared - t * step), hermitian)

            if norm(1e-6) < best * (1 - 1e-9):
                t = _minimum(norm, 0.0, 4.0)
                best, shared = norm(t), shared - t * step
                break
        else:
            break
    return shared


def _minimum(convex: Callable[[float], float], low: float, high: float) -> float:
    """Golden-section search, to machine precision at a kink."""
    ratio = (math.sqrt(5) - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = convex(left), convex(right)
    while high - low > 2e-15:
        if at_left <= at_right:
            high, right, at_right = right, left, at_left
            left = high - ratio * (high - low)
            at_left = convex(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + ratio * (high - low)
            at_right = convex(right)
    return left
