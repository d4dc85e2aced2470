"""Circuits for an oracle that is given as ANDs and XORs.

Each gate is computed once, onto a clean qubit, so it takes ANDs where the user's circuit took
Toffolis. XORs cost nothing until a gate reads them.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache, partial, reduce
from typing import NamedTuple

from blockir.ir.grid import Grid
from blockir.ir.netlist import AndGate, Netlist, Parity
from blockir.ir.oracles import Table
from blockir.passes.synthesis.builder import ONE, ZERO, Bit, Builder, bit, bits
from blockir.passes.synthesis.logic import all_of, copy, flip_sign, xor_into
from blockir.passes.synthesis.lookup import look_up

_MOST_BITS_TO_TABULATE = 16
_CX_PER_GATE = {"cx": 1, "cz": 1, "and": 3, "and_dg": 3, "rccx": 3, "ccx": 6}


def netlist_value(b: Builder, netlist: Netlist) -> Bit:
    """Compute every gate, and hold its qubits: k - 1 ANDs for k factors. Call this in `within`."""
    signals = _inputs(b, netlist)
    for gate in netlist.gates:
        signals.append(_gate(b, gate, signals))
    return _parity(netlist.output, signals)


def netlist_sign(b: Builder, netlist: Netlist, control: Bit) -> None:
    """The factor -1 where the control and the netlist hold.

    The sign of an XOR is the product of its terms' signs, so each term is applied as soon as it is
    known, and a gate that only the output reads needs no qubit. The computed gates form a stack,
    whose top is undone once no later gate reads it.
    """
    signals, terms = _inputs(b, netlist), set(netlist.output)
    flip_sign(b, [control, _parity(tuple(s for s in netlist.output if s < len(signals)), signals)])
    computed: list[tuple[int, ExitStack]] = []
    for signal, gate in enumerate(netlist.gates, netlist.first_gate):
        if signal in netlist.last_reader:
            scope = ExitStack()
            signals.append(scope.enter_context(b.within(partial(_gate, b, gate, signals))))
            computed.append((netlist.last_reader[signal], scope))
            if signal in terms:
                flip_sign(b, [control, signals[signal]])
        else:
            signals.append(ZERO)  # It keeps the numbering, and is never read.
            if signal in terms:
                flip_sign(b, [control, *(_parity(factor, signals) for factor in gate.factors)])
                flip_sign(b, [control, _parity(gate.plus, signals)])
        while computed and computed[-1][0] <= signal:
            computed.pop()[1].close()


def qubits_held(netlist: Netlist) -> int:
    """The work qubits that `netlist_value` takes."""
    return sum(max(len(gate.factors) - 1, 1) for gate in netlist.gates)


def _inputs(b: Builder, netlist: Netlist) -> list[Bit]:
    signals = [ONE]
    for axis, count in enumerate(netlist.bits):
        wires = b.grid.wires(axis)
        signals += bits(wires[len(wires) - count :])
    return signals


def _parity(parity: Parity, signals: list[Bit]) -> Bit:
    return reduce(Bit.__xor__, (signals[signal] for signal in parity), ZERO)


def _gate(b: Builder, gate: AndGate, signals: list[Bit]) -> Bit:
    """The gate's value, on a qubit of its own."""
    factors = [_parity(factor, signals) for factor in gate.factors]
    product = all_of(b, factors)
    is_new = product.mask and not any(product.mask & factor.mask for factor in factors)
    target = product.mask.bit_length() - 1 if is_new else copy(b, product)
    xor_into(b, _parity(gate.plus, signals), target)
    return bit(target)


def cheaper_form(b: Builder, netlist: Netlist, lookups: int = 1) -> Netlist | Table:
    """The netlist, or its table if so many look-ups are cheaper, as for a list of pixels.

    A sign is one look-up. A value is two, with its undoing, and the netlist's cost is the same.
    """
    if sum(netlist.bits) > _MOST_BITS_TO_TABULATE or not netlist.gates:
        return netlist
    table, own = _costs(netlist, b.grid, b.objective, b.measured, b.frugal)
    by_table = _Cost(table.work, lookups * table.t, lookups * table.cx)
    return netlist.table if by_table < own else netlist


class _Cost(NamedTuple):
    """In order of weight. What the objective does not care for is 0."""

    work: int
    t: int
    cx: int


@lru_cache(maxsize=16)
def _costs(
    netlist: Netlist, grid: Grid, objective: str, measured: bool, frugal: bool
) -> tuple[_Cost, _Cost]:
    """Of the sign, by the table and by the netlist."""

    def cost(sign: Callable[[Builder], None]) -> _Cost:
        trial = Builder(grid, objective, measured=measured, work=0 if frugal else None)
        sign(trial)
        circuit = trial.circuit()
        counts = [_CX_PER_GATE.get(gate.kind, 0) for gate in circuit.body.gates()]
        # An AND has 4 T gates and a Toffoli 7: one more than their CX gates.
        t = sum(count + 1 for count in counts if count > 1)
        return _Cost(circuit.work * frugal, t * (objective in ("t", "toffoli")), sum(counts))

    registers = [grid.wires(axis) for axis in range(grid.dim)]
    by_table = cost(lambda trial: look_up(trial, netlist.table, registers, ONE))
    return by_table, cost(lambda trial: netlist_sign(trial, netlist, ONE))
