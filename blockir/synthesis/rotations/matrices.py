"""Circuits for small dense matrices, with one matrix for each value of some select bits.

A *stack* is an array of matrices, indexed by that value. The `wires` hold the row index.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array, dagger, first_largest, real_if_possible
from blockir.synthesis.builder import ONE, Bit, Builder, bit, bits, members
from blockir.synthesis.logic.boolean import flip_sign
from blockir.synthesis.logic.gf2 import Span
from blockir.synthesis.rotations.angle_classes import count_rotations
from blockir.synthesis.rotations.decompositions import (
    cosine_sine,
    eigenvectors,
    singular_value_decomposition,
)
from blockir.synthesis.rotations.multiplexed import apply_phases, fill, phase_angles, rotate

# The entries dropped before a decomposition and during it must total at most CORE_ENTRY.
_ZERO_ENTRY = tolerances.CORE_ENTRY / 8
_OFF_DIAGONAL = tolerances.CORE_ENTRY / 4


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block structure of a stack of matrices, and the CX gates that expose it.

    An entry at (row, column) flips the bits row ^ column. If these flips span only k dimensions of
    GF(2), the other parities of the index never change. The CX gates of `network` put those on the
    `labels` qubits, where they select a block, and the blocks act on the k `inner` qubits alone.
    For example, a sum of II, ZZ and XX keeps the parity of its two qubits: it is two 2 × 2 blocks.
    """

    network: tuple[tuple[int, int], ...]  # (control, target)
    inner: tuple[int, ...]
    labels: tuple[int, ...]
    after: Array  # [label, inner] -> index after the network
    before: Array  # [label, inner] -> index before it

    @classmethod
    def of(cls, matrices: Array) -> "Blocks":
        """Find the smallest such blocks that contain the nonzeros of every matrix in the stack."""
        width = matrices.shape[-1].bit_length() - 1
        rows, columns = np.nonzero((np.abs(matrices) > _ZERO_ENTRY).any(axis=0))
        span = Span()
        for flip in set((rows ^ columns).tolist()):
            span.add(flip)
        flips = span.reduced_basis()
        inner = list(flips)
        labels = [j for j in range(width) if j not in flips]

        # A CX from a flip's pivot to each of its other bits leaves a flip of the pivot alone.
        network = [(pivot, j) for pivot in inner for j in members(flips[pivot]) if j != pivot]
        if len(inner) == 1:
            # A chain costs the same as that star, and each label is the parity of two neighbours.
            chain = [*inner, *(target for _, target in network)]
            network = list(pairwise(chain))[::-1]

        indices = np.zeros(1, dtype=int)
        for j in (*inner, *labels):  # Count through all indices, the inner bits fastest.
            indices = np.concatenate([indices, indices | (1 << j)])
        after = before = indices.reshape(-1, 1 << len(inner))
        for control, target in reversed(network):
            control_bit = (before >> control) & 1
            before = before ^ (control_bit << target)
        return cls(tuple(network), tuple(inner), tuple(labels), after, before)

    def cut(self, matrices: Array) -> Array:
        """Return the stack of blocks, with the label varying fastest."""
        blocks = matrices[:, self.before[:, :, None], self.before[:, None, :]]
        return blocks.reshape(-1, *blocks.shape[2:])

    def table(self, values: Array) -> Array:
        """Arrange one value per row of each block as a table over wires, then select bits."""
        result = np.empty_like(values).reshape(-1, self.after.size)
        result[:, self.after.ravel()] = values.reshape(result.shape)
        return result.ravel()

    def expose(self, b: Builder, wires: Sequence[int]) -> None:
        """Apply the network: one CX for each of its pairs."""
        for control, target in self.network:
            b.gate("cx", wires[control], wires[target])

    def transform(
        self,
        b: Builder,
        stack: Array,
        wires: Sequence[int],
        select: Sequence[Bit],
        control: Bit,
        *,
        up_to_phase: bool = False,
    ) -> Array:
        """Apply one unitary per block, as `unitary_up_to_diagonal` does."""
        outer = [*bits(wires[j] for j in self.labels), *select]
        inner = [wires[j] for j in self.inner]
        return unitary_up_to_diagonal(b, stack, inner, outer, control, up_to_phase=up_to_phase)


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """The eigenvectors of a stack of Hermitian matrices, shared between blocks that commute.

    In M = V Λ V†, only Λ needs an ancilla or a control, since V† cancels V. Each label or select
    bit that V does not depend on halves the cost of V.
    """

    blocks: Blocks
    vectors: Array  # [block, row, eigenvector], in the order of `Blocks.cut`

    @classmethod
    def of(cls, matrices: Array) -> "Eigenbasis":
        """Try each label and select bit in turn, and share the basis across it if that is exact.

        Matrices that commute are all diagonal in the eigenbasis of a generic combination of them.
        """
        blocks = Blocks.of(matrices)
        stack = real_if_possible(blocks.cut(matrices), _ZERO_ENTRY)
        size, bit_count = stack.shape[-1], len(stack).bit_length() - 1
        one_axis_per_bit = [2] * bit_count
        cube = stack.reshape(*one_axis_per_bit, size, size)
        combined = cube * _generic_weights(len(stack)).reshape(*one_axis_per_bit, 1, 1)
        vectors = eigenvectors(cube)
        for axis in range(bit_count):
            merged = combined.sum(axis, keepdims=True)
            trial = eigenvectors(merged)
            off_diagonal = (dagger(trial) @ cube @ trial) * (1 - np.eye(size))
            if np.abs(off_diagonal).max() < _OFF_DIAGONAL:
                combined, vectors = merged, trial
        return cls(blocks, np.broadcast_to(vectors, cube.shape).reshape(stack.shape))

    def ignores(self, position: int) -> bool:
        """Return whether the basis is the same for both values of one select bit."""
        # The vectors of one matrix fill as many rows as the matrix has.
        rows_below_bit = self.blocks.after.size << position
        halves = self.vectors.reshape(-1, 2, rows_below_bit, self.vectors.shape[-1])
        return bool((halves[:, 0] == halves[:, 1]).all())

    def diagonal(self, matrices: Array) -> Array:
        """Return the table of these matrices' diagonal entries in this basis."""
        rotated = dagger(self.vectors) @ self.blocks.cut(matrices) @ self.vectors
        return self.blocks.table(np.diagonal(rotated, axis1=1, axis2=2).real)

    def matrices(self, table: Array) -> Array:
        """Return the matrices V Λ V† for a table of eigenvalues. This inverts `diagonal`."""
        after, before = self.blocks.after, self.blocks.before
        size, count = after.size, len(table) // after.size
        eigenvalues = table.reshape(count, size)[:, after].reshape(len(self.vectors), 1, -1)
        stack = (self.vectors * eigenvalues) @ dagger(self.vectors)
        by_label = stack.reshape(count, len(after), *stack.shape[1:])
        result = np.zeros((count, size, size), stack.dtype)
        result[:, before[:, :, None], before[:, None, :]] = by_label
        return result

    def enter(self, b: Builder, wires: Sequence[int], select: Sequence[Bit]) -> None:
        """Turn each eigenvector into the basis state that indexes it, up to a phase."""
        self.blocks.expose(b, wires)
        self.blocks.transform(b, dagger(self.vectors), wires, select, ONE, up_to_phase=True)


def _generic_weights(count: int) -> Array:
    """Return numbers from 1 to 3 that have no pattern but are the same in every run.

    Regular weights could give a sum of symmetric blocks a double eigenvalue that the blocks do not
    share. Its eigenvectors would then be arbitrary, and a common basis would be missed.
    """
    return np.asarray(2 + np.sin(np.arange(count) ** 2.0))


def encode_values(b: Builder, select: Sequence[Bit], values: Array, control: Bit) -> None:
    """Block-encode a diagonal matrix whose entries have modulus at most 1.

    RY(2 arccos v) Z on one ancilla is a reflection whose top left entry is v. So real values take
    one `rotate`, and give a self-inverse circuit. Complex values also take one `apply_phases`. If
    all values have modulus 1, no ancilla is needed.
    """
    moduli = np.abs(values)
    if not (moduli < 1 - tolerances.CORE_ENTRY).any():
        apply_phases(b, select, np.sign(values), control)
        return
    if np.iscomplexobj(values):
        apply_phases(b, select, np.where(moduli > 0, np.sign(values), np.nan), control)
        values = moduli
    if b.objective.prefers_few_rotations and (factors := _as_product(values)):
        low, high = factors
        width = len(low).bit_length() - 1
        encode_values(b, select[:width], low, control)
        encode_values(b, select[width:], high, control)
        return
    ancilla = b.ancilla()
    flip_sign(b, [control, bit(ancilla)])
    rotate(b, "ry", ancilla, select, _angles_of(values), control=control)


def _angles_of(values: Array) -> Array:
    """Return the ry angles that leave these amplitudes on |0>."""
    # Next to ±1, arccos would turn a rounding error of 1e-16 into an angle of 1e-8.
    cosines = np.where(np.abs(values) > 1 - tolerances.CORE_ENTRY, np.sign(values), values)
    return np.asarray(2 * np.arccos(cosines))


def _as_product(values: Array) -> tuple[Array, Array] | None:
    """Factor the table into tables over its low and high bits, if that saves rotations.

    Material phases that differ only by a factor in stiffness are an example. With n eigenvalues and
    p phases, the factors take n + p rotations instead of n p, and one more ancilla.
    """
    values = fill(values)
    for width in range(1, len(values).bit_length() - 1):
        matrix = values.reshape(-1, 1 << width)
        row, column = np.unravel_index(first_largest(np.abs(matrix)), matrix.shape)
        if not matrix[row, column]:
            break
        low, high = matrix[row], matrix[:, column] / matrix[row, column]
        is_product = np.abs(np.outer(high, low) - matrix).max() < _ZERO_ENTRY
        if is_product:
            counts = [count_rotations(_angles_of(table)) for table in (low, high, values)]
            if counts[0] + counts[1] < counts[2]:
                return low, high
    return None


def encode_general(
    b: Builder, matrices: Array, wires: Sequence[int], select: Sequence[Bit], control: Bit
) -> None:
    """Block-encode any matrices of norm at most 1, by their singular value decompositions.

    In M = U Σ V†, the two unitaries are emitted only up to diagonals: V† = D E and U† = D' E'. So
    M = E'† (D'† Σ D) E, at the cost of two `Blocks.transform` and one `encode_values`.
    """
    blocks = Blocks.of(matrices)
    stack = real_if_possible(blocks.cut(matrices), _ZERO_ENTRY)
    left, singular_values, right = singular_value_decomposition(stack)
    with b.within(lambda: blocks.expose(b, wires)):
        right_diagonal = blocks.transform(b, right, wires, select, control)
        # The gates of U come last, but its diagonal is needed first.
        with b.recording() as left_gates, b.inverted():
            left_diagonal = blocks.transform(b, dagger(left), wires, select, control)
        values = singular_values * right_diagonal * left_diagonal.conj()
        encode_values(b, [*bits(wires), *select], blocks.table(values), control)
        b.ops += left_gates


def unitary_up_to_diagonal(
    b: Builder,
    stack: Array,
    wires: Sequence[int],
    select: Sequence[Bit],
    control: Bit,
    *,
    up_to_phase: bool = False,
) -> Array:
    """Emit E with stack = D E, and return the diagonals D.

    With `up_to_phase` the last rotation may add phases, which the diagonals do not show.

    The cosine-sine decomposition writes a unitary as diag(L0, L1) RY diag(R0, R1). The RY acts on
    the top wire, by an angle that the lower wires select. The outer factors are unitaries on the
    lower wires that the top wire selects, so they recurse. On n wires with s select bits, a real
    stack takes 2^n - 1 calls of `rotate` on n - 1 + s bits. A complex one takes as many calls of
    `apply_phases` too. See Shende, Bullock and Markov, "Synthesis of Quantum Logic Circuits".
    """
    count, half = len(stack), stack.shape[-1] // 2
    if not wires:
        return stack[:, 0]
    if half == 1 and not np.iscomplexobj(stack):
        # A real 2 × 2 unitary is diag(1, det) times the rotation that has the same first row.
        angles = 2 * phase_angles(stack[:, 0, 0] - 1j * stack[:, 0, 1])
        rotate(b, "ry", wires[0], select, angles, control=control, up_to_phase=up_to_phase)
        return np.stack([np.ones(count), np.sign(np.linalg.det(stack))], axis=1)
    left, theta, right = map(np.array, zip(*map(cosine_sine, stack), strict=True))
    *lower, top = wires
    outer = [bit(top), *select]
    diagonal = unitary_up_to_diagonal(b, right.reshape(-1, half, half), lower, outer, control)
    if np.iscomplexobj(stack):  # Phases cannot pass through the RY, so they are applied here.
        apply_phases(b, [*bits(lower), *outer], diagonal.ravel(), control)
        diagonal = np.ones(diagonal.shape)
    # Signs do pass, at no cost: RY(θ) diag(s0, s1) = diag(s0, s1) RY(s0 s1 θ).
    signs_if_zero, signs_if_one = diagonal[0::2], diagonal[1::2]
    angles = 2 * theta * signs_if_zero * signs_if_one
    rotate(b, "ry", top, [*bits(lower), *select], angles.ravel(), control=control)
    left_with_signs = left.reshape(-1, half, half) * diagonal[:, None, :]
    diagonal = unitary_up_to_diagonal(
        b, left_with_signs, lower, outer, control, up_to_phase=up_to_phase
    )
    return diagonal.reshape(count, -1)
