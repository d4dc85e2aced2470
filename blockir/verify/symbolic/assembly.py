"""Assemble the reference operator symbolically, on all columns at once.

This module computes the same entries as `Expression.columns`, but the bits of the column index are
Boolean functions. A mesh is assembled element by element, and a stencil offset by offset. To stay
independent of the compiler, the assembly uses no LCU and no oracle unless the operator was given as
an LCU.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from blockir.base.arrays import Array, pauli_masks
from blockir.base.errors import GaveUpError
from blockir.frontends.operators.design_independent import DesignIndependent
from blockir.frontends.operators.ends import EndKind
from blockir.frontends.operators.mesh import MeshModel, Piece
from blockir.frontends.operators.model import StencilModel
from blockir.frontends.operators.varying import VaryingStencilModel
from blockir.ir.expressions.lcu import LCU, Pauli, Reflection, Shift, Term
from blockir.ir.expressions.nodes import Adjoint, Expression, Product, Restriction, Sum
from blockir.ir.expressions.polynomials import Transform
from blockir.ir.expressions.supports import FreeUnknowns
from blockir.ir.grid import Grid
from blockir.ir.oracles.shapes import Wall
from blockir.ir.spaces import Space
from blockir.passes.lcu.rewrites import Rewritten
from blockir.verify.local import Local
from blockir.verify.symbolic.boolean_functions import Function, Word
from blockir.verify.symbolic.integer_arithmetic import Arithmetic
from blockir.verify.symbolic.leaves import has_paths, leaf_paths, space_function
from blockir.verify.symbolic.paths import Path
from blockir.verify.symbolic.regions import Regions

MOST_CALLS = 3
"""The highest polynomial degree that is assembled. Each degree multiplies the number of paths."""
_MOST_PATHS = 2**18
_Model = MeshModel | StencilModel | VaryingStencilModel


def can_assemble(node: Expression) -> bool:
    """Return whether `Assembler` supports this expression."""
    if isinstance(node, Rewritten):
        return can_assemble(node.definition)
    if isinstance(node, DesignIndependent):
        return can_assemble(node.leaf)
    if isinstance(node, Local):
        return has_paths(node.leaf)
    if isinstance(node, Transform):
        return node.degree <= MOST_CALLS and can_assemble(node.operand)
    if isinstance(node, Sum | Product | Adjoint | Restriction):
        return all(map(can_assemble, node.children))
    return isinstance(node, _Model | LCU | FreeUnknowns)


class _Index(NamedTuple):
    node: tuple[Word, ...]
    dof: Word
    design: Word


class _Coupling(NamedTuple):
    """A block that maps the unknowns of the input node to those of `node`, where `guard` holds."""

    node: tuple[Word, ...]
    guard: Function
    block: Array


class Assembler:
    def __init__(self, numbers: Arithmetic, grid: Grid) -> None:
        self.numbers, self.grid = numbers, grid
        self._moved, self._regions = cache(self._move), cache(self._regions_at)
        self._couplings, self._materials = cache(self._couplings_of), cache(self._materials_at)
        self._signs = cache(self._sign)

    def times(self, node: Expression, paths: list[Path], adjoint: bool = False) -> list[Path]:
        """Apply the operator, or its adjoint, to a sum of paths."""
        match node:
            case Rewritten():
                return self.times(node.definition, paths, adjoint)
            case DesignIndependent():
                return self.times(node.leaf, paths, adjoint)
            case Adjoint():
                return self.times(node.operand, paths, not adjoint)
            case Sum():
                weights = [w.conjugate() if adjoint else w for w in node.weights]
                images = (self.times(operand, paths, adjoint) for operand in node.operands)
                return self._added(zip(weights, images, strict=True))
            case Product():
                for operand in node.operands if adjoint else reversed(node.operands):
                    paths = self.times(operand, paths, adjoint)
                return paths
            case Restriction():
                first, last = (node.target, node.source) if adjoint else (node.source, node.target)
                return self.within(
                    last, self.times(node.operand, self.within(first, paths), adjoint)
                )
            case Transform():
                return self._series(node, paths, adjoint)
            case Local() if not adjoint:
                return self._added((1, self._by_wires(node, path)) for path in paths)
            case FreeUnknowns():  # It is its own adjoint.
                return self.times(Local(node, tuple(range(node.grid.qubits))), paths)
            case LCU():
                terms = (node.adjoint() if adjoint else node).terms
                images = (self._by_term(term, path) for path in paths for term in terms)
                return self._added((1, image) for image in images)
            case MeshModel() | StencilModel() | VaryingStencilModel():
                return self._added((1, self._by_model(node, path, adjoint)) for path in paths)
        raise GaveUpError(f"{node.label} can be assembled only column by column")

    def _added(self, summands: Iterable[tuple[complex, Iterable[Path]]]) -> list[Path]:
        totals: dict[tuple[int, Word, Function], complex] = {}
        for weight, paths in summands:
            for tag, row, guard, amplitude in paths:
                self.numbers.clock.tick()
                if weight and amplitude and guard.satisfiable():
                    totals[tag, row, guard] = totals.get((tag, row, guard), 0) + weight * amplitude
            if len(totals) > _MOST_PATHS:
                raise GaveUpError("the operator has too many entries in a column")
        return [Path(*key, amplitude) for key, amplitude in totals.items()]

    def within(self, space: Space, paths: list[Path]) -> list[Path]:
        """Project a sum of paths onto a space."""
        return [
            path._replace(guard=path.guard & space_function(space, path.values, self.numbers))
            for path in paths
        ]

    def _series(self, node: Transform, paths: list[Path], adjoint: bool) -> list[Path]:
        """Apply a Chebyshev series by T_(k+1) = 2 A T_k - T_(k-1), alternating A and A†."""
        series = (
            node.alpha * (node.block_series().conj() if adjoint else node.block_series())
        ).tolist()
        before, now = list[Path](), self.within(node.target if adjoint else node.source, paths)
        summands, is_back = [(series[0], now)], adjoint and node.degree % 2 == 1
        for k, coefficient in enumerate(series[1:]):
            image = self.times(node.argument, now, is_back != (k % 2 == 1))
            before, now = (
                now,
                self._added([((2 if k else 1) / node.known_unit, image), (-1, before)]),
            )
            summands.append((coefficient, now))
        return self._added(summands)

    def _split(self, path: Path) -> tuple[_Index, Function]:
        """Split a path's row into registers, and exclude the axes' padding from its guard."""
        grid, row, guard = self.grid, path.values, path.guard
        *node, dof = (tuple(row[q] for q in grid.wires(k)) for k in range(grid.dim + 1))
        for axis in grid.padded_axes:
            guard &= self.numbers.below(node[axis], grid.sizes[axis])
        return _Index(tuple(node), dof, row[grid.qubits - grid.design_qubits :]), guard

    def _move(self, axis: int, index: Word, k: int) -> tuple[Word, Function]:
        """Return index + k modulo the axis size, and the condition that no boundary is crossed.

        On a periodic axis, the condition is always true.
        """
        numbers, register = self.numbers, self.grid.axes[axis]
        in_range = (
            numbers.true if register.periodic else numbers.between(index, -k, register.size - k)
        )
        return numbers.around(index, k, register.size), in_range

    def _neighbour(
        self, node: Sequence[Word], offset: Iterable[int]
    ) -> tuple[tuple[Word, ...], Function]:
        moves = [self._moved(a, *pair) for a, pair in enumerate(zip(node, offset, strict=True))]
        in_range = self.numbers.true
        for _, on_axis in moves:
            in_range &= on_axis
        return tuple(index for index, _ in moves), in_range

    def _regions_at(self, grid: Grid, element: tuple[Word, ...], design: Word) -> Regions:
        return Regions(self.numbers, grid, element, design)

    # A mesh or a stencil

    def _by_model(self, model: _Model, path: Path, adjoint: bool) -> Iterator[Path]:
        index, guard = self._split(path)
        dofs = [self.numbers.number(d, len(index.dof)) for d in range(1 << len(index.dof))]
        for d in range(model.components):
            here = guard & self.numbers.equals(index.dof, d)
            if not here.satisfiable():
                continue
            for node, where, block in self._couplings(model, index.node, index.design, adjoint):
                axes, both = sum(node, ()), here & where
                for i, value in enumerate(block[:, d].tolist()):
                    row = axes + dofs[i] + index.design
                    yield Path(path.tag, row, both, path.amplitude * value)

    def _couplings_of(
        self, model: _Model, node: tuple[Word, ...], design: Word, adjoint: bool
    ) -> list[_Coupling]:
        if isinstance(model, VaryingStencilModel):
            constant = self._couplings(model.constant, node, design, adjoint)
            return [*constant, *self._varying_couplings(model, node, design, adjoint)]
        found = []
        if isinstance(model, StencilModel):  # A[i, i + offset] = block
            for offset, block in model.blocks.items():
                other, in_range = self._neighbour(node, offset if adjoint else [-k for k in offset])
                found.append(_Coupling(other, in_range, block.conj().T if adjoint else block))
            return found
        n = model.components
        for piece, (j, corner) in product(model.pieces, enumerate(model.corners)):
            element = self._element(model, node, corner)
            exists = self._exists(model, piece, node, corner)
            for i, far in enumerate(model.corners):
                other, in_range = self._neighbour(node, np.subtract(far, corner).tolist())
                for where, given in self._materials(model, piece, element, design):
                    matrix = given.conj().T if adjoint else given
                    block = matrix[i * n : (i + 1) * n, j * n : (j + 1) * n]
                    found.append(_Coupling(other, where & exists & in_range, block))
        return found

    def _varying_couplings(
        self, model: VaryingStencilModel, node: tuple[Word, ...], design: Word, adjoint: bool
    ) -> Iterator[_Coupling]:
        """Yield each field's least value, and the step that each digit of its level adds."""
        for entry in model.entries:
            offset, field = entry.offset, entry.picture.quantized
            other, in_range = self._neighbour(node, offset if adjoint else [-k for k in offset])
            read, _ = self._neighbour(node if adjoint else other, entry.read_at)
            block = entry.block.conj().T if adjoint else entry.block
            yield _Coupling(other, in_range, field.low * block)
            for j, digit in enumerate(self._regions(model.grid, read, design).phase(entry.picture)):
                yield _Coupling(other, in_range & digit, field.step * 2**j * block)

    def _element(
        self, model: MeshModel, node: Sequence[Word], corner: Sequence[int]
    ) -> tuple[Word, ...]:
        """Return the microstructure's index of the element that has `node` at this `corner`."""
        numbers, placement, element = self.numbers, model.placement, []
        for a, (index, size) in enumerate(zip(node, placement.sizes, strict=True)):
            width, step = (size - 1).bit_length(), placement.offsets[a] - corner[a]
            if model.ends[a].is_periodic:
                index, step = self._moved(a, index, -corner[a])[0], placement.offsets[a]
            moved = numbers.plus(numbers.widened(index, width), step)
            if step < 0:  # Below element 0, the material is that of element 0.
                moved = numbers.choose(
                    numbers.equals(index, 0), numbers.widened(index, width), moved
                )
            element.append(moved[:width])
        return tuple(element)

    def _exists(
        self, model: MeshModel, piece: Piece, node: Sequence[Word], corner: Sequence[int]
    ) -> Function:
        """Return the condition that the element exists. None lies beyond a Neumann boundary."""
        exists = self.numbers.true
        for a in piece.axes:
            low, high = model.ends[a]
            end, last_node = (low, 0) if corner[a] else (high, self.grid.sizes[a] - 1)
            if end is EndKind.NEUMANN:
                exists &= ~self.numbers.equals(node[a], last_node)
        return exists

    def _materials_at(
        self, model: MeshModel, piece: Piece, element: tuple[Word, ...], design: Word
    ) -> list[tuple[Function, Array]]:
        """Return (condition, matrix) pairs. The element matrix sums those whose condition holds."""
        numbers, matrices = self.numbers, piece.matrices
        if len(matrices) == 1 or model.microstructure is None:
            return [(numbers.true, matrices[0])]
        phase = self._regions(model.element_grid, element, design).phase(model.microstructure)
        if not model.ramp:
            return [(numbers.equals(phase, k), matrix) for k, matrix in enumerate(matrices)]
        step = (matrices[1] - matrices[0]) / model.ramp
        return [(numbers.true, matrices[0]), *((bit, step * 2**j) for j, bit in enumerate(phase))]

    # A leaf on a few wires

    def _by_wires(self, node: Local, path: Path) -> Iterator[Path]:
        leaf, numbers = node.leaf, self.numbers

        def read(wires: Sequence[int]) -> Word:
            return tuple(path.values[place] for place in node.places(wires))

        def written(wires: Sequence[int], word: Word) -> Word:
            new = dict(zip(node.places(wires), word, strict=True))
            return tuple(new.get(place, bit) for place, bit in enumerate(path.values))

        for guard, wires, word, value in leaf_paths(leaf, read, numbers):
            row = written(wires, word)
            yield Path(path.tag, row, path.guard & guard, path.amplitude * value)

    # An LCU

    def _by_term(self, term: Term, path: Path) -> list[Path]:
        (node, dof, design), guard = self._split(path)
        registers, sign, value = [*node, dof], self.numbers.false, path.amplitude * term.coefficient
        for factor in reversed(term.factors):
            if isinstance(factor, Reflection):
                sign ^= self._signs(factor, tuple(registers[:-1]), design)
                continue
            position = self.grid.position(factor.register)
            if isinstance(factor, Shift):
                registers[position], in_range = self._moved(position, registers[position], factor.k)
                guard &= in_range
            elif isinstance(factor, Pauli):  # Y = i X Z
                x, z = pauli_masks(factor.string)
                bits = list(enumerate(registers[position]))
                for j, bit in bits:
                    if (z >> j) & 1:
                        sign ^= bit
                registers[position] = tuple(~bit if (x >> j) & 1 else bit for j, bit in bits)
                value *= 1j ** ((x & z).bit_count() % 4)
        row = sum(registers, ()) + design
        return [
            Path(path.tag, row, guard & ~sign, value),
            Path(path.tag, row, guard & sign, -value),
        ]

    def _sign(self, reflection: Reflection, node: tuple[Word, ...], design: Word) -> Function:
        offset = self.grid.reduce(reflection.offset)

        def beyond(wall: Wall) -> Function:
            index, k = node[wall.axis], offset[wall.axis]
            if wall.high:
                return ~self.numbers.below(index, self.grid.sizes[wall.axis] - 1 - k)
            return self.numbers.below(index, -k)

        element, _ = self._neighbour(node, offset)
        return self._regions(self.grid, element, design).holds(reflection.oracle, beyond)
