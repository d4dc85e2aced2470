"""An operator that is a sum of element matrices over the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import product

import numpy as np

from blockir.base import limits, tolerances
from blockir.base.arrays import Array, dagger, walsh
from blockir.base.errors import BlockirError
from blockir.frontends.microstructure.picture import (
    Picture,
    levels_of,
)
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView
from blockir.frontends.microstructure.volume_fractions import occurring
from blockir.frontends.operators.ends import FREE
from blockir.frontends.operators.model import Model, Uniform, block_terms, node_grid, on_grid
from blockir.frontends.operators.noise import denoise_elements
from blockir.frontends.operators.placement import Placement
from blockir.ir.expressions.lcu import LCU, Reflection, Term
from blockir.ir.expressions.nodes import Column, accumulate
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, TRUE, Or, combine
from blockir.ir.oracles.shapes import Interval, Wall

Summand = tuple[tuple[Oracle, ...], Array]
"""A matrix that is multiplied by the reflections of these oracles at the element."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Element matrices, one per phase, that are omitted beyond the Neumann ends of `axes`."""

    matrices: Array
    axes: tuple[int, ...]
    noisy: bool = False
    """Whether another program computed the matrices, and may have left rounding noise in them."""

    @cached_property
    def encoded(self) -> Array:
        """The matrices that the LCU encodes. The verifier's columns use the matrices as given."""
        return denoise_elements(self.matrices, len(self.axes)) if self.noisy else self.matrices


class MeshModel(Model):
    """The assembled operator K = Σ_e P_eᵀ M_e P_e, where P_e selects the corners of element e.

    Element e has the nodes e + c, for the corners c in {0, 1}^d. M_e is the element matrix of the
    phase of e.
    """

    def __init__(
        self,
        pieces: list[Piece],
        microstructure: Microstructure | None,
        placement: Placement,
    ) -> None:
        sizes, ends = placement.nodes, placement.ends
        self.ends, self.pieces, self.microstructure = ends, pieces, microstructure
        self.corners = [c[::-1] for c in product((0, 1), repeat=len(sizes))]
        self.components = pieces[0].matrices.shape[-1] >> len(sizes)
        self._shape = ShapeView(microstructure) if microstructure else None
        design_qubits = self._shape.design_qubits if self._shape else 0
        self.grid = replace(node_grid(sizes, ends, self.components), design_qubits=design_qubits)
        self.placement = placement
        if microstructure and min(self.placement.sizes) < 2:
            raise BlockirError("elements: a microstructure needs at least 2 elements on each axis")
        self.planes = self._shape.planes(self.placement.sizes) if self._shape else []
        """One oracle on `element_grid` for each binary digit of the phase."""
        self.ramp: int | None = None
        if isinstance(microstructure, Picture) and microstructure.graded:
            self.ramp = levels_of(microstructure).top
        self._phase = lru_cache(maxsize=2**16)(self._look_up_phase)

    @cached_property
    def element_grid(self) -> Grid:
        """A grid with one index for each element of the microstructure."""
        if self.microstructure is None or self.placement.sizes == self.grid.sizes:
            return self.grid
        return replace(self.grid, axes=Grid.of_nodes(*self.placement.sizes).axes)

    def lcu(self) -> LCU:
        """Return one term for each pair of corners and each summand of the element matrix.

        Entry (c, c') of the element matrix maps node e + c' to node e + c. Relative to that node,
        the element lies at offset -c. The entry therefore gives the term R(-c) S^(c - c'), where R
        is a reflection and S is the shift.
        """
        n, terms = self.components, list[Term]()
        for piece in self.pieces:
            placed, missing = cache(self.placement.on_grid), self._missing(piece)
            summands = [
                (tuple(map(placed, oracles)), matrix)
                for oracles, matrix in self._summands(piece.encoded)
            ]
            if missing != FALSE:
                # (1 + R)/2 is 0 on an element that is missing, and 1 on the others.
                summands = [
                    (oracles + mask, matrix / 2)
                    for oracles, matrix in summands
                    for mask in ((), (missing,))
                ]
            for (oracles, matrix), (i, row) in product(summands, enumerate(self.corners)):
                reflections = [Reflection(oracle, tuple(-k for k in row)) for oracle in oracles]
                for j, column in enumerate(self.corners):
                    block = matrix[i * n : (i + 1) * n, j * n : (j + 1) * n]
                    shift = tuple(np.subtract(row, column).tolist())
                    terms += block_terms(self.grid, block, reflections, shift)
                limits.TERMS.check(len(terms))
        return LCU(self.grid, tuple(terms))

    @cached_property
    def present(self) -> list[int]:
        """The phases that occur. For a ramp these are both ends, and for a design all phases."""
        count = len(self.pieces[0].matrices)
        if count == 1 or self.ramp or self.grid.design_qubits:
            return list(range(count))
        return occurring(self.planes, self.placement.unused(), self.element_grid, count)

    def _summands(self, matrices: Array) -> Iterator[Summand]:
        """Write the element matrix as a sum of matrices times products of reflections.

        A binary digit of the phase equals (1 - R)/2, where R is the reflection of its oracle. A
        ramp (a graded picture) is linear in the digits.

        A material that no element has must not enter the terms. It would either increase α, or
        cancel and leave its rounding error in a much softer phase.
        """
        present = self.present
        if len(present) == 1:
            yield (), matrices[present[0]]
        elif self.ramp:
            # A digit that varies equals 1/2 - R/2. Its 1/2 is added to the constant digits.
            digits = [int(p == TRUE) if p in (TRUE, FALSE) else 0.5 for p in self.planes]
            middle = sum(digit * 2**j for j, digit in enumerate(digits))
            yield (), self._on_ramp(matrices, middle)
            step = (matrices[1] - matrices[0]) / self.ramp
            for j, plane in enumerate(self.planes):
                if plane not in (TRUE, FALSE):
                    yield (plane,), -step * 2**j / 2
        else:
            # Any function of the digits is a sum of products of their reflections: its Walsh
            # series. A digit pattern that no element has gets the matrix of the phase that shares
            # the most digits with it.
            codes = range(1 << len(self.planes))
            nearest = [min(present, key=lambda p: (p ^ code).bit_count()) for code in codes]
            for subset, matrix in enumerate(walsh(matrices[nearest] / len(codes))):
                yield tuple(o for j, o in enumerate(self.planes) if (subset >> j) & 1), matrix

    def _on_ramp(self, ends: Array, level: float) -> Array:
        top = self.ramp or 1
        return np.asarray(ends[0] * ((top - level) / top) + ends[1] * (level / top))

    def _missing(self, piece: Piece) -> Oracle:
        """Return the oracle of the elements that are omitted at Neumann ends."""
        gaps: list[Oracle] = []
        for a in piece.axes:
            size = self.grid.sizes[a]
            if self.ends[a] == FREE:
                gaps.append(Interval(a, size - 1, size))
            elif self.ends[a].has_free:
                gaps.append(Wall(a, high=self.ends[a].is_high_free))
        return combine(Or, gaps)

    def phases_at(self, elements: Sequence[Array]) -> Array:
        """Return the phase or level at the microstructure's indices on each axis, as [z, y, x].

        The result comes from the geometry itself, and not from the oracles in `planes`.
        """
        from blockir.frontends.microstructure.centre_array import phases_at

        if self.microstructure is None:
            return np.zeros([len(index) for index in elements[::-1]], dtype=np.int32)
        return phases_at(self.microstructure, elements, self.placement.sizes)

    @cached_property
    def solid_phases(self) -> Array:
        """Whether each phase, or each end of a ramp, is other than a void."""
        return np.asarray(np.any([piece.encoded for piece in self.pieces], axis=(0, 2, 3)))

    def is_solid(self, codes: Array) -> Array:
        """Return whether each of these phases, or levels of a ramp, is other than a void."""
        solid = self.solid_phases
        if not self.ramp:
            return np.asarray(solid[np.minimum(codes, len(solid) - 1)])
        return np.asarray((solid[0] & (codes < self.ramp)) | (solid[-1] & (codes > 0)))

    def _look_up_phase(self, design: int, element: tuple[int, ...]) -> int:
        return self._shape.phase_in(design, element, self.placement.sizes) if self._shape else 0

    def _matrix(self, piece: Piece, element: Sequence[int], design: int) -> Array | None:
        sizes, matrices = self.grid.sizes, piece.matrices
        for a in piece.axes:
            is_before_low_end = element[a] == -1 and self.ends[a].is_low_free
            is_past_high_end = element[a] == sizes[a] - 1 and self.ends[a].is_high_free
            if is_before_low_end or is_past_high_end:
                return None
        if len(matrices) == 1:
            return matrices[0]  # type: ignore[no-any-return]
        phase = self._phase(design, self.placement.element(element))
        return self._on_ramp(matrices, phase) if self.ramp else np.asarray(matrices[phase])

    def column(self, j: int, adjoint: bool = False) -> Column:
        grid, n = self.grid, self.components
        *node, above_axes = grid.split(j)
        design, dof = divmod(above_axes, 1 << grid.dof_qubits)
        first = above_axes - dof  # The rows belong to the same design.
        pairs: list[tuple[int, complex]] = []
        if dof >= n or not grid.has_node(node):  # Each register is padded with zero columns.
            return {}
        for piece, (k, corner) in product(self.pieces, enumerate(self.corners)):
            element = [x - c for x, c in zip(node, corner, strict=True)]
            matrix = self._matrix(piece, element, design)
            if matrix is None:
                continue
            entries = (matrix[k * n + dof].conj() if adjoint else matrix[:, k * n + dof]).tolist()
            for i, other in enumerate(self.corners):
                row = on_grid(grid, [e + c for e, c in zip(element, other, strict=True)])
                if row is not None:
                    pairs += [(grid.join([*row, first + d]), entries[i * n + d]) for d in range(n)]
        return accumulate(pairs)

    def softest(self) -> Uniform | None:
        """Return the matrix of the phase of least trace, scaled so that no phase is softer.

        That is, subtracting the result from any phase's matrix leaves it positive semidefinite.
        """
        phases = np.sum([piece.encoded for piece in self.pieces], axis=0)[self.present]
        scales = np.abs(phases).max(axis=(1, 2))
        asymmetry = np.abs(phases - dagger(phases)).max(axis=(1, 2))
        if not scales.all() or (asymmetry > tolerances.SYMBOL * scales).any():
            return None
        traces = np.trace(phases, axis1=1, axis2=2).real
        values, vectors = np.linalg.eigh(phases[traces.argmin()])
        if values[0] < -tolerances.SYMBOL * np.abs(values).max():
            return None
        # Every zero-energy mode of the softest phase must be one of the other phases too.
        nonzero = values > tolerances.SYMBOL * values[-1]
        forces = np.abs(phases @ vectors[:, ~nonzero]).max(axis=(1, 2), initial=0)
        if (forces > tolerances.NULL * scales).any():
            return None
        # In this basis the softest phase is I, so the least eigenvalue is the scale factor.
        basis = vectors[:, nonzero] / np.sqrt(values[nonzero])
        share = np.linalg.eigvalsh(dagger(basis) @ phases @ basis).min()
        matrix = share * (vectors * (values * nonzero) @ dagger(vectors))
        return Uniform(matrix, self.ends) if share > tolerances.NULL else None
