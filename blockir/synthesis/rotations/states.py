"""Circuits that prepare a state with real amplitudes."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from blockir.base.arrays import Array, dagger
from blockir.ir.expressions.states import Isometry, Superposition, UniformState
from blockir.ir.grid import width_for
from blockir.synthesis.builder import Bit, Builder, bit, bits, members
from blockir.synthesis.logic.boolean import all_of
from blockir.synthesis.rotations.matrices import unitary_up_to_diagonal
from blockir.synthesis.rotations.multiplexed import MOST_SIGN_BITS, apply_phases, rotate
from blockir.synthesis.rotations.reflections import distribute, hadamard, reflect


def superposition(b: Builder, node: Superposition) -> None:
    qubits = node.qubits[: width_for(len(node.amplitudes))]
    amplitudes = np.pad(node.amplitudes, (0, (1 << len(qubits)) - len(node.amplitudes)))
    with b.block("prep"):
        prepare_real(b, qubits, amplitudes, b.control)


def prepare_real(b: Builder, qubits: Sequence[int], amplitudes: Array, control: Bit) -> None:
    """Prepare a state with real amplitudes: first their magnitudes, and then their signs.

    On many qubits the signs would take rotations of their own, so the last rotation applies them.
    """
    weights = (amplitudes / np.abs(amplitudes).max()) ** 2
    if len(qubits) > MOST_SIGN_BITS:
        zero, one = amplitudes.reshape(2, -1)
        lower = weights.reshape(2, -1).sum(axis=0)
        distribute(b, qubits[:-1], [], lower, control)
        angles = np.where(lower > 0, 2 * np.arctan2(one + 0.0, zero), np.nan)
        rotate(b, "ry", qubits[-1], bits(qubits[:-1]), angles, control=control)
        return
    distribute(b, qubits, [], weights, control)
    signs = np.where(amplitudes == 0, np.nan, np.sign(amplitudes))
    apply_phases(b, bits(qubits), signs, control)


def isometry(b: Builder, node: Isometry) -> None:
    """The unitaries are emitted only up to diagonals, which the rotation before them makes up."""
    inputs, select = bits(node.inputs), bits([node.qubit])
    with b.recording() as last, b.inverted():
        diagonal = unitary_up_to_diagonal(b, dagger(node.stack), node.bond, select, b.control)
    phases, angles = diagonal[:, : len(node.angles)].conj(), np.array(node.angles)
    with b.block("prep"):
        if np.iscomplexobj(phases):
            rotate(b, "ry", node.qubit, inputs, 2 * angles, control=b.control)
            apply_phases(b, [*inputs, *select], phases.ravel(), b.control)
        else:
            signed = np.arctan2(phases[1] * np.sin(angles) + 0.0, phases[0] * np.cos(angles))
            rotate(b, "ry", node.qubit, inputs, 2 * signed, control=b.control)
        b.ops += last


def uniform_state(b: Builder, node: UniformState) -> None:
    """Fill the bits from the top, and track whether they still equal those of the count.

    Once a bit is below the count's, all later bits get Hadamards. That takes at most one Toffoli
    for each bit, and three ANDs and two rotations for each 1 in the count.
    """
    ones = members(node.count)

    def fill(top: int, is_equal: Bit) -> None:
        for j in reversed(range(top)):
            qubit = node.qubits[j]
            if j < ones[0]:
                hadamard(b, b.control, qubit)
                continue
            if is_equal != b.control:
                reflect(b, [b.control ^ is_equal], qubit, math.pi / 4)
            if j in ones[1:]:
                angle = math.atan2(math.sqrt(node.count % (1 << j)), math.sqrt(1 << j))
                reflect(b, [is_equal], qubit, angle)
                with b.within(partial(all_of, b, [is_equal, bit(qubit)])) as still_equal:
                    fill(j, still_equal)
                return

    with b.block("prep"):
        fill(len(node.qubits), b.control)
