"""Expression nodes that combine LCUs: sums, products, adjoints, restrictions and controls.

Every node is immutable, and maps a `source` space to a `target` space. The method `columns` defines
a node's matrix without reference to any circuit, and `verify` compares circuits with that matrix.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import format_number, real_if_possible
from blockir.base.errors import BlockirError, NotApplicableError, brief, require_int
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.spaces import Space
from blockir.ir.tags import json_tag

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Column = dict[int, complex]
"""A sparse vector, as a mapping from row numbers to values."""


def accumulate(pairs: Iterable[tuple[int, complex]]) -> Column:
    total: Column = {}
    for row, value in pairs:
        if value:
            total[row] = total.get(row, 0) + value
    return total


class Expression(ABC):
    """The base class of the operator IR: a linear operator on a grid.

    An expression is an immutable tree whose leaves are LCUs. The operators `+`, `-`, `*` and `@`
    and the method `adjoint` build larger expressions. A subclass must implement `columns`.

    Attributes
    ----------
    grid : Grid
        The registers that the operator acts on.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Shift, Term
    >>> shift = LCU(Grid.of(3), [Term(1, [Shift("x", 1)])])
    >>> Product([shift, shift]).act({0: 5})
    {2: (5+0j)}
    """

    grid: Grid
    __array_ufunc__ = None

    @property
    def source(self) -> Space:
        """The space that the operator maps from."""
        return Space(self.grid)

    @property
    def target(self) -> Space:
        """The space that the operator maps to."""
        return Space(self.grid)

    @property
    def has_block(self) -> bool:
        """Whether the node's circuit is a block encoding. That of an experiment is not."""
        return True

    @property
    def stays_in_target(self) -> bool:
        """Whether the node's circuit maps its source into its target without a projection."""
        return False

    @property
    def children(self) -> tuple["Expression", ...]:
        """The operands. A leaf has none."""
        return ()

    def with_children(self, children: Sequence["Expression"]) -> "Expression":
        """Return a copy of the node with other operands.

        Parameters
        ----------
        children : sequence of Expression
            One replacement for each entry of the property `children`.

        Returns
        -------
        Expression
            The new node. A leaf returns itself.
        """
        return self

    @abstractmethod
    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        """Compute some columns of the operator, without forming the whole matrix.

        Parameters
        ----------
        indices : sequence of int
            The column numbers.
        adjoint : bool, default False
            Whether to compute columns of the conjugate transpose instead.

        Returns
        -------
        list of dict
            For each column, a mapping from row numbers to values.
        """

    def column(self, j: int, adjoint: bool = False) -> Column:
        """Compute one column of the operator.

        Parameters
        ----------
        j : int
            The column number.
        adjoint : bool, default False
            Whether to compute a column of the conjugate transpose instead.

        Returns
        -------
        dict
            A mapping from row numbers to values.
        """
        return self.columns([j], adjoint)[0]

    def act(self, vector: Column, adjoint: bool = False) -> Column:
        """Multiply a sparse vector by the operator.

        Parameters
        ----------
        vector : dict
            A mapping from row numbers to values.
        adjoint : bool, default False
            Whether to multiply by the conjugate transpose instead.

        Returns
        -------
        dict
            The product, in the same form as `vector`.
        """
        return self._images([vector], adjoint)[0]

    def _images(self, vectors: Sequence[Column], adjoint: bool) -> list[Column]:
        """Multiply each vector by the node. Requesting all columns in one call is much faster."""
        needed = list({j: None for vector in vectors for j in vector})
        columns = dict(zip(needed, self.columns(needed, adjoint), strict=True))
        return [
            accumulate((i, w * v) for j, w in vector.items() for i, v in columns[j].items())
            for vector in vectors
        ]

    @property
    def padded_size(self) -> int:
        """The number of rows, and of columns, of `to_sparse`."""
        return self.grid.dofs

    def to_sparse(self) -> "csr_array[Any]":
        """Assemble the whole matrix. This is feasible only on small grids.

        Returns
        -------
        scipy.sparse.csr_array
            The square matrix, including any padding. It is real if all entries are real.

        Raises
        ------
        BlockirError
            If the number of rows exceeds the limit for an assembled matrix.
        """
        from scipy.sparse import csr_array

        size = self.padded_size
        limits.MATRIX_ROWS.check(size, "use a smaller m")
        columns = self.columns(range(size))
        rows = np.array([i for column in columns for i in column], dtype=int)
        data = np.array([value for column in columns for value in column.values()], dtype=complex)
        owners = np.repeat(np.arange(size), [len(column) for column in columns])
        return csr_array((real_if_possible(data), (rows, owners)), shape=(size, size))

    @property
    def expandable(self) -> bool:
        """Whether `lower` can expand the operator into a single LCU."""
        return False

    def lower(self) -> Any:  # noqa: ANN401  An LCU, which is itself built on this class.
        """Expand the operator into a single LCU.

        Returns
        -------
        LCU
            The same operator, with like terms not yet merged.

        Raises
        ------
        BlockirError
            If the operator is not `expandable`.
        """
        raise NotApplicableError(f"no single LCU stands for {self.label}")

    def leaves(self) -> Iterator["Expression"]:
        """Iterate over the nodes that have no operands, from left to right."""
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()

    @cached_property
    def depth(self) -> int:
        """The number of levels of nodes above the leaves."""
        return max((child.depth + 1 for child in self.children), default=0)

    @cached_property
    def oracles(self) -> tuple[Oracle, ...]:
        """The distinct oracles that the leaves query."""
        parts = (self.lower(),) if self.expandable and not self.children else self.children
        return tuple(dict.fromkeys(oracle for part in parts for oracle in part.oracles))

    @property
    def shape(self) -> str:
        """A text that gives the numbers of rows and columns, and the source and target spaces."""
        source, target = self.source, self.target
        spaces = f"on {source}" if source == target else f"from {source} to {target}"
        return f"{target.size:,} x {source.size:,} ({spaces})"

    @property
    def label(self) -> str:
        """The line that describes this node, without its operands, in the text form."""
        return type(self).__name__.lower()

    def __str__(self) -> str:
        below = (line for child in self.children for line in str(child).splitlines())
        return "\n  ".join([self.label, *below])

    def adjoint(self) -> "Expression":
        """Return the conjugate transpose of the operator."""
        return Adjoint(self)

    def __add__(self, other: "Expression") -> "Expression":
        return Sum([self, other])

    def __sub__(self, other: "Expression") -> "Expression":
        return Sum([self, other], [1, -1])

    def __neg__(self) -> "Expression":
        return -1 * self

    def __mul__(self, scalar: complex) -> "Expression":
        return Sum([self], [scalar])

    def __rmul__(self, scalar: complex) -> "Expression":
        return self * scalar

    def __matmul__(self, other: "Expression") -> "Expression":
        return Product([self, other])


def require_operand(operand: object) -> None:
    if not isinstance(operand, Expression):
        raise BlockirError(f"an operand must be an LCU or another expression, not {brief(operand)}")
    if isinstance(operand, Controlled):
        raise BlockirError("a control stays outermost: combine first, then control the result")
    limits.NESTING.check((operand.depth + 1) // 4)  # An operator's `scale` adds a level of its own.


def _shape_mismatch(action: str, first: Expression, second: Expression) -> BlockirError:
    return BlockirError(f"cannot {action} operands of shapes {first.shape} and {second.shape}")


@dataclass(frozen=True)
class _Several(Expression):
    operands: Sequence[Expression]

    def __post_init__(self) -> None:
        if not isinstance(self.operands, list | tuple) or not self.operands:
            raise BlockirError(f"a {self.label} takes a list of at least one operand")
        limits.OPERANDS.check(len(self.operands))
        for operand in self.operands:
            require_operand(operand)
        object.__setattr__(self, "operands", tuple(self.operands))
        object.__setattr__(self, "grid", self.operands[0].grid)

    @property
    def source(self) -> Space:
        return self.operands[-1].source

    @property
    def target(self) -> Space:
        return self.operands[0].target

    @property
    def children(self) -> tuple[Expression, ...]:
        return tuple(self.operands)

    def with_children(self, children: Sequence[Expression]) -> Expression:
        return replace(self, operands=children)

    @cached_property
    def expandable(self) -> bool:
        return all(operand.expandable for operand in self.operands)


@json_tag("sum", since=2)
@dataclass(frozen=True)
class Sum(_Several):
    """A weighted sum of expressions.

    If the sum is composed from its operands' circuits, its α is the sum of `abs(weight) * α` over
    the operands.

    Parameters
    ----------
    operands : sequence of Expression
        The expressions to add. All must have the same source and the same target space.
    weights : sequence of complex, optional
        One weight per operand. By default every weight is 1.

    Raises
    ------
    BlockirError
        If the operands' spaces differ, or the number of weights is wrong.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Shift, Term
    >>> shift = LCU(Grid.of(3), [Term(1, [Shift("x", 1)])])
    >>> Sum([shift, Adjoint(shift)], [2, 3]).column(1)
    {2: (2+0j), 0: (3+0j)}
    """

    weights: Sequence[complex] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.weights if len(self.weights) else [1] * len(self.operands)
        if len(given) != len(self.operands):
            raise BlockirError(f"a sum of {len(self.operands)} operands needs as many weights")
        weights = tuple(values.named("weight", values.number, weight) for weight in given)
        object.__setattr__(self, "weights", weights)
        first = self.operands[0]
        for other in self.operands:
            if (other.source, other.target) != (first.source, first.target):
                raise _shape_mismatch("add", first, other)

    @property
    def summands(self) -> list[tuple[complex, Expression]]:
        """The pairs `(weight, operand)`."""
        return list(zip(self.weights, self.operands, strict=True))

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        weights = [weight.conjugate() if adjoint else weight for weight in self.weights]
        by_operand = [operand.columns(indices, adjoint) for operand in self.operands]
        return [
            accumulate(
                (i, weight * value)
                for weight, column in zip(weights, parts, strict=True)
                for i, value in column.items()
            )
            for parts in zip(*by_operand, strict=True)
        ]

    def lower(self) -> Any:  # noqa: ANN401
        first, *rest = (weight * operand.lower() for weight, operand in self.summands)
        return sum(rest, first)

    @property
    def label(self) -> str:
        if all(weight == 1 for weight in self.weights):
            return "sum"
        return f"sum with weights {', '.join(map(format_number, self.weights))}"


@json_tag("product", since=2)
@dataclass(frozen=True)
class Product(_Several):
    """A matrix product of expressions.

    If the product is composed from its operands' circuits, its α is the product of their α.

    Parameters
    ----------
    operands : sequence of Expression
        The factors. The last factor acts first.

    Raises
    ------
    BlockirError
        If the source space of a factor is not the target space of the next factor.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Shift, Term
    >>> shift = LCU(Grid.of(3), [Term(2, [Shift("x", 1)])])
    >>> Product([shift, shift, shift]).column(0)
    {3: (8+0j)}
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for left, right in zip(self.operands, self.operands[1:], strict=False):
            if left.source != right.target:
                raise _shape_mismatch("multiply", left, right)

    @property
    def stays_in_target(self) -> bool:
        return self.operands[0].stays_in_target

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        return self._images([{j: 1} for j in indices], adjoint)

    def _images(self, vectors: Sequence[Column], adjoint: bool) -> list[Column]:
        for operand in self.operands if adjoint else reversed(self.operands):
            vectors = operand._images(vectors, adjoint)
        return list(vectors)

    def lower(self) -> Any:  # noqa: ANN401
        factors = (operand.lower().collected() for operand in self.operands)
        return reduce(lambda left, right: left @ right, factors)


@dataclass(frozen=True)
class Unary(Expression):
    """A node with one operand."""

    operand: Expression

    def __post_init__(self) -> None:
        require_operand(self.operand)
        object.__setattr__(self, "grid", self.operand.grid)

    @property
    def source(self) -> Space:
        return self.operand.source

    @property
    def target(self) -> Space:
        return self.operand.target

    @property
    def children(self) -> tuple[Expression, ...]:
        return (self.operand,)

    def with_children(self, children: Sequence[Expression]) -> Expression:
        return replace(self, operand=children[0])


@json_tag("adjoint")
@dataclass(frozen=True)
class Adjoint(Unary):
    """The conjugate transpose of an expression.

    Its circuit is the inverse of the operand's circuit, and has the same α.

    Parameters
    ----------
    operand : Expression
        The operator to transpose and conjugate.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Shift, Term
    >>> Adjoint(LCU(Grid.of(3), [Term(1, [Shift("x", 1)])])).column(1)
    {0: (1+0j)}
    """

    @property
    def source(self) -> Space:
        return self.operand.target

    @property
    def target(self) -> Space:
        return self.operand.source

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        return self.operand.columns(indices, not adjoint)

    @property
    def expandable(self) -> bool:
        return self.operand.expandable

    def lower(self) -> Any:  # noqa: ANN401
        return self.operand.lower().adjoint()

    def adjoint(self) -> Expression:
        return self.operand


@json_tag("restriction", since=2)
@dataclass(frozen=True)
class Restriction(Unary):
    """A rectangular part of an expression: its rows in one space and its columns in another.

    On its own, a restriction costs a few ANDs. Inside a polynomial it costs no gates, because the
    polynomial's reflections already test the two spaces.

    Parameters
    ----------
    operand : Expression
        The operator to restrict.
    row_space : Space
        The rows to keep, a subspace of the operand's target space.
    column_space : Space
        The columns to keep, a subspace of the operand's source space.

    Raises
    ------
    BlockirError
        If a space is not contained in the corresponding space of the operand.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Pauli, Term
    >>> grid = Grid.of(2, dof_qubits=1)
    >>> both = LCU(grid, [Term(1), Term(2, [Pauli("dof", "X")])])
    >>> tall = Restriction(both, row_space=Space(grid), column_space=Space(grid, (2,)))
    >>> tall.target.size, tall.source.size
    (8, 4)
    """

    row_space: Space
    column_space: Space

    def __post_init__(self) -> None:
        super().__post_init__()
        pairs = (self.row_space, self.operand.target), (self.column_space, self.operand.source)
        for part, whole in pairs:
            if not (isinstance(part, Space) and part <= whole):
                raise BlockirError(
                    f"cannot restrict an operand of shape {self.operand.shape} to ({part})"
                )

    @property
    def source(self) -> Space:
        return self.column_space

    @property
    def target(self) -> Space:
        return self.row_space

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        inputs, outputs = (self.target, self.source) if adjoint else (self.source, self.target)
        inside = [j for j in indices if j in inputs]
        found = dict(zip(inside, self.operand.columns(inside, adjoint), strict=True))
        return [{i: v for i, v in found.get(j, {}).items() if i in outputs} for j in indices]

    @property
    def label(self) -> str:
        return f"restriction to {self.shape}"


@dataclass(frozen=True)
class Scaled(Unary):
    """A node whose matrix depends on the α of its operand's circuit.

    The field `unit` holds that α. If it is None, `compile` fills it in.
    """

    unit: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit is not None:
            object.__setattr__(self, "unit", values.named("unit", values.positive, self.unit))

    @property
    def known_unit(self) -> float:
        """The value of `unit`. Raises `BlockirError` if it has not been filled in."""
        if self.unit is None:
            raise BlockirError(
                f"{self.label} depends on its operand's alpha: give it as unit, or compile first"
            )
        return self.unit


@json_tag("controlled", since=2)
@dataclass(frozen=True)
class Controlled(Scaled):
    """An expression that is controlled by additional qubits.

    The control qubits lie above the system qubits. The matrix equals the operand where all controls
    are 1, and `unit` times the identity elsewhere. This node cannot be an operand of another node.

    Parameters
    ----------
    operand : Expression
        The operator to control.
    count : int, default 1
        The number of control qubits.
    unit : float, optional
        The α of the operand's circuit. If it is omitted, `compile` fills it in.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Term
    >>> Controlled(LCU(Grid.of(1), [Term(3)]), unit=4).to_sparse().diagonal().tolist()
    [4.0, 4.0, 3.0, 3.0]
    """

    count: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("the number of controls", self.count, 1)
        limits.QUBITS.check(self.count)

    @property
    def padded_size(self) -> int:
        return self.grid.dofs << self.count

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        first_on = self.padded_size - self.grid.dofs
        active = iter(
            self.operand.columns([j - first_on for j in indices if j >= first_on], adjoint)
        )
        return [
            {first_on + i: value for i, value in next(active).items()}
            if j >= first_on
            else {j: self.known_unit}
            for j in indices
        ]

    @property
    def label(self) -> str:
        return "controlled" + (f" by {self.count} qubits" if self.count > 1 else "")
