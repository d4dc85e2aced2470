"""Small dense matrices on a few qubits, one matrix for each value of some select bits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from blockir.ir import tolerances
from blockir.ir.arrays import Array, dagger, real_if_possible
from blockir.passes.synthesis.builder import ONE, Bit, Builder, bit, bits, members
from blockir.passes.synthesis.logic import flip_sign
from blockir.passes.synthesis.rotations import apply_phases, rotate


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block structure of a stack of matrices, and the CX gates that expose it.

    Let the XORs of row and column over the nonzero entries span k dimensions of GF(2). After
    `network`, the matrices act on the k `inner` qubits alone, and the `labels` select a block.
    """

    network: tuple[tuple[int, int], ...]
    inner: tuple[int, ...]
    labels: tuple[int, ...]
    after: Array  # [label, inner] -> index after the network
    before: Array  # [label, inner] -> index before it

    @classmethod
    def of(cls, matrices: Array) -> "Blocks":
        count = matrices.shape[-1].bit_length() - 1
        rows, columns = np.nonzero((np.abs(matrices) > tolerances.CORE_ENTRY / 8).any(axis=0))
        span: dict[int, int] = {}
        for vector in sorted(set((rows ^ columns).tolist())):
            rest = vector
            for pivot, other in span.items():
                rest ^= other * (rest >> pivot & 1)
            if rest:
                top = rest.bit_length() - 1
                span = {p: v ^ rest * (v >> top & 1) for p, v in span.items()} | {top: rest}
        inner = sorted(span)
        labels = [j for j in range(count) if j not in span]
        index = np.zeros(1, dtype=int)
        for j in (*inner, *labels):
            index = np.concatenate([index, index | 1 << j])
        after = before = index.reshape(-1, 1 << len(inner))
        network = tuple((p, j) for p in inner for j in members(span[p]) if j != p)
        if len(inner) == 1:  # A chain costs the same as a star, and its labels are more local.
            network = tuple(pairwise([*inner, *(j for _, j in network)]))[::-1]
        for control, target in reversed(network):
            before = before ^ (before >> control & 1) << target
        return cls(network, tuple(inner), tuple(labels), after, before)

    def cut(self, matrices: Array) -> Array:
        """The stack of blocks, the label running fastest."""
        blocks = matrices[:, self.before[:, :, None], self.before[:, None, :]]
        return blocks.reshape(-1, *blocks.shape[2:])

    def table(self, values: Array) -> Array:
        """One value per row of each block, as a table over the qubits and then the select bits."""
        result = np.empty_like(values).reshape(-1, self.after.size)
        result[:, self.after.ravel()] = values.reshape(result.shape)
        return result.ravel()

    def expose(self, b: Builder, wires: Sequence[int]) -> None:
        for control, target in self.network:
            b.gate("cx", wires[control], wires[target])

    def transform(
        self, b: Builder, stack: Array, wires: Sequence[int], select: Sequence[Bit], control: Bit
    ) -> Array:
        """Apply a unitary per block, but for the diagonal that this returns."""
        outer = [*bits(wires[j] for j in self.labels), *select]
        return _unitary(b, stack, [wires[j] for j in self.inner], outer, control)


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Eigenvectors of a stack of Hermitian matrices, the same for as many blocks as commute."""

    blocks: Blocks
    vectors: Array

    @classmethod
    def of(cls, matrices: Array) -> "Eigenbasis":
        blocks = Blocks.of(matrices)
        stack = real_if_possible(blocks.cut(matrices), tolerances.CORE_ENTRY / 8)
        size, count = stack.shape[-1], len(stack).bit_length() - 1
        cube = stack.reshape(*[2] * count, size, size)
        generic = cube * (2 + np.sin(np.arange(len(stack)) ** 2.0)).reshape(*[2] * count, 1, 1)
        vectors = np.linalg.eigh(cube)[1]
        for axis in range(count):
            merged = generic.sum(axis, keepdims=True)
            trial = np.linalg.eigh(merged)[1]
            if (
                np.abs(dagger(trial) @ cube @ trial * (1 - np.eye(size))).max()
                < tolerances.CORE_ENTRY / 4
            ):
                generic, vectors = merged, trial
        ordered = np.array([_canonical(v) for v in vectors.reshape(-1, size, size)])
        shared = np.broadcast_to(ordered.reshape(vectors.shape), cube.shape)
        return cls(blocks, shared.reshape(stack.shape))

    def ignores(self, position: int) -> bool:
        """Whether the basis is the same for both values of one select bit."""
        halves = self.vectors.reshape(
            -1, 2, self.blocks.after.size << position, self.vectors.shape[-1]
        )
        return bool((halves[:, 0] == halves[:, 1]).all())

    def diagonal(self, matrices: Array) -> Array:
        """The table of these matrices' diagonal entries in this basis."""
        rotated = dagger(self.vectors) @ self.blocks.cut(matrices) @ self.vectors
        return self.blocks.table(np.diagonal(rotated, axis1=1, axis2=2).real)

    def matrices(self, table: Array) -> Array:
        """The matrices that have these eigenvalues."""
        after, before, size = self.blocks.after, self.blocks.before, self.blocks.after.size
        values = table.reshape(-1, size)[:, after].reshape(len(self.vectors), 1, -1)
        stack = self.vectors * values @ dagger(self.vectors)
        result = np.zeros((len(table) // size, size, size), stack.dtype)
        shape = (len(result), len(after), *stack.shape[1:])
        result[:, before[:, :, None], before[:, None, :]] = stack.reshape(shape)
        return result

    def enter(self, b: Builder, wires: Sequence[int], select: Sequence[Bit]) -> None:
        """Turn each eigenvector into the basis state that indexes it, up to a phase."""
        self.blocks.expose(b, wires)
        self.blocks.transform(b, dagger(self.vectors), wires, select, ONE)


def _canonical(vectors: Array) -> Array:
    """Order and phase the columns by their entries, so that equal bases get equal angles."""
    size = np.abs(vectors).round(8)
    lead = size.argmax(axis=0)
    vectors = vectors / np.sign(vectors[lead, np.arange(len(lead))])
    return np.asarray(vectors[:, np.lexsort([*-vectors.real.round(8)[::-1], lead])])


def encode_values(b: Builder, select: Sequence[Bit], values: Array, control: Bit) -> None:
    """Block-encode a diagonal of modulus at most 1. For real values, its own inverse.

    RY(2 arccos v) Z on one ancilla is a reflection with v in its corner.
    """
    size = np.abs(values)
    if not (size < 1 - tolerances.CORE_ENTRY).any():
        apply_phases(b, select, np.sign(values), control)
        return
    if np.iscomplexobj(values):
        apply_phases(b, select, np.where(size > 0, np.sign(values), np.nan), control)
        values = size
    ancilla = b.ancilla()
    flip_sign(b, [control, bit(ancilla)])
    angles = 2 * np.arccos(np.where(size > 1 - tolerances.CORE_ENTRY, np.sign(values), values))
    rotate(b, "ry", ancilla, select, angles, control=control)


def encode_general(
    b: Builder, matrices: Array, wires: Sequence[int], select: Sequence[Bit], control: Bit
) -> None:
    """Block-encode any matrices of norm at most 1, by their singular value decompositions."""
    blocks = Blocks.of(matrices)
    left, values, right = np.linalg.svd(
        real_if_possible(blocks.cut(matrices), tolerances.CORE_ENTRY / 8)
    )
    with b.within(lambda: blocks.expose(b, wires)):
        values = values * blocks.transform(b, right, wires, select, control)
        with b.recording() as last, b.inverted():
            values = values * blocks.transform(b, dagger(left), wires, select, control).conj()
        encode_values(b, [*bits(wires), *select], blocks.table(values), control)
        b.ops += last


def _unitary(
    b: Builder, stack: Array, wires: Sequence[int], select: Sequence[Bit], control: Bit
) -> Array:
    """Emit E with stack = D E, and return the diagonals D. A cosine-sine recursion.

    A real D passes through an ry at the price of the angle's sign, so it costs no gate.
    """
    count, half = len(stack), stack.shape[-1] // 2
    if not wires:
        return stack[:, 0]
    if half == 1 and not np.iscomplexobj(stack):
        angles = 2 * np.arctan2(-stack[:, 0, 1], stack[:, 0, 0])
        rotate(b, "ry", wires[0], select, angles, control=control)
        return np.stack([np.ones(count), np.sign(np.linalg.det(stack))], axis=1)
    from scipy.linalg import cossin

    parts = [cossin(matrix, p=half, q=half, separate=True) for matrix in stack]
    left, theta, right = (np.array(part) for part in zip(*parts, strict=True))
    *lower, top = wires
    outer = [bit(top), *select]
    diagonal = _unitary(b, right.reshape(-1, half, half), lower, outer, control)
    if np.iscomplexobj(stack):
        apply_phases(b, [*bits(lower), *outer], diagonal.ravel(), control)
        diagonal = np.ones(diagonal.shape)
    angles = 2 * theta * diagonal[0::2] * diagonal[1::2]
    rotate(b, "ry", top, [*bits(lower), *select], angles.ravel(), control=control)
    rest = left.reshape(-1, half, half) * diagonal[:, None, :]
    return _unitary(b, rest, lower, outer, control).reshape(count, -1)
