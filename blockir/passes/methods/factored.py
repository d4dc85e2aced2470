"""K = sum over offsets d of S^d (x) K_d, with one shift per axis.

The two plans differ in how they weigh a block K_d. Signs and phases go into SELECT, so one PREP
serves both sides.
"""

from functools import partial

import numpy as np

from blockir.ir import limits, tolerances
from blockir.ir.arrays import Array, dagger, pauli_expansion, pauli_matrix, real_if_possible
from blockir.ir.errors import NotApplicableError
from blockir.ir.lcu import LCU
from blockir.passes.methods.offsets import Digits, Offset, OffsetIndex, OffsetQubits, require_narrow
from blockir.passes.methods.plan import Plan
from blockir.passes.normalize import is_hermitian, split_terms
from blockir.passes.synthesis.builder import ZERO, Builder, bit, bits
from blockir.passes.synthesis.logic import flip_sign, toggle
from blockir.passes.synthesis.matrices import Eigenbasis, encode_values
from blockir.passes.synthesis.rotations import apply_phases, fill, prepare, rotate, split_angles


def plans(lcu: LCU) -> list[Plan]:
    if lcu.oracles:
        raise NotApplicableError(
            "the operator is not translation invariant: it has a microstructure or a Neumann wall"
        )
    if 1 << lcu.grid.dof_qubits > limits.BLOCK_SIZE.most:
        raise NotApplicableError(f"it takes at most {limits.BLOCK_SIZE.most} unknowns per node")
    stencil: dict[Offset, Array] = {}
    for term in split_terms(lcu):
        block = term.coefficient * pauli_matrix(term.pauli)
        stencil[term.offset] = stencil.get(term.offset, 0) + block
    hermitian = is_hermitian(lcu)
    index = OffsetIndex(lcu.grid, stencil, hermitian)
    table = real_if_possible(index.table())
    found: list[Plan] = []
    small = lcu.grid.dof_qubits and index.width + lcu.grid.dof_qubits <= 10
    if (
        small
        and np.abs(table - dagger(table)).max() <= tolerances.COEFFICIENT * np.abs(table).max()
    ):
        plan = MatrixWeights(index, table, hermitian)
        found += [plan] if plan.exact else []
    try:
        found.append(ScalarWeights(index, table, hermitian))
    except NotApplicableError:
        if not found:
            raise
    return found


class ScalarWeights(Plan):
    """More index bits spell a Pauli string on the dof register. α is the LCU's one-norm."""

    method = "factored"

    def __init__(self, index: OffsetIndex, table: Array, hermitian: bool) -> None:
        self.grid, self.index, self.hermitian = index.grid, index, hermitian
        weights = pauli_expansion(table).reshape(len(table), -1).T
        floor = tolerances.COEFFICIENT / 4 * np.abs(weights).max()
        weights = real_if_possible(np.where(np.abs(weights) > floor, weights, 0), floor)
        self.paulis = Digits.of(np.flatnonzero(weights.any(axis=1)).tolist())
        require_narrow(index.width + len(self.paulis.masks))
        self.weights = weights[self.paulis.numbers()].ravel()
        self.alpha = float(np.abs(self.weights).sum())

    def __str__(self) -> str:
        return f"scalar weights; {self.index}; {len(self.paulis.masks)} Pauli bits"

    def emit(self, b: Builder) -> None:
        offsets = OffsetQubits(b, self.index)
        paulis = [b.ancilla() for _ in self.paulis.masks]
        table = offsets.table + paulis
        phases = np.where(self.weights == 0, np.nan, np.sign(self.weights))

        def prep() -> None:
            offsets.spread()
            prepare(b, table, np.abs(self.weights))

        with b.within(prep, "prep"), b.block("select"):
            with b.block("core"):
                if self.index.flips and np.iscomplexobj(phases):
                    angles = -2 * np.angle(phases)
                    rotate(b, "rz", offsets.leading[0], bits(table), angles, control=b.control)
                else:
                    apply_phases(b, bits(table), phases, b.control)
                dof = self.grid.wires(self.grid.dim)
                digits = self.paulis.binary(bits(paulis), 2 * len(dof))
                for qubit, z, x in zip(dof, digits, digits[len(dof) :], strict=False):
                    flip_sign(b, [b.control, z, bit(qubit)])
                    toggle(b, [b.control, x], qubit)
                    if ZERO not in (x, z):
                        apply_phases(b, [x, z], np.array([1, 1, 1, 1j]), b.control)
            offsets.shift()


class MatrixWeights(Plan):
    """For Hermitian blocks: PREP takes |v> to the sum of |d> (x) A_d |v>, with A†A = |K_d| / α.

    SELECT applies the polar factor. α = ‖sum of |K_d|‖; any weight short of αI joins the code 0,
    whose polar factor is then a contraction. Each index bit is one rotation by a matrix angle.
    """

    method = "factored"

    def __init__(self, index: OffsetIndex, table: Array, hermitian: bool) -> None:
        self.grid, self.index, self.hermitian = index.grid, index, hermitian
        values, vectors = np.linalg.eigh(table)
        weights = vectors * np.abs(values)[:, None, :] @ dagger(vectors)
        self.alpha = float(np.linalg.eigvalsh(weights.sum(axis=0))[-1])
        size = table.shape[-1]
        weights = weights / self.alpha
        weights[0] += np.eye(size) - weights.sum(axis=0)
        amplitudes = np.eye(size)[None]
        self.levels: list[tuple[Eigenbasis, Array]] = []
        for k in range(index.width):
            halves = weights.reshape(-1, 2, 1 << k, size, size).sum(axis=0)
            zero, one = (_seen_from(amplitudes, half) for half in halves)
            basis = Eigenbasis.of(one - zero)
            shares = (basis.diagonal(share) for share in (zero, one))
            angles = fill(
                split_angles(*(np.where(s > 10 * tolerances.COEFFICIENT, s, 0) for s in shares))
            )
            self.levels.append((basis, angles))
            steps = (basis.matrices(f(angles / 2)) @ amplitudes for f in (np.cos, np.sin))
            amplitudes = np.concatenate(list(steps))
        polar = _seen_from(amplitudes, table / self.alpha)
        self.basis = Eigenbasis.of(polar)
        reached = self.basis.diagonal(amplitudes @ dagger(amplitudes)) > tolerances.COEFFICIENT
        values = self.basis.diagonal(polar).clip(-1, 1)
        values = np.where(np.abs(values) > 1 - 1e-9, np.sign(values), values)
        self.values = np.where(reached, values, np.nan)
        rebuilt = dagger(amplitudes) @ self.basis.matrices(values) @ amplitudes
        self.exact = bool(np.abs(rebuilt - table / self.alpha).max() < 2 * tolerances.COEFFICIENT)

    def __str__(self) -> str:
        return f"matrix weights; {self.index}"

    def emit(self, b: Builder) -> None:
        offsets = OffsetQubits(b, self.index)
        dof, table = self.grid.wires(self.grid.dim), offsets.table

        def prep() -> None:
            offsets.spread()
            for k, (basis, angles) in enumerate(self.levels):
                with b.within(partial(basis.enter, b, dof, bits(table[:k]))):
                    rotate(b, "ry", table[k], bits(dof + table[:k]), angles, fresh=True)

        with b.within(prep, "prep"), b.block("select"):
            with b.block("core"), b.within(lambda: self.basis.enter(b, dof, bits(table))):
                encode_values(b, bits(dof + table), self.values, b.control)
            offsets.shift()


def _seen_from(amplitudes: Array, matrices: Array) -> Array:
    """The X with A† X A = matrix, on the range of each A."""
    u, s, vh = np.linalg.svd(amplitudes)
    inverse = dagger(vh) * np.divide(1, s, out=0 * s, where=s > 1e-7)[:, None, :] @ dagger(u)
    result: Array = dagger(inverse) @ matrices @ inverse
    return result
