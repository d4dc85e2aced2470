"""Sums, products and adjoints of operators on one grid, and the reading of any operator's keys."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Annotated, Any

from blockir.frontends.description import build, match_keys, parsed
from blockir.frontends.operators.matrix import Matrix
from blockir.frontends.operators.model import Column, Model, Uniform, accumulate
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.physics import (
    ConvectionDiffusion,
    Elasticity,
    Element,
    Helmholtz,
    Mass,
    Poisson,
)
from blockir.frontends.operators.stencil import PauliSum, Stencil
from blockir.ir import limits
from blockir.ir.errors import BlockirError, brief
from blockir.ir.lcu import LCU, Term
from blockir.ir.values import per_axis


def operator(value: object) -> Operator:
    if isinstance(value, Operator):
        return value
    if not isinstance(value, Mapping):
        raise BlockirError(f"{brief(value)} is not an operator or a table of an operator's keys")
    return build(value, KINDS)


class _Composite(Operator):
    """`dim`, `boundary`, `spacing` and `microstructure` pass down to operands that lack them."""

    operands: Annotated[Any, parsed(lambda entries: tuple(map(operator, entries)))]

    def __init__(self, /, **keys: Any) -> None:  # noqa: ANN401
        names = [*type(self).model_fields, "operator", "spacing", "microstructure"]
        keys = match_keys(keys, names, self._kind)
        shared: dict[str, Any] = {
            k: keys.pop(k) for k in ("dim", "boundary", "spacing", "microstructure") if k in keys
        }
        operands = keys.get("operands", [])
        operands = operands if isinstance(operands, list | tuple) else [operands]
        if not operands:
            raise BlockirError(f"operands: {self._kind} needs a list of at least one operator")
        limits.OPERANDS.check(len(operands))
        super().__init__(**keys | {"operands": [_inherit(entry, shared) for entry in operands]})

    def model_post_init(self, context: object, /) -> None:
        """Flatten `a + b + c`."""
        first, *rest = self.operands
        if rest and type(first) is type(self) and first._given().keys() == {"operands"}:
            self.__dict__["operands"] = (*first.operands, *rest)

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
        gridded = [leaf for leaf in self._leaves if not isinstance(leaf, PauliSum | Matrix)]
        dim = self._axes or 2
        if any(leaf._axes for leaf in gridded):
            _agree("dim", [leaf._axes or 2 for leaf in gridded])
        _agree("boundary", [leaf._ends(dim) for leaf in gridded])
        spaced = [leaf.spacing for leaf in gridded if hasattr(leaf, "spacing")]
        _agree("spacing", [per_axis("spacing", spacing, dim) for spacing in spaced])
        _agree("m", [m for o in self.operands if (m := o._widths(o._axes or dim))])

    def _widths(self, dim: int) -> tuple[int, ...] | None:
        inner = (operand._widths(operand._axes or dim) for operand in self.operands)
        return super()._widths(dim) or next(filter(None, inner), None)

    def _models(self) -> list[Model]:
        """A Pauli sum takes its axes and walls from the other operands."""
        m = self._widths(self._axes or 2)
        others = [leaf for leaf in self._leaves if not isinstance(leaf, PauliSum)]
        operands = self.operands
        if others:
            like = {"boundary": others[0].boundary}
            operands = [_inherit(o, like) if isinstance(o, PauliSum) else o for o in operands]
        size = m if others or self._axes or m is None else m[0]
        models = [operand._model(size) for operand in operands]
        _agree("axes", [", ".join(map(str, model.grid.axes)) for model in models])
        _agree("qubits for the unknowns per node", [model.grid.dof_qubits for model in models])
        return models


def _agree(field: str, found: Sequence[object]) -> None:
    for other in found[1:]:
        if other != found[0]:
            raise BlockirError(
                f"the operands' grids differ in {field}: {found[0]} and {other}; give all of them "
                "the same dim, size, boundary, spacing and components, as in Mass(components=2)"
            )


def _inherit(entry: object, shared: Mapping[str, Any]) -> object:
    if not shared or not isinstance(entry, Mapping | Operator):
        return entry
    keys = {"operator": entry._kind, **entry._given()} if isinstance(entry, Operator) else entry
    own = {str(key).strip().lower(): value for key, value in keys.items()}
    kind = next((k for k in KINDS if k._kind == str(own.get("operator")).strip().lower()), None)
    takes = shared if kind is None or issubclass(kind, _Composite) else kind.model_fields
    return operator({**{k: v for k, v in shared.items() if k in takes and k not in own}, **keys})


class Sum(_Composite):
    _kind = "sum"

    def _unscaled(self) -> Model:
        return SumModel([(1, model) for model in self._models()])


class Product(_Composite):
    _kind = "product"

    def _unscaled(self) -> Model:
        return ProductModel(self._models())


class Adjoint(_Composite):
    _kind = "adjoint"

    def _check(self) -> None:
        if len(self.operands) != 1:
            raise BlockirError(f"operands: adjoint takes one operator, not {len(self.operands)}")
        super()._check()

    def _unscaled(self) -> Model:
        return AdjointModel(self._models())


KINDS: tuple[type[Operator], ...] = (
    *(Poisson, Elasticity, Mass, Helmholtz, ConvectionDiffusion),
    *(Stencil, Element, Matrix, PauliSum, Sum, Product, Adjoint),
)


class _CompositeModel(Model):
    def __init__(self, models: Sequence[Model]) -> None:
        self.grid, self.models = models[0].grid, models

    def parts(self) -> Iterator[Model]:
        for model in self.models:
            yield from model.parts()


class SumModel(_CompositeModel):
    def __init__(self, summands: list[tuple[complex, Model]]) -> None:
        super().__init__([model for _, model in summands])
        self.summands = summands

    def lcu(self) -> LCU:
        return reduce(LCU.__add__, (weight * model.lcu() for weight, model in self.summands))

    def column(self, j: int, adjoint: bool = False) -> Column:
        return accumulate(
            (i, (weight.conjugate() if adjoint else weight) * value)
            for weight, model in self.summands
            for i, value in model.column(j, adjoint).items()
        )

    def softest(self) -> Uniform | None:
        floors = [(weight, model.softest()) for weight, model in self.summands if weight]
        known = [(w.real, floor) for w, floor in floors if floor and w.real > 0 and not w.imag]
        if len(known) < len(floors) or len({floor.matrix.shape for _, floor in known}) != 1:
            return None
        total: Any = sum(weight * floor.matrix for weight, floor in known)
        return Uniform(total, known[0][1].ends)


class ProductModel(_CompositeModel):
    def lcu(self) -> LCU:
        return reduce(LCU.__matmul__, (_collected(model.lcu()) for model in self.models))

    def column(self, j: int, adjoint: bool = False) -> Column:
        vector: Column = {j: 1}
        for model in self.models if adjoint else self.models[::-1]:
            vector = accumulate(
                (i, weight * value)
                for k, weight in vector.items()
                for i, value in model.column(k, adjoint).items()
            )
        return vector


def _collected(lcu: LCU) -> LCU:
    """Add up identical terms, which a product would otherwise multiply one by one."""
    totals: dict[Any, complex] = {}
    for term in lcu.terms:
        totals[term.factors] = totals.get(term.factors, 0) + term.coefficient
    return LCU(lcu.grid, tuple(Term(value, factors) for factors, value in totals.items() if value))


class AdjointModel(_CompositeModel):
    def lcu(self) -> LCU:
        return self.models[0].lcu().adjoint()

    def column(self, j: int, adjoint: bool = False) -> Column:
        return self.models[0].column(j, not adjoint)

    def softest(self) -> Uniform | None:
        return self.models[0].softest()
