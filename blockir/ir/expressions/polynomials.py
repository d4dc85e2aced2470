"""Nodes that apply a polynomial to the singular values of their operand.

With A = W Σ V†, an odd polynomial p gives W p(Σ/unit) V†, and an even one V p(Σ/unit) V†.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import Array, real_if_possible
from blockir.base.errors import BlockirError, require_int
from blockir.ir.expressions.nodes import Adjoint, Column, Expression, Scaled
from blockir.ir.expressions.series import Reciprocal, accuracy, chebyshev_series, headroom
from blockir.ir.spaces import Space
from blockir.ir.tags import json_tag

_BATCH = 64
"""The number of columns that go through the Chebyshev recurrence together."""


class Transform(Scaled):
    """The base class of nodes that apply a Chebyshev series to their operand's singular values."""

    is_outline: ClassVar[bool] = False
    """Whether the node's circuit has placeholder angles, and so gives only counts."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The degree of the polynomial."""

    @property
    def calls(self) -> int:
        """The number of calls of the operand's circuit."""
        return self.degree

    @property
    @abstractmethod
    def alpha(self) -> float:
        """The subnormalization α of the node's circuit."""

    @abstractmethod
    def block_series(self) -> Array:
        """Return the Chebyshev coefficients of the polynomial in the circuit's block.

        The node's matrix is `alpha` times this polynomial.
        """

    @property
    def argument(self) -> Expression:
        """The operator whose singular values are transformed."""
        return self.operand

    @property
    def source(self) -> Space:
        return self.argument.source

    @property
    def target(self) -> Space:
        return self.argument.target if self.degree % 2 else self.argument.source

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        return self._images([{j: 1} for j in indices], adjoint)

    def _images(self, vectors: Sequence[Column], adjoint: bool) -> list[Column]:
        limits.DEGREE.check(self.degree, "its matrix cannot be assembled")
        # Only the rows that `degree` calls can reach are assembled, so the grid may have any size.
        rows, matrix = neighbourhood(self.argument, [j for v in vectors for j in v], self.degree)
        matrix = matrix / self.known_unit
        if adjoint and self.degree % 2:
            matrix = matrix.T.conj()
        position = {row: k for k, row in enumerate(rows)}
        inputs, series = self.target if adjoint else self.source, self.alpha * self.block_series()
        result: list[Column] = []
        for start in range(0, len(vectors), _BATCH):
            batch = vectors[start : start + _BATCH]
            dense = np.zeros((len(rows), len(batch)), complex)
            for k, vector in enumerate(batch):
                dense[[position[j] for j in vector], k] = [
                    v if j in inputs else 0 for j, v in vector.items()
                ]
            dense = real_if_possible(dense)
            for image in _series_times(series.conj() if adjoint else series, matrix, dense).T:
                result.append({rows[k]: complex(image[k]) for k in np.flatnonzero(image)})
        return result


def neighbourhood(node: Expression, start: Sequence[int], calls: int) -> tuple[list[int], Any]:
    """Return the rows reachable from `start`, and the node's matrix restricted to those rows.

    A row is reachable if at most `calls` applications of the node or its adjoint lead to it.
    """
    from scipy.sparse import csr_array

    position = {j: k for k, j in enumerate(dict.fromkeys(start))}
    entries: dict[tuple[int, int], complex] = {}
    visited = 0
    while calls and visited < len(position):
        frontier, visited, calls = list(position)[visited:], len(position), calls - 1
        limits.SUPPORT.check(_BATCH * visited, "the state is not sparse; verify a smaller m")
        columns, rows = node.columns(frontier), node.columns(frontier, adjoint=True)
        for j, column, row in zip(frontier, columns, rows, strict=True):
            for i, value in column.items():
                entries[position.setdefault(i, len(position)), position[j]] = value
            for i, value in row.items():
                entries[position[j], position.setdefault(i, len(position))] = value.conjugate()
    data = real_if_possible(np.array(list(entries.values()), dtype=complex))
    at = np.array(list(entries), dtype=int).reshape(-1, 2).T
    return list(position), csr_array((data, (at[0], at[1])), shape=(len(position),) * 2)


def _series_times(series: Array, matrix: Any, vectors: Array) -> Array:  # noqa: ANN401
    """Multiply vectors by a Chebyshev series in the singular values of a matrix A.

    The recurrence is T_(k+1) = 2 A T_k - T_(k-1), with A and A† used alternately.
    """
    in_turn = matrix, matrix.T.conj()
    before, now, total = 0 * vectors, vectors, series[0] * vectors
    for k, coefficient in enumerate(series[1:]):
        before, now = now, (2 if k else 1) * (in_turn[k % 2] @ now) - before
        total = total + coefficient * now
    return np.asarray(total)


@json_tag("qsvt")
@dataclass(frozen=True)
class Polynomial(Transform):
    """A polynomial `p(A / unit)` of an operator A, by quantum singular value transformation (QSVT).

    The polynomial acts on the singular values. If A = W Σ V†, an odd p gives `W p(Σ / unit) V†`,
    and an even p gives `V p(Σ / unit) V†`.

    Parameters
    ----------
    operand : Expression
        The operator A.
    series : sequence of float or NumPy polynomial
        The Chebyshev coefficients of p. The polynomial must be real, even or odd, and at most 1 in
        magnitude on `[-1, 1]`.
    unit : float, optional
        The α of the operand's circuit. If it is omitted, `compile` fills it in.

    Raises
    ------
    BlockirError
        If the polynomial is zero, has mixed parity, or exceeds 1 in magnitude.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Term
    >>> Polynomial(LCU(Grid.of(1), [Term(1)]), [0, 0, 1], unit=2).column(0)  # T_2(1/2)
    {0: (-0.5+0j)}
    """

    series: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "series", chebyshev_series(self.series))

    @property
    def degree(self) -> int:
        return len(self.series) - 1

    @cached_property
    def alpha(self) -> float:
        return headroom(np.array(self.series))

    def block_series(self) -> Array:
        return np.asarray(np.array(self.series) / self.alpha)

    @property
    def label(self) -> str:
        return f"qsvt(degree {self.degree})"


@json_tag("walk")
@dataclass(frozen=True)
class Walk(Transform):
    """A power of the qubitization walk operator of a Hermitian operator A.

    The matrix of the node is `unit * T_steps(A / unit)`, where `T_n` is the Chebyshev polynomial of
    degree n.

    Parameters
    ----------
    operand : Expression
        The Hermitian operator A.
    steps : int, default 1
        The number of steps of the walk.
    unit : float, optional
        The α of the operand's circuit. If it is omitted, `compile` fills it in.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Term
    >>> Walk(LCU(Grid.of(1), [Term(1)]), steps=2, unit=2).column(0)  # 2 T_2(1/2)
    {0: (-1+0j)}
    """

    steps: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("steps", self.steps, 1)
        limits.STEPS.check(self.steps)

    @property
    def degree(self) -> int:
        return self.steps

    @property
    def alpha(self) -> float:
        return self.known_unit

    def block_series(self) -> Array:
        return np.append(np.zeros(self.steps), 1.0)

    @property
    def label(self) -> str:
        return "walk" if self.steps == 1 else f"walk^{self.steps}"


@json_tag("inverse")
@dataclass(frozen=True)
class Inverse(Transform):
    """A polynomial approximation of the pseudoinverse A⁺ of an operator A.

    The error is at most eps ‖A⁺‖, provided that no nonzero singular value of A is below `floor`.

    Parameters
    ----------
    operand : Expression
        The operator A.
    eps : float
        The relative error, at least 1e-10 and below 1.
    floor : float
        A positive lower bound on the smallest nonzero singular value of A.
    unit : float, optional
        The α of the operand's circuit. If it is omitted, `compile` fills it in.

    Raises
    ------
    BlockirError
        If `eps` or `floor` is out of range.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Term
    >>> inverse = Inverse(LCU(Grid.of(1), [Term(2)]), eps=1e-6, floor=1, unit=4)
    >>> round(inverse.column(0)[0].real, 5)
    0.5
    """

    eps: float
    floor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "eps", accuracy(self.eps))
        object.__setattr__(self, "floor", values.positive(self.floor))

    @cached_property
    def reciprocal(self) -> Reciprocal:
        """The polynomial that approximates 1/x."""
        if not self.floor > max(1e-200 * self.known_unit, 1e-300):
            raise BlockirError(
                "kappa: the inverse overflows; rescale the operator, or lower kappa "
                "(the condition number ||K||/sigma_min)"
            )
        return Reciprocal(self.floor / self.known_unit, self.eps)

    @cached_property
    def argument(self) -> Expression:
        """The adjoint A†, because A⁺ = V Σ⁺ W† has the same singular vectors as A†."""
        return Adjoint(self.operand)

    @property
    def degree(self) -> int:
        return self.reciprocal.degree

    @property
    def target(self) -> Space:
        return self.operand.source

    @property
    def alpha(self) -> float:
        return self.reciprocal.scale / self.known_unit

    def block_series(self) -> Array:
        return self.reciprocal.series()

    @property
    def label(self) -> str:
        return f"inverse(eps {self.eps:g})"
