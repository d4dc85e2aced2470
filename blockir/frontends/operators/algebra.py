"""Sums, products and adjoints of operators on one grid, and building an operator from its keys."""

import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

from blockir.base import limits
from blockir.base.errors import BlockirError, brief
from blockir.base.values import number, per_axis
from blockir.frontends.description import Key, as_table, build, key, match_keys
from blockir.frontends.operators.design_independent import for_every_design
from blockir.frontends.operators.diagonal import Identity, NodalGrid, NodalOperator
from blockir.frontends.operators.ends import FIXED, Ends
from blockir.frontends.operators.matrix import Matrix
from blockir.frontends.operators.operator import SIZE_KEYS, Operator
from blockir.frontends.operators.rows import components_of
from blockir.frontends.operators.stencil import PauliSum
from blockir.ir.expressions.nodes import Adjoint, Expression, Product, Sum
from blockir.ir.expressions.supports import between, without_supports

SHARED_KEYS = ("dim", "boundary", "spacing", "microstructure")


def operator(value: object) -> Operator:
    """Return an operator unchanged, or build one from a table of keys."""
    if isinstance(value, Operator):
        return value
    if not isinstance(value, Mapping):
        raise BlockirError(f"{brief(value)} is not an operator or a table of an operator's keys")
    return build(value, Operator)


class _Composite(Operator):
    """An operator made of `operands`. Operands inherit the `SHARED_KEYS` that they do not set."""

    operands: Key[Sequence[Operator], tuple[Operator, ...]] = key(
        lambda entries: tuple(map(operator, entries))
    )

    @property
    def _title(self) -> str:
        return self._kind.title()

    def _gather(self, values: Sequence[object], keys: Mapping[str, object]) -> dict[str, Any]:
        own = match_keys(keys, [*self.model_fields, self._tag, *SHARED_KEYS], self._kind)
        shared = {name: own.pop(name) for name in SHARED_KEYS if name in own}
        operands = own.get("operands", [])
        operands = operands if isinstance(operands, list | tuple) else [operands]
        if not operands:
            raise BlockirError(f"operands: {self._kind} needs a list of at least one operator")
        limits.OPERANDS.check(len(operands))
        own["operands"] = [_inherit(self._operand(entry), shared) for entry in operands]
        return super()._gather(values, own)

    def _operand(self, entry: object) -> object:
        """Return what an entry of `operands` stands for."""
        return entry

    def _fill(self, given: Mapping[str, object]) -> None:
        """Flatten `a + b + c`, unless `a + b` has keys of its own, such as a scale."""
        super()._fill(given)
        first, *rest = self.operands
        if rest and isinstance(first, type(self)) and first._given().keys() == {"operands"}:
            vars(self)["operands"] = (*first.operands, *rest)

    @cached_property
    def _depth(self) -> int:
        return 1 + max((o._depth for o in self.operands if isinstance(o, _Composite)), default=0)

    @cached_property
    def _leaves(self) -> list[Operator]:
        leaves = [leaf for o in self.operands for leaf in getattr(o, "_leaves", [o])]
        limits.OPERANDS.check(len(leaves))
        return leaves

    def _implied_dim(self) -> int | None:
        return next((leaf._axes for leaf in self._leaves if leaf._axes), None)

    def _check(self) -> None:
        limits.NESTING.check(self._depth)
        super()._check()
        # The grid of a Pauli sum or a matrix may be unknown until it gets a size, so `_models`
        # checks those operands.
        gridded = [leaf for leaf in self._leaves if not isinstance(leaf, PauliSum | Matrix)]
        dim = self._axes or 2
        if any(leaf._axes for leaf in gridded):
            stating = [leaf for leaf in gridded if leaf._axes or not _is_nodal(leaf)]
            _agree("dim", [(leaf, leaf._axes or 2) for leaf in stating])
        ends = [(leaf, leaf._ends(dim)) for leaf in gridded if _has_ends(leaf)]
        _agree("boundary", [(leaf, tuple(pair.words for pair in pairs)) for leaf, pairs in ends])
        spaced = [(leaf, leaf.spacing) for leaf in gridded if hasattr(leaf, "spacing")]
        _agree("spacing", [(leaf, per_axis("spacing", spacing, dim)) for leaf, spacing in spaced])
        counts = [(o, o._element_counts(o._axes or dim)) for o in self.operands]
        if any(count for _, count in counts):
            sized = [(o, count) for o, count in counts if o._sizes(o._axes or dim)]
            _agree("elements", sized)
        sizes = [(operand, operand._sizes(operand._axes or dim)) for operand in self.operands]
        _agree("N", [(operand, nodes) for operand, nodes in sizes if nodes])

    def _sizes(self, dim: int) -> tuple[int, ...] | None:
        inner = (operand._sizes(operand._axes or dim) for operand in self.operands)
        return super()._sizes(dim) or next(filter(None, inner), None)

    def _ends(self, dim: int) -> tuple[Ends, ...]:
        return next(filter(_has_ends, self._leaves), self._leaves[0])._ends(dim)

    def _element_counts(self, dim: int) -> tuple[int, ...] | None:
        if any(getattr(self, name) is not None for name in SIZE_KEYS):
            return super()._element_counts(dim)
        inner = (operand._element_counts(operand._axes or dim) for operand in self.operands)
        return next(filter(None, inner), None)

    def _pixels(self, dim: int) -> tuple[int, ...] | None:
        return next(filter(None, (leaf._pixels(dim) for leaf in self._leaves)), None)

    def _nodes_of_fields(self, dim: int) -> tuple[int, ...] | None:
        """Return the numbers of nodes that the array of an operand's field implies, if any."""
        finders = (getattr(leaf, "_nodes_of_field", None) for leaf in self._leaves)
        return next(filter(None, (find(dim) for find in finders if find)), None)

    def _spacing_of_picture(self, sizes: tuple[int, ...]) -> object:
        """Return the spacing that an operand's resampled picture requires of all operands."""
        for leaf in self._leaves:
            fitted = getattr(leaf, "_in_proportion", None)
            if fitted and fitted(sizes) is not leaf:
                return fitted(sizes).spacing
        return None

    def _models(self) -> list[Expression]:
        """Return the operands' models, all at the same size.

        A Pauli sum takes its axes and boundary conditions from the other operands. An identity
        or a diagonal takes their whole grid.
        """
        sizes = self._sizes(self._axes or 2) or self._nodes_of_fields(self._axes or 2)
        size: int | tuple[int, ...] | None = sizes
        operands = list(self.operands)
        elements = self._element_counts(self._axes or 2)
        if spacing := sizes and self._spacing_of_picture(elements or sizes):
            operands = [_respaced(operand, spacing) for operand in operands]
        if others := list(filter(_has_ends, self._leaves)):
            walls = {"boundary": others[0].boundary}
            operands = [
                operator(_inherit(operand, walls)) if isinstance(operand, PauliSum) else operand
                for operand in operands
            ]
        elif sizes and not self._axes and not _is_nodal(self):
            size = sizes[0]  # Pauli sums alone have one axis by default, not two.
        by_elements = elements is not None and bool(others)

        def sized(operand: Operator) -> Expression:
            return operand._model(elements=elements) if by_elements else operand._model(N=size)

        built = {k: sized(operand) for k, operand in enumerate(operands) if not _is_nodal(operand)}
        models = [
            built[k] if k in built else _on_grid(operand, self._nodal_grid(built))._model()
            for k, operand in enumerate(operands)
        ]
        grids = [(operand, model.grid) for operand, model in zip(operands, models, strict=True)]
        axes = [(operand, ", ".join(map(str, grid.axes))) for operand, grid in grids]
        _agree("axes", axes, size)
        dof_qubits = [(operand, grid.dof_qubits) for operand, grid in grids]
        _agree("qubits for the unknowns per node", dof_qubits, size)
        designs = [(operand, grid.design_qubits) for operand, grid in grids if grid.design_qubits]
        _agree("the pixels of their designs", designs, size)
        return [for_every_design(model, designs[0][1]) for model in models] if designs else models

    def _nodal_grid(self, built: Mapping[int, Expression]) -> NodalGrid:
        """Return the grid for the nodal operands, given the models of the other operands."""
        if not built:
            dim = self._axes or 2
            sizes = self._sizes(dim) or self._nodes_of_fields(dim) or self._require_sizes(dim)
            counts = (getattr(leaf, "components", None) for leaf in self._leaves)
            return NodalGrid(sizes, self._ends(dim), next(filter(None, counts), 1))
        model = next(iter(built.values()))
        grid, components = model.grid, components_of(model)
        # A matrix may have walls that no key states.
        ends = tuple(
            FIXED if pair.is_periodic and not axis.periodic else pair
            for axis, pair in zip(grid.axes, self._ends(grid.dim), strict=True)
        )
        return NodalGrid(grid.sizes, ends, components)


def _is_nodal(operand: Operator) -> bool:
    """Return whether an operand consists only of identities and diagonals."""
    return all(isinstance(leaf, NodalOperator) for leaf in getattr(operand, "_leaves", [operand]))


def _has_ends(leaf: Operator) -> bool:
    """Return whether a leaf has boundary conditions of its own, and does not adopt others."""
    if isinstance(leaf, NodalOperator):
        return "boundary" in leaf._given_names
    return not isinstance(leaf, PauliSum)


def _on_grid(operand: Operator, grid: NodalGrid) -> Operator:
    """Put an operand that consists of identities and diagonals on this grid."""
    if isinstance(operand, _Composite):
        parts = [_on_grid(part, grid) for part in operand.operands]
        return operand._with(operands=parts, m=None, N=None, elements=None)
    assert isinstance(operand, NodalOperator)
    return operand._on(grid)


def _respaced(operand: Operator, spacing: object) -> Operator:
    if isinstance(operand, _Composite):
        return operand._with(operands=[_respaced(part, spacing) for part in operand.operands])
    return operand._with(spacing=spacing) if "spacing" in operand.model_fields else operand


def _agree(
    field: str, found: Sequence[tuple[Operator, object]], size: int | Sequence[int] | None = None
) -> None:
    """Refuse operands whose values of `field` differ. The message gives both operands' shapes."""
    for (left, expected), (right, value) in pairwise(found):
        if value != expected:
            raise BlockirError(
                f"the operands' grids differ in {field}: {expected} and {value}. "
                f"{_shape(left, size)}, and {_shape(right, size)}; give all of them the same dim, "
                "size, boundary, spacing and components, as in Mass(components=2)"
            )


def _shape(operand: Operator, size: int | Sequence[int] | None) -> str:
    """Describe an operand's numbers of rows and columns, in terms of N if it has no size yet."""
    try:
        rows = str(operand._model(N=size).grid.dofs)
    except BlockirError:
        try:
            grid = operand._model(1).grid
        except BlockirError:
            return f"{operand._title} has no size yet"
        unknowns = f"{2**grid.dof_qubits} " if grid.dof_qubits else ""
        rows = f"{unknowns}N^{grid.dim}".removesuffix("^1")
    return f"{operand._title} is {rows} x {rows}"


def _inherit(entry: object, shared: Mapping[str, Any]) -> object:
    """Give an operand each shared key that its kind accepts and that it does not set itself."""
    if not shared or not isinstance(entry, Mapping | Operator):
        return entry
    keys = as_table(entry) if isinstance(entry, Operator) else entry
    own = {str(name).strip().lower(): value for name, value in keys.items()}
    kind = Operator._kinds.get(str(own.get("operator")).strip().lower())
    takes = shared if kind is None or issubclass(kind, _Composite) else kind.model_fields
    inherited = {name: value for name, value in shared.items() if name in takes and name not in own}
    return operator({**inherited, **keys})


class OperatorSum(_Composite):
    """The result of `a + b`."""

    _kind = "sum"

    def _operand(self, entry: object) -> object:
        """A number stands for that multiple of the identity."""
        return Identity(scale=number(entry)) if isinstance(entry, numbers.Number) else entry

    def _unscaled(self) -> Expression:
        """Operands with the same supports share them, so that their terms can still merge."""
        models = self._models()
        projectors, inner = zip(*map(without_supports, models), strict=True)
        return between(projectors[0], Sum(inner)) if len(set(projectors)) == 1 else Sum(models)


class OperatorProduct(_Composite):
    """The result of `a @ b`. The last operand acts first."""

    _kind = "product"

    def _unscaled(self) -> Expression:
        return Product(self._models())


class OperatorAdjoint(_Composite):
    """The result of `a.adjoint()`."""

    _kind = "adjoint"

    def _check(self) -> None:
        if len(self.operands) != 1:
            raise BlockirError(f"operands: adjoint takes one operator, not {len(self.operands)}")
        super()._check()

    def _unscaled(self) -> Expression:
        return Adjoint(self._models()[0])
