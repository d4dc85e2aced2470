"""The method `reference`: the circuit of the paper below, built from the LCU.

K. Suresh, "Quantum Block Encodings for Periodic Two-Phase Finite Element Operators: 2D Poisson and
2D Elasticity".

The index has two bits per axis and two for the Pauli on the dof register. A reflection adds one
flag, and one offset bit per axis. The circuit is U = P_R† SELECT P_L. P_L prepares the amplitudes
√(|c_k|/α), and P_R prepares those times the sign of c_k, so the block is Σ c_k U_k / α. Each is a
dense state preparation of about 2^n CX on the n index bits. SELECT has two incrementers per axis,
and two more for a reflection.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from blockir.base.arrays import Array
from blockir.base.errors import NotApplicableError
from blockir.ir.expressions.lcu import LCU
from blockir.passes.lcu.normal_form import Parts, split_terms
from blockir.synthesis.builder import ONE, ZERO, Builder, bit, bits
from blockir.synthesis.logic.boolean import all_of, wire
from blockir.synthesis.methods.plan import Plan
from blockir.synthesis.oracles.reader import OracleReader
from blockir.synthesis.rotations.multiplexed import rotate

_PAULIS = "IZXY"


def plans(lcu: LCU) -> list[Plan]:
    return [Reference(lcu)]


class Reference(Plan):
    """The baseline that the other methods are measured against. No circuit pass changes it."""

    method, optimize = "reference", False

    def __init__(self, lcu: LCU) -> None:
        self.grid = grid = lcu.grid
        if not all(axis.periodic for axis in grid.axes):
            raise NotApplicableError("Suresh's circuit has no Dirichlet walls")
        if grid.padded_axes:
            raise NotApplicableError("Suresh's circuit needs a power of two of nodes on each axis")
        if grid.dof_qubits > 1 or grid.dim > 3:
            raise NotApplicableError("Suresh's circuit has at most 3 axes and 2 unknowns a node")
        if len(lcu.oracles) > 1:
            raise NotApplicableError(
                "Suresh's circuit queries one oracle, but the operator has several"
            )
        terms = split_terms(lcu)
        self.oracles = lcu.oracles
        self.paulis = [p for p in _PAULIS[1:] if any(term.pauli == p for term in terms)]
        self.width = 2 * (grid.dim + grid.dof_qubits) + (grid.dim + 1) * len(self.oracles)
        self.weights = np.zeros(1 << self.width)
        for term in terms:
            # SELECT applies the real matrix iY for Y, so the weight takes the -i.
            value = term.coefficient * (-1j if term.pauli == "Y" else 1)
            if value.imag:
                raise NotApplicableError("Suresh's circuit takes real operators only")
            self.weights[self._code(term)] = value.real
        self.alpha, self.hermitian = lcu.one_norm, False

    def _code(self, term: Parts) -> int:
        """Pack the term into an index value, lowest field first. A shift by -1 has the code 2."""
        if any(abs(k) > 1 for k in term.offset):
            raise NotApplicableError(f"Suresh's circuit shifts by one, not by {term.offset}")
        fields = [(k % 3, 2) for k in term.offset]
        fields += [(_PAULIS.index(letter), 2) for letter in term.pauli]
        for reflection in term.reflections:
            back = [-k % size for k, size in zip(reflection.offset, self.grid.sizes, strict=True)]
            if len(term.reflections) > 1 or max(back) > 1:
                raise NotApplicableError(
                    "Suresh's circuit reflects once per term, on an element next to the node"
                )
            fields += [(flag, 1) for flag in (1, *back)]
        code = 0
        for value, width in reversed(fields):
            code = (code << width) | value
        return code

    def __str__(self) -> str:
        fields = [f"shift {axis.name} (2)" for axis in self.grid.axes]
        fields += ["Pauli (2)"] * self.grid.dof_qubits
        fields += [f"reflection ({self.grid.dim + 1})"] * len(self.oracles)
        return f"index of {self.width} bits: {', '.join(fields)}"

    def emit(self, b: Builder) -> None:
        """Emit the circuit.

        The lowest index bit is prepared last, so that PREP ends on a gate within one field.
        """
        fields = [b.ancilla() for _ in range(self.width)]
        index = fields[1:] + fields[:1]
        weights = np.concatenate([self.weights[0::2], self.weights[1::2]])  # in the same order
        amplitudes = np.sqrt(np.abs(weights))
        unsigned, signed = _angles(amplitudes), _angles(np.copysign(amplitudes, weights))
        with b.block("prep"):
            _prepare(b, index, unsigned)
        with b.block("select"), b.scratch():
            self._select(b, fields, b.work())
        if b.control != ONE:
            # Where the control is 0, the two preparations must cancel. They differ only in their
            # last level, so P_L is used on both sides and only the difference is controlled.
            with b.block("core"):
                change = unsigned[-1] - signed[-1]
                rotate(b, "ry", index[-1], bits(index[:-1]), change, control=b.control)
        with b.inverted(), b.block("prep"):
            _prepare(b, index, signed if b.control == ONE else unsigned)

    def _select(self, b: Builder, index: list[int], switch: int) -> None:
        grid = self.grid
        for a, axis in enumerate(grid.axes):
            for code in (1, 2):
                with _stage(b, index[2 * a : 2 * a + 2], code, switch), b.inverted(code == 2):
                    _increment(b, switch, grid.wires(a), axis.name)
        for letter in self.paulis:
            (dof,) = grid.wires(grid.dim)
            with _stage(b, index[2 * grid.dim :][:2], _PAULIS.index(letter), switch):
                if letter == "Y":
                    rotate(b, "ry", dof, [bit(switch)], np.array([0, -np.pi]))
                else:
                    b.gate(f"c{letter.lower()}", switch, dof)
        for oracle in self.oracles:
            flag, *offsets = index[-grid.dim - 1 :]

            def to_element(offsets: list[int] = offsets) -> None:
                for a, offset in enumerate(offsets):
                    with b.inverted():
                        _increment(b, offset, grid.wires(a), grid.axes[a].name)

            with (
                b.within(to_element),
                b.block("oracle"),
                b.within(
                    lambda: all_of(b, [b.control, bit(flag)])  # noqa: B023
                ) as control,
            ):
                OracleReader(b, lambda _: ZERO).sign(oracle, control)


def _angles(amplitudes: Array) -> list[Array]:
    """Return the ry angles of each level of a dense state preparation."""
    levels = []
    while len(amplitudes) > 1:
        zero, one = amplitudes.reshape(2, -1)
        amplitudes = np.hypot(zero, one)
        levels.append(np.where(amplitudes > 0, 2 * np.arctan2(one, zero), _filler(len(zero))))
    return levels[::-1]


def _filler(count: int) -> Array:
    """Return arbitrary angles for the branches of amplitude zero, where the angle has no effect.

    The paper counts a general-purpose preparation, with all 2^n - n - 1 two-qubit gates. `rotate`
    would omit some of them if these angles had a pattern, and sin(k² + 1) has none.

    For `elasticity2d-2phase` at m = 12, the circuit takes 2,254 CX with these angles, and 1,774
    with angles that are chosen to save gates.
    """
    return np.sin(np.arange(count) ** 2.0 + 1)


def _prepare(b: Builder, index: list[int], levels: list[Array]) -> None:
    for k, angles in enumerate(levels):
        rotate(b, "ry", index[k], bits(index[:k]), angles, fresh=True)


def _kinds(b: Builder) -> tuple[str, str]:
    """Return the gates that compute and uncompute a carry: Toffolis, unless ANDs are measured."""
    return ("and", "and_dg") if b.measured else ("ccx", "ccx")


@contextmanager
def _stage(b: Builder, field: Sequence[int], code: int, switch: int) -> Iterator[None]:
    """Set `switch` to 1, during the body, where a two-bit field holds this code."""

    def compute() -> None:
        for j, qubit in enumerate(field):
            if not code >> j & 1:
                b.gate("x", qubit)
        b.gate(_kinds(b)[0], wire(b, all_of(b, [b.control, bit(field[0])])), field[1], switch)

    with b.within(compute):
        yield


def _increment(b: Builder, control: int, register: Sequence[int], name: str) -> None:
    """Add `control`: bit j flips if the control and all lower bits are 1.

    That takes 2m - 2 Toffolis, m CX and m - 1 carries.
    """
    compute, uncompute = _kinds(b)
    with b.block(f"shift_{name}"), b.scratch():
        carries = [control] + [b.work() for _ in register[1:]]
        rungs = list(zip(carries, register, carries[1:], strict=False))
        for rung in rungs:
            b.gate(compute, *rung)
        for j in reversed(range(len(register))):
            b.gate("cx", carries[j], register[j])
            if j:
                b.gate(uncompute, *rungs[j - 1])
