"""A QASM file, from us or from another toolchain, as a program for the verifier."""

import cmath
from collections.abc import Mapping
from typing import NamedTuple

from blockir.frontends.readers.qasm.syntax import Node, evaluate, kind, statements, unsupported
from blockir.ir import limits
from blockir.ir.errors import BlockirError, brief
from blockir.ir.program import Apply, Instruction, Measure, Program, When
from blockir.ir.standard_gates import STANDARD, X, place

_LIBRARIES = ("stdgates.inc", "qelib1.inc", "hqslib1.inc")


class _Definition(NamedTuple):
    node: Node
    known: dict[str, "_Definition"]  # those that its body calls
    size: int
    depth: int


class _LineError(BlockirError):
    """An error that already names its line."""


def read_qasm(text: str) -> Program:
    """Registers are numbered in the order of their declarations."""
    reader, body = _Reader(), list[Instruction]()
    for line, node, numbers in statements(text):
        reader.constants.update(numbers)
        reader.first_line = line - node.span.start_line
        body += reader.statement(node)
    if not reader.qubits:
        raise BlockirError("declares no qubits")
    return Program(reader.qubits, tuple(body))


class _Reader:
    def __init__(self) -> None:
        self.qubits = self.bits = self.spent = self.first_line = 0
        self.quantum: dict[str, range] = {}
        self.classical: dict[str, range] = {}
        self.constants: dict[str, float] = {}
        self.definitions: dict[str, _Definition] = {}

    def statement(self, node: Node, conditional: bool = False) -> list[Instruction]:
        try:
            return self._statement(node, conditional)
        except _LineError:
            raise
        except BlockirError as error:
            raise self._located(node, error) from None

    def _located(self, node: Node, error: BlockirError) -> _LineError:
        return _LineError(f"line {self.first_line + node.span.start_line}: {error}")

    def _statement(self, node: Node, conditional: bool) -> list[Instruction]:
        match kind(node):
            case "QuantumGate" | "QuantumPhase":
                return self._application(node)
            case "QuantumBarrier":
                return []
            case _ if conditional:
                raise BlockirError(f"{unsupported(node)} under a condition")
            case "BranchingStatement":
                then, otherwise = (
                    tuple(item for inner in block for item in self.statement(inner, True))
                    for block in (node.if_block, node.else_block)
                )
                bits, value, holds = self._condition(node.condition)
                return [When(bits, value, *((then, otherwise) if holds else (otherwise, then)))]
            case "QuantumMeasurementStatement" if node.target is not None:
                if kind(node.measure) != "QuantumMeasurement":
                    raise unsupported(node.measure)
                qubits = self._select(node.measure.qubit, self.quantum)
                targets = self._select(node.target, self.classical)
                if len(qubits) != len(targets):
                    raise BlockirError("the qubits and the bits differ in number")
                self._spend(len(qubits))
                return list(map(Measure, qubits, targets))
            case "QuantumReset":
                self._spend(len(qubits := self._select(node.qubits, self.quantum)))
                return [Measure(qubit, None) for qubit in qubits]
        self._declare(node)
        return []

    def _declare(self, node: Node) -> None:
        match kind(node):
            case "Include":
                if node.filename not in _LIBRARIES:
                    raise BlockirError(f"not supported: include {brief(node.filename)}")
            case "QubitDeclaration":
                self.qubits = self._register(self.quantum, node.qubit.name, node.size, self.qubits)
            case "ClassicalDeclaration" if (
                kind(node.type) == "BitType" and not node.init_expression
            ):
                name = node.identifier.name
                self.bits = self._register(self.classical, name, node.type.size, self.bits)
            case "ConstantDeclaration":
                self.constants[node.identifier.name] = evaluate(
                    node.init_expression, self.constants
                )
            case "QuantumGateDefinition":
                self._define(node)
            case _:
                raise unsupported(node)

    def _register(self, registers: dict[str, range], name: str, size: Node, start: int) -> int:
        count = 1 if size is None else self._whole(size, self.constants)
        if name in registers or count < 1:
            raise BlockirError(f"the register {brief(name)} is empty or declared twice")
        limits.QUBITS.check(start + count)
        registers[name] = range(start, start + count)
        return start + count

    def _whole(self, node: Node, names: Mapping[str, float]) -> int:
        value = evaluate(node, names)
        if not value.is_integer():
            raise BlockirError(f"not supported: {value} where a whole number must stand")
        return int(value)

    def _select(self, node: Node, registers: dict[str, range]) -> range:
        """A register, or one of its entries."""
        if kind(node) == "Identifier":
            if node.name not in registers:
                cause = "is a physical qubit" if node.name.startswith("$") else "is not declared"
                raise BlockirError(f"{brief(node.name)} {cause}")
            return registers[node.name]
        if kind(node) == "IndexedIdentifier" and len(node.indices) == 1:
            base, index = node.name, node.indices[0]
        elif kind(node) == "IndexExpression":
            base, index = node.collection, node.index
        else:
            raise unsupported(node)
        if not isinstance(index, list) or len(index) != 1:
            raise BlockirError("not supported: a set of indices")
        register, k = self._select(base, registers), self._whole(index[0], self.constants)
        if not -len(register) <= k < len(register):
            raise BlockirError(f"the index {k} is outside its register of {len(register)}")
        return range(register[k], register[k] + 1)

    def _condition(self, node: Node) -> tuple[tuple[int, ...], int, bool]:
        """The bits, a value, and whether the condition is that they spell it."""
        if kind(node) == "UnaryExpression" and node.op.name == "!":
            bits, value, holds = self._condition(node.expression)
            return bits, value, not holds
        compares = kind(node) == "BinaryExpression" and node.op.name in ("==", "!=")
        bits = tuple(self._select(node.lhs if compares else node, self.classical))
        self._spend(len(bits))
        if compares:
            return bits, self._whole(node.rhs, self.constants), node.op.name == "=="
        return bits, 0, False

    def _define(self, node: Node) -> None:
        size, known = 1, {}
        for inner in node.body:
            if kind(inner) not in ("QuantumGate", "QuantumPhase", "QuantumBarrier"):
                raise self._located(inner, unsupported(inner))
            name = inner.name.name if kind(inner) == "QuantumGate" else "id"
            if name in self.definitions:
                known[name] = self.definitions[name]
            elif name not in STANDARD:
                raise self._located(inner, BlockirError(f"not supported: the gate {brief(name)}"))
            size += known[name].size if name in known else 1
        depth = 1 + max((definition.depth for definition in known.values()), default=0)
        limits.NESTING.check(depth)
        limits.QASM_GATES.check(size)
        self.definitions[node.name.name] = _Definition(node, known, size, depth)

    def _spend(self, count: int) -> None:
        self.spent += count
        limits.QASM_GATES.check(self.spent)

    def _application(self, node: Node) -> list[Instruction]:
        """A gate on whole registers applies to each of their entries in turn."""
        operands = [self._select(operand, self.quantum) for operand in node.qubits]
        count = max(map(len, operands), default=1)
        if any(len(operand) not in (1, count) for operand in operands):
            raise BlockirError("the registers differ in size")
        result: list[Instruction] = []
        for k in range(count):
            qubits = tuple(operand[k % len(operand)] for operand in operands)
            result += self._gate(node, qubits, self.constants, self.definitions)
        return result

    def _gate(
        self,
        node: Node,
        qubits: tuple[int, ...],
        names: Mapping[str, float],
        known: dict[str, _Definition],
    ) -> list[Apply]:
        if len(set(qubits)) < len(qubits):
            raise BlockirError("a gate names one qubit twice")
        states, power = self._modifiers(node, names, len(qubits))
        controls, targets = qubits[: len(states)], qubits[len(states) :]
        if kind(node) == "QuantumPhase":
            factor = cmath.exp(1j * evaluate(node.argument, names))
            body = [Apply((factor, 0, 0, factor), -1)]
        else:
            angles = [evaluate(argument, names) for argument in node.arguments]
            body = self._body(node.name.name, angles, targets, known)
        self._spend(max(len(body) * (abs(power) - 1 + len(controls)), 0) + 1)
        if power < 0:
            body = [_inverse(gate) for gate in reversed(body)]
        for control in controls:
            body = [_with_control(gate, control) for gate in body]
        flips = [
            Apply(X, qubit) for qubit, state in zip(controls, states, strict=True) if not state
        ]
        return flips + body * abs(power) + flips

    def _modifiers(
        self, node: Node, names: Mapping[str, float], most: int
    ) -> tuple[list[bool], int]:
        """The state that each control waits for, and the power."""
        states, power = list[bool](), 1
        for modifier in node.modifiers:
            name = modifier.modifier.name
            amount = 1 if modifier.argument is None else self._whole(modifier.argument, names)
            if name in ("inv", "pow"):
                power *= -1 if name == "inv" else amount
            elif not 0 < amount <= most - len(states):
                raise BlockirError("a gate has more controls than qubits")
            else:
                states += [name == "ctrl"] * amount
        return states, power

    def _body(
        self, name: str, angles: list[float], qubits: tuple[int, ...], known: dict[str, _Definition]
    ) -> list[Apply]:
        if name not in known and name not in STANDARD:
            raise BlockirError(f"not supported: the gate {brief(name)}, which has no definition")
        node = known[name].node if name in known else None
        takes = (len(node.arguments), len(node.qubits)) if node else STANDARD[name][:2]
        if takes != (len(angles), len(qubits)):
            raise BlockirError(f"{name} takes {takes[0]} angles and {takes[1]} qubits")
        if node is None:
            return place(STANDARD[name].body(*angles), qubits)
        names = self.constants | {a.name: v for a, v in zip(node.arguments, angles, strict=True)}
        wires = {formal.name: qubit for formal, qubit in zip(node.qubits, qubits, strict=True)}
        body = []
        for inner in (inner for inner in node.body if kind(inner) != "QuantumBarrier"):
            if any(kind(q) != "Identifier" or q.name not in wires for q in inner.qubits):
                raise BlockirError(f"the gate {name} acts on a qubit that is not its own")
            operands = tuple(wires[operand.name] for operand in inner.qubits)
            body += self._gate(inner, operands, names, known[name].known)
        return body


def _inverse(gate: Apply) -> Apply:
    a, b, c, d = (entry.conjugate() for entry in gate.matrix)
    return gate._replace(matrix=(a, c, b, d))


def _with_control(gate: Apply, control: int) -> Apply:
    if gate.target < 0:
        return Apply((1, 0, 0, gate.matrix[0]), control)
    return gate._replace(controls=(*gate.controls, control))
