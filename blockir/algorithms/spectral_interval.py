"""An interval that holds the spectrum of a Hermitian operator, and the check of a user's own."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from blockir.algorithms.spectrum import Known, singular_value_bound, softest
from blockir.base import limits, tolerances, values
from blockir.base.arrays import dagger
from blockir.base.errors import BlockirError, brief
from blockir.frontends.microstructure.sample_columns import sample_columns
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.operators.rows import unpadded_rows
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Expression, Product, Sum
from blockir.ir.expressions.polynomials import neighbourhood
from blockir.ir.expressions.supports import FreeUnknowns

_MOST_ROWS = 512
"""The eigenvalues of so many rows are computed."""
_MARGIN = 2e-3
"""A computed end moves outwards by this share, and is rounded, so that all machines agree."""


class Interval(NamedTuple):
    low: float
    high: float

    def within(self, other: "Interval") -> "Interval":
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def __str__(self) -> str:
        return f"[{self.low:.6g}, {self.high:.6g}]"


def mean_eigenvalue(lcu: LCU) -> float:
    """Return the coefficient of the identity, around which the other terms spread the spectrum."""
    return float(sum(term.coefficient.real for term in lcu.terms if not term.factors))


def spectral_interval(
    node: Expression, alpha: float, lcu: LCU | None, known: Known, domain: object = None
) -> Interval:
    """Return the narrowest interval that can be proved, within the user's `domain` if it is given.

    `lcu` is the node's merged LCU, if it has one. The rows of the padding do not count.
    """
    given = None if domain is None else values.named("domain", _interval, domain)
    found, noise = Interval(-alpha, alpha), tolerances.NULL * alpha
    if lcu:
        radius = lcu.one_norm - abs(mean_eigenvalue(lcu))
        found = found.within(Interval(mean_eigenvalue(lcu) - radius, mean_eigenvalue(lcu) + radius))
    if softest(node, known) or _is_semidefinite(node):
        found = found.within(Interval(_least_eigenvalue(node, lcu, known), alpha))
    is_small = node.grid.dofs <= _MOST_ROWS
    reached = _reached(node, known) if is_small or given else found
    if is_small:
        ends = (x + side * _MARGIN * abs(x) for x, side in zip(reached, (-1, 1), strict=True))
        found = found.within(Interval(*(float(f"{x:.4g}") for x in ends)))
    found = Interval(*(x if abs(x) > noise else 0.0 for x in found))
    if not given:
        return found
    if reached.low < given.low - noise or reached.high > given.high + noise:
        raise BlockirError(
            f"domain: {given} misses part of the spectrum, which reaches at least {reached}; "
            f"leave it out, which gives {found}"
        )
    return found.within(given)


def _interval(given: object) -> Interval:
    if not values.is_list(given) or values.depth(given) != 1 or len(given) != 2:  # type: ignore[arg-type]
        raise BlockirError(f"must be a pair (low, high), not {brief(given)}")
    low, high = (x if x in (-np.inf, np.inf) else values.real(x) for x in given)  # type: ignore[attr-defined]
    if not low < high:
        raise BlockirError(f"its low end, {low:g}, must be below its high end, {high:g}")
    return Interval(low, high)


def _is_semidefinite(node: Expression) -> bool:
    """A sum of semidefinite element matrices is semidefinite, and so is P K P for a projector P."""
    if isinstance(node, MeshModel):
        stack = np.concatenate([piece.encoded[node.present] for piece in node.pieces])
        least = np.linalg.eigvalsh(stack + dagger(stack))[:, 0]
        return bool((least >= -tolerances.SYMBOL * np.abs(stack).max(axis=(1, 2))).all())
    if isinstance(node, Sum):
        return all(w.real >= 0 and not w.imag and _is_semidefinite(k) for w, k in node.summands)
    if isinstance(node, Product):  # The outer factors are Hermitian, since they are projectors.
        inner = [each for each in node.operands if not isinstance(each, FreeUnknowns)]
        is_mirrored = node.operands == node.operands[::-1]
        return len(inner) == 1 and is_mirrored and _is_semidefinite(inner[0])
    return False


def _least_eigenvalue(node: Expression, lcu: LCU | None, known: Known) -> float:
    """Return a lower bound for a semidefinite operator. With a Dirichlet end it is definite."""
    uniform = softest(node, known)
    if uniform and node.grid.dofs > _MOST_ROWS and any(ends.has_fixed for ends in uniform.ends):
        with suppress(BlockirError):
            bound = singular_value_bound(node, lcu, None, known, _MOST_ROWS)
            return float(f"{(1 - _MARGIN) * bound.value:.4g}")
    return 0.0


def _reached(node: Expression, known: Known) -> Interval:
    """Return an interval that the spectrum spans: that of a principal submatrix."""
    if node.grid.dofs <= _MOST_ROWS:
        rows = unpadded_rows(node)
        found = np.linalg.eigvalsh(node.to_sparse().toarray()[np.ix_(rows, rows)])
        return Interval(float(found[0]), float(found[-1]))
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
    return Interval(float(found.min(initial=np.inf)), float(found.max(initial=-np.inf)))
