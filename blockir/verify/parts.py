"""Check a composite circuit piece by piece, where the whole is out of reach.

A composite is right if its leaves are, and if each node above them joins its operands rightly.
Each leaf's own circuit is checked on every column. Each other node is compiled once more, over
stand-ins for its operands: short sums of Pauli strings with the operands' α and spaces. Those keep
the state small at any degree, so that the result can be simulated.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from blockir.backends.to_program import to_program
from blockir.ir import tolerances
from blockir.ir.arrays import pauli_string
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError
from blockir.ir.expressions import Controlled, Expression, Restriction
from blockir.ir.grid import Grid
from blockir.ir.lcu import LCU, Pauli, Term
from blockir.ir.polynomials import Transform, Walk
from blockir.passes import compose
from blockir.passes.options import COMPOSED, Options
from blockir.passes.pipeline import Compiler
from blockir.passes.recipe import Recipe
from blockir.verify import spread
from blockir.verify.check import Columns, check, unchecked
from blockir.verify.claim import PARTS, SAMPLING, Claim, Verification
from blockir.verify.clock import Clock, OutOfTimeError

NewCompiler = Callable[[Options, Sequence[Recipe]], Compiler]
Form = tuple[bool, int | None]
"""The arguments of `Recipe.circuit`."""
_WIRING_COLUMNS = 4
_NAMED = 4


def usual_claim(node: Expression, alpha: float) -> Claim:
    """What one of our own circuits claims for its block."""
    node, controls = (node.operand, node.count) if isinstance(node, Controlled) else (node, 0)
    if _has_polynomial(node):
        return Claim(node, alpha, tolerances.POLYNOMIAL_BLOCK, controls)
    return Claim(node, alpha, tolerances.BLOCK, controls, local=True)


def _has_polynomial(node: Expression) -> bool:
    is_one = isinstance(node, Transform) and node.degree != 1
    return is_one or any(map(_has_polynomial, node.children))


def check_circuit(
    circuit: Circuit,
    claim: Claim,
    columns: Columns,
    clock: Clock,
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


def is_leaf(recipe: Recipe) -> bool:
    return not (recipe.parts and recipe.node.children)


def name(recipe: Recipe) -> str:
    return f"{recipe.node.label} (method {recipe.method})"


def _pieces(recipe: Recipe, seen: set[int]) -> Iterator[Recipe]:
    """Each recipe once, after its parts. One that wraps a part of the same node is its caller's."""
    if id(recipe) in seen:
        return
    seen.add(id(recipe))
    if not is_leaf(recipe):
        for part in recipe.parts:
            yield from _pieces(part, seen)
    if is_leaf(recipe) or recipe.parts[0].node is not recipe.node:
        yield recipe


class PartByPart:
    def __init__(self, options: Options, new_compiler: NewCompiler, clock: Clock) -> None:
        self.options, self.new_compiler, self.clock = options, new_compiler, clock
        self._rng = random.Random(6)

    def check(self, root: Recipe) -> Verification:
        """A failure is that of the lowest node at fault, and names it."""
        pieces, results = list(_pieces(root, set())), list[Verification]()
        leaves = [piece for piece in pieces if is_leaf(piece)]
        joints = [piece for piece in pieces if not is_leaf(piece)]
        for k, piece in enumerate([*leaves, *joints]):
            # A leaf that can only be sampled fills its time, and must leave some for the others.
            clock = self.clock.share(1 / (len(leaves) - k + 0.5) if k < len(leaves) else 1)
            found = self._leaf(piece, clock) if is_leaf(piece) else self._wiring(piece, clock)
            if failure := next((result for result in found if not result), None):
                blame = "that is in" if failure.status == "unchecked" else "the node at fault is"
                on = "" if is_leaf(piece) else ", on stand-ins for its operands"
                message = f"{failure.message}; {blame} {name(piece)}{on}"
                return replace(failure, message=message, columns=0, engine=PARTS)
            results += found * is_leaf(piece)
        weakest = min(results, key=lambda result: (result.engine != SAMPLING, result.columns))
        error, is_full = max(result.error for result in results), weakest.engine != SAMPLING
        covered = "on every column" if is_full else "one by one, and some only on a sample"
        message = (
            f"the circuits of its leaves ({_listed(leaves)}) match to {error:.1e} {covered}; "
            f"the gates that join them ({_listed(joints)}) were checked only around small stand-ins"
        )
        return replace(weakest, message=message, error=error, engine=PARTS if is_full else SAMPLING)

    def culprit(self, root: Recipe) -> str | None:
        """The lowest node that fails on its own, if any does."""
        for piece in _pieces(root, set()):
            found = (self._leaf if is_leaf(piece) else self._wiring)(piece, self.clock.share(0.5))
            if any(not result and result.status != "unchecked" for result in found):
                return name(piece)
        return None

    def _check(self, recipe: Recipe, form: Form, columns: Columns, clock: Clock) -> Verification:
        claim = replace(usual_claim(recipe.node, recipe.alpha), hermitian=recipe.hermitian)
        return check_circuit(self.options.finish(recipe.circuit(*form)), claim, columns, clock)

    def _leaf(self, recipe: Recipe, clock: Clock) -> list[Verification]:
        padded, forms = compose.pad(recipe, self.options), _forms(recipe)
        return [
            self._check(padded, form, None, clock.share(1 / (len(forms) - k)))
            for k, form in enumerate(forms)
        ]

    def _wiring(self, recipe: Recipe, clock: Clock) -> list[Verification]:
        node = recipe.node
        options = Options(COMPOSED, self.options.objective, self.options.uncompute)
        try:
            stand_ins = [self._stand_in(recipe, child, options) for child in node.children]
            small = node.with_children([stand_in.node for stand_in in stand_ins])
            rebuilt = self.new_compiler(options, stand_ins).compile(small)
        except BlockirError as error:
            return [unchecked(usual_claim(node, recipe.alpha), f"no stand-in fits: {error}")]
        anywhere = list(islice(spread.in_order([range(node.grid.qubits)]), _WIRING_COLUMNS))
        columns = anywhere + [j & ~_mask(node.source.zeros) for j in [0, *anywhere]]
        return [self._check(rebuilt, form, columns, clock) for form in _forms(recipe)]

    def _stand_in(self, parent: Recipe, operand: Expression, options: Options) -> Recipe:
        real = [recipe for recipe in _below(parent) if recipe.node is operand][-1]
        is_hermitian = real.hermitian or isinstance(parent.node, Walk)
        lcu = self._small_lcu(operand, is_hermitian)
        compiler = self.new_compiler(replace(options, method="flat"), [])
        node: Expression = real.alpha / compiler.recipe(lcu).alpha * lcu
        if not (operand.source.is_whole and operand.target.is_whole):
            node = Restriction(node, operand.target, operand.source)
        recipe = compiler.recipe(node)
        return replace(recipe, hermitian=recipe.hermitian and real.hermitian)

    def _small_lcu(self, operand: Expression, is_hermitian: bool) -> LCU:
        """It mixes one qubit, and leaks out of both spaces. Flips must keep clear of padding."""
        grid, rng = operand.grid, self._rng
        whole = [k for k, register in enumerate(grid.registers) if not register.padding]
        flippable = _mask([qubit for k in whole for qubit in grid.wires(k)])
        source, target = _mask(operand.source.zeros), _mask(operand.target.zeros)
        free = flippable & ~source & ~target
        lowest = free & -free
        strings = {(0, 0), (0, lowest or 1), (lowest, 0), (source & flippable, lowest)}
        strings |= {(target & flippable, 0)}
        terms = []
        for x, z in sorted(strings):
            weight = complex(rng.uniform(0.5, 1), 0 if is_hermitian else rng.uniform(-1, 1))
            terms.append(Term(weight, _paulis(grid, x, z)))
        return LCU(grid, terms)


def _forms(recipe: Recipe) -> list[Form]:
    """One for each different circuit that the recipe's callers have asked it for."""
    forms: list[Form] = []
    for form, circuit in list(recipe._circuits.items()):
        if all(recipe.circuit(*known) != circuit for known in forms):
            forms.append(form)
    return forms or [(False, None)]


def _below(recipe: Recipe) -> Iterator[Recipe]:
    for part in recipe.parts:
        yield part
        yield from _below(part)


def _mask(qubits: Sequence[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


def _paulis(grid: Grid, x: int, z: int) -> list[Pauli]:
    """The Pauli string with X on the qubits of one mask and Z on those of the other."""
    parts = zip(grid.registers, grid.split(x), grid.split(z), strict=False)
    return [Pauli(r.name, pauli_string(xs, zs, r.width)) for r, xs, zs in parts if xs or zs]


def _listed(recipes: Sequence[Recipe]) -> str:
    labels = list(dict.fromkeys(recipe.node.label for recipe in recipes))
    more = [f"and {len(labels) - _NAMED} more"] * (len(labels) > _NAMED)
    return "; ".join(labels[:_NAMED] + more)
