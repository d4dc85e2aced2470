"""Check the expression of an experiment against formulas of the mesh, at any size.

The check has two steps, each on a sample of the elements.

1. On the finest level, the rows of an element must give the energy that its element matrix gives.
2. A coarse function is also a combination of the functions of the level below, and both forms must
   have the same image. By induction, every level then acts as the finest one does.

The second step needs no materials or loads, so it also applies to an experiment from an IR file.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Protocol

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array, integers
from blockir.experiments.multilevel import hats
from blockir.experiments.multilevel.lines import Line
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.nodes.branching import Branches
from blockir.experiments.multilevel.nodes.levels import LevelSpace, LevelState
from blockir.experiments.multilevel.nodes.nodal import Gather, InteriorNodes
from blockir.experiments.multilevel.one_element import image_on
from blockir.experiments.multilevel.robin_faces import RobinFace
from blockir.experiments.multilevel.value_rows import face_nodes
from blockir.frontends.microstructure.sample_columns import boundary_nodes, interface_nodes
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView
from blockir.frontends.operators.ends import PERIODIC, EndKind, Ends
from blockir.frontends.operators.quadrature import Cell
from blockir.frontends.operators.supports import PlacedSupport
from blockir.ir.expressions.nodes import Column, Expression, accumulate
from blockir.ir.expressions.supports import FreeUnknowns, NodeRange
from blockir.ir.expressions.wires import write_bits
from blockir.ir.grid import Grid
from blockir.ir.serialize import operands_first

Element = tuple[int, ...]
_MOST_ELEMENTS = 48
"""The most elements to take from the interfaces of the materials or a region, and at loads."""
_TOLERANCE = tolerances.POLYNOMIAL_BLOCK


@dataclass(frozen=True)
class Trial:
    """A random function of the finest level, and what the expression makes of it on one element.

    The function is the product of one function for each axis, times a vector of components.
    """

    medium: Medium
    element: Element
    factors: Sequence[hats.Coefficients]
    components: Array
    image: Column
    """The element's part of the operator times the function."""
    start: Column
    """The element's part of the vector from which the filter starts."""

    def at(self, nodes: Sequence[Array]) -> Array:
        """Return the function at a list of nodes, given on each axis, as [entry, component]."""
        lines, values = self.medium.lines, np.zeros((len(nodes[0]), len(self.components)))
        for centre in product(*self.factors):
            weight = math.prod(factor[x] for factor, x in zip(self.factors, centre, strict=True))
            is_here = np.ones(len(values), bool)
            for line, x, given in zip(lines, centre, nodes, strict=True):
                # A periodic axis ends at node 0.
                is_here &= (given % line.elements if line.is_periodic else given) == x
                weight *= hats.value(line, 0, x, x)
            free = _free_components(self.medium.supports, lines, 0, centre, len(self.components))
            values[is_here] += weight * self.components * free
        return values

    def at_corners(self, face: Mapping[int, Array] | None = None) -> list[tuple[Element, Array]]:
        """Return each corner of the element with the function's value, or those of a face."""
        face, found = face or {}, []
        for corner in self.medium.mesh.corners:
            if not any(corner[axis] for axis in face):
                nodes = [face.get(a, index + corner[a]) for a, index in enumerate(self.indices)]
                found.append((corner, self.at(nodes)[0]))
        return found

    def reaches(self, axes: Iterable[int]) -> bool:
        """Return whether the element lies in the mesh along these axes, and not in the padding."""
        return all(self.element[axis] < self.medium.lines[axis].elements for axis in axes)

    @property
    def indices(self) -> list[Array]:
        return [
            integers([e], a.width + 1) for e, a in zip(self.element, self.medium.lines, strict=True)
        ]

    def wrong_energy(self, rows: Column, gradients: Array | None = None) -> Iterator[str]:
        """Compare the squared norm of the rows with the element's energy.

        `gradients` has a uniform gradient, by the node index, for each of the medium's matrices. It
        is added to that of the function.
        """
        medium, corners = self.medium, np.concatenate([value for _, value in self.at_corners()])
        fields = np.tile(corners, (len(medium.matrices), 1))
        if gradients is not None:
            fields = fields + gradients @ medium.linear_fields.T
        wanted = size = 0.0
        if self.reaches(range(medium.dim)):
            energies = np.einsum("pi,pij,pj->p", fields, medium.matrices, fields)
            sizes = np.abs(medium.matrices).max(axis=(1, 2)) * (fields**2).sum(axis=1)
            both = np.stack([energies, sizes], axis=1)[:, None]
            ((wanted, size),) = medium.blend(both, medium.codes(self.indices).ravel())[0]
        on_faces = sum(map(self._robin_energy, medium.robin))
        found, wanted, size = _squared_norm(rows), wanted + on_faces, size + on_faces
        if not abs(found - wanted) <= _TOLERANCE * size:
            yield f"a function has the energy {found:.9g}, but its matrix gives {wanted:.9g}"

    def _robin_energy(self, face: RobinFace) -> float:
        """The rows of a face belong to every element that has the same place along the face."""
        dim = self.medium.dim
        if not self.reaches(axis for axis in range(dim) if axis != face.axis):
            return 0.0
        corners = self.at_corners(face_nodes(self.medium, face.axis, face.end))
        values = np.array([value for _, value in corners])
        mass = Cell([1.0] * (dim - 1)).mass() if dim > 1 else np.ones((1, 1))
        return face.weight * float(np.vdot(values, mass @ values))


def _free_components(
    supports: Sequence[PlacedSupport], lines: Sequence[Line], level: int, node: Element, count: int
) -> Array:
    """Return for which components a level keeps its function at a node."""
    is_free = np.ones(count, bool)
    for spans, held, _ in supports:
        if all(map(hats.reaches, lines, [level] * len(lines), node, spans)):
            is_free[[k for k in held if k < count]] = False
    return is_free


class MeshReference(Protocol):
    """The problem of an experiment, as the check of the finest level needs it."""

    @property
    def medium(self) -> Medium: ...

    @property
    def regions(self) -> Sequence[Microstructure]:
        """The regions to which loads are confined."""

    def loaded_elements(self) -> Iterator[Element]:
        """Yield elements at the places where loads are concentrated."""

    def wrong_rows(self, trial: Trial) -> Iterator[str]:
        """Yield what the trial's image or start has wrong."""


class MeshCheck:
    """The check of one operator on the multilevel coefficients, and of its start vector."""

    def __init__(
        self, basis: Expression, start: Expression, reference: MeshReference | None
    ) -> None:
        assert isinstance(basis.source, LevelSpace)
        self._basis, self._start, self._reference = basis, start, reference
        self._grid, self._levels = basis.grid, basis.source.levels
        self._nodes, self._rng = operands_first(basis), random.Random(27)
        gathers = {node.axis: node for node in self._nodes if isinstance(node, Gather)}
        self._indices = [gathers[axis].index for axis in range(self._grid.dim)]
        taken = {*basis.source.zeros, *self._levels, *(q for each in self._indices for q in each)}
        self._component = [qubit for qubit in range(self._grid.qubits) if qubit not in taken]
        self._lines = reference.medium.lines if reference else self._stated_lines(gathers)
        self._supports = reference.medium.supports if reference else self._stated_supports()
        selectors = {q for node in self._nodes if isinstance(node, Branches) for q in node.index}
        self._block_mask = sum(1 << qubit for qubit in selectors)

    def _stated_lines(self, gathers: dict[int, Gather]) -> tuple[Line, ...]:
        """Read the ends of each axis from the factors that impose them."""
        walls = {node.axis: node for node in self._nodes if isinstance(node, InteriorNodes)}
        lines = []
        for axis, elements in enumerate(self._grid.sizes):
            gather, wall = gathers[axis], walls.get(axis)
            if gather.period or not (wall or gather.high):
                lines.append(Line(elements, PERIODIC))
                continue
            is_low_fixed = wall is not None and wall.without_first
            is_high_fixed = wall is not None and (wall.end is not None or not gather.high)
            low = EndKind.DIRICHLET if is_low_fixed else EndKind.NEUMANN
            high = EndKind.DIRICHLET if is_high_fixed else EndKind.NEUMANN
            lines.append(Line(elements, Ends(low, high)))
        return tuple(lines)

    def _stated_supports(self) -> tuple[PlacedSupport, ...]:
        supports = []
        for node in self._nodes:
            if isinstance(node, FreeUnknowns):
                ranges = {each.wires[0]: each for each in node.ranges}
                spans = []
                for index, line in zip(self._indices, self._lines, strict=True):
                    _, low, high, _ = ranges.get(index[0], NodeRange((), 0))
                    spans.append((low, line.elements if high is None else high))
                codes = node.codes if node.component else range(1 << len(self._component))
                supports.append(PlacedSupport(tuple(spans), dict.fromkeys(codes, 0.0), ""))
        return tuple(supports)

    @property
    def scope(self) -> str:
        """What a check without faults has shown."""
        if self._reference:
            return "on a sample of elements, all levels match the element matrices and the loads"
        return "the levels agree with each other, but an IR file has no mesh to compare them with"

    def faults(self, tick: Callable[[], object]) -> Iterator[str]:
        """Yield a message for each difference from the formulas. `tick` is called between steps."""
        if self._reference:
            for element in self._fine_elements(self._reference):
                tick()
                for fault in self._reference.wrong_rows(self._trial(element, self._reference)):
                    yield f"on the element {list(element)}, {fault}"
        for element, level in product(self._coarse_elements(), range(1, len(self._levels) + 1)):
            tick()
            if not self._agrees_with_finer_level(element, level):
                yield (
                    f"on the element {list(element)}, a function of level {level} does not act as "
                    f"the same function does on level {level - 1}"
                )

    def _fine_elements(self, reference: MeshReference) -> list[Element]:
        """Return elements at the ends, in the padding, on interfaces, at loads, and at random."""
        elements = [*self._coarse_elements(), *islice(reference.loaded_elements(), _MOST_ELEMENTS)]
        mesh, sizes = reference.medium.mesh, self._grid.sizes
        geometries = [(mesh.planes, mesh.element_grid)]
        for region in reference.regions:
            geometries.append((ShapeView(region).planes(sizes), Grid.of_nodes(*sizes)))
        for oracles, grid in geometries:
            for after in islice(interface_nodes(oracles, grid, self._rng), _MOST_ELEMENTS):
                for step in (0, 1):
                    pairs = zip(after, sizes, strict=True)
                    elements.append(tuple(int(e - step) % size for e, size in pairs))
        elements += map(tuple, boundary_nodes(self._grid, self._rng))
        return list(dict.fromkeys(elements))

    def _coarse_elements(self) -> list[Element]:
        """Return the first and the last element, a random one, and some at loads and supports."""
        sizes = self._grid.sizes
        anywhere = tuple(self._rng.randrange(size) for size in sizes)
        elements = [(0,) * len(sizes), tuple(size - 1 for size in sizes), anywhere]
        for node in self._nodes:
            if isinstance(node, LevelState) and node.rows[0]:
                row = write_bits(self._grid.join([*anywhere, 0]), node.qubits, node.rows[0][0])
                elements.append(tuple(self._grid.split(row)[: len(sizes)]))
        for support, end in product(self._supports, (0, 1)):
            beside = (span[end] + end - 1 for span in support.spans)
            elements.append(
                tuple(min(max(e, 0), n - 1) for e, n in zip(beside, sizes, strict=True))
            )
        return list(dict.fromkeys(elements))

    def _random_factors(self, element: Element, level: int) -> list[hats.Coefficients]:
        """Return random weights on both ends of the level's element, for each axis.

        An end that has no function gets a weight too, since the expression must ignore it.
        """
        factors: list[hats.Coefficients] = []
        for e, line, index in zip(element, self._lines, self._indices, strict=True):
            step = line.step(level)
            low = e // step * step
            high = low + step
            if line.is_periodic and high + step > line.elements:
                nodes = {low, 0, high} if high < line.elements else {low, 0}
            else:
                nodes = {low, high}
            weights = {node: self._rng.uniform(0.5, 1) for node in sorted(nodes)}
            factors.append({n: w for n, w in weights.items() if n < 1 << len(index)})
        return factors

    def _vector(
        self, level: int, factors: Sequence[hats.Coefficients], components: Sequence[float]
    ) -> Column:
        """Return the multilevel coefficients of a product of one function for each axis."""
        first = write_bits(0, self._levels, (1 << level) - 1)
        vector: Column = {first: 1 / hats.scale(self._lines, level)}
        registers = [*self._indices, self._component]
        for wires, factor in zip(registers, [*factors, dict(enumerate(components))], strict=True):
            vector = accumulate(
                (write_bits(row, wires, code), value * weight)
                for row, value in vector.items()
                for code, weight in factor.items()
            )
        return vector

    def _trial(self, element: Element, reference: MeshReference) -> Trial:
        medium, factors = reference.medium, self._random_factors(element, 0)
        components = [self._rng.uniform(0.5, 1) for _ in range(medium.components)]
        image = image_on(element, self._basis, self._vector(0, factors, components))
        start = image_on(element, self._start, {0: 1})
        return Trial(medium, element, factors, np.array(components), image, start)

    def _away_from_nodes(self, element: Element, level: int) -> Element:
        """Move into the middle of the level's element, since a function may vanish at its ends."""
        steps = (line.step(level) for line in self._lines)
        axes = zip(element, steps, self._grid.sizes, strict=True)
        return tuple(min(e // step * step + step // 3, size - 1) for e, step, size in axes)

    def _on_finer_level(
        self, level: int, factors: Sequence[hats.Coefficients], components: Sequence[float]
    ) -> Column:
        """Return what `_vector` does, but on the level below, and without what supports remove."""
        parts = [factors]
        if self._supports:
            parts = [[{x: w} for x, w in each] for each in product(*(f.items() for f in factors))]
        entries: list[tuple[int, complex]] = []
        for part in parts:
            node = tuple(next(iter(factor), 0) for factor in part)
            free = _free_components(self._supports, self._lines, level, node, len(components))
            fine = list(map(hats.on_finer_level, self._lines, [level] * len(part), part))
            entries += self._vector(level - 1, fine, (free * components).tolist()).items()
        return accumulate(entries)

    def _agrees_with_finer_level(self, element: Element, level: int) -> bool:
        element = self._away_from_nodes(element, level - 1)
        coarse = self._random_factors(element, level)
        # The padding of the component's register has no rows, so its code is not drawn.
        components = [0] * self._rng.randrange(min(1 << len(self._component), len(coarse))) + [1]
        difference = self._vector(level, coarse, components)
        fine = self._on_finer_level(level, coarse, components)
        difference |= {row: -value for row, value in fine.items()}
        # The operator is real, so the imaginary part can carry a second vector. Its entries are as
        # large, but positive, so it shows how large an image is without the cancellation.
        both = {row: v + 1j * abs(v) * self._rng.uniform(0.2, 1) for row, v in difference.items()}
        image = image_on(element, self._basis, both)
        for block in {row & self._block_mask for row in image}:
            entries = np.array([v for row, v in image.items() if row & self._block_mask == block])
            if not np.abs(entries.real).max() <= _TOLERANCE * np.abs(entries.imag).max():
                return False
        return True


def _squared_norm(vector: Column) -> float:
    return math.fsum(abs(value) ** 2 for value in vector.values())
