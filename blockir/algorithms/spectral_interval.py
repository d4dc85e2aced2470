"""An interval that holds the spectrum of a Hermitian operator, and the check of a user's own."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from blockir.algorithms.spectrum import Known, from_symbol, singular_value_bound, softest
from blockir.base import limits, tolerances, values
from blockir.base.arrays import dagger
from blockir.base.errors import BlockirError, brief
from blockir.compiler.expansion import Expansions
from blockir.frontends.microstructure.sample_columns import sample_columns
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.rows import unpadded_rows
from blockir.ir.expressions.bloch import Bloch
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Adjoint, Expression, Product, Sum
from blockir.ir.expressions.polynomials import Transform, neighbourhood
from blockir.ir.expressions.supports import FreeUnknowns
from blockir.ir.serialize import operands_first

_MOST_ROWS = 512
"""The eigenvalues of so many rows are computed."""
_SYMBOL_SLACK, _LONG_AXIS = 1.5, 8
"""On axes this long, the least eigenvalue of a uniform scalar mesh is within this of its bound."""
_MARGIN = 2e-3
"""A computed end moves outwards by this share, and is rounded, so that all machines agree."""


class Extent(NamedTuple):
    low: float
    high: float

    def within(self, other: "Extent") -> "Extent":
        return Extent(max(self.low, other.low), min(self.high, other.high))

    def __str__(self) -> str:
        return f"[{self.low:.6g}, {self.high:.6g}]"


def mean_eigenvalue(lcu: LCU) -> float:
    """Return the coefficient of the identity, around which the other terms spread the spectrum."""
    return float(sum(term.coefficient.real for term in lcu.terms if not term.factors))


def spectral_interval(
    node: Expression, alpha: float, lcu: LCU | None, lcus: Expansions, known: Known, domain: object
) -> Extent:
    """Return the narrowest interval that can be proved, within the user's `domain` if it is given.

    `lcu` is the node's merged LCU, if it has one. The rows of the padding do not count.
    """
    given = None if domain is None else values.named("domain", _interval, domain)
    found, noise = Extent(-alpha, alpha), tolerances.NULL * alpha
    if lcu:
        found = found.within(_around_mean(lcu))
    if softest(node, known) or _is_semidefinite(node, lcus):
        found = found.within(Extent(_least_eigenvalue(node, lcu, known), alpha))
    inner = reached(node, known, skips_supports=bool(given)) if is_small(node) or given else found
    if is_small(node):
        ends = (x + side * _MARGIN * abs(x) for x, side in zip(inner, (-1, 1), strict=True))
        found = found.within(Extent(*(float(f"{x:.4g}") for x in ends)))
    found = Extent(*(x if abs(x) > noise else 0.0 for x in found))
    if not given:
        return found
    is_stencil = bool(lcu and not lcu.oracles and not node.grid.dof_qubits and softest(node, known))
    if is_stencil and found.low > 0 and min(node.grid.sizes) >= _LONG_AXIS:
        inner = inner._replace(low=min(inner.low, _SYMBOL_SLACK * found.low))
    if inner.low < given.low - noise or inner.high > given.high + noise:
        raise BlockirError(
            f"domain: {given} misses part of the spectrum, which reaches at least {inner}; "
            f"leave it out, which gives {found}"
        )
    if not is_small(node) and found.low >= 0 and given.low > _SYMBOL_SLACK * found.low + noise:
        warnings.warn(
            f"domain: it starts at {given.low:.6g}, but the least eigenvalue may be as low as "
            f"{found.low:.6g}. If it is, then f(K) is wrong on the lowest modes",
            stacklevel=1,
        )
    return found.within(given)


def is_small(node: Expression) -> bool:
    """Return whether all eigenvalues of the node are computed."""
    return node.grid.dofs <= _MOST_ROWS and not _has_polynomial(node)


def _has_polynomial(node: Expression) -> bool:
    return any(isinstance(each, Transform) for each in operands_first(node))


def _around_mean(lcu: LCU) -> Extent:
    mean = mean_eigenvalue(lcu)
    return Extent(mean - (lcu.one_norm - abs(mean)), mean + (lcu.one_norm - abs(mean)))


def _interval(given: object) -> Extent:
    if not values.is_list(given) or values.depth(given) != 1 or len(given) != 2:  # type: ignore[arg-type]
        raise BlockirError(f"must be a pair (low, high), not {brief(given)}")
    low, high = (x if x in (-np.inf, np.inf) else values.real(x) for x in given)  # type: ignore[attr-defined]
    if not low < high:
        raise BlockirError(f"its low end, {low:g}, must be below its high end, {high:g}")
    return Extent(low, high)


def _is_semidefinite(node: Expression, lcus: Expansions) -> bool:
    """Return whether the node's structure shows it to be positive semidefinite."""
    if isinstance(node, Adjoint | Bloch):
        return _is_semidefinite(node.operand, lcus)
    if isinstance(node, MeshModel):
        stack = np.concatenate([piece.encoded[node.present] for piece in node.pieces])
        noise = tolerances.SYMBOL * np.abs(stack).max(axis=(1, 2))
        is_hermitian = np.abs(stack - dagger(stack)).max(axis=(1, 2)) <= noise
        return bool((is_hermitian & (np.linalg.eigvalsh(stack)[:, 0] >= -noise)).all())
    if isinstance(node, Sum):
        return all(
            w.real >= 0 and not w.imag and _is_semidefinite(k, lcus) for w, k in node.summands
        )
    if isinstance(node, Product):
        factors = list(node.operands)
        while factors[1:] and Adjoint(factors[-1]) == factors[0]:  # A† M A is as definite as M.
            factors = factors[1:-1]
        # A product of two semidefinite matrices has no negative eigenvalue.
        is_short = len(factors) < 2 or (len(node.operands) == 2 and lcus.is_hermitian(node))
        return is_short and all(_is_semidefinite(each, lcus) for each in factors)
    if not (node.expandable and lcus.is_hermitian(node)):
        return False
    lcu = lcus.expand(node)
    if _around_mean(lcu).low >= -tolerances.SYMBOL * lcu.one_norm:
        return True
    return mean_eigenvalue(lcu) > 0 and not lcu.oracles and bool(from_symbol(node, lcu, ()))


def _least_eigenvalue(node: Expression, lcu: LCU | None, known: Known) -> float:
    """Return a lower bound for a semidefinite operator. With a Dirichlet end it is definite."""
    uniform = softest(node, known)
    if uniform and node.grid.dofs > _MOST_ROWS and any(ends.has_fixed for ends in uniform.ends):
        with suppress(BlockirError):
            bound = singular_value_bound(node, lcu, None, known, _MOST_ROWS)
            return float(f"{(1 - _MARGIN) * bound.value:.4g}")
    return 0.0


def reached(node: Expression, known: Known, skips_supports: bool = False) -> Extent:
    """Return an interval that the spectrum spans: that of a principal submatrix.

    It is empty for a polynomial, whose matrix is slow to assemble.
    """
    if _has_polynomial(node):
        return Extent(np.inf, -np.inf)
    if is_small(node):
        rows = unpadded_rows(node)
        matrix = node.to_sparse().toarray()
        if skips_supports and any(isinstance(leaf, FreeUnknowns) for leaf in node.leaves()):
            rows = [row for row in rows if matrix[row].any()] or rows
        found = np.linalg.eigvalsh(matrix[np.ix_(rows, rows)])
        return Extent(float(found[0]), float(found[-1]))
    starts, found = sample_columns(node)[:8], np.zeros(0)
    for calls in (2**k for k in range(7)):
        with suppress(limits.LimitError):
            matrix = neighbourhood(node, starts, calls)[1]
            # The rows at the last distance lack their entries among each other.
            inner = len(neighbourhood(node, starts, calls - 1)[0])
            used = np.flatnonzero(abs(matrix[:inner]).sum(axis=1))[:_MOST_ROWS]
            found = np.linalg.eigvalsh(matrix[used][:, used].toarray())
            if matrix.shape[0] > _MOST_ROWS:
                break
    uniform = softest(node, known)
    if uniform and not any(ends.has_fixed for ends in uniform.ends):
        scale = np.abs(uniform.matrix).max()
        if np.abs(uniform.matrix.sum(axis=1)).max() <= tolerances.NULL * scale:
            found = np.append(found, 0.0)  # A constant has no energy.
    return Extent(float(found.min(initial=np.inf)), float(found.max(initial=-np.inf)))
