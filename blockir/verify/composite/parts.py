"""Check a composite circuit piece by piece, where the whole is out of reach.

A composite is right if its leaves are, and if each node above them joins its operands rightly.
Each leaf's own circuit is checked on every column, in each form that a caller uses. Each other node
is compiled once more, over small stand-ins for its operands, and that circuit is simulated.
Last, the emitted circuit is confirmed to be made of calls of the circuits that were checked.

A sum or product that the compiler has regrouped, such as 2(AB) into (2A)B, counts as one leaf. The
parts are unknown if an IR file holds a circuit other than the one that its expression compiles to.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import singledispatch

from blockir.backends.to_program import to_program
from blockir.base import tolerances
from blockir.base.errors import BlockirError
from blockir.compiler.compiled_node import CompiledNode, Form
from blockir.compiler.options import Options
from blockir.compiler.pipeline import finish
from blockir.ir.circuits.circuit import Circuit
from blockir.ir.expressions.nodes import Controlled, Expression
from blockir.ir.expressions.polynomials import Transform
from blockir.ir.expressions.wires import OnWires
from blockir.verify.check import Columns, check, unchecked
from blockir.verify.claim import PARTS, SAMPLING, SIMULATION, Claim, Verification
from blockir.verify.composite.calls import is_wrapper, wrong_calls
from blockir.verify.composite.final_passes import keeps_unitary
from blockir.verify.composite.substitutes import Substitutes
from blockir.verify.local import localized
from blockir.verify.time_limit import OutOfTimeError, TimeLimit

_MOST_SIMULATED_WIRES = 14


def usual_claim(node: Expression, alpha: float) -> Claim:
    """What one of our own circuits claims for its block."""
    node, controls = (node.operand, node.count) if isinstance(node, Controlled) else (node, 0)
    if _has_polynomial(node):
        return Claim(node, alpha, tolerances.POLYNOMIAL_BLOCK, controls)
    return Claim(node, alpha, tolerances.BLOCK, controls, local=True)


def _has_polynomial(node: Expression) -> bool:
    is_one = isinstance(node, Transform) and node.calls != 1
    return is_one or any(map(_has_polynomial, node.children))


def check_circuit(
    circuit: Circuit,
    claim: Claim,
    columns: Columns,
    clock: TimeLimit,
    *,
    allow_phase: bool = False,
    sample: bool = True,
) -> Verification:
    try:
        program = to_program(circuit, clock.tick)
    except OutOfTimeError:
        return unchecked(claim)
    claim = replace(claim, work=circuit.roles["work"], controls=circuit.controls)
    return check(program, claim, columns, allow_phase=allow_phase, clock=clock, sample=sample)


def is_leaf(compiled: CompiledNode) -> bool:
    """Whether the node is checked whole, on every column.

    That includes a sum or a product which the compiler has regrouped, as it regroups 2 (A B) into
    (2 A) B. Its parts are not the node's operands, so only the whole has a meaning to compare with.
    """
    node = compiled.node
    if not (compiled.parts and node.children):
        return True
    parts, operands = [id(part.node) for part in compiled.parts], list(map(id, node.children))
    return node.expandable and not is_wrapper(compiled) and parts != operands


def _name(compiled: CompiledNode) -> str:
    return f"{compiled.node.label} (method {compiled.method})"


def _nodes(compiled: CompiledNode, seen: set[int]) -> Iterator[CompiledNode]:
    """Each compiled node once, after its parts."""
    if id(compiled) in seen:
        return
    seen.add(id(compiled))
    if not is_leaf(compiled):
        for part in compiled.parts:
            yield from _nodes(part, seen)
    yield compiled


def _pieces(root: CompiledNode) -> list[CompiledNode]:
    """The compiled nodes that are simulated. A wrapper is simulated as a part of its caller."""
    return [
        compiled
        for compiled in _nodes(root, set())
        if is_leaf(compiled) or not is_wrapper(compiled)
    ]


def _wrong_assembly(circuit: Circuit, root: CompiledNode) -> str | None:
    """Why the emitted circuit is not made of the circuits of the root's leaves, if it is not."""
    for compiled in _nodes(root, set()):
        for form in [] if is_leaf(compiled) else _forms(compiled):
            if fault := wrong_calls(compiled, *form):
                return f"{fault}; the node at fault is {_name(compiled)}"
    if not keeps_unitary(root.circuit(), circuit):
        return "the last passes have changed the circuit that joins the parts"
    return None


class PartByPart:
    def __init__(self, options: Options, clock: TimeLimit) -> None:
        self.options, self.clock = options, clock
        self.substitutes = Substitutes(options)

    def check(self, circuit: Circuit, root: CompiledNode) -> Verification:
        """A failure is that of a node whose own parts have passed, and names it."""
        pieces, results = _pieces(root), list[Verification]()
        leaves = [piece for piece in pieces if is_leaf(piece)]
        joints = [piece for piece in pieces if not is_leaf(piece)]
        for piece in [*leaves, *joints]:
            # A leaf that can only be sampled fills its time, and must leave some for the others.
            clock = self.clock.share(0.5 if is_leaf(piece) else 1)
            for result in self._piece(piece, clock):
                if not result:
                    blame = (
                        "that was in" if result.status == "unchecked" else "the node at fault is"
                    )
                    on = "" if is_leaf(piece) else ", around stand-ins for its operands"
                    message = f"{result.message}; {blame} {_name(piece)}{on}"
                    return replace(result, message=message, columns=0, engine=PARTS)
                if is_leaf(piece):
                    results.append(result)
        error = max(result.error for result in results)
        sampled = [result for result in results if result.engine == SAMPLING]
        if fault := _wrong_assembly(circuit, root):
            return Verification(
                False, "wrong-parts", fault, 0, root.node.grid.dofs, error, 0, PARTS
            )
        covered = "some only on a sample" if sampled else "on every column"
        message = (
            f"its leaves ({_listed(leaves)}) match to {error:.1e}, {covered}; the circuit calls "
            f"those leaves; the gates that join them ({_listed(joints)}) were checked only around "
            "small stand-ins"
        )
        if sampled:
            return replace(min(sampled, key=lambda r: r.columns), message=message, error=error)
        dofs = root.node.grid.dofs
        return Verification(True, "exact", message, dofs, dofs, error, engine=PARTS)

    def culprit(self, root: CompiledNode) -> str | None:
        """The lowest node that fails on its own, if any does."""
        for piece in _pieces(root):
            found = self._piece(piece, self.clock.share(0.5))
            if any(not result and result.status != "unchecked" for result in found):
                return _name(piece)
        return None

    def _piece(self, compiled: CompiledNode, clock: TimeLimit) -> Iterator[Verification]:
        forms = _forms(compiled)
        try:
            if is_leaf(compiled):
                for k, form in enumerate(forms):
                    yield self._leaf(compiled, form, clock.share(1 / (len(forms) - k)))
            else:
                for rebuilt in self.substitutes.rebuilt(compiled):
                    yield from (self._wiring(rebuilt, form, clock) for form in forms)
        except BlockirError as error:
            yield unchecked(usual_claim(compiled.node, compiled.alpha), str(error))

    def _leaf(self, compiled: CompiledNode, form: Form, clock: TimeLimit) -> Verification:
        node, circuit = compiled.node, finish(compiled.circuit(*form), self.options)
        columns: Columns = None
        if isinstance(node, OnWires):
            node, circuit = localized(node, circuit)
            if circuit.system <= _MOST_SIMULATED_WIRES:
                columns = node.grid.dofs
            elif node.source.size == 1:
                columns = [0]
        claim = replace(
            usual_claim(node, compiled.alpha), hermitian=compiled.hermitian, padded=False
        )
        result = check_circuit(circuit, claim, columns, clock)
        return replace(result, engine=SIMULATION) if result and columns == [0] else result

    def _wiring(self, compiled: CompiledNode, form: Form, clock: TimeLimit) -> Verification:
        node, circuit = compiled.node, finish(compiled.circuit(*form), self.substitutes.options)
        return check_wiring(node, compiled, circuit, self.substitutes, clock)


@singledispatch
def check_wiring(
    node: Expression,
    compiled: CompiledNode,
    circuit: Circuit,
    substitutes: Substitutes,
    clock: TimeLimit,
) -> Verification:
    """Check the circuit of a node whose operands are substitutes."""
    claim = replace(usual_claim(node, compiled.alpha), hermitian=compiled.hermitian)
    return check_circuit(circuit, claim, substitutes.columns(node), clock)


def _forms(compiled: CompiledNode) -> list[Form]:
    """One for each different circuit that the compiled node's callers have asked it for."""
    forms: list[Form] = []
    for form, circuit in list(compiled.built.items()):
        if all(compiled.circuit(*known) != circuit for known in forms):
            forms.append(form)
    return forms or [(False, None)]


def _listed(nodes: Sequence[CompiledNode]) -> str:
    """Each kind of node by the first word of its label, with their number."""
    kinds = Counter(re.split(r"[ (]", compiled.node.label)[0] for compiled in nodes)
    return ", ".join(f"{kind} x {count}" if count > 1 else kind for kind, count in kinds.items())
