"""An operator that is a sum of element matrices over the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from blockir.frontends.microstructure.picture import Picture
from blockir.frontends.microstructure.shapes import Microstructure
from blockir.frontends.microstructure.volume import occurring
from blockir.frontends.operators.model import (
    Column,
    Ends,
    Model,
    Uniform,
    accumulate,
    block_terms,
    make_grid,
    on_grid,
)
from blockir.ir import limits
from blockir.ir.arrays import Array, dagger, walsh
from blockir.ir.lcu import LCU, Reflection, Term
from blockir.ir.oracles import FALSE, TRUE, Interval, Or, Oracle, Wall, combine

Summand = tuple[tuple[Oracle, ...], Array]
"""A matrix, times the reflections of these oracles at the element."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Element matrices, one per phase, that stop at the Neumann ends of the `axes`."""

    matrices: Array
    axes: tuple[int, ...]


class MeshModel(Model):
    def __init__(
        self,
        m: Sequence[int],
        ends: tuple[Ends, ...],
        pieces: list[Piece],
        microstructure: Microstructure | None,
    ) -> None:
        self.ends, self.pieces, self.microstructure = ends, pieces, microstructure
        self.corners = [c[::-1] for c in product((0, 1), repeat=len(m))]
        self.components = pieces[0].matrices.shape[-1] >> len(m)
        self.grid = make_grid(m, ends, self.components)
        self.planes = microstructure._planes(self.grid.sizes) if microstructure else []
        graded = isinstance(microstructure, Picture) and microstructure.graded
        self.ramp = microstructure._top if isinstance(microstructure, Picture) and graded else None
        self._phase = lru_cache(maxsize=2**16)(self._look_up_phase)

    def lcu(self) -> LCU:
        """Entry (c, c') moves node e + c' to node e + c, whose element is then at offset -c."""
        n, terms = self.components, list[Term]()
        for piece in self.pieces:
            summands, missing = list(self._summands(piece.matrices)), self._missing(piece)
            if missing != FALSE:
                summands = [(o + extra, m / 2) for o, m in summands for extra in ((), (missing,))]
            for (oracles, matrix), (i, c) in product(summands, enumerate(self.corners)):
                left = [Reflection(oracle, tuple(-k for k in c)) for oracle in oracles]
                for j, d in enumerate(self.corners):
                    block = matrix[i * n : (i + 1) * n, j * n : (j + 1) * n]
                    terms += block_terms(self.grid, block, left, tuple(np.subtract(c, d).tolist()))
                limits.TERMS.check(len(terms))
        return LCU(self.grid, tuple(terms))

    @cached_property
    def _present(self) -> list[int]:
        """The phases that some element has. A ramp counts both of its ends."""
        count = len(self.pieces[0].matrices)
        if count == 1 or self.ramp:
            return list(range(count))
        axes = enumerate(zip(self.ends, self.grid.sizes, strict=True))
        gaps = [Interval(a, n - 1, n) for a, (ends, n) in axes if ends == ("neumann", "neumann")]
        return occurring(self.planes, combine(Or, gaps), self.grid, count)

    def _summands(self, matrices: Array) -> Iterator[Summand]:
        """A binary digit of the phase is (1 - R)/2. A ramp is linear in the digits.

        A value that no element has must stay out of the terms: it would raise α, or cancel and
        leave its rounding error in a far softer phase.
        """
        present = self._present
        if len(present) == 1:
            yield (), matrices[present[0]]
        elif self.ramp:
            digits = [int(p == TRUE) if p in (TRUE, FALSE) else 0.5 for p in self.planes]
            yield (), self._on_ramp(matrices, sum(d * 2**j for j, d in enumerate(digits)))
            step = (matrices[1] - matrices[0]) / self.ramp
            for j, plane in enumerate(self.planes):
                if plane not in (TRUE, FALSE):
                    yield (plane,), -step * 2**j / 2
        else:
            codes = range(1 << len(self.planes))
            nearest = [min(present, key=lambda p: (p ^ code).bit_count()) for code in codes]
            for subset, matrix in enumerate(walsh(matrices[nearest] / len(codes))):
                yield tuple(o for j, o in enumerate(self.planes) if subset >> j & 1), matrix

    def _on_ramp(self, ends: Array, level: float) -> Array:
        top = self.ramp or 1
        return np.asarray(ends[0] * ((top - level) / top) + ends[1] * (level / top))

    def _missing(self, piece: Piece) -> Oracle:
        """The elements that a Neumann end leaves out."""
        gaps: list[Oracle] = []
        for a in piece.axes:
            size = self.grid.sizes[a]
            if self.ends[a] == ("neumann", "neumann"):
                gaps.append(Interval(a, size - 1, size))
            elif "neumann" in self.ends[a]:
                gaps.append(Wall(a, high=self.ends[a][1] == "neumann"))
        return combine(Or, gaps)

    def _look_up_phase(self, element: tuple[int, ...]) -> int:
        return self.microstructure._phase(element, self.grid.sizes) if self.microstructure else 0

    def _matrix(self, piece: Piece, element: Sequence[int]) -> Array | None:
        sizes, matrices = self.grid.sizes, piece.matrices
        for a in piece.axes:
            low, high = self.ends[a]
            if (element[a], "neumann") in ((-1, low), (sizes[a] - 1, high)):
                return None
        if len(matrices) == 1:
            return matrices[0]  # type: ignore[no-any-return]
        phase = self._phase(tuple(e % size for e, size in zip(element, sizes, strict=True)))
        return self._on_ramp(matrices, phase) if self.ramp else np.asarray(matrices[phase])

    def column(self, j: int, adjoint: bool = False) -> Column:
        grid, n = self.grid, self.components
        *node, dof = grid.split(j)
        pairs: list[tuple[int, complex]] = []
        for piece, (k, corner) in product(self.pieces * (dof < n), enumerate(self.corners)):
            element = [x - c for x, c in zip(node, corner, strict=True)]
            matrix = self._matrix(piece, element)
            if matrix is None:
                continue
            entries = (matrix[k * n + dof].conj() if adjoint else matrix[:, k * n + dof]).tolist()
            for i, other in enumerate(self.corners):
                row = on_grid(grid, [e + c for e, c in zip(element, other, strict=True)])
                if row is not None:
                    pairs += [(grid.join([*row, d]), entries[i * n + d]) for d in range(n)]
        return accumulate(pairs)

    def softest(self) -> Uniform | None:
        """The phase of least trace, scaled down until every phase dominates it."""
        phases = np.sum([piece.matrices for piece in self.pieces], axis=0)[self._present]
        scales = np.abs(phases).max(axis=(1, 2))
        if not scales.all() or (1e-13 * scales < np.abs(phases - dagger(phases)).T).any():
            return None
        values, vectors = np.linalg.eigh(phases[np.trace(phases, axis1=1, axis2=2).real.argmin()])
        if values[0] < -1e-13 * np.abs(values).max():
            return None
        solid = values > 1e-13 * values[-1]
        if (1e-12 * scales < np.abs(phases @ vectors[:, ~solid]).T).any():
            return None
        basis = vectors[:, solid] / np.sqrt(values[solid])
        share = np.linalg.eigvalsh(dagger(basis) @ phases @ basis).min()
        matrix = share * (vectors * (values * solid) @ dagger(vectors))
        return Uniform(matrix, self.ends) if share > 1e-12 else None
