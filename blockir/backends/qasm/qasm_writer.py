"""Write OpenQASM 3, OpenQASM 2 and Braket's dialect, in a subset that common readers accept.

The subset has one register, literal angles in [0, 2π), and `//` comments. Each idle qubit gets an
identity gate, because Cirq and Braket would drop it. Cirq and OpenQASM 2 lack `gphase`, so a global
phase a is by default written as `p(a); x; p(a); x`.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice

from blockir.backends.costs.depth import finish_times
from blockir.backends.lowering import Lowering
from blockir.base import progress
from blockir.base.errors import BlockirError
from blockir.ir.circuits.circuit import Block, Circuit, Gate, Op


@dataclass(frozen=True)
class Dialect:
    opening: tuple[str, ...]
    qubits: str = "qubit[{}] q;"
    bit: str = "bit[1] m;"
    names: dict[str, str] = field(default_factory=dict)
    statements: dict[str, str] = field(default_factory=dict)
    has_gphase: bool = True


_FEED_FORWARD = {"measure": "m[0] = measure {};", "if_cz": "if (m == 1) cz {};"}
DIALECTS = {
    "qasm3": Dialect(("OPENQASM 3.0;", 'include "stdgates.inc";'), statements=_FEED_FORWARD),
    "qasm2": Dialect(
        ("OPENQASM 2.0;", 'include "qelib1.inc";'),
        qubits="qreg q[{}];",
        bit="creg m[1];",
        names={"p": "u1"},
        statements=_FEED_FORWARD | {"measure": "measure {} -> m[0];"},
        has_gphase=False,
    ),
    "braket": Dialect(
        ("OPENQASM 3.0;",),
        names={
            "cx": "cnot",
            "ccx": "ccnot",
            "sdg": "si",
            "tdg": "ti",
            "p": "phaseshift",
            "id": "i",
        },
        statements=_FEED_FORWARD
        | {"if_cz": "if (m[0] == 1) cz {};", "reset": "if (m[0] == 1) x {};"},
    ),
}


def write(
    circuit: Circuit, dialect_name: str, comments: Iterable[str], phase: str, readable: bool
) -> Iterator[str]:
    """Yield the lines of the QASM file."""
    dialect, lowering = DIALECTS[dialect_name], Lowering(circuit, fold=True)
    if phase == "gphase" and not dialect.has_gphase:
        raise BlockirError('phase: OpenQASM 2 has no gphase; use "gates"')
    lowering.require_emittable(readable)
    definitions = lowering.definitions() if readable else {}

    def statement(op: Op, operand: Callable[[int], str]) -> str:
        operands = ", ".join(map(operand, op.qubits))
        if isinstance(op, Block):
            return f"{gate_name(op)} {operands};"
        if op.kind in dialect.statements:
            return dialect.statements[op.kind].format(operands)
        angle = f"({_literal(op.angle)})" if op.kind in ("ry", "rz", "p") else ""
        return f"{dialect.names.get(op.kind, op.kind)}{angle} {operands};"

    def gate_name(block: Block) -> str:
        """Return the name of a block's definition. In OpenQASM 2 it must begin in lower case."""
        name = definitions[id(block)][0]
        return name if dialect.has_gphase else f"g_{name}"

    on_register = "q[{}]".format
    flat = cache(lambda gate: statement(gate, on_register))
    yield from dialect.opening
    yield from (f"// {as_comment(line)}" for line in comments)
    for _, block in definitions.values():
        yield f"gate {gate_name(block)} {', '.join(f'a{q}' for q in block.qubits)} {{"
        yield from (f"  {statement(op, 'a{}'.format)}" for op in lowering.items(block, named=True))
        yield "}"
    yield dialect.qubits.format(circuit.qubits)
    if lowering.measures:
        yield dialect.bit
    yield from (flat(Gate("id", (qubit,))) for qubit in lowering.idle_qubits())
    items, done = lowering.items(circuit.body, readable), 0
    while batch := list(islice(items, 2**16)):
        # Blocks are slow to hash, so the cache is used only if the file defines no blocks.
        yield from map(partial(statement, operand=on_register) if definitions else flat, batch)
        done += len(batch)
        if len(batch) == 2**16:
            progress.report("export", min(done / circuit.body.size, 0.99))
    progress.report("export", 1.0)
    if lowering.phase and phase == "gphase":
        yield f"gphase({_literal(lowering.phase)});"
    elif lowering.phase:
        yield from map(flat, _phase_gates(circuit, lowering.phase))


def as_comment(text: str) -> str:
    """Escape text to one line of printable ASCII that no QASM reader can mistake for code."""
    escaped = ascii(text[:400])[1:-1].replace("\\'", "'").replace("\\\\", "/")
    # A star is harmless unless it could open or close a block comment.
    return re.sub(r'[;{}"]|\*(?=/)|(?<=/)\*', lambda found: f"\\x{ord(found[0]):02x}", escaped)


def _literal(angle: float) -> str:
    """Format an angle at full precision, always with a decimal point."""
    mantissa, e, exponent = repr(float(angle)).partition("e")
    return mantissa + ("" if "." in mantissa else ".0") + e + exponent


def _phase_gates(circuit: Circuit, phase: float) -> list[Gate]:
    """Return gates that apply a global phase a, by the identity X P(a) X P(a) = e^(ia) I.

    They act on the qubit that finishes first, so that they add as little depth as possible.
    """
    times = finish_times(circuit)
    qubit = (times.index(min(times)),)
    named = {math.pi / 2: "s", math.pi: "z", 3 * math.pi / 2: "sdg"}.get(phase)
    return [Gate(named, qubit) if named else Gate("p", qubit, phase), Gate("x", qubit)] * 2
