"""The class `Reversible`, which reads and checks the user's circuit."""

import operator
import os
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

from blockir.base import limits, values
from blockir.base.errors import BlockirError
from blockir.base.values import Wholes
from blockir.frontends.description import Key, key
from blockir.frontends.microstructure.centre import Bit, Centre
from blockir.frontends.microstructure.shapes import Microstructure, Sizes
from blockir.ir.circuits.program import Apply, Program
from blockir.ir.circuits.standard_gates import X
from blockir.ir.grid import width_for
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, TRUE
from blockir.ir.oracles.netlist import Boolean, Netlist

if TYPE_CHECKING:
    from blockir.frontends.microstructure.reversible.running import Runner

_MOST_STEPS_TO_TABULATE = 2**19


def _circuit(value: object) -> str | Program:
    """Parse `circuit`. Keep a path or QASM text, and copy a framework's mutable circuit."""
    from blockir.readers.circuits import from_framework

    if isinstance(value, str | os.PathLike):
        return values.path(value)
    return value if isinstance(value, Program) else from_framework(value)


def _bits(value: Any) -> tuple[int, ...]:  # noqa: ANN401
    counts = tuple(map(values.whole, value if values.is_list(value) else [value]))
    if not 1 <= len(counts) <= 3 or min(counts) < 0:
        raise BlockirError("must list a count of 0 or more for each of 1 to 3 axes")
    limits.WIDTH.check(max(counts))
    return counts


class Reversible(Microstructure):
    """A microstructure that is computed by your own reversible circuit.

    The circuit's qubits are, in order: the index bits that it reads, x first and lowest bit first;
    one flag qubit, which it flips for phase 1; and any work qubits, which start and end in `|0>`.
    The constructor checks this behaviour on every input.

    Qubits are numbered in the framework's own order, and Cirq's `LineQubit(k)` is qubit k. If an
    axis does not have a power of two of nodes, the circuit still reads the top bits of its
    register.

    Parameters
    ----------
    circuit : str, path or circuit
        A QASM file, QASM text, or a Qiskit, Cirq or tket circuit.
    bits : int or sequence of int
        For each axis, x first, how many of the top bits of an element's index the circuit reads.

    Raises
    ------
    BlockirError
        If the circuit cannot be read, if it does anything but flip the flag, or if it is too large
        to be checked on every input.

    Examples
    --------
    >>> from blockir import Poisson, Reversible, compile
    >>> corner = Reversible("qubit[3] q; ccx q[0], q[1], q[2];", bits=[1, 1])
    >>> cell = Poisson(conductivity=[1, 3], microstructure=corner)
    >>> compile(cell, m=5).report()["volume_fraction"]
    0.25
    """

    _kind = "reversible"
    circuit: Key[Any, Any] = key(_circuit, kw_only=False)
    bits: Key[Wholes, tuple[int, ...]] = key(_bits, kw_only=False)
    if TYPE_CHECKING:  # `_check` stores these, which are not keys.

        @property
        def _gates(self) -> tuple[Apply, ...]: ...
        @property
        def _netlist(self) -> Netlist: ...

    def _check(self) -> None:
        """Prove that the circuit is an oracle, and store its gates and its netlist.

        QASM's `U` has two conventions for its phase. Both are tried, and one that makes the circuit
        an oracle is used.
        """
        from blockir.frontends.microstructure.reversible.proof import flag_function
        from blockir.readers.circuits import qasm_readings

        is_qasm = isinstance(self.circuit, str)
        found, errors = [], []
        for program in qasm_readings(self.circuit) if is_qasm else [self.circuit]:
            try:
                gates = self._gates_of(program)
                found.append((gates, flag_function(gates, program.qubits, self.bits)))
            except BlockirError as error:
                errors.append(error)
        name = self._file or "the circuit"
        if not found:
            raise type(errors[0])(f"{name} {errors[0]}")
        (gates, netlist), *others = found
        if any(other != netlist for _, other in others):
            raise BlockirError(
                f"{name} computes one function with Qiskit's phase of U, and another with the "
                "specification's; write its controlled U with cu"
            )
        vars(self).update(_gates=gates, _netlist=netlist)

    def _gates_of(self, program: Program) -> tuple[Apply, ...]:
        if program.qubits <= sum(self.bits):
            raise BlockirError(
                f"has {program.qubits} qubits, but bits = {list(self.bits)} and the flag take "
                f"{sum(self.bits) + 1}"
            )
        gates = tuple(gate for gate in program.body if isinstance(gate, Apply))
        if len(gates) < len(program.body):
            raise BlockirError(
                "is not reversible: it has a measurement, a reset or a condition. Uncompute its "
                "work qubits with gates; --uncompute measure then replaces those by measurements"
            )
        return gates

    @property
    def _file(self) -> str | None:
        from blockir.readers.files import is_qasm_text

        is_file = isinstance(self.circuit, str) and not is_qasm_text(self.circuit)
        return str(self.circuit) if is_file else None

    def _shown(self) -> dict[str, Any]:
        return {"circuit": self._file or f"{len(self._gates)} gates", "bits": self.bits}

    @property
    def _dim(self) -> int:
        return len(self.bits)

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        if len(sizes) != len(self.bits):
            raise BlockirError(f"bits: the grid has {len(sizes)} axes; give one count for each")
        widths = list(map(width_for, sizes))
        if any(count > width for count, width in zip(self.bits, widths, strict=True)):
            raise BlockirError(
                f"bits: the circuit reads {list(self.bits)} bits, but the grid's axes have only "
                f"{widths}; raise m"
            )
        constants: dict[tuple[int, ...], Oracle] = {(): FALSE, (0,): TRUE}
        return [constants.get(self._netlist.output, self._netlist)]

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.circuit_flag(self, self.bits)

    @cached_property
    def _runner(self) -> "Runner":
        from blockir.frontends.microstructure.reversible.running import Runner

        return Runner(self._gates, self.bits)

    @cached_property
    def _flipped(self) -> dict[int, bool]:
        return {}

    def _flips(self, pixel: int) -> bool:
        if pixel not in self._flipped:
            self._flipped[pixel] = self._runner.flips(pixel)
        return self._flipped[pixel]

    def _function(
        self, index: Sequence[Boolean], true: Boolean, tick: Callable[[], object]
    ) -> Boolean:
        """Return the flag as a Boolean function of the index bits, for checks and solvers.

        The function comes from the user's own gates if they are all controlled X gates, or if every
        input can be simulated. Only for a large circuit with other gates does it come from the
        netlist, from which the compiled circuit is also made.
        """
        false = true ^ true
        if all(gate.matrix == X for gate in self._gates):
            state = dict(enumerate(index))
            for _, target, controls in self._gates:
                tick()
                is_on = reduce(operator.and_, (state.get(q, false) for q in controls), true)
                state[target] = state.get(target, false) ^ is_on
            return state.get(len(index), false)
        if len(self._gates) << len(index) > _MOST_STEPS_TO_TABULATE:
            return self._netlist.evaluate(index, true, tick)

        def among(first: int, width: int) -> Boolean:
            """Return the function restricted to the 2^width pixels that start at `first`."""
            tick()
            if not width:
                return true if self._flips(first) else false
            low, high = (among(first | (half << (width - 1)), width - 1) for half in (0, 1))
            return low ^ (index[width - 1] & (low ^ high))

        return among(0, len(index))
