"""The smallest nonzero singular value of an operator, or a lower bound on it."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockir.algorithms.symbol import lower_bound
from blockir.base import limits, tolerances, values
from blockir.base.arrays import Array, pauli_matrix
from blockir.base.errors import BlockirError, NotApplicableError
from blockir.frontends.microstructure.sample_columns import sample_columns
from blockir.frontends.operators.ends import FIXED, PERIODIC
from blockir.frontends.operators.model import Model, Uniform
from blockir.frontends.operators.quadrature import assembled_stencil
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Adjoint, Column, Expression, Sum
from blockir.ir.grid import Offset
from blockir.passes.lcu.normal_form import is_hermitian, split_terms
from blockir.passes.lcu.rewrites import Rewritten

SMALL = 2048
"""The largest number of rows for which the dense matrix is formed."""

_condition = values.bounded(values.real, lambda kappa: 1 <= kappa < 1e200, "at least 1")


Known = Sequence[tuple[Expression, Uniform]]
"""Nodes that were read from a file, each with the result of `softest` that the file stored."""


class SingularValueBound(NamedTuple):
    """A lower bound on the smallest nonzero singular value, and a phrase that names its source."""

    value: float
    source: str


def singular_value_bound(
    model: Expression,
    lcu: LCU | None,
    kappa: object = None,
    known: Known = (),
    most_rows: int = SMALL,
) -> SingularValueBound:
    """Return a lower bound on the smallest nonzero singular value σ_min of an operator K.

    `lcu` is the operator's merged LCU, if it has one. `kappa`, if given, is the condition number
    ‖K‖/σ_min that the user passed to `inverse`, and the bound is then derived from it.
    """
    small = model.grid.dofs <= most_rows
    if kappa is not None:
        condition = values.named("kappa", _condition, kappa)
        norm = singular_values(lcu or model)[0] if small else _norm_lower_bound(model)
        return SingularValueBound(float(norm / condition), "the given kappa")
    # The symbol bounds only the Hermitian part, so a small non-Hermitian matrix is assembled.
    floor = from_symbol(model, lcu, known) if lcu and (not small or is_hermitian(lcu)) else None
    if floor is None and small:
        return SingularValueBound(float(singular_values(lcu or model)[-1]), "the assembled matrix")
    if floor is None:
        raise BlockirError(
            "kappa: no bound on the smallest nonzero singular value is known for this operator "
            "(it has voids, supports or a free elastic boundary, is indefinite or a product, or "
            "was given as an LCU with oracles), and past "
            f"{SMALL:,} rows it is not computed; give its condition number as kappa (--kappa K), "
            "which here is the largest singular value divided by the smallest nonzero one"
        )
    return floor


def singular_values(operator: Expression) -> Array:
    """Return the nonzero singular values, in descending order."""
    is_lcu = isinstance(operator, LCU)
    hermitian = isinstance(operator, LCU) and is_hermitian(operator)
    found = np.linalg.svd(operator.to_sparse().toarray(), compute_uv=False, hermitian=hermitian)
    null = tolerances.NULL * found[0]
    if not found[0] > (tolerances.NULL * operator.lower().one_norm if is_lcu else 0):
        raise BlockirError("the operator is zero, which has no inverse; check its values")
    if ((found > null / 100) & (found <= null)).any():
        message = f"singular values below {tolerances.NULL:g} of the largest count as zero"
        warnings.warn(message, stacklevel=1)
    return np.asarray(found[found > null])


def softest(node: Expression, given: Known = ()) -> Uniform | None:
    """Return a uniform operator H that bounds the node K from below, if one is known.

    H has the same null space as K, and both H and K - H are positive semidefinite.
    """
    if uniform := next((uniform for other, uniform in given if other is node), None):
        return uniform
    if isinstance(node, Model):
        return node.softest()
    if isinstance(node, Adjoint | Rewritten):
        return softest(node.operand if isinstance(node, Adjoint) else node.definition, given)
    if not isinstance(node, Sum):
        return None
    floors = [(weight, softest(operand, given)) for weight, operand in node.summands if weight]
    known = [(w.real, floor) for w, floor in floors if floor and w.real > 0 and not w.imag]
    if len(known) < len(floors) or len({floor.matrix.shape for _, floor in known}) != 1:
        return None
    total = np.sum([weight * floor.matrix for weight, floor in known], axis=0)
    return Uniform(total, known[0][1].ends)


def from_symbol(model: Expression, lcu: LCU, known: Known) -> SingularValueBound | None:
    grid, stencil = lcu.grid, dict[Offset, Array]()
    if lcu.oracles:
        uniform, source = softest(model, known), "the symbol of the softest phase"
        if uniform is None:
            return None
        stencil, ends = assembled_stencil(uniform.matrix, grid.dim), uniform.ends
        if any(pair.has_free for pair in ends) and not _is_reflection_symmetric(uniform):
            return None
    else:
        if 1 << grid.dof_qubits > limits.BLOCK_SIZE.most:
            return None
        try:
            terms = split_terms(lcu)
        except NotApplicableError:
            return None
        for coefficient, _, offset, pauli in terms:
            stencil[offset] = stencil.get(offset, 0) + coefficient * pauli_matrix(pauli)
        ends = tuple(PERIODIC if axis.periodic else FIXED for axis in grid.axes)
        source = "the symbol"
    bound = lower_bound(stencil, grid.sizes, ends)
    return SingularValueBound(bound, source) if bound else None


def _is_reflection_symmetric(uniform: Uniform) -> bool:
    """Return whether the element is scalar and symmetric under reflection of each axis."""
    matrix, corners = uniform.matrix, np.arange(len(uniform.matrix))
    if len(matrix) != 1 << len(uniform.ends):
        return False
    mirrored = matrix[0][corners[:, None] ^ corners]
    return bool(np.abs(matrix - mirrored).max() <= tolerances.NULL * np.abs(matrix).max())


def _norm_lower_bound(model: Expression) -> float:
    """Return a lower bound on ‖K‖, by power iteration from the longest of some sample columns."""

    def length(vector: Column) -> float:
        return math.hypot(*map(abs, vector.values()))

    vector = max((model.column(j) for j in sample_columns(model)[:64]), key=length)
    if not vector:
        raise BlockirError(
            "kappa: every column that was tried is zero, so ||K|| is unknown and the condition "
            "number ||K||/sigma_min sets no scale"
        )
    for step in range(24):
        if len(vector) > 300:
            break
        norm = length(vector)
        vector = model.act({j: value / norm for j, value in vector.items()}, adjoint=step % 2 == 0)
    return length(vector)
